"""CUTEst problems, in the S2MPJ translation (Gratton and Toint) that optiprofiler ships."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .problem import Array, Problem

PREFIX = "cutest:"


def cutest_names(types: Sequence[str], min_n: int, max_n: int) -> list[str]:
    """Return the names of the problems of these types and sizes."""
    letters = "".join(kind[0] for kind in types)
    found = _library().s2mpj_select({"ptype": letters, "mindim": min_n, "maxdim": max_n})
    return [PREFIX + name for name in found]


def cutest_problem(name: str) -> Problem:
    """Return one problem, such as "cutest:ROSENBR". Its functions travel to the workers by name."""
    key = name.removeprefix(PREFIX)
    source = _load(key)
    constraints: list[Any] = []
    if source.m_linear_ub:
        constraints.append(LinearConstraint(source.aub, -np.inf, source.bub))
    if source.m_linear_eq:
        constraints.append(LinearConstraint(source.aeq, source.beq, source.beq))
    if source.m_nonlinear_ub:
        constraints.append(NonlinearConstraint(partial(_call, key, "cub"), -np.inf, 0.0))
    if source.m_nonlinear_eq:
        constraints.append(NonlinearConstraint(partial(_call, key, "ceq"), 0.0, 0.0))
    bounds = Bounds(source.xl, source.xu)
    return Problem(name, partial(_call, key, "fun"), source.x0, bounds, constraints)


def _call(key: str, function: str, x: Array) -> Any:
    with np.errstate(all="ignore"):
        return getattr(_load(key), function)(x)


@cache
def _load(key: str) -> Any:
    library = _library()
    try:
        return library.s2mpj_load(key)
    except (ModuleNotFoundError, ValueError) as error:
        raise ValueError(f"cannot load the CUTEst problem {key!r}: {error}") from error


def _library() -> Any:
    try:
        from optiprofiler.problem_libs import s2mpj
    except ImportError as error:
        raise ImportError("CUTEst problems need optiprofiler, from the 'profiles' extra") from error
    return s2mpj
