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

    Parameters
    ----------
    fun : callable or None
        `fun(x, *args)` returns a number. None asks only for a feasible point.
    x0 : array_like
        The start.
    args : tuple, optional
        More arguments for `fun`.
    method : str, optional
        "uobyqa", "newuoa", "bobyqa", "lincoa" or "cobyla". By default it is chosen by PDFO's rule.
    bounds : Bounds or sequence of (lower, upper), optional
        No function is called outside them.
    constraints : constraint or list of constraints, optional
        Each is a `LinearConstraint`, a `NonlinearConstraint` or one of SciPy's dicts.
    options : dict, optional
        PDFO's options, or those of `solve`.

    Returns
    -------
    Result

    Examples
    --------
    >>> result = pdfo(lambda x: (x[0] - 1) ** 2 + (x[1] - 3) ** 2, [0, 0], options={"maxfev": 200})
    >>> result.method, result.x.round(3)
    ('uobyqa', array([1., 3.]))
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
    """Minimise without constraints, on full quadratic models.

    Parameters
    ----------
    fun, x0, args, options
        As for `pdfo`.

    Returns
    -------
    Result

    Examples
    --------
    >>> result = uobyqa(lambda x: (x[0] - 1) ** 2 + (x[1] - 3) ** 2, [0, 0])
    >>> result.x.round(3)
    array([1., 3.])
    """
    return pdfo(fun, x0, args, "uobyqa", options=options)


def newuoa(fun: Objective, x0: ArrayLike, args: Any = (), options: OptionDict = None) -> Result:
    """Minimise without constraints, on least-change quadratic models.

    Parameters
    ----------
    fun, x0, args, options
        As for `pdfo`.

    Returns
    -------
    Result

    Examples
    --------
    >>> result = newuoa(lambda x: (x[0] - 1) ** 2 + (x[1] - 3) ** 2, [0, 0])
    >>> result.x.round(3)
    array([1., 3.])
    """
    return pdfo(fun, x0, args, "newuoa", options=options)


def bobyqa(
    fun: Objective, x0: ArrayLike, args: Any = (), bounds: Any = None, options: OptionDict = None
) -> Result:
    """Minimise within bounds.

    Parameters
    ----------
    fun, x0, args, bounds, options
        As for `pdfo`.

    Returns
    -------
    Result

    Examples
    --------
    >>> result = bobyqa(lambda x: (x[0] - 1) ** 2 + (x[1] - 3) ** 2, [0, 0], bounds=[(0, 2)] * 2)
    >>> result.x.round(3)
    array([1., 2.])
    """
    return pdfo(fun, x0, args, "bobyqa", bounds, options=options)


def lincoa(
    fun: Objective,
    x0: ArrayLike,
    args: Any = (),
    bounds: Any = None,
    constraints: Any = (),
    options: OptionDict = None,
) -> Result:
    """Minimise under bounds and linear constraints.

    Parameters
    ----------
    fun, x0, args, bounds, constraints, options
        As for `pdfo`.

    Returns
    -------
    Result

    Examples
    --------
    >>> from scipy.optimize import LinearConstraint
    >>> total = LinearConstraint([[1, 1]], ub=3)
    >>> result = lincoa(lambda x: (x[0] - 1) ** 2 + (x[1] - 3) ** 2, [0, 0], constraints=total)
    >>> result.x.round(3)
    array([0.5, 2.5])
    """
    return pdfo(fun, x0, args, "lincoa", bounds, constraints, options)


def cobyla(
    fun: Objective,
    x0: ArrayLike,
    args: Any = (),
    bounds: Any = None,
    constraints: Any = (),
    options: OptionDict = None,
) -> Result:
    """Minimise under constraints of any type, on linear models.

    Parameters
    ----------
    fun, x0, args, bounds, constraints, options
        As for `pdfo`.

    Returns
    -------
    Result

    Examples
    --------
    >>> total = {"type": "ineq", "fun": lambda x: 3 - x[0] - x[1]}
    >>> result = cobyla(lambda x: (x[0] - 1) ** 2 + (x[1] - 3) ** 2, [0, 0], constraints=total)
    >>> result.x.round(3)
    array([0.5, 2.5])
    """
    return pdfo(fun, x0, args, "cobyla", bounds, constraints, options)
