"""`heptad compile`."""

from __future__ import annotations

from heptad import compiling
from heptad.cli import options
from heptad.cli.terminal import show, show_json
from heptad.compiler.encoding import DEFAULT_LOOP_BOUND
from heptad.compiler.schemes import DEFAULT_SCHEME
from heptad.compiling import DEFAULT_PRECISION


def compile_command(
    file: options.File,
    level: options.Level = 1,
    scheme: options.Scheme = DEFAULT_SCHEME,
    decoder: options.Decoder = None,
    precision: options.Precision = DEFAULT_PRECISION,
    correct_every: options.CorrectEvery = 1,
    factories: options.Factories = 0,
    refresh: options.Refresh = None,
    loop_bound: options.LoopBound = DEFAULT_LOOP_BOUND,
    as_json: options.Json = False,
) -> None:
    """Encode a program, and count or export the circuit."""
    from heptad.loading import load

    encoded = compiling.compile(
        load(file),
        level=level,
        scheme=scheme,
        decoder=decoder,
        precision=precision,
        correct_every=correct_every,
        factories=factories,
        refresh=refresh,
        loop_bound=loop_bound,
    )
    if as_json:
        show_json(encoded.to_dict())
    else:
        show(encoded)
