import pytest

import heptad

BELL = b"qubit q[2]; bit a[1], b[2]; H q[0]; CNOT q[0], q[1]; X q[1]; measure q -> b"


def test_json_has_the_promised_keys_and_qiskits_order(cli):
    result = cli("run", "-", "--shots", 300, "--seed", 1, "--json", stdin=BELL).json
    assert set(result["counts"]) == {"01 0", "10 0"}
    assert sum(result["counts"].values()) == result["shots"] == 300
    assert (result["discarded"], result["faulty_shots"], result["backend"]) == (0, 0, "engine")
    compiled = cli("compile", "-", "--json", stdin=BELL).json
    assert result["physical_qubits"] == compiled["physical_qubits"]
    assert result["cx_per_shot"] == compiled["operations"]["cx"]


def test_the_summary_leads_with_the_answer_and_shows_the_unencoded_run(cli):
    arguments = "examples/t_gate.hep", "--level", 2, "--noise", "0.1%", "--compare", "--seed", 1
    text, result = cli("run", *arguments).out, cli("run", *arguments, "--json").json
    assert text.startswith("Most frequent outcome: 1\n")
    assert "unencoded" in text
    assert result["faulty_shots"] < result["unencoded"]["faulty_shots"]


def test_an_unseeded_run_reports_a_seed_that_repeats_it():
    program = heptad.parse(BELL.decode())
    first = heptad.run(program, noise=1e-2)
    assert heptad.run(program, noise=1e-2, seed=first.seed).to_dict() == first.to_dict()


def test_a_program_that_measures_nothing_is_offered_measure_all(cli):
    text = b"qubit q[2]; X q[1]"
    refused = cli("run", "-", stdin=text)
    assert refused.status == 2
    assert "--measure-all" in refused.err
    assert cli("run", "-", "--measure-all", "--json", stdin=text).json["counts"] == {"10": 1000}


@pytest.mark.parametrize(
    ("flag", "value", "message"),
    [
        ("--shots", 0, "shots cannot be 0"),
        ("--seed", -1, "seed cannot be -1"),
        ("--backend", "engin", "did you mean 'engine'"),
        ("--noise", "0,1", "decimal comma"),
        ("--code", "five-qubit", "transversal"),
    ],
)
def test_bad_flags_are_named(cli, flag, value, message):
    outcome = cli("run", "-", flag, value, stdin=BELL)
    assert outcome.status == 2
    assert message in outcome.err


def test_a_compiled_program_keeps_its_level():
    with pytest.raises(heptad.InputError, match="already compiled"):
        heptad.run(heptad.compile(heptad.parse(BELL.decode()), level=2), level=1)


def test_progress_rises_to_one():
    heard = []
    heptad.run(heptad.parse(BELL.decode()), shots=200_000, seed=1, progress=heard.append)
    assert len(heard) > 1
    assert heard == sorted(heard)
    assert heard[-1] == 1


def test_a_program_that_keeps_no_result_is_told_how_to(cli):
    outcome = cli("run", "-", stdin=b"OPENQASM 3; qubit q; if (true) { bit b = measure q; }")
    assert outcome.status == 2
    assert "`output`" in outcome.err
