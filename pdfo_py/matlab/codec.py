"""MATLAB's values as a stream of doubles, so that numbers cross exactly.

A value is its kind, and then what the table says. pdfo_py_pack.m and pdfo_py_unpack.m are the
other side.

    kind      what follows                          in Python
    MATRIX    rows, columns, the entries by column  an array with two axes
    TEXT      a count, the bytes of UTF-8           str
    CELL      a count, the values                   list
    STRUCT    a count, a name and a value for each  dict
    LOGICAL   0 or 1                                bool; only sent, since it arrives as a matrix
    OTHER     a text that says what it is           Other; only received
"""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np


class Kind(IntEnum):
    OTHER = 0
    MATRIX = 1
    TEXT = 2
    CELL = 3
    STRUCT = 4
    LOGICAL = 5


class Other(NamedTuple):
    """A value that stays in MATLAB, such as a function."""

    description: str


def pack(value: Any) -> bytes:
    """Return a value as the doubles that MATLAB reads.

    A vector becomes a column, and None an empty matrix.
    """
    return np.concatenate(list(_pieces(value)), dtype="<f8").tobytes()


def _pieces(value: Any) -> Iterator[Any]:
    if isinstance(value, bool):
        yield [Kind.LOGICAL, value]
    elif isinstance(value, str):
        encoded = value.encode(errors="replace")
        yield [Kind.TEXT, len(encoded), *encoded]
    elif isinstance(value, list):
        yield [Kind.CELL, len(value)]
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, dict):
        yield [Kind.STRUCT, len(value)]
        for name, item in value.items():
            yield from _pieces(name)
            yield from _pieces(item)
    else:
        matrix = np.empty((0, 0)) if value is None else np.asarray(value, dtype=float)
        yield [Kind.MATRIX, *(*matrix.shape, 1, 1)[:2]]
        yield matrix.ravel(order="F")


def unpack(data: bytes) -> Any:
    return _Reader(data).value()


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._rest = np.frombuffer(data, dtype="<f8")

    def value(self) -> Any:
        kind = self._count()
        if kind == Kind.MATRIX:
            rows, columns = self._count(), self._count()
            return np.array(self._take(rows * columns).reshape(columns, rows).T, float, order="C")
        if kind == Kind.TEXT:
            return self._take(self._count()).astype(np.uint8).tobytes().decode(errors="replace")
        if kind == Kind.CELL:
            return [self.value() for _ in range(self._count())]
        if kind == Kind.STRUCT:
            return {self.value(): self.value() for _ in range(self._count())}
        return Other(self.value())

    def _count(self) -> int:
        return int(self._take(1)[0])

    def _take(self, count: int) -> Any:
        taken, self._rest = self._rest[:count], self._rest[count:]
        return taken
