"""What one machine costs under one noise: its spare qubits, and its chance of failing."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache

from heptad.compiler.counts import IDLE, operation_counts
from heptad.compiler.ir import PAULIS
from heptad.compiler.schemes.base import Kind, Scheme
from heptad.compiler.steane import SIZE
from heptad.estimator.error_model import ErrorModel, with_depolarization
from heptad.estimator.figures import (
    NEVER,
    Basis,
    Bound,
    Figure,
    log,
    log_difference,
    log_hazard,
    log_probability,
    log_sum,
    weakest,
)
from heptad.estimator.machine import REFRESH, Machine, Work
from heptad.estimator.table import PROBES

CAUSES = ("operations", "magic_states", "idle", "synthesis")

# A factory that needs more attempts than this for each state is not counted on.
MAX_ATTEMPTS = 1000

_PROBE_OF = {"sdg": "s", "tdg": "t", "correct": "idle", "reset": "measure"}
_PROBE_OF["measure_and_keep"] = "measure"
_MEASURING = ("measure", "measure_and_keep")

# The depolarization that an uncorrected gate leaves on a block, beyond the gate's own noise, as a
# share of what a round of correction meets. A CNOT copies errors; S and T bring an ancilla's.
_CARRIED = {"cx": 0.2, "s": 0.3, "t": 0.6}
# The factor by which the terms for waits and for skipped rounds may be off.
_MODEL_SPREAD = log(1.5)


@dataclass(frozen=True, slots=True, eq=False)
class Price:
    machine: Machine
    retry_qubits: int
    physical_qubits: int
    runtime_seconds: float
    log_failure: float
    workable: bool  # whether its factories accept often enough


@dataclass(eq=False)
class Pricer:
    """With `classic`, the plain law prices each operation, and only the data qubits count."""

    work: Work
    model: ErrorModel
    classic: bool = False
    _prices: dict[Machine, Price] = field(default_factory=dict)
    _waits: dict[object, float] = field(default_factory=dict)

    def price(self, machine: Machine) -> Price:
        if machine not in self._prices:
            self._prices[machine] = self._price(machine)
        return self._prices[machine]

    def floor(self, level: int) -> float:
        """A log failure probability that no machine at this level gets under."""
        if self.classic:
            return log_probability(self.classic_hazard(level))
        hazards = self.model.hazards(level)
        uses = _uses(self.work.kinds, level)
        return log_probability(log_sum(log(count) + hazards[name] for name, count in uses.items()))

    def may_work(self, level: int) -> bool:
        """Whether the factories that the work needs accept often enough."""
        needed = ("idle", "t") if self.work.needs_magic else ("idle",)
        overheads = (self.model.retry_overhead(name, level) for name in needed)
        return self.classic or max(overheads) < MAX_ATTEMPTS

    def failure(self, machine: Machine) -> tuple[Figure, dict[str, Figure]]:
        """The whole, and each of the `CAUSES`."""
        bounds, bases = [self.hazards(machine, bound) for bound in Bound], self._bases(machine)
        causes = {c: Figure.of_hazards((at[c] for at in bounds), bases[c]) for c in CAUSES}
        totals = [log_sum(hazards.values()) for hazards in bounds]
        basis = _notable((hazard, bases[c]) for c, hazard in bounds[Bound.CENTRAL].items())
        return Figure.of_hazards(totals, "extrapolated" if self.classic else basis), causes

    def hazards(self, machine: Machine, bound: Bound = Bound.CENTRAL) -> dict[str, float]:
        """The log hazard of each of the `CAUSES`."""
        level, synthesis = machine.level, self.work.log_synthesis_error
        synthesis = NEVER if bound is Bound.LOW else synthesis
        if self.classic:
            classic = self.classic_hazard(level)
            return dict(zip(CAUSES, (classic, NEVER, NEVER, synthesis), strict=True))
        kinds = dict(machine.certain if bound is Bound.LOW else machine.kinds)
        rounds = max(0, kinds.get(REFRESH, 0) - self.work.kinds.get(REFRESH, 0))
        kinds[REFRESH] = kinds.get(REFRESH, 0) - rounds
        each = self.model.hazards(level, bound)
        terms = {name: log(count) + each[name] for name, count in _uses(kinds, level).items()}
        spread = (bound - Bound.CENTRAL) * _MODEL_SPREAD if level else 0
        magic = terms.pop("t", NEVER)
        operations = log_sum([*terms.values(), self._skipped(machine, bound) + 2 * spread])
        idle = log_sum([log(rounds) + each["idle"], self._waiting(machine, bound) + spread])
        return dict(zip(CAUSES, (operations, magic, idle, synthesis), strict=True))

    def wait_hazard(self, level: int, steps: int, bound: Bound = Bound.CENTRAL) -> float:
        """What an uncorrected wait adds to the rectangle that follows it."""
        if (level, steps, bound) not in self._waits:
            noise = self.model.noise
            self._waits[level, steps, bound] = (
                self._excess(level, noise.rate(IDLE, steps), bound)
                if level
                else log(steps) + log_hazard(noise.idle)
            )
        return self._waits[level, steps, bound]

    def _price(self, machine: Machine) -> Price:
        layout, level = machine.layout, machine.level
        overheads = [
            (qubits, self.model.retry_overhead(name, level))
            for name, qubits in (("idle", layout.correction), ("t", layout.making_magic))
            if qubits and not self.classic
        ]
        retry = math.ceil(sum(qubits * overhead for qubits, overhead in overheads))
        others = 0 if self.classic else layout.correction + layout.factories + retry
        return Price(
            machine=machine,
            retry_qubits=retry,
            physical_qubits=layout.data + others,
            runtime_seconds=machine.depth * self.model.noise.step_seconds,
            log_failure=log_probability(log_sum(self.hazards(machine).values())),
            workable=self.may_work(level),
        )

    def classic_hazard(self, level: int) -> float:
        operations = sum(n for kind, n in self.work.kinds.items() if kind.name not in PAULIS)
        return log(operations) + self.model.classic(level)

    def _excess(self, level: int, depolarization: float, bound: Bound) -> float:
        base = self.model.hazards(level, bound)["idle"]
        more = with_depolarization(self.model.storage(level), base, 1, depolarization)
        return log_difference(more, base)

    def _waiting(self, machine: Machine, bound: Bound) -> float:
        if not self.model.noise.idle:
            return NEVER
        level, waits = machine.level, list(machine.typical_waits)
        if level and not machine.factories:
            own = sum(n for kind, n in machine.kinds.items() if _probe(kind) == "t")
            waits.append((_wait_for_own_state(self.work.scheme, level) if own else 0, own))
        return log_sum(
            log(n) + self.wait_hazard(level, steps, bound) for steps, n in waits if steps
        )

    def _skipped(self, machine: Machine, bound: Bound) -> float:
        """Gates with no round after them leave their errors, shared equally, to the next ones."""
        level, noise = machine.level, self.model.noise
        skipped, decodings = _skips(machine.kinds)
        if not (level and skipped):
            return NEVER
        hazard = self.model.hazards(level, bound)["idle"]
        met = math.exp(self.model.storage(level).depolarization(hazard))
        carried = sum(n * (noise.rate(g) + met * _CARRIED.get(g, 0)) for g, n in skipped.items())
        waited = noise.idle * sum(steps * count for steps, count in machine.typical_waits)
        carried += waited * skipped.total() / (skipped.total() + decodings)
        decodings = max(decodings, self.work.counts.qubits)
        return log(decodings) + self._excess(level, carried / decodings, bound)

    def _bases(self, machine: Machine) -> dict[str, Basis]:
        level = machine.level
        each = self.model.hazards(level)
        terms = {
            name: (log(count) + each[name], self.model.basis(name, level))
            for name, count in _uses(machine.kinds, level).items()
        }
        magic = terms.pop("t", (NEVER, "exact"))[1]
        skipped = self._skipped(machine, Bound.CENTRAL)
        operations = _notable([*terms.values(), (skipped, "extrapolated")])
        return {
            "operations": "extrapolated" if self.classic else operations,
            "magic_states": magic,
            "idle": "extrapolated" if level else "exact",
            "synthesis": "exact",
        }


def _notable(terms: Iterable[tuple[float, Basis]]) -> Basis:
    """The weakest basis among the terms that make up a tenth or more of the total."""
    hazards = list(terms)
    least = log_sum(hazard for hazard, _ in hazards) - log(10)
    return weakest(basis for hazard, basis in hazards if hazard > least)


def _probe(kind: Kind) -> str:
    return _PROBE_OF.get(kind.name, kind.name)


def _uses(kinds: Mapping[Kind, int], level: int) -> dict[str, float]:
    """The rectangles as multiples of the calibrated ones."""
    uses: dict[str, float] = {}
    for kind, count in kinds.items():
        for name, share in _shares(kind, bool(level)):
            uses[name] = uses.get(name, 0) + share * count
    return uses


@cache
def _shares(kind: Kind, encoded: bool) -> tuple[tuple[str, float], ...]:
    name = _probe(kind)
    if name in PAULIS or (kind.name == "correct" and not encoded):
        return ()
    if name == "measure":
        return ((name, 1 if encoded and kind.name == "measure_and_keep" else 0.5),)
    if not encoded:
        return ((name, 1),)
    rounds = sum(kind.rounds)
    # S and T decode an ancilla whether or not a round follows.
    share = rounds / len(kind.rounds) or (0.5 if name in ("s", "t") else 0)
    return (name, share), ("idle", rounds * kind.in_place * 0.5)


def _skips(kinds: Mapping[Kind, int]) -> tuple[Counter[str], int]:
    """The operands that get no round after a gate, by gate; and the rounds and measurements."""
    skipped: Counter[str] = Counter()
    decodings = 0
    for kind, count in kinds.items():
        decodings += count * (sum(kind.rounds) + (kind.name in _MEASURING))
        if not all(kind.rounds) and _probe(kind) not in (*PAULIS, "measure"):
            skipped[_probe(kind)] += count * kind.rounds.count(False)
    return skipped, decodings


@cache
def _wait_for_own_state(scheme: Scheme, level: int) -> int:
    """The steps that a block waits while its own workspace makes its magic state."""
    supplied = PROBES["t"]
    gadgets = [
        scheme.operation(kind, level) for kind in (supplied._replace(supplied=False), supplied)
    ]
    own, rest, magic = (operation_counts(g).get(IDLE, 0) for g in (*gadgets, scheme.magic(level)))
    return max(0, int((own - rest - magic) // SIZE**level))
