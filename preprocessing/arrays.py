"""Forgiving conversion of the user's numbers, with errors that name the argument."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

EPS = float(np.finfo(float).eps)
LARGEST = float(np.finfo(float).max)


def real_array(given: Any, name: str, none_means: float | None = None) -> Array:
    """Return a new float64 array. Text and complex numbers are refused, not converted."""
    try:
        array = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
        if array.dtype.kind == "O":
            items = [none_means if item is None else item for item in array.flat]
            if not any(isinstance(item, str | bytes) for item in items):
                return np.array([float(item) for item in items]).reshape(array.shape)  # type: ignore[arg-type]
        elif array.dtype.kind in "biuf":
            return array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must hold real numbers in a regular shape: {error}") from None
    raise TypeError(f"{name} must hold real numbers, not {given!r:.60}")


def real_vector(given: Any, name: str, none_means: float | None = None) -> Array:
    """Return a new vector, from a scalar, a row or a column."""
    array = real_array(given, name, none_means)
    if array.ndim == 1:
        return array
    if array.squeeze().ndim > 1:
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}")
    return array.reshape(-1)


def stretch(vector: Array, size: int, name: str) -> Array:
    """Return the vector itself, or its only entry repeated to this size."""
    if vector.size == size:
        return vector
    if vector.size == 1:
        return np.full(size, vector[0])
    raise ValueError(f"{name} has {vector.size} entries where {size} are needed")


def positive_factors(given: Any, size: int, name: str) -> Array:
    factors = stretch(real_vector(given, name), size, name)
    if not ((factors > 0) & np.isfinite(factors)).all():
        raise ValueError(f"{name} must be True, False or positive finite factors")
    return factors


def read_sides(
    lower: Any, upper: Any, name: str, size: int | None = None, nan_is_none: bool = False
) -> tuple[Array, Array]:
    """Return the two sides of `lower <= something <= upper`, of one length. None is no limit."""
    low = real_vector(lower, f"the lower side of {name}", -np.inf)
    high = real_vector(upper, f"the upper side of {name}", np.inf)
    if nan_is_none:
        low, high = np.fmax(low, -np.inf), np.fmin(high, np.inf)
    if np.isnan(low).any() or np.isnan(high).any():
        raise ValueError(f"{name} has a NaN limit; use None or an infinity for no limit")
    if size is None:
        size = high.size if low.size == 1 else low.size
    return (
        stretch(low, size, f"the lower side of {name}"),
        stretch(high, size, f"the upper side of {name}"),
    )


def contradictory(lower: Array, upper: Array) -> Mask:
    """Return where no real number lies between the sides."""
    return (lower > upper) | (lower == np.inf) | (upper == -np.inf)
