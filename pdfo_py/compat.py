"""PDFO 2's functions, with its signatures and its rule for choosing a method."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from .driver import solve
from .planning.selection import PDFO_RULE, Wish
from .result import Result

Objective = Callable[..., Any] | None
OptionDict = Mapping[str, Any] | None

# PDFO's checks of itself. They are accepted and have no effect.
_SELF_CHECKS = ("debug", "chkfunval")


def pdfo(
    fun: Objective,
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
    bounds: Any = None,
    constraints: Any = (),
    options: OptionDict = None,
) -> Result:
    """Minimise as `solve` does, but choose the method as PDFO does."""
    if isinstance(options, Mapping):
        options = {name: value for name, value in options.items() if name not in _SELF_CHECKS}
    wish: Any = Wish(method, PDFO_RULE)
    return solve(fun, x0, args, wish, bounds, constraints, options=options)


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
