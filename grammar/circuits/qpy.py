"""Reading a circuit from a QPY file."""

from __future__ import annotations

import io
import warnings
from typing import Any

from qiskit import qpy

from heptad.grammar.diagnostics import InputError


def load_qpy(data: bytes, name: str) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            circuits = qpy.load(io.BytesIO(data))
    except (KeyboardInterrupt, SystemExit):
        raise
    # A damaged file raises almost anything, including a Rust panic, which is no Exception.
    except BaseException as error:
        raise InputError(
            f"{name} is not a QPY file that this Qiskit can read: {str(error)[:200]!r}",
            "write it again with qiskit.qpy.dump, or upgrade Qiskit if a newer one wrote it",
        ) from error
    if len(circuits) != 1:
        raise InputError(f"{name} holds {len(circuits)} circuits", "save one circuit in each file")
    return circuits[0]
