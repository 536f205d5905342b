"""Fixing a device circuit's schedule with explicit delays.

Left alone, a device starts everything as late as it can, so a finished ancilla would wait for the
end of the circuit to be measured. Here measurements come early, and all else comes late.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from qiskit.transpiler import Target

from heptad.compiler.device.values import ONE
from heptad.runtime.device.calibration import Calibration
from heptad.runtime.device.native import Native


def with_delays(circuit: Iterable[Native], calibration: Calibration) -> Iterator[Native]:
    """Each stretch between barriers and conditionals is scheduled by itself."""
    started: set[int] = set()
    for timed, group in groupby(circuit, lambda op: op.condition == ONE and op.name != "barrier"):
        if timed and calibration.target.dt and calibration.has("delay"):
            yield from _scheduled(list(group), started, calibration)
        else:
            yield from group


def delay_grid(target: Target) -> int:
    """Each delay is a multiple of this many ticks."""
    return math.lcm(target.granularity, target.pulse_alignment, target.acquire_alignment)


def _scheduled(
    stretch: Sequence[Native], started: set[int], calibration: Calibration
) -> Iterator[Native]:
    target = calibration.target
    ticks = [round(calibration.seconds(op.name, *op.qubits) / target.dt) for op in stretch]
    starts, end = _start_times(stretch, ticks)
    grid = delay_grid(target)
    free = dict.fromkeys(sorted(started), 0)

    def wait(qubit: int, until: int) -> Iterator[Native]:
        gap = (until - free.get(qubit, until)) // grid * grid
        if gap >= max(1, target.min_length):
            yield Native("delay", (qubit,), gap)

    for op, start, length in zip(stretch, starts, ticks, strict=True):
        for qubit in op.qubits:
            yield from wait(qubit, start)
            free[qubit] = start + length
        yield op
    for qubit in free:
        yield from wait(qubit, end)
    started.update(free)


def _start_times(stretch: Sequence[Native], ticks: Sequence[int]) -> tuple[list[int], int]:
    clock: dict[int, int] = defaultdict(int)
    starts = []
    for op, length in zip(stretch, ticks, strict=True):
        starts.append(max(clock[qubit] for qubit in op.qubits))
        clock.update(dict.fromkeys(op.qubits, starts[-1] + length))
    end = max(clock.values())
    clock = dict.fromkeys(clock, end)
    for index in reversed(range(len(stretch))):
        op = stretch[index]
        if not op.name.startswith("measure"):
            starts[index] = min(clock[qubit] for qubit in op.qubits) - ticks[index]
        clock.update(dict.fromkeys(op.qubits, starts[index]))
    return starts, end
