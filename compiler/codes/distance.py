"""The least weight of a logical operator: exact where a search can finish, else between bounds."""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import comb, prod

from heptad.compiler.codes import binary
from heptad.compiler.codes.classical import ClassicalCode
from heptad.compiler.codes.constructions import (
    AnyCode,
    as_stabilizer,
    check_level,
    self_concatenated,
)
from heptad.compiler.codes.limits import MAX_SEARCHED_ERRORS, MAX_WALKED_GENERATORS
from heptad.compiler.codes.pauli import Pauli, X, Y, Z, letter_syndromes
from heptad.compiler.codes.stabilizer import StabilizerCode


@dataclass(frozen=True)
class Distance:
    """Proved bounds on a distance, both inclusive."""

    low: int
    high: int

    @property
    def exact(self) -> int | None:
        return self.low if self.low == self.high else None

    def __str__(self) -> str:
        return str(self.exact or f"{self.low}..{self.high}")


def distance(code: AnyCode, level: int = 1) -> Distance:
    """The distance of `code`, concatenated with itself to `level`."""
    check_level(code, level)
    if isinstance(code, ClassicalCode):
        found = distance_against(as_stabilizer(code), (X,))
        return Distance(found.low**level, found.high**level)
    if level > 1 or code.parts:
        return _concatenated_distance(self_concatenated(code, level))
    if not code.is_css:
        return distance_against(code, (X, Z, Y))
    bit, phase = distance_against(code, (X,)), distance_against(code, (Z,))
    return Distance(min(bit.low, phase.low), min(bit.high, phase.high))


@lru_cache(maxsize=32)
def distance_against(code: StabilizerCode, letters: tuple[int, ...]) -> Distance:
    """The least weight of a logical operator that is made of `letters`."""
    errors = _OneQubitErrors(code, letters)
    undetected = errors.undetected(range(code.n))
    if len(undetected) <= MAX_WALKED_GENERATORS:
        lightest = errors.lightest(binary.span(undetected))
        return Distance(lightest, lightest)
    # A basis that is reduced along a random order of the qubits tends to hold light operators.
    shuffler = random.Random(0)
    orders = (shuffler.sample(range(code.n), code.n) for _ in range(min(100, 2**21 // code.n**2)))
    high = min(errors.lightest(errors.undetected(order)) for order in orders)
    return _meet_in_the_middle(errors, high)


def undetected_errors(code: StabilizerCode, letters: Sequence[int]) -> list[int]:
    """A basis of the errors in `letters` that have no syndrome.

    Each is its Pauli's vector, with its logical letters in the bits above.
    """
    return _OneQubitErrors(code, letters).undetected(range(code.n))


class _OneQubitErrors:
    """The syndrome and the logical letters of each one-qubit error."""

    def __init__(self, code: StabilizerCode, letters: Sequence[int]) -> None:
        self.n = code.n
        self.letters = letters
        self.syndromes = letter_syndromes(code.n, code.stabilizers)
        self.logicals = letter_syndromes(code.n, code.observables)

    def undetected(self, order: Iterable[int]) -> list[int]:
        n = self.n
        basis = [(qubit, letter) for qubit in order for letter in binary.independent(self.letters)]
        errors = [Pauli.single(n, q, a).vector | self.logicals[q][a] << 2 * n for q, a in basis]
        masks = binary.dependencies(self.syndromes[q][a] for q, a in basis)
        return [binary.combine(errors, mask) for mask in masks]

    def lightest(self, undetected: Iterable[int]) -> int:
        n, qubits = self.n, (1 << self.n) - 1
        return min(((e | e >> n) & qubits).bit_count() for e in undetected if e >> 2 * n)


def _meet_in_the_middle(errors: _OneQubitErrors, high: int) -> Distance:
    """A logical operator is two errors of half its weight that only the observables tell apart."""
    seen = {0: (0, 0)}
    frontier = [(0, 0, 0)]
    weight = 0
    while 2 * weight + 1 < high:
        weight += 1
        if comb(errors.n, weight) * len(errors.letters) ** weight > MAX_SEARCHED_ERRORS:
            return Distance(2 * weight - 1, high)
        frontier = [
            (syndrome ^ errors.syndromes[q][a], logical ^ errors.logicals[q][a], q + 1)
            for syndrome, logical, start in frontier
            for q in range(start, errors.n)
            for a in errors.letters
        ]
        for syndrome, logical, _ in frontier:
            other_logical, other_weight = seen.setdefault(syndrome, (logical, weight))
            if other_logical != logical:
                high = min(high, weight + other_weight)
    return Distance(high, high)


def _concatenated_distance(layers: Sequence[StabilizerCode]) -> Distance:
    """Each letter of a layer costs the least weight of that logical operator in the layer below."""
    costs = {X: 1, Z: 1, Y: 1}
    walked_all = True
    for layer in reversed(layers):
        basis = undetected_errors(layer, (X, Z))
        walked = len(basis) <= MAX_WALKED_GENERATORS - 4
        walked_all &= walked
        costs = _logical_costs(layer.n, binary.span(basis) if walked else _some(layer), costs)
    high = min(costs.values())
    return Distance(high if walked_all else prod(distance(layer).low for layer in layers), high)


def _some(code: StabilizerCode) -> list[int]:
    """One operator for each logical letter, in the form of `undetected_errors`."""
    return [code.logical(letter).vector | letter << 2 * code.n for letter in (X, Z, Y)]


def _logical_costs(n: int, undetected: Iterable[int], costs: dict[int, int]) -> dict[int, int]:
    least: dict[int, int] = {}
    qubits = (1 << n) - 1
    for error in undetected:
        if logical := error >> 2 * n:
            x, z = error & qubits, error >> n & qubits
            counts = {X: x & ~z, Z: z & ~x, Y: x & z}
            cost = sum(costs[letter] * mask.bit_count() for letter, mask in counts.items())
            least[logical] = min(cost, least.get(logical, cost))
    return least
