"""PDFO 2's functions, with its signatures, its forgiving input and its choice of a method."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ..driver import solve
from ..notes import warn_caller
from ..result import Result
from .calls import Lenient, bind_args
from .problem import mend_bounds, mend_constraints, mend_start
from .settings import mend_method, mend_options

Objective = Callable[..., Any] | None
OptionDict = Mapping[str, Any] | None


def pdfo(
    fun: Objective,
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
    bounds: Any = None,
    constraints: Any = (),
    options: OptionDict = None,
) -> Result:
    """Minimise as `solve` does, but choose the method as PDFO does, and take whatever it takes.

    Input that has to be mended draws a `RuntimeWarning`, which is kept in `result.warnings`.
    """
    notes: list[str] = []
    start = mend_start(x0, notes)
    request: Any = mend_method(method, notes)
    bounds = mend_bounds(bounds, notes)
    constraints = mend_constraints(constraints, start.size, notes)
    options = mend_options(options, start.size, notes)
    if callable(fun):
        # With `catch`, an exception is a failed evaluation, which must not be made again.
        catches = isinstance(options, Mapping) and "catch" in options
        fun, args = bind_args(fun, args, may_try_both=not catches)
        fun = Lenient(fun, "the objective")
    for note in notes:
        warn_caller(note)
    result = solve(fun, start, args, request, bounds, constraints, options=options)
    result["warnings"][:0] = notes
    return result


def uobyqa(fun: Objective, x0: ArrayLike, args: Any = (), options: OptionDict = None) -> Result:
    """Minimise without constraints, on full quadratic models."""
    return pdfo(fun, x0, args, "uobyqa", options=options)


def newuoa(fun: Objective, x0: ArrayLike, args: Any = (), options: OptionDict = None) -> Result:
    """Minimise without constraints, on least-change quadratic models."""
    return pdfo(fun, x0, args, "newuoa", options=options)


def bobyqa(
    fun: Objective, x0: ArrayLike, args: Any = (), bounds: Any = None, options: OptionDict = None
) -> Result:
    """Minimise within bounds."""
    return pdfo(fun, x0, args, "bobyqa", bounds, options=options)


def lincoa(
    fun: Objective,
    x0: ArrayLike,
    args: Any = (),
    bounds: Any = None,
    constraints: Any = (),
    options: OptionDict = None,
) -> Result:
    """Minimise under bounds and linear constraints."""
    return pdfo(fun, x0, args, "lincoa", bounds, constraints, options)


def cobyla(
    fun: Objective,
    x0: ArrayLike,
    args: Any = (),
    bounds: Any = None,
    constraints: Any = (),
    options: OptionDict = None,
) -> Result:
    """Minimise under constraints of any type, on linear models."""
    return pdfo(fun, x0, args, "cobyla", bounds, constraints, options)
