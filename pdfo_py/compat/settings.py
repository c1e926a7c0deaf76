"""The method and the options as PDFO takes them: what is unknown or invalid gives way to a default.

Each function adds to `notes` what it has mended.
"""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from ..options import ALIASES, is_option, merge_options, read_options
from ..planning.selection import PDFO_RULE, MethodRequest, read_method
from ..preprocessing.arrays import positive_factors

# PDFO's checks of itself. They are accepted and have no effect.
_SELF_CHECKS = ("debug", "chkfunval")
# A bad value of any other option is a mistake in code that was written for us, and stays an error.
_OF_PDFO_OR_SCIPY = frozenset(
    {"maxfev", "maxiter", "npt", "tol", "scale", "classical", "eliminate_lin_eq", "honour_x0"}
    | set(ALIASES.values())
)


def mend_method(method: Any, notes: list[str]) -> MethodRequest:
    try:
        return read_method(MethodRequest(method, PDFO_RULE))
    except ValueError:
        if not isinstance(method, str):
            raise
    if method.lower() != "pdfo":
        notes.append(f"the method {method!r:.60} is unknown, so one was chosen")
    return MethodRequest(None, PDFO_RULE)


def mend_options(options: Any, n: int, notes: list[str]) -> Any:
    """Take the options one by one, each if it is valid beside those that were taken before."""
    if not isinstance(options, Mapping):
        return options
    kept: dict[str, Any] = {}
    for given in sorted(options, key=_precedence):
        if given in _SELF_CHECKS:
            continue
        value = _whole_budget(options[given], notes) if given == "maxfev" else options[given]
        if is_option(given) and not _is_mendable(given):
            kept[given] = value
            continue
        try:
            _check({name: kept[name] for name in kept if _is_mendable(name)} | {given: value}, n)
        except (TypeError, ValueError) as error:
            notes.append(f"the option {given!r} was ignored: {error}")
        else:
            kept[given] = value
    return kept


def _is_mendable(name: Any) -> bool:
    return ALIASES.get(name, name) in _OF_PDFO_OR_SCIPY


def _precedence(name: Any) -> tuple[bool, bool]:
    """Return the key by which options are sorted.

    The last radius gives way to the first, and another name for an option to its own.
    """
    return name == "tol" or ALIASES.get(name, name) == "radius_final", name in ALIASES


def _whole_budget(maxfev: Any, notes: list[str]) -> Any:
    if not isinstance(maxfev, Real) or not 0 < float(maxfev) < math.inf or maxfev % 1 == 0:
        return maxfev
    whole = max(int(float(maxfev)), 1)
    notes.append(f"maxfev must be a whole number, and was set to {whole}")
    return whole


def _check(options: dict[str, Any], n: int) -> None:
    scale = read_options(merge_options(options, {}), n).scale
    if not isinstance(scale, bool):
        positive_factors(scale, n, "scale")
