"""How long a circuit would be if written out, known before any of it is."""

from __future__ import annotations

from dataclasses import dataclass, field
from decimal import Decimal

from heptad.compiler import ir
from heptad.compiler.encoding import Encoding
from heptad.compiler.export.bounds import ONCE, Bounds
from heptad.grammar.diagnostics import InputError
from heptad.grammar.limits import MAX_FLATTENED


@dataclass(frozen=True)
class Size:
    """Counts physical operations, waits and classical steps, in both branches of each `if`.

    Factories and `while` loops count as often as `unrolled` allows them to run. An `if`, a loop
    or a factory adds `branch_weight` to its contents.
    """

    unrolled: Bounds = ONCE
    branch_weight: int = 1
    _known: dict[tuple[object, bool], int] = field(default_factory=dict, init=False)

    def of_encoding(self, encoding: Encoding) -> int:
        return encoding.physical_qubits + self._body(encoding.body, False)

    def of_gadget(self, gadget: ir.Gadget, nested: bool = False) -> int:
        if (gadget, nested) not in self._known:
            factory = gadget.reject is not None
            size = self._body(gadget.body, nested or factory)
            if factory:
                size = (size + self.branch_weight) * self.unrolled.attempts_at(gadget, nested)
            self._known[gadget, nested] = size
        return self._known[gadget, nested]

    def _body(self, body: ir.Body, nested: bool) -> int:
        # Walking a loop or a call takes time even if it writes nothing.
        return max(1, sum(self._operation(operation, nested) for operation in body))

    def _operation(self, operation: ir.Operation, nested: bool) -> int:
        match operation:
            case ir.Call(gadget):
                return self.of_gadget(gadget, nested)
            case ir.Gate(_, (block, *_)) | ir.Measure(block):
                return block.size
            case ir.Wait(block):
                return -(-block.size // 7)  # A wait is one operation, on a list of qubits.
            case ir.If(_, then, otherwise):
                return self.branch_weight + self._body(then + otherwise, nested)
            case ir.While(_, body):
                return (self.unrolled.passes or 1) * (self.branch_weight + self._body(body, nested))
            case ir.Repeat(times, body):
                return times * self._body(body, nested)
            case ir.Subroutine(_, body):
                if (id(body), nested) not in self._known:
                    self._known[id(body), nested] = self._body(body, nested)
                return self._known[id(body), nested]
        return 1


def require_room(size: int, limit: int = MAX_FLATTENED) -> None:
    if size > limit:
        raise InputError(
            f"the export would have about {Decimal(size):.2g} operations; the limit is {limit:,}",
            "export a lower level or a shorter program; counting, estimating and the engine "
            "write nothing out, so they have no such limit",
        )
