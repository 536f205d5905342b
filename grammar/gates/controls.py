"""X, RZ and phase gates with any number of controls, on no qubits but the program's own.

X with three or more controls is exact in Clifford+T only with the help of another qubit. So it
borrows `spare` qubits, in whatever state they are, and restores them. With none to borrow it is
made of rotations.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache

from heptad.grammar.gates.angles import exact_eighths, z_rotation
from heptad.grammar.program import Call, Gate, Routine, Statement

TOFFOLI = Routine(
    "ccx",
    3,
    (
        Gate("h", (2,)),
        Gate("cx", (1, 2)),
        Gate("tdg", (2,)),
        Gate("cx", (0, 2)),
        Gate("t", (2,)),
        Gate("cx", (1, 2)),
        Gate("tdg", (2,)),
        Gate("cx", (0, 2)),
        Gate("t", (1,)),
        Gate("t", (2,)),
        Gate("h", (2,)),
        Gate("cx", (0, 1)),
        Gate("t", (0,)),
        Gate("tdg", (1,)),
        Gate("cx", (0, 1)),
    ),
)


def controlled_x(controls: Sequence[int], target: int, spare: Sequence[int]) -> list[Statement]:
    count = len(controls)
    if count < 2:
        return [Gate("cx" if controls else "x", (*controls, target))]
    if count == 2:
        return [Call(TOFFOLI, (*controls, target))]
    if len(spare) >= count - 2:
        return [Call(_ladder(count), (*controls, *spare[: count - 2], target))]
    if spare:
        first, second = _halves(controls)
        toggle = controlled_x(first, spare[0], (*second, target))
        return 2 * (toggle + controlled_x((*second, spare[0]), target, first))
    hadamard = Gate("h", (target,))
    return [hadamard, *_phase_by_rotations(math.pi, (*controls, target)), hadamard]


def controlled_rz(angle: float, controls: Sequence[int], target: int) -> list[Statement]:
    if not controls or exact_eighths(angle / 2) == 0:
        return z_rotation(angle, target)
    if len(controls) == 1:
        flip = controlled_x(controls, target, ())
        return z_rotation(angle / 2, target) + flip + z_rotation(-angle / 2, target) + flip
    first, second = _halves(controls)
    return 2 * (
        z_rotation(angle / 4, target)
        + controlled_x(first, target, second)
        + z_rotation(-angle / 4, target)
        + controlled_x(second, target, first)
    )


def controlled_phase(angle: float, qubits: Sequence[int], spare: Sequence[int]) -> list[Statement]:
    """The phase e^(i angle) on the state in which all of `qubits` are 1."""
    if len(qubits) == 1:
        return z_rotation(angle, qubits[0])
    eighths = exact_eighths(angle)
    if not qubits or eighths == 0:
        return []
    if eighths == 4 and (spare or len(qubits) <= 3):
        hadamard = Gate("h", (qubits[-1],))
        return [hadamard, *controlled_x(qubits[:-1], qubits[-1], spare), hadamard]
    return _phase_by_rotations(angle, qubits)


def _phase_by_rotations(angle: float, qubits: Sequence[int]) -> list[Statement]:
    statements: list[Statement] = []
    for last in reversed(range(len(qubits))):
        statements += controlled_rz(angle, qubits[:last], qubits[last])
        angle /= 2
    return statements


def _halves(qubits: Sequence[int]) -> tuple[Sequence[int], Sequence[int]]:
    middle = (len(qubits) + 1) // 2
    return qubits[:middle], qubits[middle:]


@lru_cache(maxsize=64)
def _ladder(count: int) -> Routine:
    """X from 4(count - 2) Toffolis, on `count` controls, count - 2 borrowed qubits and a target."""
    rungs = [Call(TOFFOLI, (k + 2, count + k, count + k + 1)) for k in range(count - 2)]
    sweep = (*reversed(rungs), Call(TOFFOLI, (0, 1, count)), *rungs[:-1])
    return Routine(f"c{count}x", 2 * count - 1, 2 * sweep)
