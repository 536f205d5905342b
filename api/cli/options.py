"""The arguments and flags that subcommands share. Each command gives its own defaults."""

from __future__ import annotations

from typing import Annotated

import typer

from heptad.compiler.schemes import SCHEMES

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="A .hep, OpenQASM 2 or 3, or QPY file; - reads standard input."
    ),
]
Level = Annotated[
    int, typer.Option("--level", metavar="L", help="Levels of concatenation; 0 is unencoded.")
]
Scheme = Annotated[
    str, typer.Option("--scheme", metavar="S", help=f"The gadgets: {', '.join(SCHEMES)}.")
]
Decoder = Annotated[
    str | None,
    typer.Option("--decoder", metavar="D", help="soft or hard; by default the scheme's best."),
]
Noise = Annotated[
    str | None,
    typer.Option("--noise", metavar="N", help="An error rate, a preset's name or a TOML file."),
]
Precision = Annotated[
    float,
    typer.Option("--precision", metavar="E", help="Total error allowed in rotation synthesis."),
]
CorrectEvery = Annotated[
    int,
    typer.Option(
        "--correct-every",
        metavar="K",
        help="Correct a block after every K gates; with 0, only where the program says.",
    ),
]
Factories = Annotated[
    int,
    typer.Option(
        "--factories",
        metavar="K",
        help="Shared magic-state factories; with 0, each block makes its own states.",
    ),
]
Refresh = Annotated[
    int | None,
    typer.Option("--refresh", metavar="STEPS", help="Correct a block that has waited this long."),
]
LoopBound = Annotated[
    int, typer.Option("--loop-bound", metavar="K", help="Count a while loop as K passes.")
]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="K", help="Makes the result repeatable.")
]
Threads = Annotated[
    int | None, typer.Option("--threads", metavar="K", help="By default, one for each core.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Code = Annotated[
    str | None,
    typer.Option("--code", metavar="NAME", help="The code; only Steane's can be compiled to."),
]


def check_code(code: str | None) -> None:
    if code is not None:
        from heptad.compiler.codes.compilable import require_steane

        require_steane(code)
