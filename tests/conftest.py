import io
import json
import sys
from dataclasses import dataclass

import pytest

from heptad.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the `heptad` command in this process."""

    def invoke(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "argv", ["heptad", *map(str, arguments)])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return invoke
