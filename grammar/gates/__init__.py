"""Unitary gates of every input language, and their expansion into Clifford+T and RZ."""
