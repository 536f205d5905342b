"""The inner loop of routing: the ways to carry out one task on the chip, and what each costs.

Costs are expected numbers of X and Z errors on the qubits in use.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from heptad.runtime.device.kernels import Integers, Reals, compiled

# One partial routing, as a row: its cost, then each qubit's holder, each qubit's clock, and each
# slot's qubit. A slot stands for a wire while that is alive.
Row: TypeAlias = NDArray[np.float32]

# The kinds of task, and then the other kinds of move. START gives a wire its first qubit, HOLD is a
# conditional gate on one qubit, and CNOT_SWAP is a CNOT and a SWAP, which together take two CNOTs.
START, CNOT, MEASURE, FINAL_MEASURE, HOLD, CNOT_SWAP, SWAP, RESET = range(8)

# The columns of a task. FIRST and SECOND are slots, and bit i of FREES says that operand i ends
# here. Every qubit waits for a FENCE. A START is near slot SECOND, or else near qubit ~SECOND.
KIND, FIRST, SECOND, FREES, FENCE = range(5)

FRESH, USED = -1, -2

START_OPTIONS = 10

_WAITING_QUBITS = 5
# A fault in a SWAP of two qubits in use can hit both, which the code may not survive.
_LONE_SWAP, _JOINT_SWAP = 0.55, 1.5


class Chip(NamedTuple):
    towards: Integers  # [a, b]: the next qubit on the best path from a to b
    hops: Integers  # [a, b]: the length of that path
    distance: Reals  # [a, b]: roughly what it costs to make them neighbours
    nearest: Integers  # [a]: all qubits, the nearest first
    gate_error: Reals  # [a, b]
    gate_time: Reals  # [a, b], in microseconds like all times here
    error: Reals  # [kind, a], of a measurement or reset
    time: Reals
    idle_rate: Reals  # [a]
    can_reset: bool


class Agenda(NamedTuple):
    """Task i is followed by the meetings of slots `pairs[edges[i]:edges[i + 1]]`."""

    tasks: Integers  # [i, column]
    edges: Integers
    pairs: Integers
    weights: Reals  # of each pair: the sooner, the heavier


@compiled
def expand(
    chip: Chip,
    agenda: Agenda,
    task: int,
    rows: Row,
    row: Row,
    salts: Integers,
    written: Integers,
    children: Integers,
    scores: Reals,
) -> int:
    """List each way to extend each row, as (row, option, hash of the layout), and count them.

    A score adds to the cost the distances between the wires that must meet soon.
    """
    where = 1 + 2 * len(chip.idle_rate)
    count = 0
    for parent in range(len(rows)):
        option = 0
        _copy(rows[parent], row)
        while carry_out(chip, agenda.tasks[task], option, row, written):
            score, layout = float(row[0]), 0
            for pair in range(agenda.edges[task], agenda.edges[task + 1]):
                a, b = row[where + agenda.pairs[pair, 0]], row[where + agenda.pairs[pair, 1]]
                score += agenda.weights[pair] * chip.distance[int(a), int(b)]
            for slot in range(len(salts)):
                layout += int(row[where + slot]) * salts[slot]
            children[count, 0], children[count, 1], children[count, 2] = parent, option, layout
            scores[count] = score
            count += 1
            option += 1
            _copy(rows[parent], row)
    return count


@compiled
def advance(
    chip: Chip, task: Integers, rows: Row, results: Row, chosen: Integers, written: Integers
) -> None:
    for index in range(len(chosen)):
        _copy(rows[chosen[index, 0]], results[index])
        carry_out(chip, task, chosen[index, 1], results[index], written)


@compiled
def _copy(source: Row, target: Row) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@compiled
def carry_out(chip: Chip, task: Integers, option: int, row: Row, moves: Integers) -> int:
    """Update the row, write (kind, qubit, qubit) for each move, and count them.

    There are none once `option` is past the last.
    """
    if task[KIND] == START:
        return _start(chip, task, option, row, moves)
    size = len(chip.idle_rate)
    where = 1 + 2 * size
    a, b, kind = int(row[where + task[FIRST]]), int(row[where + task[SECOND]]), task[KIND]
    if kind == CNOT:
        # The control takes some of the steps and the target the rest; then they may cross.
        own_steps = option if task[FENCE] else option // 2
        if own_steps >= chip.hops[a, b]:
            return 0
        kind = CNOT_SWAP if option % 2 and not task[FENCE] else CNOT
    elif option > (0 if task[FENCE] else min(3, size - 1)):
        return 0
    else:
        # A measurement may be better on one of the nearest qubits.
        b, own_steps = chip.nearest[a, option], size
    count = 0
    while chip.hops[a, b] > (1 if task[KIND] == CNOT else 0):
        if count < own_steps:
            source = a
            target = a = chip.towards[a, b]
        else:
            source = b
            target = b = chip.towards[b, a]
        _move(chip, SWAP, source, target, row, moves, count)
        count += 1
    if task[FENCE]:
        latest = 0.0
        for place in range(1 + size, where):
            latest = max(latest, row[place])
        for place in range(1 + size, where):
            row[place] = latest
    _move(chip, kind, a, b, row, moves, count)
    for operand in range(2):
        if task[FREES] >> operand & 1:
            slot = where + task[FIRST + operand]
            row[1 + int(row[slot])], row[slot] = USED, 0
    return count + 1


@compiled
def _start(chip: Chip, task: Integers, option: int, row: Row, moves: Integers) -> int:
    """Take the free qubit that is number `option` by distance from the anchor."""
    size = len(chip.idle_rate)
    clock, where = 1 + size, 1 + 2 * size
    centre = ~task[SECOND] if task[SECOND] < 0 else int(row[where + task[SECOND]])
    for rank in range(size if option < START_OPTIONS else 0):
        qubit = chip.nearest[centre, rank]
        used = row[1 + qubit] == USED
        if row[1 + qubit] == FRESH or (used and chip.can_reset):
            option -= 1
        if option < 0:
            _move(chip, RESET if used else START, qubit, qubit, row, moves, 0)
            # It is prepared only when it is wanted; if it is late, most of a block waits.
            late = row[clock + qubit] - row[clock + centre]
            row[0] += _WAITING_QUBITS * max(0.0, late) * chip.idle_rate[centre]
            row[clock + qubit] = max(row[clock + qubit], row[clock + centre])
            row[1 + qubit], row[where + task[FIRST]] = task[FIRST], qubit
            return 1
    return 0


@compiled
def _move(chip: Chip, kind: int, a: int, b: int, row: Row, moves: Integers, count: int) -> None:
    size = len(chip.idle_rate)
    clock, where = 1 + size, 1 + 2 * size
    moves[count, 0], moves[count, 1], moves[count, 2] = kind, a, b
    if a == b:
        row[0] += chip.error[kind, a]
        row[clock + a] += chip.time[kind, a]
        return
    first, second = row[1 + a], row[1 + b]
    gates = 3 if kind == SWAP else 2 if kind == CNOT_SWAP else 1
    weight = 1.0 if kind != SWAP else _JOINT_SWAP if second >= 0 else _LONE_SWAP
    end = max(row[clock + a], row[clock + b]) + gates * chip.gate_time[a, b]
    row[0] += gates * weight * chip.gate_error[a, b]
    row[0] += (end - row[clock + a]) * chip.idle_rate[a]
    if second >= 0:
        row[0] += (end - row[clock + b]) * chip.idle_rate[b]
    row[clock + a] = row[clock + b] = end
    if kind != CNOT:
        row[1 + a], row[1 + b] = second, first
        row[where + int(first)] = b
        if second >= 0:
            row[where + int(second)] = a
