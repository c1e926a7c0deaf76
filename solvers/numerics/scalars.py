"""Functions of one number that give the same bits, and no exception, compiled or interpreted.

Python's own raise where machine code returns NaN or infinity, and the two round `**` differently.
"""

import math

import numpy as np

from ..runtime import compiled, inlined
from ..runtime.c_math import c_exp, c_log


@inlined
def sqrt(x: float) -> float:
    return np.sqrt(x)


@inlined
def floor(x: float) -> float:
    return np.floor(x)


@compiled
def log(x: float) -> float:
    """Return the C library's logarithm. NumPy has one of its own, whose last bit may differ."""
    return np.float64(c_log(x) if x > 0.0 else -math.inf if x == 0.0 else math.nan)


@compiled
def exp(x: float) -> float:
    return np.float64(math.inf if x > 709.0 else c_exp(x))


@inlined
def square(x: float) -> float:
    return x * x


@compiled
def power(x: float, exponent: int) -> float:
    """Return x to a whole power that is not negative, by repeated squaring."""
    result = np.float64(1.0)
    while exponent:
        if exponent & 1:
            result *= x
        x, exponent = x * x, exponent >> 1
    return result


@compiled
def hypot(a: float, b: float) -> float:
    larger, smaller = max(abs(a), abs(b)), min(abs(a), abs(b))
    return larger * sqrt(1.0 + square(smaller / larger)) if smaller > 0.0 else abs(a) + abs(b)
