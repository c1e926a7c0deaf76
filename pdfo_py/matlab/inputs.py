"""Checking what MATLAB sent, with errors in MATLAB's terms."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

import numpy as np

from ..options.reading import LEAST_LIKENESS
from ..preprocessing.arrays import Array
from .codec import Other
from .conversation import Conversation, Refusal


def is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, np.ndarray) and value.size == 0)


def describe(value: Any) -> str:
    if is_empty(value):
        return "empty"
    if isinstance(value, np.ndarray):
        return f"{value.item():g}" if value.size == 1 else "{}-by-{}".format(*value.shape)
    if isinstance(value, Other):
        return value.description
    return f"{value!r:.60}" if isinstance(value, str) else "a struct or a cell array"


def known_fields(
    matlab: Conversation, given: dict[str, Any], known: Collection[str], owner: str, reason: str
) -> dict[str, Any]:
    """Return the fields that are known and not empty. Each unknown one draws a warning."""
    fields = {name: value for name, value in given.items() if not is_empty(value)}
    for name in fields:
        if name not in known:
            spellings = {each.lower(): each for each in known}
            close = get_close_matches(name.lower(), spellings, 1, LEAST_LIKENESS)
            hint = f"; did you mean {spellings[close[0]]}?" if close else "."
            matlab.warn(reason, f"{owner}.{name} is unknown, and is ignored{hint}")
    return {name: value for name, value in fields.items() if name in known}


def vector(value: Any, name: str, reason: str, length: int | None = None) -> Array:
    if isinstance(value, np.ndarray) and min(value.shape) == 1 and length in (None, value.size):
        return value.flatten()
    shape = "that is not empty" if length is None else f"of length {length}"
    raise Refusal(reason, f"{name} must be a real vector {shape}, but it is {describe(value)}.")


def start(matlab: Conversation, value: Any, name: str) -> Array:
    x0 = vector(value, name, "InvalidX0")
    if not np.isfinite(x0).all():
        matlab.warn("AbnormalX0", f"NaN and Inf in {name} are replaced by 0.")
    return np.where(np.isfinite(x0), x0, 0.0)


def variable_names(x0: Array) -> list[str]:
    return [f"x({i + 1})" for i in range(x0.size)]


def bound(matlab: Conversation, value: Any, name: str, n: int, absent: float) -> Array:
    if is_empty(value):
        return np.full(n, absent)
    return without_nan(matlab, vector(value, name, "InvalidBound", n), name, absent)


def without_nan(matlab: Conversation, limits: Array, name: str, absent: float) -> Array:
    if np.isnan(limits).any():
        matlab.warn("NaNLimit", f"NaN in {name} is taken for no limit.")
    return np.where(np.isnan(limits), absent, limits)


def linear_rows(
    matrix: Any, limits: Any, names: tuple[str, str], reason: str, n: int
) -> tuple[Array, Array]:
    """Return a matrix with n columns, which may have no rows, and the limit of each row."""
    if is_empty(matrix) and is_empty(limits):
        return np.empty((0, n)), np.empty(0)
    if not isinstance(matrix, np.ndarray) or matrix.shape[1] != n:
        wanted = f"a real matrix with {n} column(s), one for each variable"
        raise Refusal(reason, f"{names[0]} must be {wanted}, but it is {describe(matrix)}.")
    if not np.isfinite(matrix).all():
        raise Refusal(reason, f"{names[0]} must not contain NaN or Inf.")
    if not isinstance(limits, np.ndarray) or limits.shape != (len(matrix), 1):
        wanted = f"a real {len(matrix)}-by-1 column, with an entry for each row of {names[0]}"
        raise Refusal(reason, f"{names[1]} must be {wanted}, but it is {describe(limits)}.")
    return matrix, limits.flatten()
