"""How often an exported circuit tries a factory, and runs a `while`, before it sets `discard`.

Retries cannot be open-ended, because Aer draws the noise in a `while_loop` once and replays it on
every pass. Aer also unrolls bounded loops, so the attempts of nested factories multiply. Hence an
inner factory gets few, and when they run out the factory around it starts again.
"""

from __future__ import annotations

from dataclasses import dataclass

from heptad.compiler.encoding import Encoding
from heptad.compiler.ir import Gadget
from heptad.grammar.logic import FALSE, bits_in

_INNER_ATTEMPTS = 2
_FEW_ATTEMPTS = 4
_MANY_ATTEMPTS = 10
_FEWEST_PASSES = 32


@dataclass(frozen=True, slots=True)
class Bounds:
    attempts: int | None = None  # of an outermost factory; by default, what suits the factory
    passes: int | None = None  # of a `while`; by default it stays a `while`

    def attempts_at(self, factory: Gadget, nested: bool) -> int:
        if nested:
            return min(_INNER_ATTEMPTS, self.attempts or _INNER_ATTEMPTS)
        return self.attempts or (_MANY_ATTEMPTS if _often_rejects(factory) else _FEW_ATTEMPTS)


ONCE = Bounds(attempts=1, passes=1)


def bounds_for_aer(encoding: Encoding, attempts: int | None) -> Bounds:
    return Bounds(attempts, max(encoding.loop_bound, _FEWEST_PASSES))


def _often_rejects(factory: Gadget) -> bool:
    """Magic states, and whatever must pass more than the check of a single block."""
    return not factory.clifford or len(set(bits_in(factory.reject or FALSE))) > 2
