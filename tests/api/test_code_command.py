import pytest

import heptad


def test_json(cli):
    result = cli(
        "code", "steane", "--channel", "bit-flip", "--p", "1%", "--level", 2, "--json"
    ).json
    assert (result["n"], result["k"], result["d"], len(result["stabilizers"])) == (7, 1, 3, 6)
    assert result["concatenated"] == {"n": 49, "k": 1, "d": 9, "d_bounds": [9, 9]}
    assert result["failure_probability"] == pytest.approx(8.35572e-5, rel=1e-5)
    assert result["method"] == "exact"


def test_json_of_a_classical_code(cli):
    result = cli("code", "repetition:3", "--p", 0.1, "--decode", "110", "--json").json
    assert result["stabilizers"] == ["ZZI", "IZZ"]
    assert result["decoded"]["message"] == "1"
    assert (result["rate"], result["capacity"]) == pytest.approx((1 / 3, 0.531), abs=1e-3)


def test_json_of_listings_and_a_round_trip(cli):
    shown = "codewords,syndromes,encoder,syndrome-circuit,preparation"
    result = cli("code", "five-qubit", "--show", shown, "--error", "X0", "--draw", "--json").json
    assert result["codewords"]["0"]["11000"] == [-1, 0]
    assert result["syndromes"]["0001"] == "X0"
    assert result["round_trip"]["fidelity"] == 1
    assert "correct" in result["round_trip"]["circuit"]
    assert all("q_4" in result[key] for key in ("encoder", "syndrome_circuit", "preparation"))


def test_standard_input(cli):
    assert cli("code", "-", "--json", stdin="XXXX\r\nZZZZ".encode("utf-16")).json["k"] == 2


def test_plot(cli, tmp_path):
    path = tmp_path / "curves.SVG"
    assert cli("code", "repetition:3", "--level", 2, "--plot", path).status == 0
    assert all(label in path.read_text() for label in ("level 2, exact", "capacity", "50.00%"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("stean", "did you mean 'steane'"),
        ("missing.txt", "no file"),
        ("repetition:0", "from 1 to 1,024"),
        ("repetition:1 --dual", "encodes nothing"),
        ("steane --dual", "quantum code"),
        ("steane --inner hamming", "both be quantum"),
        ("steane --channel bitflip --p 0.1", "did you mean 'bit-flip'"),
        ("steane --p 0,1", "decimal comma"),
        ("steane --p 2", "from 0 to 1"),
        ("steane --p 0.1 --shots 0", "shots"),
        ("steane --decoder sft", "did you mean 'soft'"),
        ("steane --level 99", "from 1 to 12"),
        ("steane --level 2 --error X0", "--inner"),
        ("steane --inner steane --error X0", "at most 19"),
        ("steane --inner steane --show syndromes", "past the limit"),
        ("steane --plot curves.bmp", ".png"),
        ("steane --show codeword", "did you mean 'codewords'"),
        ("steane --encode 1", "for classical codes"),
        ("hamming --encode 10", "length 4"),
        ("hamming --level 2", "k = 4"),
        ("hamming --channel phase-flip", "classical"),
        ("hamming --error X0", "--decode"),
    ],
)
def test_mistakes_exit_with_their_cause(cli, arguments, message):
    outcome = cli("code", *arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_from_python():
    code = heptad.code(["XXI", "IXX"], inner="bit-flip")
    assert (code.n, code.k, code.d) == (9, 1, 3)
    assert code.round_trip("Y4", shots=10).fidelity == 1
    assert code.encoder()[0].num_qubits == 9
    assert "[[9,1,3]]" in repr(code)
    assert heptad.code("hamming", dual=True).to_dict()["d"] == 4
    assert heptad.code("bit-flip").failure("bit-flip", 0.1).probability == pytest.approx(0.028)
    assert heptad.code("hamming").fixed_point("bit-flip") is None
    with pytest.raises(heptad.InputError, match="level"):
        code.failure("bit-flip", 0.1, level=1.5)
