"""The struct of options. An invalid value draws a warning and gives way to the default."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..options import checks
from ..options.declarations import MATLAB, offered_by
from ..planning.selection import MOST_GENERAL_TYPE
from .conversation import Conversation, Refusal
from .inputs import describe, is_empty, known_fields

OLD_NAMES = {"rhobeg": "radius_init", "rhoend": "radius_final"}
PYTHON_NAMES = {"maxfun": "maxfev"}


class FieldRule(NamedTuple):
    wanted: str
    read: Callable[[Any], Any]  # gives None for an invalid value


def _number(wanted: str, is_valid: Callable[[float], bool], kind: type = float) -> FieldRule:
    def read(value: Any) -> Any:
        is_scalar = isinstance(value, np.ndarray) and value.size == 1
        return kind(value.item()) if is_scalar and is_valid(value.item()) else None

    return FieldRule(wanted, read)


def _whole(least: int, most: float = math.inf) -> FieldRule:
    span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    return _number(f"a whole number {span}", lambda v: least <= v <= most and v == np.floor(v))


def _word(*words: str) -> FieldRule:
    def read(value: Any) -> str | None:
        return value.lower() if isinstance(value, str) and value.lower() in words else None

    return FieldRule(f"one of {', '.join(words)}", read)


def _points(n: int) -> FieldRule:
    def read(value: Any) -> Any:
        if not isinstance(value, np.ndarray) or not np.isfinite(value).all():
            return None
        points = value.T if value.shape == (n, 1) else value  # one start may be a column, as x0 is
        return points if points.shape[1] == n else None

    return FieldRule(f"a matrix with a start of {n} finite numbers in each row", read)


FLAG = _number("true or false", lambda v: v in (0, 1), bool)
POSITIVE = _number("a positive number", lambda v: 0 < v < math.inf)
NOT_NEGATIVE = _number("a number that is not negative", lambda v: 0 <= v < math.inf)
COUNT = _whole(1)
# What MATLAB may give for an option, by the check that the option has in Python.
_RULE_OF_CHECK: dict[checks.Check, FieldRule] = {
    **dict.fromkeys([checks.flag, checks.flag_or_factors], FLAG),
    **dict.fromkeys([checks.radii, checks.seconds], POSITIVE),
    **dict.fromkeys([checks.final_radii, checks.nonnegative], NOT_NEGATIVE),
    checks.count: _whole(0),
    checks.positive_count: COUNT,
    checks.seed: _whole(0, 2**53),
    checks.real: _number("a number", lambda v: not math.isnan(v)),
    checks.barrier: _word(*checks.BARRIERS),
    checks.path: FieldRule("the name of a file", lambda v: v if isinstance(v, str) else None),
}


def _rules(n: int) -> dict[str, FieldRule]:
    """Return the rule for each field of the struct, in a problem with n variables."""
    special = {"npt": _whole(n + 2, (n + 1) * (n + 2) // 2), "starts": _points(n), "maxiter": COUNT}
    matlab_names = {ours: theirs for theirs, ours in PYTHON_NAMES.items()}
    shared = {
        matlab_names.get(name, name): special.get(name) or _RULE_OF_CHECK[option.check]
        for name, option in offered_by(MATLAB).items()
    }
    return shared | {"solver": _word(*MOST_GENERAL_TYPE), "debug": FLAG, "chkfunval": FLAG}


def read_options(matlab: Conversation, struct: Any, solver: Any, n: int) -> dict[str, Any]:
    """Return the valid options under Python's names. A `solver` that is not empty wins."""
    if is_empty(struct):
        struct = {}
    if not isinstance(struct, dict):
        message = f"options must be one struct or [], but it is {describe(struct)}."
        raise Refusal("InvalidOptions", message)
    rules = _rules(n)
    given = known_fields(matlab, struct, [*rules, *OLD_NAMES], "options", "UnknownOption")
    if not is_empty(solver):
        given["solver"] = solver
    _rename(matlab, given)
    options = {}
    for name, value in given.items():
        if (valid := rules[name].read(value)) is None:
            fault = f"{name} must be {rules[name].wanted}, but it is {describe(value)}"
            matlab.warn("InvalidOption", f"{fault}; the default is used.")
        else:
            options[PYTHON_NAMES.get(name, name)] = valid
    if options.get("radius_final", 0) > options.get("radius_init", math.inf):
        matlab.warn("InvalidOption", "radius_final exceeds radius_init; the default is used.")
        del options["radius_final"]
    return options


def _rename(matlab: Conversation, given: dict[str, Any]) -> None:
    for old, new in OLD_NAMES.items():
        if old in given:
            fate = ", which is given too and is used" if new in given else ""
            matlab.warn("OldOption", f"{old} is the old name of {new}{fate}.")
            given.setdefault(new, given.pop(old))
