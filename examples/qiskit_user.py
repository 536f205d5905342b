"""Compile, price and run a Qiskit circuit of your own."""

from qiskit import QuantumCircuit

import heptad

# A half adder: 1 + 1 gives the carry 1 and the sum 0.
circuit = QuantumCircuit(3, 2, name="half adder")
circuit.x([0, 1])
circuit.ccx(0, 1, 2)
circuit.cx(0, 1)
circuit.measure([1, 2], [0, 1])

encoded = heptad.compile(circuit, level=2)
print(encoded, end="\n\n")

estimate = heptad.estimate(circuit, noise=1e-3, budget=1e-3)
print(f"Level {estimate.level} meets the budget, on {estimate.physical_qubits:,} qubits.\n")

print(heptad.run(encoded, noise=1e-3, shots=1000, seed=1, compare=True), end="\n\n")

# Code that uses a Qiskit sampler runs encoded once this line replaces its own.
sampler = heptad.EncodedSampler(level=1, seed=1)
print(sampler.run([circuit], shots=100).result()[0].data.c.get_counts())
