"""Constraints as SciPy takes them, and linked ones, read into two plain forms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

from .arrays import Array, Mask, read_sides, real_array
from .rows import Rows, compact, largest_entries

_KEYS = ("type", "fun", "jac", "args")  # of a constraint's dict


@dataclass(frozen=True)
class LinkedConstraint:
    """The constraint `lb <= c <= ub`, where one simulation gives both the objective and `c`.

    With `solve`, the objective returns `(f, c)`. With `Optimizer`, call `tell(x, f, c)`.

    Parameters
    ----------
    lb, ub : array_like, optional
        The limits: one number, or one for each value in c. None is no limit.

    Examples
    --------
    >>> def beam(x):  # the mass and the stress
    ...     return x[0], 8 / x[0] ** 3
    >>> solve(beam, [3.0], bounds=[(1, 5)], constraints=LinkedConstraint(ub=1)).x.round(3)
    array([2.])
    """

    lb: ArrayLike | None = -np.inf
    ub: ArrayLike | None = np.inf


@dataclass(frozen=True)
class Linear:
    """`lower <= matrix @ x <= upper`."""

    matrix: Rows
    lower: Array
    upper: Array
    keep_feasible: Mask

    @property
    def count(self) -> int:
        return len(self.lower)


@dataclass(frozen=True)
class Nonlinear:
    """`lower <= fun(x, *args) <= upper`. A linked constraint has no `fun`."""

    name: str
    lower: Array
    upper: Array
    fun: Callable[..., Any] | None = None
    jac: Callable[..., Any] | None = None
    args: tuple[Any, ...] = ()
    keep_feasible: bool = False


def is_one_constraint(given: Any) -> bool:
    return isinstance(given, Mapping | LinearConstraint | NonlinearConstraint | LinkedConstraint)


def read_constraint(given: Any, name: str, n: int) -> Linear | Nonlinear:
    if isinstance(given, LinearConstraint):
        return _read_linear(given, name, n)
    if isinstance(given, LinkedConstraint):
        return Nonlinear(name, *read_sides(given.lb, given.ub, name))
    if isinstance(given, NonlinearConstraint):
        return Nonlinear(
            name,
            *read_sides(given.lb, given.ub, name),
            fun=_function(given.fun, name),
            jac=given.jac if callable(given.jac) else None,
            keep_feasible=bool(np.any(given.keep_feasible)),
        )
    if isinstance(given, Mapping):
        return _read_dict(given, name)
    raise TypeError(
        f"{name} must be a LinearConstraint, a NonlinearConstraint, a LinkedConstraint or a dict, "
        f"not {type(given).__name__}"
    )


def _function(given: Any, name: str) -> Callable[..., Any]:
    if not callable(given):
        raise TypeError(f"the fun of {name} must be callable, not {type(given).__name__}")
    return given


def _read_linear(given: LinearConstraint, name: str, n: int) -> Linear:
    matrix = _read_matrix(given.A, f"the matrix of {name}")
    if matrix.ndim != 2 or matrix.shape[1] != n:
        raise ValueError(f"the matrix of {name} has shape {matrix.shape}, but x0 has {n} entries")
    if not np.isfinite(largest_entries(matrix)).all():
        raise ValueError(f"the matrix of {name} must be finite")
    # SciPy has turned a limit of None into NaN.
    lower, upper = read_sides(given.lb, given.ub, name, matrix.shape[0], nan_is_none=True)
    keep_feasible = np.broadcast_to(np.asarray(given.keep_feasible, dtype=bool), len(lower))
    return Linear(matrix, lower, upper, keep_feasible)


def _read_matrix(given: Any, name: str) -> Rows:
    if not (sparse.issparse(given) and given.ndim == 2 and given.dtype.kind in "biuf"):
        return np.atleast_2d(real_array(given, name))
    matrix = sparse.csr_array(given, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return compact(matrix)


def _read_dict(given: Mapping[str, Any], name: str) -> Nonlinear:
    for key, meant in misspelt_keys(given).items():
        raise ValueError(f"{name} has the key {key!r}; did you mean {meant!r}?")
    kind = str(given.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise ValueError(f"the type of {name} must be 'eq' or 'ineq', not {given.get('type')!r}")
    return Nonlinear(
        name,
        lower=np.zeros(1),
        upper=np.array([0.0 if kind == "eq" else np.inf]),
        fun=_function(given.get("fun"), name),
        jac=given["jac"] if callable(given.get("jac")) else None,
        args=read_args(given),
    )


def read_args(given: Mapping[str, Any]) -> tuple[Any, ...]:
    args = given.get("args", ())
    return tuple(args) if isinstance(args, tuple | list) else (args,)


def misspelt_keys(given: Mapping[Any, Any]) -> dict[Any, str]:
    """Return the keys that look like a missing one, each with that one. Others are the user's."""
    missing = [key for key in _KEYS if key not in given]
    return {
        key: meant
        for key in given
        if key not in _KEYS
        for meant in get_close_matches(str(key).lower(), missing, n=1, cutoff=0.85)
    }


class WrongLength(ValueError):
    """A function gave more or fewer values than it did before."""


class NonlinearRows:
    """All nonlinear constraints as one vector.

    How many values a constraint has is known only when it first gives some, and no evaluation
    is spent to find out. Until all have, `lower`, `upper` and `limited` are empty. So each run
    has its own `NonlinearRows`, which may start from the `sizes` that another has measured.
    """

    def __init__(self, constraints: Sequence[Nonlinear], sizes: Sequence[int] = ()) -> None:
        self.constraints = constraints
        given = [each.lower.size for each in constraints]
        self.sizes = [None if size == 1 else size for size in given]
        self.measured = False
        self.lower: Array = np.empty(0)
        self.upper: Array = self.lower
        self.limited: Mask = np.empty(0, dtype=bool)  # rows with a finite side
        if sizes:
            self.stack([np.zeros(size) for size in sizes])

    def stack(self, parts: Sequence[Array]) -> Array | None:
        """Return all constraints' values as one vector, or None if a failure hides its length."""
        if not self.measured or [part.size for part in parts] != self.sizes:
            parts = [self._fit(index, part) for index, part in enumerate(parts)]
            if None in self.sizes:
                return None
            self._lay_out(parts)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def split(self, stacked: Array) -> list[Array]:
        """Return each constraint's part of stacked values, along the last axis."""
        return np.split(stacked, np.cumsum([size or 0 for size in self.sizes[:-1]]), axis=-1)

    def violations(self, values: Array) -> Array:
        """Return by how much each row misses its limits: 0 if it does not, NaN if it failed."""
        nearest = np.minimum(np.maximum(values, self.lower), self.upper)
        return np.where(values == nearest, 0.0, np.abs(values - nearest))

    def worst_violation(self, values: Array) -> float:
        """Return the largest of `violations`. For a few rows a loop is far quicker than NumPy."""
        if values.size > 40:
            with np.errstate(all="ignore"):
                return float(self.violations(values).max())
        worst = 0.0
        for value, (lower, upper) in zip(values.tolist(), self._limits, strict=True):
            if not lower <= value <= upper:
                if value != value:
                    return value
                worst = max(
                    worst,
                    lower - value if value < lower else 0.0,
                    value - upper if value > upper else 0.0,
                )
        return worst

    def _fit(self, index: int, part: Array) -> Array:
        size = self.sizes[index]
        if part.size and np.isnan(part).all():  # a lone NaN stands for any number of them
            return part if size is None else np.full(size, np.nan)
        if size not in (None, part.size):
            name = self.constraints[index].name
            raise WrongLength(f"{name} has {part.size} values where {size} were expected")
        self.sizes[index] = part.size
        return part

    def _lay_out(self, parts: Sequence[Array]) -> None:
        pairs = list(zip(self.constraints, parts, strict=True))
        self.lower = np.concatenate([np.resize(each.lower, part.size) for each, part in pairs])
        self.upper = np.concatenate([np.resize(each.upper, part.size) for each, part in pairs])
        self.limited = np.isfinite(self.lower) | np.isfinite(self.upper)
        self._limits = list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))
        self.measured = True
