"""OpenQASM's built-in constants and functions."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from heptad.grammar.classical.arithmetic import Arithmetic, integer, is_real
from heptad.grammar.classical.numbers import evaluate
from heptad.grammar.classical.words import Value, Word, flag, number, word
from heptad.grammar.gates.definition import check_counts

CONSTANTS = {
    "pi": math.pi,
    "π": math.pi,
    "tau": math.tau,
    "τ": math.tau,
    "euler": math.e,
    "ℇ": math.e,
}

_OF_A_NUMBER: dict[str, Callable[[float], float]] = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "asin": math.asin,
    "acos": math.acos,
    "atan": math.atan,
    "exp": math.exp,
    "log": math.log,
    "ln": math.log,
    "sqrt": math.sqrt,
    "floor": math.floor,
    "ceiling": math.ceil,
}
FUNCTIONS = (*_OF_A_NUMBER, "mod", "popcount", "rotl", "rotr")


def call_built_in(name: str, arguments: Sequence[Value], arithmetic: Arithmetic) -> Value:
    check_counts(name, "argument", 2 if name in ("mod", "rotl", "rotr") else 1, len(arguments))
    if name in _OF_A_NUMBER:
        return evaluate(name, _OF_A_NUMBER[name], number(arguments[0]))
    if name == "mod":
        return arithmetic.binary("%" if any(map(is_real, arguments)) else "rem", *arguments)
    value = word(arguments[0])
    if name == "popcount":
        return _total([flag(bit) for bit in value.bits], arithmetic)
    places = integer(arguments[1], "a distance") * (-1 if name == "rotl" else 1) % len(value.bits)
    return Word(value.bits[places:] + value.bits[:places], value.kind)


def _total(values: Sequence[Value], arithmetic: Arithmetic) -> Value:
    if len(values) == 1:
        return values[0]
    halves = values[: len(values) // 2], values[len(values) // 2 :]
    return arithmetic.binary("+", *(_total(half, arithmetic) for half in halves))
