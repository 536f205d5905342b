"""Heptad: compile, price and run programs on the concatenated Steane code.

The names in `__all__` are the supported API. Everything else, subpackages included, is internal.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heptad.codes import Code, code
    from heptad.compiling import EncodedProgram, compile
    from heptad.device_result import DeviceResult
    from heptad.devices import fetch
    from heptad.grammar.diagnostics import HeptadError, InputError, JobError
    from heptad.grammar.program import Program
    from heptad.loading import load, parse
    from heptad.run_result import RunResult
    from heptad.running import run
    from heptad.runtime.noise import Noise
    from heptad.sampler import EncodedSampler

__all__ = [
    "Code",
    "DeviceResult",
    "EncodedProgram",
    "EncodedSampler",
    "HeptadError",
    "InputError",
    "JobError",
    "Noise",
    "Program",
    "RunResult",
    "code",
    "compile",
    "fetch",
    "load",
    "parse",
    "run",
]

# Each name is imported on first use, so that the command starts quickly.
_HOMES = {
    "Code": "codes",
    "DeviceResult": "device_result",
    "EncodedProgram": "compiling",
    "EncodedSampler": "sampler",
    "HeptadError": "grammar.diagnostics",
    "InputError": "grammar.diagnostics",
    "JobError": "grammar.diagnostics",
    "Noise": "runtime.noise",
    "Program": "grammar.program",
    "RunResult": "run_result",
    "code": "codes",
    "compile": "compiling",
    "fetch": "devices",
    "load": "loading",
    "parse": "loading",
    "run": "running",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'heptad' has no attribute {name!r}")
    return getattr(import_module(f"heptad.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
