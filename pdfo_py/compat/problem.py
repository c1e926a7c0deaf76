"""The start, the bounds and the constraints as PDFO takes them, in the forms that `solve` takes.

Each function adds to `notes` what it has mended. What PDFO refuses too is passed on as it is, so
that `solve` says what is wrong with it.
"""

import copy
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from ..preprocessing.arrays import Array, read_sides, real_array
from ..preprocessing.constraints import is_one_constraint, misspelt_keys, read_args
from .calls import Lenient, accepts


def mend_start(x0: Any, notes: list[str]) -> Array:
    try:
        start = real_array(x0, "x0", none_means=None if x0 is None else np.nan)
    except TypeError as refusal:
        try:
            start = np.real(x0).astype(float)
        except (TypeError, ValueError):
            raise refusal from None
        notes.append("x0 was converted to real numbers")
    if start.squeeze().ndim > 1:
        notes.append(f"x0 has shape {start.shape}, and was flattened")
    if not np.isfinite(start).all():
        notes.append("the entries of x0 that are NaN or infinite were replaced by 0")
    return np.where(np.isfinite(start), start, 0.0).reshape(-1)


def mend_bounds(bounds: Any, notes: list[str]) -> Any:
    if isinstance(bounds, Bounds):
        return Bounds(*_mend_sides(bounds, "bounds", notes))
    if not isinstance(bounds, Sequence | np.ndarray):
        return bounds
    pairs = np.array(bounds, dtype=object)
    if any(np.ndim(side) for side in pairs.flat) or not (missing := pairs != pairs).any():
        return bounds
    notes.append("a NaN in bounds was taken for no limit")
    return np.where(missing, None, pairs)  # type: ignore[call-overload]


def mend_constraints(constraints: Any, n: int, notes: list[str]) -> Any:
    if is_one_constraint(constraints):
        return _mend_constraint(constraints, "constraints", n, notes)
    if not isinstance(constraints, Iterable) or isinstance(constraints, str):
        return constraints
    return [
        _mend_constraint(each, f"constraints[{i}]", n, notes) for i, each in enumerate(constraints)
    ]


def _mend_constraint(given: Any, name: str, n: int, notes: list[str]) -> Any:
    if isinstance(given, LinearConstraint):
        return _mend_linear(given, name, n, notes)
    if isinstance(given, NonlinearConstraint):
        return _mend_nonlinear(given, name, n, notes)
    if isinstance(given, Mapping) and "fun" in given:
        return _mend_dict(given, name, n, notes)
    return given


def _mend_linear(given: LinearConstraint, name: str, n: int, notes: list[str]) -> LinearConstraint:
    if 0 in np.shape(given.A):
        return _no_constraint(n)
    if not isinstance(given.A, np.ndarray) or not np.isnan(given.A).any():
        return given
    notes.append(f"a NaN in the matrix of {name} was replaced by 0")
    mended = copy.copy(given)
    mended.A = np.where(np.isnan(given.A), 0.0, given.A)
    return mended


def _mend_nonlinear(given: NonlinearConstraint, name: str, n: int, notes: list[str]) -> Any:
    mended = copy.copy(given)
    mended.lb, mended.ub = _mend_sides(given, name, notes)
    if _is_absent(given.fun):
        if np.isfinite(mended.lb).any() or np.isfinite(mended.ub).any():
            notes.append(f"{name} has no function, and was ignored")
        return _no_constraint(n)
    mended.fun = Lenient(given.fun, name) if callable(given.fun) else given.fun
    return mended


def _mend_dict(given: Mapping[Any, Any], name: str, n: int, notes: list[str]) -> Any:
    if _is_absent(fun := given["fun"]):
        notes.append(f"{name} has no function, and was ignored")
        return _no_constraint(n)
    if not callable(fun):
        return given
    ignored = list(misspelt_keys(given))
    if not accepts(fun, len(read_args(given))) and accepts(fun, 0):
        ignored.append("args")  # PDFO never passes them, so its users' functions need not take them
    notes.extend(f"the key {key!r} of {name} was ignored" for key in ignored)
    kept = {key: value for key, value in given.items() if key not in ignored}
    return kept | {"fun": Lenient(fun, name)}


def _mend_sides(given: Any, name: str, notes: list[str]) -> tuple[Array, Array]:
    """Return the lower and the upper side. A side that is empty or NaN sets no limit."""
    lower = real_array(given.lb, f"the lower side of {name}", -np.inf).reshape(-1)
    upper = real_array(given.ub, f"the upper side of {name}", np.inf).reshape(-1)
    if np.isnan(lower).any() or np.isnan(upper).any():
        notes.append(f"a NaN in the limits of {name} was taken for no limit")
    sides = (lower if lower.size else None), (upper if upper.size else None)
    return read_sides(*sides, name, nan_is_none=True)


def _is_absent(fun: Any) -> bool:
    return fun is None or (isinstance(fun, list | tuple | np.ndarray) and len(fun) == 0)


def _no_constraint(n: int) -> LinearConstraint:
    """Return a constraint without rows, which keeps a place in `result.constraints`."""
    return LinearConstraint(np.empty((0, n)))
