"""What each fault of a routed circuit does to its checks and to its logical results."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import xor

import numpy as np

from heptad.compiler.device.circuit import Decoder, DeviceCircuit, FaultModel
from heptad.compiler.device.values import Value, terms_in
from heptad.runtime.device.faults import MAX_FAULTS, follow_faults
from heptad.runtime.device.frames import rotations
from heptad.runtime.device.parities import as_integers, as_rows, basis_of
from heptad.runtime.device.steps import NoisyCircuit, Step
from heptad.runtime.device.trellis import fits


def fault_model(lowered: DeviceCircuit, circuit: NoisyCircuit) -> FaultModel | None:
    """None if there is nothing to decode, if faults do not add linearly, or if it is too large."""
    chances = [chance for step in circuit.steps for chance in step.errors]
    if not lowered.checks or len(chances) > MAX_FAULTS or not all(map(_is_linear, circuit.steps)):
        return None
    bits, _ = follow_faults(circuit, len(chances), stride=1)
    raw = np.array([bits[bit] for bit in circuit.raw])
    flips = raw ^ raw[:, -1:]
    possible = np.flatnonzero(chances)
    by_fault, by_chance = as_integers(flips[:, possible]), as_integers(flips[:, len(chances) :])

    decoder = lowered.decoder
    operands = [value for term in decoder.terms if isinstance(term, tuple) for value in term]
    checks = _certain(_measured(lowered.checks, decoder), by_chance)
    results = _certain(_measured([*decoder.outputs, *operands], decoder), by_chance)
    observables = basis_of([*checks, *results])[len(checks) :]
    checks = _shortest_lived(checks, by_fault)
    if not checks or not observables:
        return None

    effects = as_rows([_sum(by_fault, each) for each in (*checks, *observables)], len(possible))
    merged: dict[int, float] = defaultdict(float)
    for effect, fault in zip(as_integers(effects.T), possible.tolist(), strict=True):
        merged[effect] += chances[fault] * (1 - 2 * merged[effect])
    (noiseless,) = as_integers(raw.T[-1:])
    model = FaultModel(
        checks=tuple(checks),
        expected=tuple((check & noiseless).bit_count() % 2 for check in checks),
        observables=tuple(observables),
        faults=tuple((effect, float(f"{p:.3g}")) for effect, p in merged.items() if effect),
    )
    return model if fits(model) else None


def _is_linear(step: Step) -> bool:
    clifford = step.name != "rz" or all(turns == int(turns) for _, turns in rotations(step))
    return clifford and step.condition is None


def _measured(values: Iterable[Value], decoder: Decoder) -> list[int]:
    """The measurements that enter each value directly, and not through an AND."""
    alone = [1 << term if isinstance(term, int) else 0 for term in decoder.terms]
    return [_sum(alone, value) for value in dict.fromkeys(values)]


def _sum(rows: Sequence[int], chosen: int) -> int:
    return reduce(xor, (rows[index] for index in terms_in(chosen)), 0)


def _certain(parities: Iterable[int], by_chance: Sequence[int]) -> list[int]:
    """A basis of the sums of these parities that are not random. No other can be wrong."""
    width = len(by_chance)
    basis = basis_of(_sum(by_chance, parity) << width | parity for parity in parities)
    return [row for row in basis if not row >> width]


def _shortest_lived(checks: Iterable[int], by_fault: Sequence[int]) -> list[int]:
    """Sums of checks whose first and last faults are as close as can be, by order of the last.

    So a syndrome is compared with its previous reading, and few checks are open at once.
    """
    width = len(by_fault)
    starting: dict[int, int] = {}
    for row in sorted(basis_of(_sum(by_fault, check) << width | check for check in checks)):
        while (first := row >> width & -(row >> width)) in starting:
            row ^= starting[first]
        if first:
            starting[first] = row
    return [row % (1 << width) for row in starting.values()]
