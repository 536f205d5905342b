"""Linear algebra modulo 2. A vector is an integer whose bit i is its entry i."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence


class RowSpace:
    """The span of some rows, which remembers how each of its vectors is made from them."""

    def __init__(self, rows: Iterable[int] = ()) -> None:
        self._by_pivot: dict[int, tuple[int, int]] = {}
        self._added = 0
        for row in rows:
            self.add(row)

    def __contains__(self, vector: int) -> bool:
        return self.solve(vector) is not None

    def add(self, row: int) -> int | None:
        """Add a row. If it is a sum of earlier rows, return their numbers as a mask."""
        rest, used = self._reduce(row)
        if rest:
            self._by_pivot[rest & -rest] = (rest, used | 1 << self._added)
        self._added += 1
        return None if rest else used

    def solve(self, vector: int) -> int | None:
        """A mask of the rows that sum to `vector`, if any do."""
        rest, used = self._reduce(vector)
        return None if rest else used

    def _reduce(self, vector: int) -> tuple[int, int]:
        used = 0
        while entry := self._by_pivot.get(vector & -vector):
            vector ^= entry[0]
            used ^= entry[1]
        return vector, used


def ones(vector: int) -> Iterator[int]:
    while vector:
        yield (vector & -vector).bit_length() - 1
        vector &= vector - 1


def dot(first: int, second: int) -> int:
    return (first & second).bit_count() & 1


def combine(rows: Sequence[int], mask: int) -> int:
    """The sum of the rows that `mask` selects."""
    total = 0
    for index in ones(mask):
        total ^= rows[index]
    return total


def independent(rows: Iterable[int]) -> list[int]:
    """The rows that are not sums of earlier ones."""
    space = RowSpace()
    return [row for row in rows if space.add(row) is None]


def dependencies(rows: Iterable[int]) -> list[int]:
    """A basis of the masks that select rows whose sum is zero."""
    space = RowSpace()
    return [
        used | 1 << index for index, row in enumerate(rows) if (used := space.add(row)) is not None
    ]


def transpose(rows: Sequence[int], width: int) -> list[int]:
    columns = [0] * width
    for index, row in enumerate(rows):
        for column in ones(row):
            columns[column] |= 1 << index
    return columns


def null_space(rows: Sequence[int], width: int) -> list[int]:
    """A basis of the vectors that are orthogonal to every row."""
    return dependencies(transpose(rows, width))


def span(rows: Iterable[int]) -> list[int]:
    """Every sum of rows, indexed by the mask that selects them."""
    sums = [0]
    for row in rows:
        sums += [total ^ row for total in sums]
    return sums


def from_bits(text: str) -> int:
    """Read a string of 0s and 1s whose entry 0 is leftmost."""
    return int(text[::-1], 2)


def to_bits(vector: int, width: int) -> str:
    return "".join(str(vector >> index & 1) for index in range(width))
