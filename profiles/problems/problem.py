"""A test problem: a function, a start and constraints, as SciPy writes them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import issparse

from pdfo_py import EvaluationFailed

Array = NDArray[np.float64]

TYPES = ("unconstrained", "bounds", "linear", "nonlinear")


class Problem:
    """A problem for `benchmark`: minimise `fun` from `x0`, within the bounds and constraints.

    Parameters
    ----------
    name : str
        Its name in the tables.
    fun : callable
        Returns a number, or NaN where it fails.
    x0 : array_like
        The start.
    bounds, constraints : optional
        In any form that `scipy.optimize.minimize` takes. They are kept as `Bounds` or None, and as
        a list of `LinearConstraint` and `NonlinearConstraint`.
    optimum, solution : optional
        The least value and its place, if they are known.
    residuals : callable, optional
        If `fun` is a sum of squares, this returns its terms, for the solvers that need those.
    integrality : array_like, optional
        For each variable, whether it takes only whole numbers, as in SciPy.
    unordered : array_like, optional
        For each variable, whether the whole numbers from 0 to its upper bound stand for choices.

    Examples
    --------
    >>> Problem("bowl", lambda x: x @ x, [1, 2], bounds=[(0, 3)] * 2, optimum=0)
    <Problem bowl: n = 2, bounds>
    """

    def __init__(
        self,
        name: str,
        fun: Callable[[Array], Any],
        x0: ArrayLike,
        bounds: Any = None,
        constraints: Any = (),
        optimum: float | None = None,
        solution: ArrayLike | None = None,
        residuals: Callable[[Array], Any] | None = None,
        integrality: ArrayLike = False,
        unordered: ArrayLike = False,
    ) -> None:
        if not isinstance(name, str) or not name:
            raise TypeError(f"the name of a problem must be a string, not {name!r}")
        if not callable(fun):
            raise TypeError(f"fun of problem {name!r} must be callable")
        if residuals is not None and not callable(residuals):
            raise TypeError(f"residuals of problem {name!r} must be callable")
        self.name, self.fun, self.optimum, self.residuals = name, fun, optimum, residuals
        self.x0 = np.array(x0, dtype=float, ndmin=1)
        if self.x0.ndim != 1 or not self.x0.size or not np.isfinite(self.x0).all():
            raise ValueError(f"x0 of problem {name!r} must be a vector of finite numbers")
        self.n = self.x0.size
        self.solution = None if solution is None else np.array(solution, dtype=float, ndmin=1)
        self.lower, self.upper = _limits(bounds, self.n, name)
        self.unordered = _flags(unordered, self.n, f"unordered of problem {name!r}")
        self.integrality = _flags(integrality, self.n, f"integrality of problem {name!r}")
        self.integrality |= self.unordered
        self.x0[self.integrality] = np.rint(self.x0[self.integrality])
        if not ((self.lower == 0) & np.isfinite(self.upper))[self.unordered].all():
            raise ValueError(f"each choice of problem {name!r} needs the bounds (0, last position)")
        self.is_mixed = bool(self.integrality.any())
        listed = constraints if isinstance(constraints, list | tuple) else [constraints]
        self.constraints = [_constraint(each, self.n, name) for each in listed]
        self.linear = [c for c in self.constraints if isinstance(c, LinearConstraint)]
        self.nonlinear = [c for c in self.constraints if isinstance(c, NonlinearConstraint)]
        bounded = np.isfinite(self.lower).any() or np.isfinite(self.upper).any()
        self.bounds = Bounds(self.lower, self.upper) if bounded else None

    @property
    def type(self) -> str:
        """One of "unconstrained", "bounds", "linear" and "nonlinear"."""
        if self.constraints:
            return "nonlinear" if self.nonlinear else "linear"
        return "unconstrained" if self.bounds is None else "bounds"

    def value(self, x: Array) -> float:
        """Return the objective as a float, which is NaN if the evaluation fails."""
        try:
            return np.asarray(self.fun(x.copy()), dtype=float).item()
        except EvaluationFailed:
            return np.nan

    def constraint_values(self, x: Array) -> list[Array]:
        """Return the values of each nonlinear constraint."""
        return [np.array(c.fun(x.copy()), dtype=float, ndmin=1) for c in self.nonlinear]

    def violation(self, x: Array, values: list[Array] | None = None) -> float:
        """Return the largest violation at x. `values` are the nonlinear constraints', if known."""
        if values is None:
            values = self.constraint_values(x)
        sides = [(c.lb, v, c.ub) for c, v in zip(self.nonlinear, values, strict=True)]
        sides += [(c.lb, c.A @ x, c.ub) for c in self.linear]
        if self.bounds is not None:
            sides.append((self.lower, x, self.upper))
        if self.is_mixed:
            whole = np.rint(x[self.integrality])
            sides.append((whole, x[self.integrality], whole))
        excesses = [np.maximum(low - v, v - high).max(initial=0.0) for low, v, high in sides]
        return np.inf if any(e != e for e in excesses) else float(max(excesses, default=0.0))

    def __repr__(self) -> str:
        return f"<Problem {self.name}: n = {self.n}, {self.type}>"


def restated(constraint: Any, origin: Array, units: Array) -> LinearConstraint:
    """Return a linear constraint on x as one on y, where x = origin + units * y."""
    shift = constraint.A @ origin
    return LinearConstraint(constraint.A * units, constraint.lb - shift, constraint.ub - shift)


def _flags(given: ArrayLike, n: int, name: str) -> NDArray[np.bool_]:
    try:
        return np.full(n, given, dtype=bool)
    except ValueError as error:
        raise ValueError(f"{name} must be one flag or {n}") from error


def _limits(bounds: Any, n: int, name: str) -> tuple[Array, Array]:
    try:
        if bounds is None:
            lower, upper = [-np.inf], [np.inf]
        elif isinstance(bounds, Bounds):
            lower, upper = list(bounds.lb), list(bounds.ub)
        else:
            lower = [-np.inf if low is None else low for low, _ in bounds]
            upper = [np.inf if high is None else high for _, high in bounds]
        return np.full(n, lower, dtype=float), np.full(n, upper, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"bounds of problem {name!r} must be Bounds or {n} pairs") from error


def _constraint(given: Any, n: int, name: str) -> Any:
    if isinstance(given, dict) and given.get("type") in ("eq", "ineq") and "fun" in given:
        fun = partial(_call, given["fun"], given.get("args", ()))
        return NonlinearConstraint(fun, 0.0, 0.0 if given["type"] == "eq" else np.inf)
    if isinstance(given, NonlinearConstraint):
        return NonlinearConstraint(
            given.fun, np.asarray(given.lb, dtype=float), np.asarray(given.ub, dtype=float)
        )
    if isinstance(given, LinearConstraint) and given.A.shape[1] == n:
        matrix: Any = given.A
        return LinearConstraint(
            matrix.toarray() if issparse(matrix) else matrix, given.lb, given.ub
        )
    raise TypeError(f"constraints of problem {name!r} must be SciPy's, in {n} variables")


def _call(fun: Callable[..., Any], args: tuple[Any, ...], x: Array) -> Any:
    return fun(x, *args)
