"""The user's functions as PDFO calls them: how `args` is passed, and what may be returned."""

import inspect
from collections.abc import Callable, Sized
from typing import Any

import numpy as np

from ..evaluation import EvaluationFailed

Function = Callable[..., Any]

# What a function raises if it gets a sequence for a number, or the reverse.
_MISREAD = (TypeError, ValueError, LookupError)


class Lenient:
    """A function that may return None for a failure, or complex numbers for their real parts."""

    def __init__(self, fun: Function, name: str) -> None:
        self._fun, self._name = fun, name

    def __call__(self, *arguments: Any) -> Any:
        returned = self._fun(*arguments)
        if isinstance(returned, float):
            return returned
        if returned is None:
            raise EvaluationFailed(f"{self._name} returned None")
        if isinstance(returned, list) and any(item is None for item in returned):
            return [np.nan if item is None else item for item in returned]
        if isinstance(returned, np.ndarray | np.generic) and returned.dtype.kind == "c":
            return returned.astype(float)  # NumPy warns of it
        return returned


class WholeOrUnpacked:
    """Calls `fun(x, args)` or, if the first such call goes wrong, `fun(x, *args)` from then on."""

    def __init__(self, fun: Function) -> None:
        self._fun = fun
        self._unpacks: bool | None = None

    def __call__(self, x: Any, args: Any) -> Any:
        if self._unpacks is not None:
            return self._fun(x, *args) if self._unpacks else self._fun(x, args)
        try:
            returned = self._fun(x.copy(), args)
        except _MISREAD as first:
            self._unpacks = True
            try:
                return self._fun(x, *args)
            except _MISREAD as second:
                raise first from second
        self._unpacks = not isinstance(returned, tuple | list) and np.size(returned) != 1
        return self._fun(x, *args) if self._unpacks else returned


def bind_args(fun: Function, args: Any, may_try_both: bool) -> tuple[Function, tuple[Any, ...]]:
    """Return the function and its arguments as `solve` takes them.

    PDFO unpacks any `args` that has a length, and `solve` only a tuple. The signature decides.

    Where it allows both, the meaning of `solve` comes first.
    """
    if isinstance(args, tuple):
        return fun, args
    if args is None:
        return fun, (None,) if accepts(fun, 1) else ()
    has_length = isinstance(args, Sized) and getattr(args, "ndim", 1) > 0
    if not has_length or hasattr(args, "toarray") or not accepts(fun, len(args)):
        return fun, (args,)
    if not accepts(fun, 1):
        return fun, tuple(args)
    return WholeOrUnpacked(fun) if may_try_both else fun, (args,)


def accepts(fun: Function, count: int) -> bool:
    """Return whether `fun` can be called with x and so many more arguments, if that is known."""
    try:
        signature = inspect.signature(fun)
    except (TypeError, ValueError):  # a built-in may have none
        return True
    try:
        signature.bind(*[None] * (1 + count))
    except TypeError:
        return False
    return True
