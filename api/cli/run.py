"""`heptad run`."""

from __future__ import annotations

from typing import Annotated

import typer

from heptad import compiling
from heptad.cli import options
from heptad.cli.terminal import progress_bar, show, show_json
from heptad.compiler.schemes import DEFAULT_SCHEME
from heptad.grammar.tally import DEFAULT_LOOP_BOUND

Shots = Annotated[int, typer.Option("--shots", metavar="K", help="How many times to run it.")]
Backend = Annotated[
    str, typer.Option("--backend", metavar="B", help="engine, aer, fake:NAME or ibm:NAME.")
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Describe the circuit for a device, and send nothing.")
]
JobFile = Annotated[
    str | None,
    typer.Option("--job-file", metavar="PATH", help="Where ibm:NAME records its job, for fetch."),
]
Compare = Annotated[bool, typer.Option("--compare", help="Show the unencoded program beside it.")]
Inject = Annotated[
    str | None,
    typer.Option("--inject", metavar="FAULTS", help="Replay faults that `heptad verify` printed."),
]
MeasureAll = Annotated[
    bool, typer.Option("--measure-all", help="Measure every qubit at the end, into a new register.")
]


def run_command(
    file: options.File,
    level: options.Level = 1,
    scheme: options.Scheme = DEFAULT_SCHEME,
    noise: options.Noise = None,
    shots: Shots = 1000,
    seed: options.Seed = None,
    backend: Backend = "engine",
    dry_run: DryRun = False,
    job_file: JobFile = None,
    compare: Compare = False,
    inject: Inject = None,
    measure_all: MeasureAll = False,
    threads: options.Threads = None,
    decoder: options.Decoder = None,
    precision: options.Precision = compiling.DEFAULT_PRECISION,
    correct_every: options.CorrectEvery = 1,
    factories: options.Factories = 0,
    refresh: options.Refresh = None,
    loop_bound: options.LoopBound = DEFAULT_LOOP_BOUND,
    code: options.Code = None,
    as_json: options.Json = False,
) -> None:
    """Run a program encoded, and count its decoded results."""
    from heptad.grammar import rewriting
    from heptad.loading import as_program
    from heptad.running import run

    options.check_code(code)
    program = as_program(file)
    encoded = compiling.compile(
        rewriting.measure_all(program) if measure_all else program,
        level=level,
        scheme=scheme,
        decoder=decoder,
        precision=precision,
        correct_every=correct_every,
        factories=factories,
        refresh=refresh,
        loop_bound=loop_bound,
    )
    with progress_bar("Running") as progress:
        result = run(
            encoded,
            noise=noise,
            shots=shots,
            seed=seed,
            backend=backend,
            threads=threads,
            compare=compare,
            inject=inject,
            dry_run=dry_run,
            job_file=job_file,
            progress=progress,
        )
    if as_json:
        show_json(result.to_dict())
    else:
        show(result)
