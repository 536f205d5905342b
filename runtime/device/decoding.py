"""Applying a decoder to raw measurements."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from heptad.compiler.device.circuit import Decoder
from heptad.compiler.device.values import Value, terms_in
from heptad.runtime.results import Sample, count_outcomes

# A row for each bit, and a column for each shot.
Bits: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True, slots=True)
class Decoded:
    """`corrected` discards a shot if a factory's check failed; `clean` also for any syndrome."""

    corrected: Sample
    clean: Sample


def evaluate(decoder: Decoder, measured: Bits, values: Iterable[Value]) -> Bits:
    shots = measured.shape[1]
    packed = np.packbits(measured, axis=1)
    terms = np.full((len(decoder.terms), packed.shape[1]), 0xFF, np.uint8)

    def parity(value: Value) -> NDArray[np.uint8]:
        return np.asarray(np.bitwise_xor.reduce(terms[list(terms_in(value))], axis=0))

    for row, term in zip(terms, decoder.terms, strict=True):
        if isinstance(term, int):
            row[:] = packed[term]
        else:
            for operand in term:
                row &= parity(operand)
    return np.unpackbits(np.array([*map(parity, values)]), axis=1, count=shots).astype(bool)


def decode(decoder: Decoder, batches: Iterable[Bits]) -> Decoded:
    corrected: Counter[str] = Counter()
    clean: Counter[str] = Counter()
    shots = 0
    for measured in batches:
        rows = evaluate(decoder, measured, [decoder.discard, decoder.alarm, *decoder.outputs])
        discard, alarm, outputs = rows[0], rows[1], rows[2:].T.astype(np.uint8)
        corrected.update(count_outcomes(outputs[~discard], decoder.registers))
        clean.update(count_outcomes(outputs[~discard & ~alarm], decoder.registers))
        shots += len(discard)
    return Decoded(_sample(corrected, shots), _sample(clean, shots))


def _sample(counts: Counter[str], shots: int) -> Sample:
    return Sample(dict(sorted(counts.items())), shots, shots - counts.total())
