"""Running encoded programs: noise, the engine, verification, sweeps and back ends."""
