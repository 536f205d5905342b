"""The machines for a program: each is the circuit that the compiler emits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from heptad.compiler.encoding import Encoding
from heptad.compiler.ir import PAULIS
from heptad.compiler.schedule import Tally
from heptad.compiler.schemes.base import Kind
from heptad.compiler.steps import T_GATES
from heptad.estimator.machine import REFRESH, Layout, Machine, Work
from heptad.estimator.workloads import LogicalCounts

# Each option costs a pass over the program, so a long one gets a coarser ladder of them.
_LONG_PROGRAM = 20_000
_NEAR_ENOUGH = 1.05


@dataclass(eq=False)
class ProgramWork(Work):
    encoding: Encoding
    _encodings: dict[object, Encoding] = field(default_factory=dict, init=False)

    @cached_property
    def counts(self) -> LogicalCounts:
        named: Counter[str] = Counter()
        for kind, count in self.kinds.items():
            named[kind.name] += count
        return LogicalCounts(
            qubits=max(1, self.encoding.program.num_qubits),
            t_count=sum(named[name] for name in T_GATES),
            measurement_count=named["measure"] + named["measure_and_keep"],
            clifford_count=sum(named[name] for name in ("h", "s", "sdg", "cx")),
            name=self.encoding.program.name,
        )

    @cached_property
    def kinds(self) -> Mapping[Kind, int]:
        usage = self._scheduled(0, 0).usage
        return usage.always.kinds + usage.sometimes.kinds

    @property
    def knows_waits(self) -> bool:
        return True

    @property
    def branches(self) -> bool:
        """Whether anything that can fail stands under a condition."""
        return any(kind.name not in PAULIS for kind in self._scheduled(0, 0).usage.sometimes.kinds)

    def factory_options(self, level: int) -> Sequence[int]:
        t_count = self.counts.t_count
        if not (level and t_count):
            return []
        growth = 8 if len(self.encoding.steps.items) > _LONG_PROGRAM else 2
        period = self.scheme.magic(level).depth + self.scheme.inject(level).depth
        options = [1]
        # Stop once the factories are mostly at rest, or more of them save no time.
        while options[-1] * growth <= t_count:
            depths = [self.machine(level, factories).depth for factories in options[-2:]]
            resting = 3 * t_count * period < options[-1] * depths[-1]
            if resting or (len(depths) > 1 and depths[0] < _NEAR_ENOUGH * depths[1]):
                break
            options.append(options[-1] * growth)
        return options

    def _scheduled(self, level: int, factories: int) -> Encoding:
        if (level, factories) not in self._encodings:
            encoding = replace(self.encoding, level=level, factories=factories, refresh=None)
            self._encodings[level, factories] = encoding
        return self._encodings[level, factories]

    def _build(self, level: int, factories: int, refresh: int | None) -> Machine:
        encoding = self._scheduled(level, factories)
        usage = encoding.usage
        always, sometimes = usage.always, usage.sometimes
        if refresh:
            always = self._refreshed(always, level, refresh, REFRESH)
            sometimes = self._refreshed(sometimes, level, refresh, REFRESH._replace(in_place=True))
        return Machine(
            level=level,
            factories=factories,
            refresh=refresh,
            layout=Layout.of(replace(encoding, refresh=refresh)),
            depth=encoding.depth,
            kinds=always.kinds + sometimes.kinds,
            certain=always.kinds,
            waits=always.waits + sometimes.waits,
        )

    def _refreshed(self, tally: Tally, level: int, refresh: int, correct: Kind) -> Tally:
        """Rounds fill waits and move nothing, which spares another pass over the program."""
        period = refresh + self.scheme.operation(correct, level).depth
        rounds = 0
        waits: Counter[int] = Counter()
        for steps, count in tally.waits.items():
            rounds += steps // period * count
            waits[steps % period] += count
        waits[refresh] += rounds
        del waits[0]
        return Tally(tally.kinds + Counter({correct: rounds}), +waits)
