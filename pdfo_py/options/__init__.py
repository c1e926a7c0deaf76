"""Every option, with its default and its check."""

import math
import operator
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np


@dataclass(slots=True)
class Options:
    """docs/reference.md says what each one does. `read_options` fills in those that depend on n."""

    radius_init: Any = 1.0  # a float, or an array with a value for each variable; so is the next
    radius_final: Any = 1e-6
    ftol_abs: float = 0.0
    ftol_rel: float = 0.0
    maxfev: int = 0
    maxiter: int | None = None
    maxtime: float | None = None
    ftarget: float = -math.inf  # of what is minimised, so negated with `maximize`
    maximize: bool = False
    aggregate: Any = None
    feasibility_tol: float = 1e-6
    npt: int | None = None
    classical: bool = False
    restarts: int = 0

    scale: Any = False
    eliminate_lin_eq: bool = True
    honour_x0: bool = True
    cheap_constraints: bool = False

    barrier: str | None = "adaptive"
    catch: tuple[type[BaseException], ...] = ()
    retries: int = 0
    noise_abs: float | None = None
    noise_rel: float | None = None

    workers: Any = 1
    max_pending: Callable[[], int] | None = None
    vectorized: bool = False
    timeout: float | None = None
    journal: Any = None
    warm_start: Any = None

    callback: Callable[..., Any] | None = None
    quiet: bool = True
    progress: bool = False
    x_history: bool | int = True

    # Not options: what the user has left for the run to find out, in the problem's own units.
    guesses_steps: bool = field(default=False, init=False)
    guesses_final: bool = field(default=False, init=False)
    guesses_tolerance: bool = field(default=False, init=False)
    # Nor this: the default budget of a serial run, or 0 if maxfev was given.
    serial_budget: int = field(default=0, init=False)

    def fit_budget(self, max_pending: float) -> None:
        """Let a default budget grow, or a wide run would spend it in a few rounds."""
        if max_pending < NO_LIMIT:
            grown = self.serial_budget * max_pending / WORKERS_PER_BUDGET
            self.maxfev = max(self.maxfev, int(grown))


AGGREGATES = ("squares", "l1", "linf", "max")
EVALUATIONS_PER_VARIABLE = 500
WORKERS_PER_BUDGET = 8
NO_LIMIT = 2**53  # what an infinite count becomes
# The names that PDFO and SciPy's COBYLA and COBYQA have for our options.
ALIASES = {
    **dict.fromkeys(["rhobeg", "initial_tr_radius"], "radius_init"),
    **dict.fromkeys(["rhoend", "final_tr_radius"], "radius_final"),
    "catol": "feasibility_tol",
    "f_target": "ftarget",
    "disp": "quiet",  # its opposite
}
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


def is_option(name: str) -> bool:
    return name in _CHECKS or name in ALIASES or name == "tol"


def merge_options(options: Mapping[str, Any] | None, more: Mapping[str, Any]) -> dict[str, Any]:
    """One dict, under our own names. None stands for the default, except for `barrier`."""
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, not {type(options).__name__}")
    merged: dict[str, Any] = {}
    for source in (options or {}, more):
        for given, value in source.items():
            name = ALIASES.get(given, given)
            if not is_option(given):
                raise ValueError(f"unknown option {given!r}; {_suggestion(str(given))}")
            if value is None and name != "barrier":
                continue
            if name in merged:
                raise ValueError(f"the option {name} is given twice")
            merged[name] = _is_quiet(value) if given == "disp" else value
    if "tol" in merged:
        merged.setdefault("radius_final", _final_radii("tol", merged.pop("tol")))
    return merged


def read_options(given: Mapping[str, Any], n: int) -> Options:
    """Check merged options for a problem with n variables."""
    options = Options(**{name: _CHECKS[name](name, value) for name, value in given.items()})
    if "maxfev" not in given:
        options.maxfev = options.serial_budget = EVALUATIONS_PER_VARIABLE * n
    if options.max_pending is not None and not callable(given["max_pending"]):
        options.fit_budget(options.max_pending())
    if options.vectorized and (options.workers != 1 or options.timeout is not None):
        raise ValueError("vectorized=True calls fun in your own process: omit workers and timeout")
    if options.maximize and "ftarget" in given:
        options.ftarget = -options.ftarget
    if not options.classical:
        options.guesses_steps = "radius_init" not in given and options.scale is False
        options.guesses_final = "radius_final" not in given
        options.guesses_tolerance = "feasibility_tol" not in given
    if "radius_init" in given or "radius_final" in given:
        _reconcile_radii(options, given, n)
    if options.npt is not None and not n + 2 <= options.npt <= (n + 1) * (n + 2) // 2:
        raise ValueError(
            f"npt must be between n + 2 = {n + 2} and (n + 1)(n + 2)/2 = "
            f"{(n + 1) * (n + 2) // 2}, not {options.npt}"
        )
    return options


def read_tolerance(name: str, value: Any) -> float:
    return _nonnegative(name, value)


def read_batch_size(k: Any) -> int:
    return _count("k", k)


def _reconcile_radii(options: Options, given: Mapping[str, Any], n: int) -> None:
    """If only one is given, the other gives way to it."""
    first, last = options.radius_init, options.radius_final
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
    options.radius_init, options.radius_final = (
        r if np.ndim(r) else float(r) for r in (first, last)
    )


def _suggestion(name: str) -> str:
    names = [field.name for field in fields(Options) if field.init]
    for close in get_close_matches(name.lower(), [*names, "tol", *ALIASES, *FOREIGN_NAMES], 1, 0.5):
        return f"did you mean {FOREIGN_NAMES.get(close, close)!r}?"
    return "the options are " + ", ".join(names)


def _real(name: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, str | bytes | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number):
        raise ValueError(f"{name} must be a number, not {value!r:.60}")
    return number


def _nonnegative(name: str, value: Any) -> float:
    if not 0 <= (number := _real(name, value)) < math.inf:
        raise ValueError(f"{name} must be finite and not negative, not {value!r}")
    return number


def _positive(name: str, value: Any) -> float:
    if not 0 < (number := _real(name, value)) < math.inf:
        raise ValueError(f"{name} must be finite and positive, not {value!r}")
    return number


def _radii(name: str, value: Any, check: Callable[[str, Any], float] = _positive) -> Any:
    if not isinstance(value, list | tuple) and getattr(value, "ndim", 0) == 0:
        return check(name, value)
    radii = [check(f"{name}[{i}]", each) for i, each in enumerate(value)]
    return radii[0] if len(radii) == 1 else np.array(radii)


def _final_radii(name: str, value: Any) -> Any:
    return _radii(name, value, _nonnegative)


def _seconds(name: str, value: Any) -> float | None:
    return None if _real(name, value) == math.inf else _positive(name, value)


def _count(name: str, value: Any, least: int = 0) -> int:
    number = _real(name, value)
    if number < least or not (number.is_integer() or number == math.inf):
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(min(number, NO_LIMIT))


def _positive_count(name: str, value: Any) -> int:
    return _count(name, value, least=1)


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer) or value not in (0, 1):
        raise ValueError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)


def _is_quiet(disp: Any) -> bool:
    """SciPy's `disp` is a flag for some methods, and a level for others."""
    return not (disp if isinstance(disp, bool | np.bool_) else _real("disp", disp) > 0)


def _scale(name: str, value: Any) -> Any:
    is_flag = isinstance(value, int | np.bool_) and value in (0, 1)
    return bool(value) if is_flag else value


def _barrier(name: str, value: Any) -> str | None:
    if value is not None and (not isinstance(value, str) or value not in ("adaptive", "fixed")):
        raise ValueError(f"{name} must be 'adaptive', 'fixed' or None, not {value!r:.60}")
    return value


def _aggregate(name: str, value: Any) -> Any:
    if not callable(value) and (not isinstance(value, str) or value not in AGGREGATES):
        known = ", ".join(map(repr, AGGREGATES))
        raise ValueError(f"{name} must be {known} or a function of (outputs, x), not {value!r:.60}")
    return value


def _exception_types(name: str, value: Any) -> tuple[type[BaseException], ...]:
    types = tuple(value) if isinstance(value, tuple | list | set) else (value,)
    if not all(isinstance(each, type) and issubclass(each, BaseException) for each in types):
        raise TypeError(f"{name} must be an exception class or a tuple of them, not {value!r:.60}")
    return types


def _workers(name: str, value: Any) -> Any:
    if hasattr(value, "submit"):
        return value
    if not hasattr(value, "__index__") or isinstance(value, bool):
        raise TypeError(f"{name} must be a number, an Executor or a Dask Client, not {value!r:.60}")
    if (count := operator.index(value)) < 1 and count != -1:
        raise ValueError(f"{name} must be at least 1, or -1 for all cores, not {count}")
    return count


def _limit(name: str, value: Any) -> Callable[[], int]:
    if callable(value):
        return value
    return partial(int, _positive_count(name, value))


def _path(name: str, value: Any) -> Any:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} must be a path, not {value!r:.60}")
    return value


def _function(name: str, value: Any) -> Any:
    if not callable(value):
        raise TypeError(f"{name} must be callable, not {value!r:.60}")
    return value


def _flag_or_count(name: str, value: Any) -> bool | int:
    return bool(value) if isinstance(value, bool | np.bool_) else _count(name, value)


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(["maximize", "classical", "quiet", "progress"], _flag),
    **dict.fromkeys(["eliminate_lin_eq", "honour_x0", "cheap_constraints"], _flag),
    **dict.fromkeys(["feasibility_tol", "noise_abs", "noise_rel"], _nonnegative),
    **dict.fromkeys(["ftol_abs", "ftol_rel"], _nonnegative),
    **dict.fromkeys(["maxfev", "npt"], _positive_count),
    **dict.fromkeys(["maxiter", "restarts", "retries"], _count),
    **dict.fromkeys(["maxtime", "timeout"], _seconds),
    "vectorized": _flag,
    "radius_init": _radii,
    "radius_final": _final_radii,
    "ftarget": _real,
    "scale": _scale,
    "aggregate": _aggregate,
    "barrier": _barrier,
    "catch": _exception_types,
    "workers": _workers,
    "max_pending": _limit,
    "journal": _path,
    "warm_start": lambda name, value: value,
    "callback": _function,
    "x_history": _flag_or_count,
}
