"""Which parities of a Clifford program's results are the same on every faultless shot.

Stim's error analysis needs such observables: a Bell pair has one, though both its bits are random.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

from heptad.compiler.export.stim_format.trace import Event, Trace

# A parity of independent fair coins, as the set of their numbers.
_Coins = frozenset[int]


def fixed_parities(trace: Trace) -> Iterator[list[int]]:
    """For each bit that earlier bits determine, it and those bits. A certain bit stands alone."""
    randomness = _randomness(trace.events)
    pivots: dict[int, tuple[_Coins, frozenset[int]]] = {}
    for bit, records in enumerate(trace.results):
        coins, bits = _sum(randomness[record] for record in records), frozenset([bit])
        while coins and max(coins) in pivots:
            other_coins, other_bits = pivots[max(coins)]
            coins, bits = coins ^ other_coins, bits ^ other_bits
        if coins:
            pivots[max(coins)] = coins, bits
        else:
            yield sorted(bits)


def _randomness(events: Iterable[Event]) -> list[_Coins]:
    """What each record depends on.

    A Z just after a reset or a measurement changes nothing, so toss a coin for one. Carried along
    as a Pauli frame, these coins flip the records in exactly the ways that chance can.
    """
    x: dict[int, _Coins] = defaultdict(frozenset)
    z: dict[int, _Coins] = defaultdict(frozenset)
    records: list[_Coins] = []
    for coin, (name, qubits, controls, _) in enumerate(events):
        q = qubits[0]
        if name == "reset":
            x[q], z[q] = frozenset(), frozenset([coin])
        elif name == "measure":
            records.append(x[q])
            z[q] = frozenset([coin])
        elif name == "h":
            x[q], z[q] = z[q], x[q]
        elif name in ("s", "sdg"):
            z[q] ^= x[q]
        elif name == "cx":
            x[qubits[1]] ^= x[q]
            z[q] ^= z[qubits[1]]
        elif controls:
            coins = _sum(records[record] for record in controls)
            if name != "z":
                x[q] ^= coins
            if name != "x":
                z[q] ^= coins
    return records


def _sum(terms: Iterable[_Coins]) -> _Coins:
    total: _Coins = frozenset()
    for term in terms:
        total ^= term
    return total
