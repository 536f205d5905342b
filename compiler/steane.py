"""The Steane code's layout: the facts that every gadget and decoder is built on."""

from __future__ import annotations

SIZE = 7

# The Hamming checks, which serve for X and for Z. Qubit q is in check k when bit k of q + 1 is
# set, so a syndrome, read as a binary number, is one more than the qubit that it blames.
CHECKS = tuple(tuple(q for q in range(SIZE) if (q + 1) >> k & 1) for k in range(3))

# The lightest support of a logical X or Z.
LOGICAL = (0, 1, 2)
