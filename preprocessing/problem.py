"""The problem in the user's terms, validated and copied."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

from .arrays import EPS, Array, contradictory, read_sides, real_vector
from .constraints import Linear, Nonlinear, is_one_constraint, read_constraint
from .rows import compact, stacked

# The error of a row of A @ x, relative to |A| @ |x|, that is put down to rounding.
ROUNDING = 64 * EPS


@dataclass(frozen=True)
class Problem:
    """The start, the bounds and the constraints, in the user's variables."""

    x0: Array
    lower: Array
    upper: Array
    bounded: bool
    given: list[Linear | Nonlinear]  # the constraints in the user's order
    given_bare: bool  # one constraint, not in a list
    linear: Linear  # every linear row, in that order
    nonlinear: list[Nonlinear]
    doubt: str | None = None  # how the user may have meant something else
    # For each variable: 1 to take its logarithm, -1 not to, or 0 to let the run decide, as for all
    # if this is None.
    log: NDArray[np.int8] | None = None

    def within_bounds(self, points: Array) -> Any:
        return ((self.lower <= points) & (points <= self.upper)).all(axis=-1)

    def clip(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def bound_violation(self, x: Array) -> float:
        return float(np.maximum(self.lower - x, x - self.upper).max(initial=0.0))

    def linear_violations(self, x: Array) -> Array:
        """Return by how much each row misses its limits. It is negative where the row has room."""
        values = self.linear.matrix @ x
        return np.maximum(self.linear.lower - values, values - self.linear.upper)

    def linear_rounding(self, x: Array) -> Array:
        """Return the violation of each row that no floating-point x could be sure to avoid."""
        return abs(self.linear.matrix) @ (ROUNDING * np.abs(x))

    def meets_linear(self, x: Array, tolerance: Array | float) -> bool:
        allowed = np.maximum(self.linear_rounding(x), tolerance)
        return bool((self.linear_violations(x) <= allowed).all())

    def as_given(self, linear: Array, nonlinear: Sequence[Array]) -> list[Array]:
        """Return one array for each constraint, in the user's order.

        `linear` has an entry for each linear row. `nonlinear` has an array for each nonlinear
        constraint, or is empty if they are not known.
        """
        parts = iter(nonlinear)
        arrays = []
        for constraint in self.given:
            if isinstance(constraint, Linear):
                part, linear = np.split(linear, [constraint.count])
            else:
                part = next(parts, np.full(constraint.lower.size, np.nan))
            arrays.append(part.copy())
        return arrays


def read_problem(x0: Any, bounds: Any, constraints: Any) -> Problem:
    start = _read_start(x0)
    n = start.size
    if bounds is None:
        upper = np.full(n, np.inf)
        lower, doubt = -upper, None
    else:
        lower, upper = _read_bounds(bounds, n)
        doubt = _other_reading(bounds, lower, upper, start)
    bare = is_one_constraint(constraints)
    given = [read_constraint(constraints, "constraints", n)] if bare else _read_all(constraints, n)
    return assemble_problem(start, lower, upper, given, bare, doubt)


def assemble_problem(
    x0: Array,
    lower: Array,
    upper: Array,
    given: list[Linear | Nonlinear],
    given_bare: bool,
    doubt: str | None = None,
) -> Problem:
    """Return the problem with these parts, which have been checked."""
    bounded = bool(lower.max() > -np.inf or upper.min() < np.inf)
    linear = _join([each for each in given if isinstance(each, Linear)], x0.size)
    nonlinear = [each for each in given if isinstance(each, Nonlinear)]
    return Problem(x0, lower, upper, bounded, given, given_bare, linear, nonlinear, doubt)


def _read_start(x0: Any) -> Array:
    start = real_vector(x0, "x0")
    if start.size == 0:
        raise ValueError("x0 is empty")
    if not np.isfinite(start).all():
        raise ValueError(f"x0 must be finite, but x0[{np.argmin(np.isfinite(start))}] is not")
    return start


def _read_bounds(bounds: Any, n: int) -> tuple[Array, Array]:
    if isinstance(bounds, Bounds):
        return read_sides(bounds.lb, bounds.ub, "bounds", n)
    if not isinstance(bounds, Iterable) or isinstance(bounds, str):
        raise TypeError(f"bounds must be a Bounds or (lower, upper) pairs, not {bounds!r:.60}")
    pairs = np.array(list(bounds), dtype=object)
    if pairs.size == 0:
        return read_sides(None, None, "bounds", n)
    if pairs.shape not in ((n, 2), (1, 2), (2,)) or any(np.ndim(side) for side in pairs.flat):
        raise ValueError(
            f"bounds must be {n} (lower, upper) pairs, one for each entry of x0, "
            "or a scipy.optimize.Bounds(lower, upper)"
        )
    return read_sides(pairs[..., 0], pairs[..., 1], "bounds", n)


def _other_reading(bounds: Any, lower: Array, upper: Array, x0: Array) -> str | None:
    """Return a warning if two pairs of bounds fit x0 better when read as `(lowers, uppers)`."""
    if x0.size != 2 or not isinstance(bounds, tuple | list | np.ndarray):
        return None
    if np.shape(bounds) != (2, 2) or ((lower <= x0) & (x0 <= upper)).all():
        return None
    lowers, uppers = read_sides(bounds[0], bounds[1], "bounds", 2)
    if contradictory(lowers, uppers).any() or (lowers == uppers).all():
        return None
    no_room = lower >= upper
    holds_x0 = ((lowers <= x0) & (x0 <= uppers)).all()
    looks_like_pairs = isinstance(bounds, list) and isinstance(bounds[0], tuple)
    looks_like_sides = isinstance(bounds, tuple) and not isinstance(bounds[0], tuple)
    if not no_room.all() and (looks_like_pairs or not holds_x0):
        return None
    if not no_room.any() and not looks_like_sides:
        return None
    return (
        f"bounds was read as a (lower, upper) pair for each variable: {lower[0]:g} <= x[0] <= "
        f"{upper[0]:g} and {lower[1]:g} <= x[1] <= {upper[1]:g}. If you meant all the lower "
        f"bounds and then all the upper ones, write Bounds({_listed(lowers)}, {_listed(uppers)})"
    )


def _listed(side: Array) -> str:
    return "[" + ", ".join(f"{limit:g}" for limit in side) + "]"


def _read_all(constraints: Any, n: int) -> list[Linear | Nonlinear]:
    if constraints is None:
        return []
    if not isinstance(constraints, Iterable) or isinstance(constraints, str):
        return [read_constraint(constraints, "constraints", n)]
    return [read_constraint(each, f"constraints[{i}]", n) for i, each in enumerate(constraints)]


def _join(blocks: list[Linear], n: int) -> Linear:
    if not blocks:
        return Linear(np.empty((0, n)), np.empty(0), np.empty(0), np.empty(0, dtype=bool))
    return Linear(
        compact(stacked([block.matrix for block in blocks])),
        np.concatenate([block.lower for block in blocks]),
        np.concatenate([block.upper for block in blocks]),
        np.concatenate([block.keep_feasible for block in blocks]),
    )
