"""Which method takes which problem."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..preprocessing.problem import Problem

# From the simplest to the most general. A method takes its own type and all before it.
PROBLEM_TYPES = ("unconstrained", "bounds", "linear", "nonlinear")
MOST_GENERAL_TYPE = {
    "uobyqa": "unconstrained",
    "newuoa": "unconstrained",
    "bobyqa": "bounds",
    "lincoa": "linear",
    "cobyla": "nonlinear",
    "condor": "nonlinear",
    "sqp": "nonlinear",
}
FULL_QUADRATIC = ("uobyqa", "condor")
FULL_QUADRATIC_LIMIT = 100  # variables; the memory grows as n**4
TAKES_CHEAP_CONSTRAINTS = ("condor", "sqp")

# A rule is a table of (problem type, largest n, method, why). The first row that fits is taken.
Rule = tuple[tuple[str, float, str, str], ...]

DEFAULT_RULE: Rule = (
    ("unconstrained", math.inf, "newuoa", "its model is useful after n + 1 evaluations"),
    ("bounds", math.inf, "bobyqa", "its steps follow the bounds"),
    ("linear", math.inf, "lincoa", "its steps follow the linear constraints"),
    ("nonlinear", math.inf, "sqp", "it models the curvature of the constraints too"),
)
PDFO_RULE: Rule = (
    ("unconstrained", 1, "newuoa", "that is PDFO's rule"),
    ("unconstrained", 8, "uobyqa", "that is PDFO's rule"),
    ("unconstrained", math.inf, "newuoa", "that is PDFO's rule"),
    ("bounds", math.inf, "bobyqa", "that is PDFO's rule"),
    ("linear", math.inf, "lincoa", "that is PDFO's rule"),
    ("nonlinear", math.inf, "cobyla", "that is PDFO's rule"),
)


class MethodRequest(NamedTuple):
    """The method that the user named, if any, and the rule to fall back on."""

    method: Any
    rule: Rule = DEFAULT_RULE


class Choice(NamedTuple):
    method: str
    reason: str
    replaced: bool = False


def read_method(method: Any) -> MethodRequest:
    name, rule = method if isinstance(method, MethodRequest) else MethodRequest(method)
    if name is None:
        return MethodRequest(None, rule)
    if not isinstance(name, str) or name.lower() not in MOST_GENERAL_TYPE:
        raise ValueError(f"unknown method {name!r:.60}; choose from {', '.join(MOST_GENERAL_TYPE)}")
    return MethodRequest(name.lower(), rule)


def select_method(request: MethodRequest, kind: str, n: int) -> Choice:
    """Return the method for a reduced problem of this type with n variables."""
    method, why = next(row[2:] for row in request.rule if row[0] == kind and n <= row[1])
    automatic = f"{method} was chosen for problem type '{kind}' with n = {n}: {why}"
    if request.method is None:
        return Choice(method, automatic)
    if PROBLEM_TYPES.index(kind) > PROBLEM_TYPES.index(MOST_GENERAL_TYPE[request.method]):
        obstacle = "bounds" if kind == "bounds" else f"{kind} constraints"
        return Choice(method, f"{request.method} cannot take {obstacle}, so {automatic}", True)
    if request.method in FULL_QUADRATIC and n > FULL_QUADRATIC_LIMIT:
        if request == ("uobyqa", PDFO_RULE):  # PDFO has no such limit
            obstacle = f"over {FULL_QUADRATIC_LIMIT} variables"
            return Choice(method, f"uobyqa cannot take {obstacle}, so {automatic}", True)
        raise ValueError(
            f"method {request.method!r} holds a full quadratic model and takes at most "
            f"{FULL_QUADRATIC_LIMIT} free variables, not {n}; use method={method!r}"
        )
    return Choice(request.method, f"{request.method} was asked for")


def refuse_hopeless(request: MethodRequest, problem: Problem) -> None:
    """Raise an error if the method cannot take so many variables.

    This is done before linear rows are reduced, which takes memory that grows as n**2.

    Rows can pin more variables than there are rows, so only a gross excess is refused here.
    """
    rows = problem.linear.count
    n = int(np.count_nonzero(problem.lower < problem.upper))
    if request.method == "condor" and rows and n - rows > 10 * FULL_QUADRATIC_LIMIT:
        select_method(request, "nonlinear" if problem.nonlinear else "linear", n)
