"""A table of numbers, whatever file it came from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Matrix:
    values: Array  # two-dimensional
    names: tuple[str, ...] = ()  # one for each column, or none
