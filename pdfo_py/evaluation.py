"""Calling the user's functions, and reading what they return.

Worker processes import this module, so it imports neither SciPy nor numba.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from .preprocessing import Nonlinear
    from .preprocessing.arrays import Array, Mask
    from .variables.space import Space


class EvaluationFailed(Exception):
    """Raise this in an objective or a constraint to say that it has no value at this point.

    The run goes on. The message is kept in the journal.

    Examples
    --------
    >>> def drag(x):
    ...     if x[0] > 4.5:
    ...         raise EvaluationFailed("the mesh has folded")
    ...     return (x[0] - 4) ** 2
    >>> result = solve(drag, [3.0])
    >>> result.x.round(3), result.nfail > 0
    (array([4.]), True)
    """


class BadReturn(TypeError, ValueError):
    """A function returned what cannot be its value. SciPy's methods raise either of these."""


@dataclass(slots=True, eq=False)
class Evaluation:
    """All that is known of one call of the user's functions. One that failed has NaN as `fun`."""

    key: bytes  # the point, as the bytes of its vector
    fun: float  # the objective's value, in the user's sign; NaN until outputs are aggregated
    constraints: Sequence[Array] = ()  # the values of each nonlinear constraint
    outputs: Array | None = None  # the vector of which `fun` is the aggregate
    reason: str | None = None  # why it failed
    rounded: bytes | None = None  # the point that was evaluated, if it is `key` rounded

    # These are set when it is recorded in a run.
    value: float = math.nan  # `fun` in the sign that is minimised
    rows: Array | None = None  # `constraints` as one vector, unless a failure hides its length
    violation: float = 0.0  # the largest, of any bound or constraint
    failed: bool = False
    turn: int = 0  # how often the search had been asked for a point
    asked: bool = False  # whether a replay of the run must ask for this point

    doubt: str | None = None  # a warning about what the objective returned

    @property
    def x(self) -> Array:
        """The point that was evaluated, as a read-only array."""
        return np.frombuffer(self.rounded or self.key)


class Evaluator:
    """Calls the objective and the constraints at a point. It can be pickled, for the workers."""

    def __init__(
        self,
        constraints: Sequence[Nonlinear],
        catch: tuple[type[BaseException], ...],
        fun: Any = None,
        args: tuple[Any, ...] = (),
        has_outputs: bool = False,
        space: Space | None = None,
    ) -> None:
        self._space = space  # it shows a point to the functions; without one they get the vector
        self.has_outputs = has_outputs  # the objective returns a vector
        self._returns_number = not (constraints or has_outputs)  # and there is nothing else to call
        self._fun, self._args = fun if space is None else space.wrap(fun), args
        self._catch: tuple[type[BaseException], ...] = (EvaluationFailed, *catch)
        self._constraints = [(each.name, each.fun, each.args) for each in constraints]
        self._sizes = [each.lower.size for each in constraints]
        self._always_met = {
            each.name: rows for each in constraints if (rows := _rows_met_by_any_truth(each)).any()
        }
        self.linked = [index for index, each in enumerate(constraints) if each.fun is None]
        # Values that the user passes are for the linked constraints or, if none is, for all.
        self.passed = self.linked or list(range(len(constraints)))

    @property
    def arguments(self) -> list[tuple[Any, ...]]:
        """The `args` of every function."""
        return [self._args, *(args for _, _, args in self._constraints)]

    def evaluate(self, x: Array) -> Evaluation:
        """Call every function once. Each has an x of its own, and may write into it."""
        key = x.tobytes()
        try:
            returned = self._fun(x, *self._args)
        except self._catch as error:
            return self.complete(key, error)
        if self._returns_number and isinstance(returned, float):
            return Evaluation(key, float(returned))
        if self.linked and isinstance(returned, tuple | list):
            if len(returned) != 2:
                raise ValueError(_NEEDS_PAIR)
            return self.complete(key, *returned)
        return self.complete(key, returned)

    def call_objective(self, x: Array) -> Any:
        """Return what the objective returns, unread, or the exception that marks a failure."""
        try:
            return self._fun(x, *self._args)
        except self._catch as error:
            return error

    def complete(self, key: bytes, f: Any, c: Any = None) -> Evaluation:
        """Read what the objective gave at a point, and call the constraints that c lacks."""
        if self._returns_number and isinstance(f, float) and c is None:
            return Evaluation(key, float(f))
        reason = describe(f) if isinstance(f, BaseException) else None
        outputs = read_outputs(f) if self.has_outputs and not reason else None
        value = math.nan if reason or self.has_outputs else read_value(f)
        if self.linked and c is None and (math.isfinite(value) or outputs is not None):
            raise ValueError(_NEEDS_PAIR)
        given = {} if c is None else self._divide(c)
        parts, doubt = [], None if outputs is None else _doubt_about_shape(f, outputs)
        for index, (name, fun, args) in enumerate(self._constraints):
            if index in given or fun is None:
                parts.append(self._read_constraint(given.get(index, math.nan), name))
                continue
            part, failure = self.call(fun, np.frombuffer(key), args, name)
            parts.append(part)
            reason = reason or failure
        return Evaluation(key, value, parts, outputs, reason, doubt=doubt)

    def call(
        self, fun: Callable[..., Any], x: Array, args: tuple[Any, ...], name: str
    ) -> tuple[Array, str | None]:
        """Return a vector function's values on its own copy of x, or NaN and the reason."""
        try:
            returned = fun(x.copy() if self._space is None else self._space.show(x), *args)
        except self._catch as error:
            return np.array([math.nan]), describe(error)
        return self._read_constraint(returned, name), None

    def _read_constraint(self, returned: Any, name: str) -> Array:
        values = read_values(returned, name)
        if name in self._always_met and (truths := _truth_values(returned, values)) is not None:
            rows = self._always_met[name]
            if rows.size in (1, truths.size) and (truths & rows).any():
                raise BadReturn(f"{name} {_NEEDS_MARGIN}")
        return values

    def _divide(self, c: Any) -> dict[int, Any]:
        """Return the part of c for each constraint, by its index.

        c has an entry for each constraint, or is one vector that is cut to the sizes of the limits.
        """
        if not self.passed:
            raise ValueError("constraint values were given, but there is no nonlinear constraint")
        if len(self.passed) == 1:
            return {self.passed[0]: c}
        if not (hasattr(c, "__len__") and len(c) == len(self.passed)):
            sizes = [self._sizes[index] for index in self.passed]
            given, c = c, read_values(c, "c")
            if np.isnan(c).all():
                c = np.full(sum(sizes), math.nan)
            if c.size != sum(sizes):
                raise ValueError(
                    f"c must have one entry for each of its {len(sizes)} constraints, or "
                    f"{sum(sizes)} numbers in all, not {c.size}"
                )
            if _truth_values(given, c) is not None:  # as numbers they would pass unnoticed
                c = np.array(given, dtype=object).reshape(-1)
            c = np.split(c, np.cumsum(sizes[:-1]))
        return dict(zip(self.passed, c, strict=True))


_NEEDS_PAIR = "with a LinkedConstraint the objective must return (f, c), and tell needs (x, f, c)"
_NEEDS_AGGREGATE = (
    "For residuals or other outputs, use least_squares, or pass aggregate='squares', 'l1', "
    "'linf', 'max' or a function"
)
_NEEDS_MARGIN = (
    "gave True or False, which count as 1 and 0. Both meet its limits, so it would always hold. "
    "Return by how much it is met: for x[0] < 2, that is 2 - x[0], which must be at least 0"
)


def _rows_met_by_any_truth(constraint: Nonlinear) -> Mask:
    """Return the rows that have limits which both True and False would meet."""
    lower, upper = constraint.lower, constraint.upper
    return (lower <= 0) & (upper >= 1) & (np.isfinite(lower) | np.isfinite(upper))


def _truth_values(returned: Any, values: Array) -> Mask | None:
    """Return which values were True or False before they were read as numbers; None if none."""
    if isinstance(returned, float) or (type(returned) is np.ndarray and returned.dtype.kind == "f"):
        return None
    if {0.0, 1.0}.isdisjoint(values.tolist()):
        return None
    items = np.array(returned, dtype=object).flat
    truths = np.array([np.asarray(item).dtype == bool for item in items])
    return truths if truths.any() else None


def describe(error: BaseException) -> str:
    if isinstance(error, EvaluationFailed) and str(error):
        return str(error)
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def read_value(returned: Any) -> float:
    """Return the objective's value, from any real scalar or an array of one."""
    if isinstance(returned, float):
        return float(returned)
    if isinstance(returned, tuple) and len(returned) == 2:
        raise BadReturn(
            "the objective's value must be one number, not a pair; for (f, c), pass "
            "constraints=LinkedConstraint(lb, ub), and with an Optimizer call tell(x, f, c). "
            + _NEEDS_AGGREGATE
        )
    values = read_values(returned, "the objective")
    if values.size != 1:
        raise BadReturn(
            f"the objective must return one number, not {values.size}. {_NEEDS_AGGREGATE}"
        )
    return float(values[0])


def read_outputs(returned: Any) -> Array | None:
    """Return the vector that is to be aggregated, or None for a lone NaN, which is a failure."""
    outputs = read_values(returned, "the objective")
    if not outputs.size:
        raise BadReturn("with aggregate, the objective must return at least one number")
    return None if outputs.size == 1 and not math.isfinite(outputs[0]) else outputs


def _doubt_about_shape(returned: Any, outputs: Array) -> str | None:
    """Return a warning if the outputs look like a row minus a column, broadcast to a square.

    Even with weights, such a table has rank 2, and rank 1 once its first row or column is
    subtracted from the others.
    """
    shape = getattr(returned, "shape", ())
    sides = [side for side in shape if side != 1]
    if len(sides) != 2 or sides[0] != sides[1] or sides[0] < 3:
        return None
    table = outputs.reshape(sides)
    with np.errstate(all="ignore"):
        is_difference = any(_has_rank_one(each - each[0]) for each in (table, table.T))
        if not is_difference or _has_rank_one(table):
            return None
    return (
        f"the function returned an array of shape {tuple(shape)}, which counts as {outputs.size} "
        f"numbers. It looks as if a column of shape ({sides[0]}, 1) was broadcast against a "
        f"vector of shape ({sides[0]},). If so, flatten the column with ravel()"
    )


def _has_rank_one(table: Array) -> bool:
    i, j = np.unravel_index(np.abs(table).argmax(), table.shape)
    rest = table - np.outer(table[:, j], table[i] / table[i, j])
    return bool(np.abs(rest).max() <= 1e-6 * abs(table[i, j]))  # single precision passes


def read_values(returned: Any, name: str) -> Array:
    """Return a new flat array of what a function returned."""
    if isinstance(returned, float):
        return np.array([returned])
    try:
        array = np.asanyarray(returned)
        if array.dtype.kind in "biuf":
            if isinstance(array, np.ma.MaskedArray):
                array = np.ma.filled(array.astype(np.float64), math.nan)
            return np.array(array, dtype=np.float64).reshape(-1)
        if array.dtype.kind == "O":
            return np.array([_to_float(item) for item in array.flat], dtype=np.float64)
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{name} must return real numbers, not {returned!r:.60}")


def _to_float(number: Any) -> float:
    try:
        return float(number)
    except OverflowError:  # a Python integer can exceed every float
        return math.inf if number > 0 else -math.inf
