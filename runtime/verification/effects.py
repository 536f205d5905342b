"""Finding the faults that have the same effect, whatever other faults come with them.

A fault's effect is the set of observations that it flips when it is pushed through the gates with
all feedback left out: measurements, the X error at each T gate, and the frame wherever it is judged
or a branch begins or ends. Feedback and rejection depend on the observations alone, and effects
add. So two sets of faults with the same total effect are both rejected somewhere, or else run
alike. Effects are reduced by those of errors that do nothing: Z after a reset, and stabilizers.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, reduce
from itertools import accumulate
from operator import xor

import numpy as np
from numpy.typing import NDArray

from heptad.compiler import ir
from heptad.compiler.steane import CHECKS, SIZE
from heptad.runtime.verification.locations import pauli_count
from heptad.runtime.verification.trials import Trial

# For one location: its operation, and the effect of each bit of a Pauli there.
_Location = tuple[str, tuple[int, ...]]
_Path = tuple[str, ...]


@lru_cache(maxsize=64)
def effects(trial: Trial) -> list[int]:
    """The effect of each of `trial.locations.faults`, as a set of bits."""
    walk = _Walk(trial)
    reduced = cache(_Basis(walk.harmless).reduced)
    found: list[int] = []
    for span in trial.locations.spans:
        waiting = walk.locations[_calls(span.path)]
        for _ in range(span.site.size):
            operation, bits = waiting.pop()
            if operation != span.site.operation:
                raise RuntimeError(f"the engine has {span.site} where the gadget has {operation}")
            sums = [0]
            for bit in map(reduced, bits):
                sums += [bit ^ earlier for earlier in sums]
            found += sums[1 : 1 + pauli_count(operation)]
    return found


def classes(trial: Trial) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The index of one fault with each effect, and the class of every fault."""
    numbers: dict[int, int] = {}
    which = np.array([numbers.setdefault(e, len(numbers)) for e in effects(trial)], np.intp)
    return np.unique(which, return_index=True)[1], which


def _calls(path: _Path) -> _Path:
    """A path without waits, and without the wrapper in which the engine calls a factory."""
    names = [step.partition("[")[0] for step in path]
    return tuple(
        step
        for step, name, outer in zip(path, names, ["", *names], strict=False)
        if name != "wait" and step != f"{outer}[0]"
    )


class _Basis:
    def __init__(self, vectors: Sequence[int]) -> None:
        self._rows: dict[int, int] = {}  # by their highest bit
        self._pivots = 0
        for vector in vectors:
            if row := self.reduced(vector):
                self._rows[row.bit_length()] = row
                self._pivots |= 1 << row.bit_length() - 1

    def reduced(self, vector: int) -> int:
        while shared := vector & self._pivots:
            vector ^= self._rows[shared.bit_length()]
        return vector


class _Walk:
    """Goes backwards, keeping the effect that an X and a Z error on each qubit would have."""

    def __init__(self, trial: Trial) -> None:
        self.locations: dict[_Path, list[_Location]] = defaultdict(list)  # last first
        self.harmless: list[int] = []
        self._x: dict[int, int] = defaultdict(int)
        self._z: dict[int, int] = defaultdict(int)
        self._level = trial.level if trial.judge else None
        self._observations = self._qubits = 0
        blocks = self._allocate([trial.level] * trial.blocks)
        for first in blocks:
            self._observe(first, trial.level)
        self._body(trial.body, blocks, (), judged=True)
        for first in blocks:
            self._note_stabilizers(first, trial.level)

    def _allocate(self, levels: Sequence[int]) -> list[int]:
        *firsts, self._qubits = accumulate((SIZE**level for level in levels), initial=self._qubits)
        return firsts

    def _fresh(self) -> int:
        self._observations += 1
        return 1 << self._observations

    def _observe(self, first: int, level: int) -> None:
        self._note_stabilizers(first, level)
        for qubit in range(first, first + SIZE**level):
            self._x[qubit], self._z[qubit] = self._fresh(), self._fresh()
        self._note_stabilizers(first, level)

    def _note_stabilizers(self, first: int, level: int) -> None:
        for side in (self._x, self._z):
            for support in stabilizer_supports(level):
                self.harmless.append(reduce(xor, (side[first + qubit] for qubit in support)))

    def _body(self, body: ir.Body, blocks: Sequence[int], path: _Path, *, judged: bool) -> None:
        for position, operation in reversed(list(enumerate(body))):
            match operation:
                case ir.Call(gadget, operands):
                    ports = [blocks[block.index] + block.offset for block in operands]
                    self._call(gadget, ports, (*path, f"{gadget}[{position}]"), judged)
                case ir.If(_, (ir.Call(gadget, operands),) as then, otherwise):
                    for branch in (otherwise, then, ()):
                        for block in operands:
                            self._observe(blocks[block.index] + block.offset, block.level)
                        self._body(branch, blocks, (*path, f"if[{position}]"), judged=judged)
                case ir.Gate(name, operands) if name not in ir.PAULIS:
                    self._site(name, operands, blocks, path)
                case ir.Measure(block):
                    self._site("measure", (block,), blocks, path)
                case ir.Wait(block):
                    self._site("idle", (block,), blocks, path)
                case ir.Swap(first, second):
                    for a, b in _qubits((first, second), blocks):
                        for side in (self._x, self._z):
                            side[a], side[b] = side[b], side[a]

    def _call(self, gadget: ir.Gadget, ports: Sequence[int], path: _Path, judged: bool) -> None:
        judged = judged and gadget.level == self._level
        for first in ports if judged else ():
            self._observe(first, gadget.level)
        blocks = [*ports, *self._allocate(gadget.ancillas)]
        opened = not gadget.clifford and gadget.reject is None
        self._body(gadget.body, blocks, path, judged=judged and opened)

    def _site(
        self, name: str, operands: Sequence[ir.Block], blocks: Sequence[int], path: _Path
    ) -> None:
        x, z, locations = self._x, self._z, self.locations[_calls(path)]
        for qubits in reversed(list(_qubits(operands, blocks))):
            a, b = qubits[0], qubits[-1]
            if name == "measure":
                x[a], z[a] = self._fresh(), 0
            locations.append((name, tuple(side[q] for q in qubits for side in (x, z))))
            if name == "reset":
                self.harmless.append(z[a])
                x[a] = z[a] = 0
            elif name == "h":
                x[a], z[a] = z[a], x[a]
            elif name in ("s", "sdg"):
                x[a] ^= z[a]
            elif name in ("t", "tdg"):
                x[a] ^= self._fresh()
            elif name == "cx":
                x[a] ^= x[b]
                z[b] ^= z[a]


def _qubits(operands: Sequence[ir.Block], blocks: Sequence[int]) -> Iterator[tuple[int, ...]]:
    firsts = [blocks[block.index] + block.offset for block in operands]
    return (tuple(first + place for first in firsts) for place in range(operands[0].size))


@cache
def stabilizer_supports(level: int) -> list[list[int]]:
    """The qubits of each X stabilizer generator of a block, which are those of the Z ones too."""
    if not level:
        return []
    size = SIZE ** (level - 1)
    inner = stabilizer_supports(level - 1)
    return [
        *([part * size + qubit for qubit in support] for part in range(SIZE) for support in inner),
        *([part * size + qubit for part in check for qubit in range(size)] for check in CHECKS),
    ]
