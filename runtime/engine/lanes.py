"""Shots packed 64 to a word. A lane is one shot's bit position in every row."""

from __future__ import annotations

from functools import reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from heptad.grammar.logic import And, Bit, Expression, Not, Or

Rows: TypeAlias = NDArray[np.uint64]  # the last axis runs over words
Mask: TypeAlias = Rows | None  # None selects every lane


def words_for(lanes: int) -> int:
    return -(-lanes // 64)


def aligned_zeros(words: int) -> Rows:
    """Memory that starts on a cache line, as the widest vector instructions prefer."""
    memory = np.zeros(words + 8, np.uint64)
    start = -memory.ctypes.data // 8 % 8
    return memory[start : start + words]


def pack(bits: NDArray[np.bool_] | NDArray[np.uint8]) -> Rows:
    lanes = bits.shape[-1]
    packed = np.zeros((*bits.shape[:-1], 8 * words_for(lanes)), np.uint8)
    packed[..., : -(-lanes // 8)] = np.packbits(bits, axis=-1, bitorder="little")
    return packed.view(np.uint64)


def unpack(rows: Rows, lanes: int) -> NDArray[np.uint8]:
    as_bytes = np.ascontiguousarray(rows).view(np.uint8)
    return np.unpackbits(as_bytes, axis=-1, count=lanes, bitorder="little")


def count(row: Rows) -> int:
    return int(np.bitwise_count(row).sum())


def assign(target: Rows, value: Rows, mask: Mask) -> None:
    """Overwrite the selected lanes."""
    if mask is None:
        target[...] = value
    else:
        target ^= (target ^ value) & mask


def evaluate(expression: Expression, bits: Rows) -> Rows:
    if isinstance(expression, Bit):
        return np.array(bits[expression.index])
    if isinstance(expression, Not):
        return ~evaluate(expression.operand, bits)
    values = [evaluate(operand, bits) for operand in expression.operands]
    zeros = np.zeros(bits.shape[-1], np.uint64)
    if isinstance(expression, And):
        return reduce(np.bitwise_and, values, ~zeros)
    return reduce(np.bitwise_or if isinstance(expression, Or) else np.bitwise_xor, values, zeros)
