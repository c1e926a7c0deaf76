"""Reading the option `starts`."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..preprocessing.arrays import Array, real_vector
from ..variables.space import Space


def read_starts(given: Any, space: Space) -> Array:
    """Return the user's further starts as vectors, one a row. Each has the form of x0."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
    if not is_list or getattr(given, "ndim", 1) == 0:
        raise TypeError(f"starts must be a list of points like x0, not {given!r:.60}")
    rows = []
    for i, point in enumerate(np.asarray(given) if hasattr(given, "__array__") else given):
        try:
            x = real_vector(space.read(point), "it")
        except (TypeError, ValueError) as error:
            raise type(error)(f"starts[{i}] is not a point like x0: {error}") from None
        if x.size != space.size or not np.isfinite(x).all():
            raise ValueError(
                f"starts must be a list of points like x0, so starts[{i}] must be {space.size} "
                f"finite number(s), not {point!r:.60}"
            )
        rows.append(x + 0.0)
    return np.reshape(rows, (len(rows), space.size))
