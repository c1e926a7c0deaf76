"""Reading a point that the user tells, and recognising one that was rounded on its way.

A point travels as the bytes of its vector, its *key*: an immutable copy that can be looked up.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from ..preprocessing.arrays import EPS, Array, Mask, real_vector

DIGITS = 6  # the fewest digits, or decimal places, to which a point may have been rounded
# Decimal places count only if they leave so many digits of the variable's size. Otherwise any two
# capacitances in farads would be the same point.
LEAST_DIGITS = 3


def read_point(x: Any, n: int) -> bytes:
    """Return the key of a point that the user gave."""
    point = real_vector(x, "x")
    if point.size != n or not np.isfinite(point).all():
        raise ValueError(f"x must be {n} finite number(s), not {x!r:.60}")
    return (point + 0.0).tobytes()  # -0.0 becomes 0.0, so that equal points have equal keys


def as_rows(keys: Collection[bytes], n: int) -> Array:
    """Return a new array with the point of each key as a row."""
    return np.frombuffer(bytearray().join(keys)).reshape(len(keys), n)


def list_variables(chosen: Mask, most: int = 10) -> str:
    """Return text such as "x[0], x[3]", which counts the variables beyond the first `most`."""
    indices = np.flatnonzero(chosen)
    names = ", ".join(f"x[{i}]" for i in indices[:most])
    return names + (f" and {len(indices) - most} more" if len(indices) > most else "")


def is_short(key: bytes) -> bool:
    """Return whether each number of a point has single precision, or at most 15 digits."""
    point = np.frombuffer(key)
    with np.errstate(all="ignore"):
        is_single = point.astype(np.float32) == point
    return all(float(f"{number:.15g}") == number for number in point[~is_single].tolist())


def find_unrounded(key: bytes, candidates: Collection[bytes], x0: Array) -> bytes | None:
    """Return the candidate of which this point is a rounded copy, or None.

    No variable may differ by more than one unit in its last place. The nearest candidate in those
    units is taken, so that candidates are confused only if they round to the same point.
    """
    if not candidates:
        return None
    told, points = np.frombuffer(key), as_rows(candidates, x0.size)
    with np.errstate(all="ignore"):
        sixth_digits = 10.0 ** (np.floor(np.log10(np.abs(points))) + 1 - DIGITS)
        last_places = np.maximum(sixth_digits, _last_decimals(told, x0))
        misses = np.where(points == told, 0.0, np.abs(points - told) / last_places).max(axis=1)
    nearest = int(misses.argmin())
    return list(candidates)[nearest] if misses[nearest] <= 1.0 else None


def _last_decimals(told: Array, x0: Array) -> Array:
    """Return the unit of the coarsest decimal place to which each number can have been rounded."""
    sizes = np.maximum(np.abs(told), np.where(x0 == 0.0, 1.0, np.abs(x0)))
    units = 10.0 ** -np.arange(DIGITS, 18.0)[:, None]
    is_multiple = np.abs(told - units * np.rint(told / units)) <= 4 * EPS * np.abs(told)
    leaves_digits = units * 10.0 ** (LEAST_DIGITS - 1) <= sizes
    return np.where(is_multiple & leaves_digits, units, 0.0).max(axis=0)
