"""The bounds of `least_squares`, which are `(lower, upper)` as in SciPy, and unlike `solve`'s."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from ..preprocessing.problem import Problem


def read_bounds(bounds: Any) -> Any:
    """Return the bounds in a form that `solve` cannot take for a pair for each variable."""
    if bounds is None or isinstance(bounds, Bounds | Mapping):
        return bounds
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise ValueError(
            "bounds must be a Bounds or (lower, upper), with all the lower bounds first and not "
            f"a pair for each parameter, but it is {bounds!r:.60}"
        )
    lower, upper = bounds
    return Bounds(-np.inf if lower is None else lower, np.inf if upper is None else upper)


def doubts_about(bounds: Any, problem: Problem) -> list[str]:
    """Return a warning if the bounds of two parameters look like a pair for each."""
    if problem.x0.size != 2 or not isinstance(bounds, tuple | list | np.ndarray):
        return []
    if [np.shape(side) for side in bounds] != [(2,), (2,)]:
        return []
    given = np.array([list(side) for side in bounds], dtype=float)  # None becomes NaN
    lower, upper = np.where(np.isnan(given), [-np.inf, np.inf], given).T
    if not (lower < upper).all():
        return []
    x0 = problem.x0
    has_no_room = problem.lower >= problem.upper
    fits_pairs = ((lower <= x0) & (x0 <= upper)).all()
    fits_sides = problem.within_bounds(x0) and not has_no_room.any()
    looks_like_pairs = isinstance(bounds, list) and isinstance(bounds[0], tuple)
    if not (looks_like_pairs or has_no_room.all() or (fits_pairs and not fits_sides)):
        return []
    (a, b), (c, d) = problem.lower, problem.upper
    return [
        "bounds was read as (lower, upper), as in SciPy's least_squares: the first parameter lies "
        f"in [{a:g}, {c:g}], and the second in [{b:g}, {d:g}]. If you meant a pair for each "
        f"parameter, write Bounds([{lower[0]:g}, {lower[1]:g}], [{upper[0]:g}, {upper[1]:g}])"
    ]
