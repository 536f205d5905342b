"""`heptad.sweep` and `heptad sweep`."""

from pathlib import Path

import pytest
import stim

import heptad
from heptad.runtime.sweep import planning

CHAIN = Path(__file__).parents[2] / "examples" / "cnot_chain.hep"


def test_the_unencoded_rate_agrees_with_stim():
    """With a noiseless reference for each qubit, Stim shows whether any CNOT left an error."""
    noisy = "CX 0 1\nDEPOLARIZE2(0.02) 0 1\nCX 0 1\n"
    checks = "MPP X0*X2 Z0*Z2 X1*X3 Z1*Z3\n"
    detectors = "".join(f"DETECTOR rec[-{k}] rec[-{k + 4}]\n" for k in range(1, 5))
    circuit = stim.Circuit(checks + 10 * (noisy + checks + detectors))
    expected = circuit.compile_detector_sampler(seed=1).sample(200_000).any(axis=1).mean()
    options = {"levels": 0, "noise": heptad.Noise(two_qubit=0.02), "max_shots": 2e5, "seed": 1}
    (shot,) = heptad.sweep(CHAIN, **options).points
    (operation,) = heptad.sweep(CHAIN, per="operation", **options).points
    assert shot.rate == pytest.approx(expected, abs=0.005)
    assert shot.unencoded == pytest.approx(1 - 0.98**10)
    assert operation.rate == pytest.approx(0.02, rel=0.02)
    assert operation.interval[0] < operation.rate < operation.interval[1]


def test_the_computed_unencoded_line_is_that_of_level_0():
    program = heptad.parse("qubit a, b\nbit m\nH a; CNOT a, b; S a; T a; CNOT a, b\nmeasure a -> m")
    (point,) = heptad.sweep(program, levels=0, noise=0.01, idle=2, max_shots=2e5, seed=1).points
    assert point.rate == pytest.approx(point.unencoded, rel=0.03)


def test_level_1_is_quadratic_and_crosses_the_unencoded_gate():
    rates = [1e-4, 3e-4, 1e-3]
    result = heptad.sweep(
        CHAIN, levels=[0, 1], noise=rates, per="operation", max_errors=300, seed=1
    )
    assert [fit.slope for fit in result.slopes] == pytest.approx([1, 2], abs=0.15)
    (crossing,) = result.crossings
    assert (crossing.level, crossing.other) == (1, 0)
    fit = result.slopes[1]
    assert crossing.p == pytest.approx(fit.coefficient ** (1 / (1 - fit.slope)), rel=0.15)


def test_each_point_stops_at_the_first_limit():
    told = []
    limits = {"max_shots": 30_001, "max_errors": 500, "progress": told.append}
    quiet, rare, common = heptad.sweep(
        CHAIN, levels=0, noise=[0, 1e-5, 5e-3], seed=1, **limits
    ).points
    assert (quiet.shots, quiet.errors, rare.shots) == (30_001, 0, 30_001)
    assert 500 <= common.errors < 700
    assert told == sorted(told) and told[0] >= 0 and told[-1] == 1


def test_a_seed_gives_one_result_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(planning, "_BATCH_SECONDS", (1e-3, 1e-3))

    def points(**options):
        return heptad.sweep(CHAIN, levels=[0, 1], noise=1e-3, max_errors=300, **options).points

    assert points(seed=5, threads=1) == points(seed=5, threads=3) != points(seed=6)


def test_noise_models_share_a_curve_only_if_they_differ_by_a_factor():
    model = heptad.Noise(two_qubit=1e-3, measure=1e-2)
    noise = [model, model.scaled(3), heptad.Noise(two_qubit=1e-3), "0.1%", 1e-3, "trapped-ion"]
    points = heptad.sweep(CHAIN, levels=0, noise=noise, max_shots=10).points
    names = ["noise model 1", "noise model 1", "noise model 2", "no idle noise", "trapped-ion"]
    assert [point.noise for point in points] == names


def test_the_command_prints_saves_and_plots(cli, tmp_path):
    flags = ["--levels", "0,1", "--noise", "1e-7, 0.1%,2E-3,0.2", "--idle", "0,0.1,1", "--seed", 1]
    flags += ["--max-shots", "2e3", "-o", tmp_path / "out.csv"]
    shown = cli("sweep", CHAIN, *flags, "--plot", tmp_path / "out.SVG")
    assert shown.status == 0
    picture = (tmp_path / "out.SVG").read_text()
    for words in ("no idle noise", "idle noise p/10", "slope"):
        assert words in shown.out and words in picture
    assert "< 1.92e-03" in shown.out and "> 9.98e-01" in shown.out
    points = cli("sweep", CHAIN, *flags, "--json").json["points"]
    assert [point["shots"] for point in points] == [2000] * 24
    errors = [point["errors"] for point in points if point["level"] and point["p"] == 2e-3]
    assert errors[0] < errors[1] < errors[2]


def test_a_point_whose_factories_fail_spares_the_rest(cli, tmp_path):
    flags = ["--levels", "1,2", "--noise", "1e-3,0.2", "--max-shots", 64, "-o", tmp_path / "o.csv"]
    outcome = cli("sweep", CHAIN, *flags, "--plot", tmp_path / "o.png", "--json")
    assert outcome.status == 1
    assert "level 2 at p = 0.2: the noise is too high" in outcome.err
    assert [point["shots"] for point in outcome.json["points"]] == [64, 64, 64, 0]
    assert (tmp_path / "o.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--noise 0,001", "decimal comma: 0,001"),
        ("--noise 1e-3,2,5e-3", "decimal comma: 2,5e-3"),
        ("--noise 0,5%", "write 0.5%"),
        ("--noise ,", "noise is empty"),
        ("--noise 1.5", "from 0 to 1"),
        ("--noise superconducting --idle 0.1", "has its own idle noise"),
        ("--noise 0 --plot a.png", "needs noise above 0"),
        ("--idle -1", "idle cannot be"),
        ("--idle p/10", "--idle cannot be 'p/10'"),
        ("--idle 5000", "above 1"),
        ("--levels 1.5", "whole number"),
        ("--levels 1,9", "too high to simulate"),
        ("--levels 2 --scheme compact", "stops at level 1"),
        ("--max-shots 0", "max_shots cannot be 0"),
        ("--max-errors inf", "whole number"),
        ("--per gates", "shot, operation"),
        ("--plot a.gif", ".png, .svg or .pdf"),
        ("--plot nowhere/a.png", "cannot write"),
        ("--plot a.png -o a.png", "would replace the results"),
        ("-o nowhere/a.csv", "cannot write"),
        ("-o .", "not an ordinary file"),
        ("--cluster 8786", "not a scheduler's address"),
    ],
)
def test_bad_input_is_refused_before_any_work(cli, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    outcome = cli("sweep", CHAIN, "--noise", "1e-3", "-o", "out.csv", *flags.split())
    assert outcome.status == 2
    assert message in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_dear_point_is_tried_on_a_few_shots_first():
    (point,) = heptad.sweep(CHAIN, levels=2, noise=4e-3, idle=1, max_errors=10, seed=1).points
    assert point.errors >= 10
    assert point.shots < 500
