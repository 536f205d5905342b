"""Heptad's own language."""
