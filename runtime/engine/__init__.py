"""The built-in engine, which is exact for Pauli noise at every level, T gates included."""

from heptad.runtime.engine.factories import sample_factory
from heptad.runtime.engine.sampling import sample

__all__ = ["sample", "sample_factory"]
