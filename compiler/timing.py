"""Scheduling inside a gadget: when each operation starts, who waits, and where ancillas sit.

A call is a rigid box: it starts once all its blocks are free, and holds them and its workspace
until it ends. The schedule is that of a first attempt; retries take no time on it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from heptad.compiler.ir import (
    PAULIS,
    Assign,
    Block,
    Body,
    Call,
    Gate,
    If,
    Measure,
    Operation,
    Port,
    Swap,
    Wait,
)
from heptad.compiler.steane import SIZE
from heptad.grammar.logic import bits_in

# A whole block or one of its seven sub-blocks: (block index, sub-block).
_Wire = tuple[int, int]
# A block that an operation touches, and whether it holds data before and after.
_Use = tuple[Block, bool, bool]


@dataclass(frozen=True, slots=True)
class Plan:
    body: Body
    starts: tuple[int, ...]
    addresses: tuple[int, ...]
    depth: int
    width: int


@dataclass(slots=True, eq=False)
class _Task:
    operation: Operation
    uses: list[_Use]
    duration: int
    start: int = 0
    successors: list[_Task] = field(default_factory=list)

    @property
    def end(self) -> int:
        return self.start + self.duration


def plan(body: Sequence[Operation], ports: Sequence[Port], ancillas: Sequence[int]) -> Plan:
    levels = [port.level for port in ports] + list(ancillas)
    tasks = [_Task(operation, _uses(operation), _duration(operation)) for operation in body]
    _start_early(tasks, levels)
    depth = max((task.end for task in tasks), default=0)
    _delay_preparation(tasks, depth)
    tasks.sort(key=lambda task: task.start)
    addresses, width = _allocate(tasks, len(ports), ancillas)
    timed = _with_waits(tasks, ports, levels, depth)
    return Plan(
        body=tuple(operation for _, operation in timed),
        starts=tuple(start for start, _ in timed),
        addresses=addresses,
        depth=depth,
        width=width,
    )


def _uses(operation: Operation) -> list[_Use]:
    match operation:
        case Gate(name, blocks):
            return [(block, name != "reset", True) for block in blocks]
        case Measure(block):
            return [(block, True, False)]
        case Wait(block):
            return [(block, True, True)]
        case Swap(first, second):
            return [(first, False, True), (second, True, False)]
        case Call(gadget, blocks):
            return [(b, p.enters, p.leaves) for b, p in zip(blocks, gadget.ports, strict=True)]
        case If(_, (only,)):
            return _uses(only)
    return []


def _duration(operation: Operation) -> int:
    match operation:
        case Gate(name):
            return int(name not in PAULIS)
        case Measure():
            return 1
        case Wait(_, steps):
            return steps
        case Call(gadget):
            return gadget.depth
        case If(_, (only,)):
            return _duration(only)
    return 0


def _wires(block: Block, levels: Sequence[int]) -> list[_Wire]:
    if block.level < levels[block.index]:
        return [(block.index, block.offset // block.size)]
    return [(block.index, place) for place in range(SIZE if block.level else 1)]


def _start_early(tasks: Sequence[_Task], levels: Sequence[int]) -> None:
    last: dict[_Wire | int, _Task] = {}  # the last task on each wire, and the writer of each bit
    for task in tasks:
        wires = [wire for block, _, _ in task.uses for wire in _wires(block, levels)]
        reads, writes = _bits(task.operation)
        needs: list[_Wire | int] = [*wires, *reads]
        for earlier in {last[need] for need in needs if need in last}:
            task.start = max(task.start, earlier.end)
            earlier.successors.append(task)
        last.update(dict.fromkeys(wires, task))
        last.update(dict.fromkeys(writes, task))


def _bits(operation: Operation) -> tuple[Sequence[int], Sequence[int]]:
    """The bits read and the bits written."""
    match operation:
        case Assign(bit, value):
            return tuple(bits_in(value)), (bit,)
        case If(condition):
            return tuple(bits_in(condition)), ()
        case Measure(_, bit, alarm):
            return (), (bit,) if alarm is None else (bit, alarm)
        case Call(_, _, bits):
            return (), bits
    return (), ()


def _delay_preparation(tasks: Sequence[_Task], depth: int) -> None:
    """Start as late as possible whatever frees no qubit, so that fresh ancillas do not idle."""
    for task in reversed(tasks):
        if sum(block.size * (after - before) for block, before, after in task.uses) >= 0:
            limit = min((later.start for later in task.successors), default=depth)
            task.start = limit - task.duration


def _allocate(
    tasks: Sequence[_Task], ports: int, ancillas: Sequence[int]
) -> tuple[tuple[int, ...], int]:
    """Give each ancilla and each callee the lowest addresses that are free for its lifetime."""
    leases: list[tuple[int, int, int, int]] = []  # low and high address, start and end

    def lease(size: int, start: int, end: int) -> int:
        address = 0
        for low, high, since, until in sorted(leases):
            if since < end and start < until and low < address + size:
                address = max(address, high)
        leases.append((address, address + size, start, end))
        return address

    addresses = []
    for index, level in enumerate(ancillas, ports):
        users = [task for task in tasks if any(use[0].index == index for use in task.uses)]
        end = max(max(task.end, task.start + 1) for task in users)
        addresses.append(lease(SIZE**level, users[0].start, end))
    for task in tasks:
        match task.operation:
            case Call(gadget) as call if gadget.width:
                task.operation = replace(call, workspace=lease(gadget.width, task.start, task.end))
            case If(_, (Call(gadget) as call,)) as branch if gadget.width:
                placed = replace(call, workspace=lease(gadget.width, task.start, task.end))
                task.operation = replace(branch, then=(placed,))
    return tuple(addresses), max((high for _, high, _, _ in leases), default=0)


def _with_waits(
    tasks: Sequence[_Task], ports: Sequence[Port], levels: Sequence[int], depth: int
) -> list[tuple[int, Operation]]:
    """The operations with their start times, and a `Wait` wherever data sits unused."""
    timed: list[tuple[int, Operation]] = []
    free: dict[_Wire, int] = {}  # since when each wire that holds data has been unused
    for index, port in enumerate(ports):
        if port.enters:
            free.update(dict.fromkeys(_wires(Block(index, port.level), levels), 0))

    def wait_until(time: int, block: Block) -> None:
        since = [free.pop(wire, time) for wire in _wires(block, levels)]
        parts = [block] if len(set(since)) == 1 else list(block)
        for part, start in zip(parts, since, strict=False):
            if start < time:
                timed.append((start, Wait(part, time - start)))

    for task in tasks:
        for block, _, _ in task.uses:
            wait_until(task.start, block)
        timed.append((task.start, task.operation))
        for block, _, after in task.uses:
            if after:
                free.update(dict.fromkeys(_wires(block, levels), task.end))
    for index, port in enumerate(ports):
        if port.leaves:
            wait_until(depth, Block(index, port.level))
    return sorted(timed, key=lambda entry: entry[0])
