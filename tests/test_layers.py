"""Imports go one way: grammar, compiler, runtime, estimator, and then the API."""

import ast
from pathlib import Path

import pytest

import heptad

ROOT = Path(__file__).parents[1]
LAYERS = ["grammar", "compiler", "runtime", "estimator"]


def imported_parts(path):
    """The first name below `heptad` in each import, at any depth in the file."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                package, *rest = f"{prefix}{alias.name}".split(".")
                if package == "heptad":
                    yield rest[0] if rest else "the API"


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_below_it(layer):
    allowed = set(LAYERS[: LAYERS.index(layer) + 1])
    found = {path: set(imported_parts(path)) for path in (ROOT / layer).rglob("*.py")}
    assert layer in set().union(*found.values())
    assert {path: parts - allowed for path, parts in found.items() if parts - allowed} == {}


def test_every_public_name_loads_and_is_documented():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in heptad.__all__:
        assert getattr(heptad, name).__doc__
        assert f"`{name}" in page
