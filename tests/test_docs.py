"""The manual's commands print what it shows, its Python runs, and its links lead somewhere."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from reference import distribution, total_variation

import heptad

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        pytest.param(match[1], id=f"{page.name}-{number}")
        for page in PAGES
        for number, match in enumerate(
            re.finditer(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        )
    ]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A folder that looks like the repository's root, for examples to write in."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")


@pytest.mark.parametrize("block", blocks("console"))
def test_commands_print_what_is_shown(cli, checkout, block):
    _, *sessions = re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.M)
    assert sessions
    for session in sessions:
        command, _, shown = session.partition("\n")
        words, stdin = shlex.split(command), b""
        if words[0] == "echo":
            stdin, words = words[1].encode(), words[3:]
        assert words[0] == "heptad"
        outcome = cli(*words[1:], stdin=stdin)
        pattern = ".*".join(map(re.escape, re.split(r"\.\.\.\n?", shown.rstrip("\n"))))
        printed = (outcome.out + outcome.err).rstrip("\n")
        assert re.fullmatch(pattern, printed, re.S), f"{command} printed:\n{printed}"


@pytest.mark.parametrize("block", blocks("python"))
def test_python_runs(checkout, block):
    exec(block, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`.*?`", "code", page.read_text("utf-8"), flags=re.S)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.hep")), ids=lambda path: path.name)
def test_each_example_runs_encoded_as_a_state_vector_says(path):
    program = heptad.load(path)
    counts = heptad.run(program, shots=4000, seed=1).counts
    sampled = {outcome: count / 4000 for outcome, count in counts.items()}
    assert total_variation(sampled, distribution(program)) < 0.04


def test_the_qiskit_users_script_adds_one_and_one(capsys):
    runpy.run_path(str(ROOT / "examples" / "qiskit_user.py"))
    printed = capsys.readouterr().out
    assert "Most frequent outcome: 10\n" in printed
    assert printed.endswith("{'10': 100}\n")
