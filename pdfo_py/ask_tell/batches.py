"""Several points at once: the rows that `tell` takes, and the columns of a vectorized function."""

from functools import partial
from typing import Any

import numpy as np

from ..evaluation import Evaluator, read_value, read_values
from ..preprocessing.arrays import Array


def is_batch(x: Any, n: int) -> bool:
    """Return whether x has a point in each row. A column of n numbers is one point."""
    try:
        shape = np.shape(x)
    except ValueError:  # it is ragged, which `tell` will say
        return False
    return shape == (0,) or (len(shape) == 2 and shape != (n, 1)) or shape == (1, 1)


def is_same_row(row: Any, x: Any) -> bool:
    """Return whether x is this row of a batch. Each indexing makes a new object, so `is` fails."""
    if not (isinstance(row, np.ndarray) and isinstance(x, np.ndarray)):
        return False
    is_alike = row.base is not None and x.base is row.base and x.shape == row.shape
    return is_alike and x.ctypes.data == row.ctypes.data


def read_rows(
    points: Any, values: Any, constraints: Any, n: int, evaluator: Evaluator
) -> list[tuple[Array, Any, Any]]:
    """Return the x, f and c of each row, after all checks that need no call of a constraint."""
    if not len(points):
        points = np.empty((0, n))
    rows = np.asarray(points)
    if rows.dtype.kind not in "biuf" or rows.shape[1] != n or not np.isfinite(rows).all():
        raise ValueError(f"each row of x must be {n} finite number(s), not {points!r:.60}")
    count = len(rows)
    if isinstance(values, BaseException):
        values = [values] * count
    read = partial(read_values, name="the objective") if evaluator.has_outputs else read_value
    fs = [f if isinstance(f, BaseException) else read(f) for f in _each(values, count, "f")]
    cs = [None] * count if constraints is None else _each(constraints, count, "c")
    return list(zip(rows.astype(np.float64, copy=False), fs, cs, strict=True))


def _each(given: Any, count: int, name: str) -> list[Any]:
    if hasattr(given, "__array__"):  # a data frame would yield its labels
        given = np.asanyarray(given)
    entries = list(given) if np.iterable(given) else [given]
    if len(entries) == count:
        return entries
    if count == 1:  # as for a single point
        return [given]
    raise ValueError(f"x has {count} rows, so {name} must have as many, not {len(entries)}")


def evaluate_columns(evaluator: Evaluator, points: Array) -> tuple[Any, Any]:
    """Call a vectorized objective once. Return the f and c that `tell` takes with these rows."""
    returned, count = evaluator.call_objective(points.T.copy()), len(points)
    if isinstance(returned, BaseException):
        return returned, None
    constraints = None
    if evaluator.linked and isinstance(returned, tuple | list) and len(returned) == 2:
        returned, constraints = returned[0], _by_point(returned[1], count)
    elif (
        not evaluator.has_outputs
        and isinstance(returned, tuple)
        and any(np.ndim(part) for part in returned)
    ):
        raise ValueError("to return (f, c), pass constraints=LinkedConstraint(lb, ub)")
    values = read_values(returned, "the objective")
    if evaluator.has_outputs:
        if (shape := np.shape(returned))[-1:] != (count,):
            raise ValueError(
                f"with vectorized=True the outputs must have a column for each of the {count} "
                f"column(s) of x, but their shape is {shape}"
            )
        return values.reshape(-1, count).T, constraints
    if values.size != count:
        raise ValueError(
            f"with vectorized=True the objective must return a number for each of the {count} "
            f"column(s) of x, not {values.size}"
        )
    return values, constraints


def _by_point(constraints: Any, count: int) -> list[Any]:
    """Return an entry for each point, from arrays whose last axis runs over the points."""
    if isinstance(constraints, tuple | list) and any(np.ndim(part) for part in constraints):
        parts = [_by_point(part, count) for part in constraints]
        return [list(point) for point in zip(*parts, strict=True)]
    array = np.atleast_1d(constraints)
    if array.shape[-1] != count:
        raise ValueError(
            f"with vectorized=True, c must have a column for each of the {count} point(s), "
            f"but its shape is {array.shape}"
        )
    return [array[..., point] for point in range(count)]
