"""Knill's correction, factories that detect errors and do not correct them, and soft decoding."""

from __future__ import annotations

from collections.abc import Sequence

from heptad.compiler.builder import Circuit
from heptad.compiler.ir import Action, Block, Gadget
from heptad.compiler.schemes.base import INVERSE, Kind, Scheme, shared
from heptad.compiler.steane import Encoder
from heptad.grammar.logic import Bit, any_of

# At level 2, only errors that the encoder spreads to several sub-blocks need to be caught. With
# this encoder each of them touches a sub-block in SPOTS, so the other four go unchecked. In a Bell
# pair the two sets of Z spots do that job together. Found by search, for the least failure at
# under 1,600 CNOTs a logical CNOT.
SPOT_CHECKED_ENCODER = Encoder(
    plus=(4, 5, 6),
    cnots=((5, 1), (4, 2), (5, 0), (6, 3), (4, 0), (6, 5), (2, 6), (5, 4)),
    check=(5, 0, 6),
)
SPOTS = (0, 2, 5)
EARLY_Z_SPOTS = (6,)
LATE_Z_SPOTS = (2, 3, 5)


class Lean(Scheme):
    name = "lean"
    decoders = ("soft", "hard")

    def inner(self, name: str, level: int) -> Gadget:
        return self.operation(Kind(name, (False, False) if name == "cx" else (False,)), level)

    @shared
    def measure(self, level: int) -> Gadget:
        if self.decoder == "hard" or level < 2:  # The decoders agree on seven qubits.
            return super().measure(level)
        c = Circuit("measure", level, "measure")
        return c.build(*c.measure_softly(c.port(leaves=False)))

    def failed(self, c: Circuit, check: Block) -> tuple[Bit, ...]:
        return c.call(self.measure(check.level), check)

    @shared
    def correct(self, level: int, in_place: bool) -> Gadget:
        c = Circuit("correct", level, "identity")
        data, spare = c.port(), c.ancilla(level)
        c.call(self.teleport(level), data, spare)
        if in_place:
            c.call(self.teleport(level), spare, data)
        else:
            c.swap(data, spare)
        return c.build()

    @shared
    def teleport(self, level: int) -> Gadget:
        """Move a block, leaving its errors behind. Result: whether it had a top-level syndrome."""
        c = Circuit("teleport", level)
        source, destination, half = c.port(leaves=False), c.port(enters=False), c.ancilla(level)
        c.call(self.bell_pair(level), half, destination)
        c.gate("cx", source, half)
        c.gate("h", source)
        phase, z_alarm = c.call(self.measure(level), source)
        flip, x_alarm = c.call(self.measure(level), half)
        c.pauli_if(flip, "x", destination)
        c.pauli_if(phase, "z", destination)
        return c.build(any_of([x_alarm, z_alarm]))

    def encoder(self, level: int) -> Encoder:
        return SPOT_CHECKED_ENCODER if level == 2 else super().encoder(level)

    @shared
    def prepare(self, state: Action, level: int) -> Gadget:
        """Above level 2, every sub-block is teleported, which also clears the levels below it."""
        if level < 2:
            return self.encode(state, level)
        c = Circuit(f"clean_{state}", level, state)
        output = c.port(enters=False)
        block = output if level == 2 else c.ancilla(level)
        c.call(self.encode(state, level), block)
        if level == 2:
            alarms = self._spot_check(c, "z", block, SPOTS) + self._spot_check(c, "x", block, SPOTS)
        else:
            alarms = self._detect(c, block, output)
        return c.build(reject=any_of(alarms))

    @shared
    def bell_pair(self, level: int) -> Gadget:
        c = Circuit("bell_pair", level)
        first, second = c.port(enters=False), c.port(enters=False)
        if level == 2:
            c.call(self._z_checked_pair(), first, second)
            return c.build(reject=any_of(self._spot_check(c, "x", second, SPOTS)))
        c.call(self.prepare("plus", level), first)
        c.call(self.prepare("zero", level), second)
        c.gate("cx", first, second)
        return c.build()

    @shared
    def _z_checked_pair(self) -> Gadget:
        """The CNOT gathers both blocks' Z errors on the first, and their X errors on the second.

        So one spot check serves both blocks. Each stage retries by itself, which wastes less.
        """
        c = Circuit("z_checked_pair", 2)
        first, second = c.port(enters=False), c.port(enters=False)
        c.call(self.encode("plus", 2), first)
        c.call(self._z_checked_zero(), second)
        c.gate("cx", first, second)
        return c.build(reject=any_of(self._spot_check(c, "z", first, LATE_Z_SPOTS)))

    @shared
    def _z_checked_zero(self) -> Gadget:
        c = Circuit("z_checked_zero", 2, "zero")
        block = c.port(enters=False)
        c.call(self.encode("zero", 2), block)
        return c.build(reject=any_of(self._spot_check(c, "z", block, EARLY_Z_SPOTS)))

    @shared
    def y_state(self, name: str, level: int) -> Gadget:
        c = Circuit(f"{name}_state", level)
        output = c.port(enters=False)
        block = c.ancilla(level) if level > 1 else output
        c.call(self.plus_without_x_errors(level), block)
        c.gate(INVERSE[name] if level % 2 else name, block)
        if level == 1:
            return c.build()
        return c.build(reject=any_of(self._detect(c, block, output)))

    @shared
    def magic(self, level: int) -> Gadget:
        c = Circuit("magic", level, "magic")
        output, block = c.port(enters=False), c.ancilla(level)
        c.call(self.project(level), block)
        alarms: list[Bit] = []
        if level > 1:
            raw, block = block, c.ancilla(level)
            alarms += self._detect(c, raw, block)
        alarms += c.call(self.teleport(level), block, output)
        return c.build(reject=any_of(alarms))

    def _spot_check(self, c: Circuit, pauli: str, block: Block, spots: Sequence[int]) -> list[Bit]:
        """Look for X or Z errors on some sub-blocks; the bits say which had a syndrome."""
        alarms = []
        for spot in spots:
            ancilla = c.ancilla(block.level - 1)
            c.call(self.prepare("plus" if pauli == "x" else "zero", ancilla.level), ancilla)
            if pauli == "x":
                c.gate("cx", block[spot], ancilla)
            else:
                c.gate("cx", ancilla, block[spot])
                c.gate("h", ancilla)
            alarms.append(c.call(self.measure(ancilla.level), ancilla)[1])
        return alarms

    def _detect(self, c: Circuit, source: Block, destination: Block) -> list[Bit]:
        """Teleport each sub-block; the bits say which had a syndrome."""
        teleport = self.teleport(source.level - 1)
        return [c.call(teleport, *pair)[0] for pair in zip(source, destination, strict=True)]
