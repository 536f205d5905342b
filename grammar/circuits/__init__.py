"""Qiskit circuits, in memory or as QPY."""
