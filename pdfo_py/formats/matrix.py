"""A table of numbers, whatever file it came from."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
BLOCK = 20_000  # numbers


@dataclass(frozen=True)
class Matrix:
    values: Array  # two-dimensional
    names: tuple[str, ...] = ()  # one for each column, or none

    def blocks(self) -> Iterator[Array]:
        """Yield the rows some at a time, so that a writer needs little memory."""
        rows, columns = self.values.shape
        step = max(1, BLOCK // max(1, columns))
        return (self.values[start : start + step] for start in range(0, rows, step))


def own_column(name: str, taken: Collection[str]) -> str:
    """Return the name of one of our columns. It gets a `_` if the user's has that name."""
    return own_column(name + "_", taken) if name in taken else name
