"""Four numbers that machine code adds, subtracts or multiplies with one instruction.

A long sum is kept in them. The compiler may not reorder a sum to that end by itself, because each
processor, and the interpreter, would then round differently.
"""

from typing import Any, Literal

import numpy as np

from .records import Vector

Lanes = np.ndarray[tuple[Literal[4]], np.dtype[np.float64]]

_ZEROS: Any = np.zeros(4)


def zero_lanes() -> Lanes:
    return _ZEROS


def lanes_at(x: Vector, first: int) -> Lanes:
    """Only to be read, and only with `+`, `-` and `*`."""
    return x[first : first + 4]  # type: ignore[return-value]


def sum_of(lanes: Lanes) -> float:
    return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
