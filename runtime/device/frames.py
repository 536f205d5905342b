"""Pauli frames of many shots, carried through a device's gates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import stim
from numpy.typing import NDArray

from heptad.runtime.device.decoding import Bits

# Each gate as rotations exp(-i angle P / 2), in order, with the angles in quarter turns.
_ROTATIONS = {
    "x": (("X", 2),),
    "sx": (("X", 1),),
    "cz": (("Z_", 1), ("_Z", 1), ("ZZ", -1)),
    "cx": (("Z_", 1), ("_X", 1), ("ZX", -1)),
    "ecr": (("ZX", 1), ("X_", 2)),
}


def rotations(name: str, angle: float) -> Sequence[tuple[str, float]]:
    """The Pauli axes and the quarter turns that make up a gate."""
    if name == "rz":
        return [("Z", round(angle / (math.pi / 2), 9))]
    return _ROTATIONS[name]


def is_clifford(name: str, angle: float) -> bool:
    return name != "rz" or all(turns == int(turns) for _, turns in rotations(name, angle))


class Frames:
    def __init__(self, qubits: int, shots: int) -> None:
        self.x = np.zeros((qubits, shots), bool)
        self.z = np.zeros((qubits, shots), bool)

    def anticommute(self, axis: str, qubits: Sequence[int]) -> Bits:
        flips = np.zeros(self.x.shape[1], bool)
        for pauli, qubit in zip(axis, qubits, strict=True):
            if pauli != "_":
                flips ^= self.z[qubit] if pauli == "X" else self.x[qubit]
        return flips

    def turn(self, axis: str, qubits: Sequence[int], quarters: int) -> None:
        if quarters % 2:
            flips = self.anticommute(axis, qubits)
            for pauli, qubit in zip(axis, qubits, strict=True):
                if pauli != "_":
                    (self.x if pauli == "X" else self.z)[qubit] ^= flips

    def multiply(self, pauli: stim.PauliString, shots: Bits) -> None:
        xs, zs = pauli.to_numpy()
        self.x[xs] ^= shots
        self.z[zs] ^= shots

    def add_errors(
        self, qubits: Sequence[int], shots: NDArray[np.int64], paulis: NDArray[np.int64]
    ) -> None:
        """The shots are distinct, and the Paulis are numbered as in `Step.errors`."""
        for place, qubit in enumerate(qubits):
            self.x[qubit, shots] ^= (paulis + 1) >> 2 * place & 1 == 1
            self.z[qubit, shots] ^= (paulis + 1) >> 2 * place & 2 == 2
