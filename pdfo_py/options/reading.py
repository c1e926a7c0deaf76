"""From the options as the user gave them to checked values for one problem."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from . import checks
from .declarations import ALIASES, OPTIONS

EVALUATIONS_PER_VARIABLE = 500
WORKERS_PER_BUDGET = 8
# An option is suggested for an unknown name only if the two are at least this alike, from 0 to 1.
LEAST_LIKENESS = 0.7
# What other libraries call an option, to suggest ours.
FOREIGN_NAMES = {
    **dict.fromkeys(["maxfun", "maxeval", "max_nfev", "budget"], "maxfev"),
    **dict.fromkeys(["xtol", "xatol"], "radius_final"),
    **dict.fromkeys(["verbose", "iprint"], "quiet"),
    "ftol": "ftol_rel",
    "fatol": "ftol_abs",
    "ctol": "feasibility_tol",
    "n_jobs": "workers",
}
_DEFAULTS = {name: option.default for name, option in OPTIONS.items()}


class CheckedOptions:
    """Has a read-only attribute for each option in `declarations.py`, and these derived ones."""

    given: Mapping[str, Any]  # the checked values of those that the user gave
    # What the user has left for the run to find out, in the problem's own units.
    guesses_steps: bool
    guesses_final: bool
    guesses_tolerance: bool
    serial_budget: int  # the default `maxfev` of a serial run, or 0 if `maxfev` was given

    def __init__(self, values: Mapping[str, Any]) -> None:
        vars(self).update(values)

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"the option {name} cannot be changed; use `but`")

    def but(self, **changes: Any) -> "CheckedOptions":
        """Return a copy with these values changed."""
        return CheckedOptions(vars(self) | changes)

    @property
    def has_several_starts(self) -> bool:
        return self.seek_global or self.starts is not None

    def pending_limit(self) -> int:
        """Return what `max_pending` allows at this moment. It must have been given."""
        return max(self.max_pending(), 1) if callable(self.max_pending) else self.max_pending

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


def is_option(name: str) -> bool:
    return name in OPTIONS or name in ALIASES


def merge_options(options: Mapping[str, Any] | None, more: Mapping[str, Any]) -> dict[str, Any]:
    """Return one dict, under our own names. None stands for the default, except for `barrier`."""
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, not {type(options).__name__}")
    merged: dict[str, Any] = {}
    for source in (options or {}, more):
        for given, value in source.items():
            name = ALIASES.get(given, given)
            if name not in OPTIONS:
                raise ValueError(f"unknown option {given!r}; {_suggestion(str(given))}")
            if value is None and name != "barrier":
                continue
            if name in merged:
                raise ValueError(f"the option {name} is given twice")
            merged[name] = _is_quiet(value) if given == "disp" else value
    if "tol" in merged:
        merged.setdefault("radius_final", OPTIONS["tol"].check("tol", merged.pop("tol")))
    return merged


def read_options(merged: Mapping[str, Any], n: int) -> CheckedOptions:
    """Check merged options for a problem with n variables, and add the defaults."""
    given = {name: OPTIONS[name].check(name, value) for name, value in merged.items()}
    values = _DEFAULTS | given
    _check_combinations(values, n)
    if "radius_init" in given or "radius_final" in given:
        values["radius_init"], values["radius_final"] = _reconcile_radii(values, given, n)
    serial_budget = 0 if "maxfev" in given else EVALUATIONS_PER_VARIABLE * n
    if serial_budget and values["seek_global"] and values["maxtime"] is not None:
        serial_budget, values["maxfev"] = 0, checks.NO_LIMIT  # the time is its budget
    if serial_budget:
        width = values["max_pending"] if isinstance(values["max_pending"], int) else 1
        values["maxfev"] = default_budget(serial_budget, width)
    may_guess = not values["classical"]
    values.update(
        given=given,
        serial_budget=serial_budget,
        guesses_steps=may_guess and "radius_init" not in given and values["scale"] is False,
        guesses_final=may_guess and "radius_final" not in given,
        guesses_tolerance=may_guess and "feasibility_tol" not in given,
    )
    return CheckedOptions(values)


def default_budget(serial_budget: int, width: float) -> int:
    """Return the default `maxfev` for a run with this many points in flight.

    It grows with the width, or a wide run would spend it in a few rounds.
    """
    if width >= checks.NO_LIMIT:
        return serial_budget
    return max(serial_budget, int(serial_budget * width / WORKERS_PER_BUDGET))


def _check_combinations(values: Mapping[str, Any], n: int) -> None:
    if values["vectorized"] and (values["workers"] != 1 or values["timeout"] is not None):
        raise ValueError("vectorized=True calls fun in your own process: omit workers and timeout")
    if (npt := values["npt"]) is not None and not n + 2 <= npt <= (n + 1) * (n + 2) // 2:
        raise ValueError(
            f"npt must be between n + 2 = {n + 2} and (n + 1)(n + 2)/2 = "
            f"{(n + 1) * (n + 2) // 2}, not {npt}"
        )


def _reconcile_radii(values: Mapping[str, Any], given: Mapping[str, Any], n: int) -> list[Any]:
    """Return the first and the last radius. A default is moved to suit the one that is given."""
    first, last = values["radius_init"], values["radius_final"]
    for name, radii in (("radius_init", first), ("radius_final", last)):
        if np.ndim(radii) and len(radii) != n:
            raise ValueError(f"{name} must be one number or {n}, like x0, not {len(radii)}")
    if "radius_init" not in given:
        first = np.maximum(first, last)
    if "radius_final" not in given:
        last = np.where(first <= last, 1e-3 * first, last)
    last = np.where(last == 0, np.spacing(first), last)  # as accurately as floating point allows
    first, last = np.broadcast_arrays(first, last) if np.any(last > first) else (first, last)
    for i in np.flatnonzero(last > first):
        which = f" for x[{i}]" if np.ndim(last) else ""
        raise ValueError(
            f"radius_final ({last.flat[i]:g}) must not exceed "
            f"radius_init ({first.flat[i]:g}){which}"
        )
    return [radii if np.ndim(radii) else float(radii) for radii in (first, last)]


def _suggestion(name: str) -> str:
    """Return the end of the error for an unknown name: the option meant, or else all of them."""
    known = [*OPTIONS, *ALIASES, *FOREIGN_NAMES]
    for close in get_close_matches(name.lower(), known, n=1, cutoff=LEAST_LIKENESS):
        return f"did you mean {FOREIGN_NAMES.get(close, close)!r}?"
    return "the options are " + ", ".join(sorted(OPTIONS))


def _is_quiet(disp: Any) -> bool:
    """Return the option `quiet` for a value of `disp`.

    SciPy's `disp` is a flag for some methods, and a level for others.
    """
    return not (disp if isinstance(disp, bool | np.bool_) else checks.real("disp", disp) > 0)
