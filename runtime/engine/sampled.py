"""Frames under random noise. Factories run in batches of their own, and keep a stock."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from heptad.compiler.ir import Gadget
from heptad.grammar.diagnostics import JobError
from heptad.runtime.engine import frame_kernels as k
from heptad.runtime.engine.bytecode import Draw, Routine, translate
from heptad.runtime.engine.frames import NO_FAULTS, Frames
from heptad.runtime.engine.interpreter import attempt_projection
from heptad.runtime.engine.lanes import Rows
from heptad.runtime.engine.logical import Chance
from heptad.runtime.noise import Noise

# Below this acceptance a run would take days, so it stops instead.
_LOWEST_ACCEPTANCE = 1e-3
_ATTEMPTS_TO_JUDGE = 30_000


@dataclass(slots=True)
class Stock:
    """A factory's accepted outputs: the lanes from word `head` up to lane `filled`."""

    rows: Rows
    words: int = 1  # in a batch of attempts
    head: int = 0
    filled: int = 0
    attempts: int = 0
    accepted: int = 0
    cnots: float = 0.0

    def make_room(self, words: int) -> None:
        """Move what is left to the front, with room for `words` and one more batch."""
        left = self.rows[:, self.head : self.filled // 64 + 1]
        if self.rows.shape[1] < words + self.words + 2:
            self.rows = np.zeros((len(self.rows), words + self.words + 2), np.uint64)
        self.rows[:, : left.shape[1]] = left
        self.filled -= 64 * self.head
        self.head = 0


class SampledFrames(Frames):
    exhaustive = False

    def __init__(self, noise: Noise, rng: np.random.Generator) -> None:
        super().__init__(Chance(rng))
        self.stocks: dict[Gadget, Stock] = {}
        self._noise = noise
        self._state = rng.integers(1, 2**64, 4, np.uint64)
        self._scales: dict[Routine, NDArray[np.float64]] = {}

    def idles(self) -> bool:
        return self._noise.idle > 0

    def execute(self, routine: Routine, rows: Rows) -> None:
        k.execute(routine.code, rows, routine.qubits, self._scale(routine), self._state, NO_FAULTS)

    def fill(self, draw: Draw, slots: Rows) -> float:
        count, rows, words = slots.shape
        needed = count * words
        if draw.factory not in self.stocks:
            self.stocks[draw.factory] = Stock(np.zeros((rows, 1), np.uint64))
        stock = self.stocks[draw.factory]
        if stock.filled < 64 * (stock.head + needed):
            # Batches grow with use: small ones spend their time in Python, large ones leave waste.
            batch = 1 << (max(needed, stock.attempts // 256) - 1).bit_length()
            stock.words = min(batch, most_words(draw.factory.level))
            stock.make_room(needed)
            while stock.filled < 64 * needed:
                self._produce(draw.factory, stock, 64 * needed)
        taken = stock.rows[:, stock.head : stock.head + needed]
        slots[...] = taken.reshape(rows, count, words).swapaxes(0, 1)
        stock.head += needed
        return stock.cnots / stock.accepted

    def _produce(self, factory: Gadget, stock: Stock, wanted: int) -> None:
        before, batches = stock.filled, 1
        if factory.action == "project":
            rows, rejected, cnots = attempt_projection(self, factory, stock.words)
            stock.filled = k.keep_accepted(rows, np.arange(len(rows)), rejected, stock.rows, before)
        else:
            routine = translate(factory)
            rows, cnots = self.supplied(routine, stock.words)
            stock.filled, batches = k.produce(
                routine.code,
                rows,
                routine.qubits,
                self._scale(routine),
                self._state,
                routine.outputs,
                routine.reject,
                stock.rows,
                before,
                wanted,
                1 if routine.draws else 256,
            )
        stock.attempts += 64 * stock.words * batches
        stock.accepted += stock.filled - before
        stock.cnots += 64 * stock.words * batches * cnots
        if stock.accepted < _LOWEST_ACCEPTANCE * stock.attempts and (
            stock.attempts >= _ATTEMPTS_TO_JUDGE
        ):
            raise JobError(
                f"the noise is too high: the level-{factory.level} {factory.name} factory accepted"
                f" {stock.accepted} of {stock.attempts:,} attempts",
                "lower the noise or the level",
            )

    def _scale(self, routine: Routine) -> NDArray[np.float64]:
        if routine not in self._scales:
            rates = [self._noise.rate(site.operation, site.steps) for site in routine.sites]
            with np.errstate(divide="ignore", over="ignore"):
                self._scales[routine] = -1 / np.abs(np.log1p(-np.array(rates, np.float64)))
        return self._scales[routine]


def most_words(level: int) -> int:
    """The widest batch whose frames stay in the cache."""
    return (256, 256, 64, 16, 4)[level] if level < 5 else 1
