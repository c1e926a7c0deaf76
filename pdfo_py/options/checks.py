"""Checks of single options. Each takes the name and the value, and returns the value to use."""

import copy
import math
import operator
import os
from collections.abc import Callable
from typing import Any

import numpy as np

Check = Callable[[str, Any], Any]

AGGREGATES = ("squares", "l1", "linf", "max")
BARRIERS = ("adaptive", "fixed")
NO_LIMIT = 2**53  # what an infinite count becomes


def real(name: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number):
        raise ValueError(f"{name} must be a number, not {value!r:.60}")
    return number


def nonnegative(name: str, value: Any) -> float:
    if not 0 <= (number := real(name, value)) < math.inf:
        raise ValueError(f"{name} must be finite and not negative, not {value!r}")
    return number


def positive(name: str, value: Any) -> float:
    if not 0 < (number := real(name, value)) < math.inf:
        raise ValueError(f"{name} must be finite and positive, not {value!r}")
    return number


def radii(name: str, value: Any, check: Check = positive) -> Any:
    """Return one number, or an array with a number for each variable."""
    if not isinstance(value, list | tuple) and getattr(value, "ndim", 0) == 0:
        return check(name, value)
    checked = [check(f"{name}[{i}]", each) for i, each in enumerate(value)]
    return checked[0] if len(checked) == 1 else np.array(checked)


def final_radii(name: str, value: Any) -> Any:
    return radii(name, value, nonnegative)


def seconds(name: str, value: Any) -> float | None:
    """Return a positive time, or None for an infinite one."""
    return None if real(name, value) == math.inf else positive(name, value)


def count(name: str, value: Any, least: int = 0) -> int:
    number = real(name, value)
    if number < least or not (number.is_integer() or number == math.inf):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(min(number, NO_LIMIT))


def positive_count(name: str, value: Any) -> int:
    return count(name, value, least=1)


def seed(name: str, value: Any) -> int:
    """Return a whole number that is not negative. It may have more digits than a float holds."""
    is_exact = isinstance(value, int | np.integer) and not isinstance(value, bool) and value >= 0
    if not is_exact and real(name, value) == math.inf:
        raise ValueError(f"{name} must be a whole number of at least 0, not {value!r}")
    return int(value) if is_exact else count(name, value)


def count_or_function(name: str, value: Any) -> int | Callable[[], int]:
    return value if callable(value) else positive_count(name, value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)


def flag_or_count(name: str, value: Any) -> bool | int:
    return bool(value) if isinstance(value, bool | np.bool_) else count(name, value)


def flag_or_factors(name: str, value: Any) -> Any:
    """Return a flag, or a copy of the factors. Those are checked when the problem is scaled."""
    is_flag = isinstance(value, int | np.bool_) and value in (0, 1)
    return bool(value) if is_flag else copy.copy(value)


def barrier(name: str, value: Any) -> str | None:
    if value is not None and (not isinstance(value, str) or value not in BARRIERS):
        raise ValueError(f"{name} must be 'adaptive', 'fixed' or None, not {value!r:.60}")
    return value


def aggregate(name: str, value: Any) -> Any:
    if not callable(value) and (not isinstance(value, str) or value not in AGGREGATES):
        known = ", ".join(map(repr, AGGREGATES))
        raise ValueError(f"{name} must be {known} or a function of (outputs, x), not {value!r:.60}")
    return value


def exception_types(name: str, value: Any) -> tuple[type[BaseException], ...]:
    types = tuple(value) if isinstance(value, tuple | list | set) else (value,)
    if not all(isinstance(each, type) and issubclass(each, BaseException) for each in types):
        raise TypeError(f"{name} must be an exception class or a tuple of them, not {value!r:.60}")
    return types


def workers(name: str, value: Any) -> Any:
    if hasattr(value, "submit"):
        return value
    if not hasattr(value, "__index__") or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, an Executor or a Dask Client, not {value!r:.60}")
    if (number := operator.index(value)) < 1 and number != -1:
        raise ValueError(f"{name} must be at least 1, or -1 for all cores, not {number}")
    return number


def path(name: str, value: Any) -> Any:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a path, not {value!r:.60}")
    return value


def function(name: str, value: Any) -> Any:
    if not callable(value):
        raise TypeError(f"{name} must be callable, not {value!r:.60}")
    return value


def copied(name: str, value: Any) -> Any:
    """Return a copy, for an option that was checked with `x0`."""
    return copy.deepcopy(value)


def checked_later(name: str, value: Any) -> Any:
    """Return the value as it is, for an option that can be checked only against the problem."""
    return value
