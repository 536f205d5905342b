"""Sweeps: failure rates over levels and noise, sampled in batches that outlast a kill."""
