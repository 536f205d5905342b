"""The `heptad` command. Each subcommand has a module, which imports nothing heavy until it runs."""

from __future__ import annotations

import sys

import typer

from heptad.cli.calibrate import calibrate_command
from heptad.cli.code import code_command
from heptad.cli.compile import compile_command
from heptad.cli.estimate import estimate_command
from heptad.cli.fetch import fetch_command
from heptad.cli.run import run_command
from heptad.cli.sweep import sweep_command
from heptad.cli.verify import verify_command
from heptad.grammar.diagnostics import HeptadError, InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("compile")(compile_command)
app.command("run")(run_command)
app.command("estimate")(estimate_command)
app.command("verify")(verify_command)
app.command("sweep")(sweep_command)
app.command("calibrate")(calibrate_command)
app.command("fetch")(fetch_command)
app.command("code")(code_command)


@app.callback()
def heptad() -> None:
    """Compile, price and run quantum programs on the concatenated Steane code."""


def main() -> None:
    try:
        app(prog_name="heptad")
    except HeptadError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
