"""How often a block fails under perfect decoding, when each qubit is depolarized independently.

The error model uses this to add idle noise to a rectangle: it finds the depolarization that would
fail as often as the rectangle does, adds that of the wait, and reads the curve again.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import product

from heptad.compiler.steane import CHECKS, SIZE
from heptad.estimator.curves import Curve, Point
from heptad.estimator.figures import log

_FLIPS = tuple(0.5 * 0.8**step for step in reversed(range(36)))
_SHARE = log(2 / 3)  # of depolarization that flips a bit, or a phase
_MIXED = log(0.5)

_WORDS = [
    word
    for word in product((0, 1), repeat=SIZE)
    if not any(sum(word[q] for q in check) % 2 for check in CHECKS)
]


@dataclass(frozen=True, slots=True)
class Storage:
    """The flip rate passes through `stages` in turn. Arguments and results are logarithms."""

    stages: tuple[Curve, ...]

    @classmethod
    def at(cls, level: int, two_levels: Curve | None) -> Storage:
        """`two_levels` is the decoder's curve on 49 qubits, where it beats the hard decoder."""
        if two_levels is None or level < 2:
            return cls((one_level(),) * level)
        return cls((two_levels,) + (one_level(),) * (level - 2))

    def hazard(self, depolarization: float) -> float:
        flips = min(depolarization + _SHARE, _MIXED)
        for stage in self.stages:
            flips = stage(flips)
        return flips - _MIXED

    def depolarization(self, hazard: float) -> float:
        flips = min(hazard, 0) + _MIXED
        for stage in reversed(self.stages):
            flips = stage.inverse(flips)
        return flips - _SHARE


@cache
def one_level() -> Curve:
    return _curve([sum(_sub_block(flips)[2:]) for flips in _FLIPS], 2)


def soft_two_levels() -> Curve:
    """The exact curve of minimum-weight decoding on 49 qubits."""
    # What it costs to read a sub-block as 0 and as 1, in each of the classes of `_sub_block`.
    costs = ((0, 3), (1, 2), (2, 1), (3, 0))
    failing: Counter[tuple[int, ...]] = Counter()
    for classes in product(range(4), repeat=SIZE):
        lightest = min(
            _WORDS, key=lambda word: sum(costs[c][b] for c, b in zip(classes, word, strict=True))
        )
        failing[tuple(sorted(classes))] += sum(lightest) % 2
    values = [
        sum(ways * math.prod(chances[c] for c in classes) for classes, ways in failing.items())
        for chances in map(_sub_block, _FLIPS)
    ]
    return _curve(values, 5)


def _sub_block(flips: float) -> list[float]:
    """The chance that seven bits are a stabilizer, one flip from one, one from a logical, one."""
    chances = [0.0] * 4
    for word in _WORDS:
        weight, odd = sum(word), sum(word) % 2
        chance = [flips**w * (1 - flips) ** (SIZE - w) for w in (weight - 1, weight, weight + 1)]
        chances[3 * odd] += chance[1]
        chances[1 + odd] += weight * chance[0] + (SIZE - weight) * chance[2]
    return chances


def _curve(values: list[float], order: int) -> Curve:
    points = (Point(x, y, y, y, "exact") for x, y in zip(_FLIPS, values, strict=True))
    return Curve(tuple(points), order, order)
