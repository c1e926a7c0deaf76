"""`pdfo`, and the functions that are named after Powell's solvers."""

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from pdfo_py import JournalError, Result, Status, pdfo

from ..planning.selection import (
    FULL_QUADRATIC,
    FULL_QUADRATIC_LIMIT,
    MOST_GENERAL_TYPE,
    PROBLEM_TYPES,
)
from ..preprocessing.arrays import Array
from ..reporting.findings import retold
from . import inputs
from .conversation import Conversation, Refusal
from .options import read_options

FIELDS = ("objective", "x0", "Aineq", "bineq", "Aeq", "beq", "lb", "ub", "nonlcon")


@dataclass
class MatlabProblem:
    x0: Array
    bounds: Bounds
    inequalities: tuple[Array, Array]
    equalities: tuple[Array, Array]
    has_objective: bool
    has_nonlcon: bool
    has_bounds: bool  # even infinite ones

    @property
    def kind(self) -> str:
        if self.has_nonlcon:
            return "nonlinear"
        if self.inequalities[1].size or self.equalities[1].size:
            return "linear"
        is_free = (self.bounds.lb == -math.inf).all() and (self.bounds.ub == math.inf).all()
        return "unconstrained" if is_free else "bounds"

    def linear_constraints(self) -> list[LinearConstraint]:
        (a_ineq, b_ineq), (a_eq, b_eq) = self.inequalities, self.equalities
        blocks = [(a_ineq, -math.inf, b_ineq), (a_eq, b_eq, b_eq)]
        return [LinearConstraint(*block) for block in blocks if len(block[0])]


class MatlabFunctions:
    """`fun` and `nonlcon`. One message evaluates both, so the first to be called at x asks."""

    def __init__(self, matlab: Conversation, problem: MatlabProblem) -> None:
        self._matlab, self._problem = matlab, problem
        self._point = b""
        self._unread: dict[int, Array] = {}  # f, cineq and ceq there, by their place

    def objective(self, x: Array) -> Array:
        return self._value(x, 0)

    def nonlinear_constraints(self) -> list[NonlinearConstraint]:
        if not self._problem.has_nonlcon:
            return []
        return [
            NonlinearConstraint(lambda x: self._value(x, 1), -math.inf, 0),
            NonlinearConstraint(lambda x: self._value(x, 2), 0, 0),
        ]

    def _value(self, x: Array, place: int) -> Array:
        """Return one function's values at x.

        Each value is used once, so that a point that is tried again is evaluated again.
        """
        if x.tobytes() != self._point or place not in self._unread:
            self._unread = dict(enumerate(self._matlab.ask("evaluate", x)))
            self._point = x.tobytes()
        return self._unread.pop(place)


def powell(matlab: Conversation, function: str, given: dict[str, Any], folder: str) -> list[Any]:
    """Carry out a call of `pdfo` or its siblings, and return x, fx, exitflag and output.

    `folder` is MATLAB's current one.
    """
    known = (*FIELDS, "options", "solver")
    fields = inputs.known_fields(matlab, given, known, "problem", "UnknownProbField")
    problem = _read_problem(matlab, fields)
    options = read_options(matlab, fields.get("options"), fields.get("solver"), problem.x0.size)
    method = _method(matlab, function, options.pop("solver", None), problem)
    quiet = options.pop("quiet", True)
    if "journal" in options:
        options["journal"] = os.path.join(folder, os.path.expanduser(options["journal"]))
    result = _solve(matlab, problem, method, options)
    output = _output(problem, result, matlab.warnings)
    if not quiet:
        matlab.ask("print", f"{output['message']}\n")
    return [result.x, result.fun, result.status, output]


def _read_problem(matlab: Conversation, fields: dict[str, Any]) -> MatlabProblem:
    objective, x0, a_ineq, b_ineq, a_eq, b_eq, lb, ub, nonlcon = map(fields.get, FIELDS)
    x0 = inputs.start(matlab, x0, "x0")
    n = x0.size
    a_ineq, b_ineq = inputs.linear_rows(a_ineq, b_ineq, ("Aineq", "bineq"), "InvalidLinIneq", n)
    a_eq, b_eq = inputs.linear_rows(a_eq, b_eq, ("Aeq", "beq"), "InvalidLinEq", n)
    if np.isnan(b_eq).any():
        raise Refusal("InvalidLinEq", "beq must not contain NaN.")
    lower = inputs.bound(matlab, lb, "lb", n, -math.inf)
    upper = inputs.bound(matlab, ub, "ub", n, math.inf)
    if objective is None:
        matlab.warn("NoObjective", "there is no objective, so only a feasible point is sought.")
    return MatlabProblem(
        x0,
        Bounds(lower, upper),
        inequalities=(a_ineq, inputs.without_nan(matlab, b_ineq, "bineq", math.inf)),
        equalities=(a_eq, b_eq),
        has_objective=objective is not None,
        has_nonlcon=nonlcon is not None,
        has_bounds=lb is not None or ub is not None,
    )


def _method(
    matlab: Conversation, function: str, wish: str | None, problem: MatlabProblem
) -> str | None:
    if function != "pdfo":
        if PROBLEM_TYPES.index(problem.kind) > PROBLEM_TYPES.index(MOST_GENERAL_TYPE[function]):
            obstacle = "bounds" if problem.kind == "bounds" else f"{problem.kind} constraints"
            raise Refusal("InvalidProb", f"this solver cannot take {obstacle}; call pdfo.")
        if wish not in (None, function):
            matlab.warn("InvalidSolver", f"the solver {wish} is ignored; call pdfo to choose one.")
        wish = function
    if wish in FULL_QUADRATIC and problem.x0.size > FULL_QUADRATIC_LIMIT:
        limit = f"{wish} takes at most {FULL_QUADRATIC_LIMIT} variables"
        matlab.warn("InvalidSolver", f"{limit}, so the solver is chosen automatically.")
        return None
    return wish


def _solve(
    matlab: Conversation, problem: MatlabProblem, method: str | None, options: dict[str, Any]
) -> Result:
    functions = MatlabFunctions(matlab, problem)
    objective = functions.objective if problem.has_objective else None
    constraints = [*problem.linear_constraints(), *functions.nonlinear_constraints()]
    try:
        with matlab.passing_on_warnings():
            return pdfo(objective, problem.x0, (), method, problem.bounds, constraints, options)
    except (JournalError, OSError) as error:
        raise Refusal("InvalidOptions", str(error)) from None


def _output(problem: MatlabProblem, result: Result, warnings: list[str]) -> dict[str, Any]:
    output = {
        "funcCount": result.nfev,
        "algorithm": result.method,
        "solver": result.method,
        "message": retold(result, inputs.variable_names(problem.x0)),
        "success": bool(result.success),
    }
    if problem.has_objective:
        output["fhist"] = result.fun_history[None]
    if problem.has_bounds or problem.kind != "unconstrained":
        output |= {"constrviolation": result.maxcv, "chist": result.maxcv_history[None]}
    if problem.has_nonlcon:
        output["nlcineq"], output["nlceq"] = result.constraints[-2:]
    if "minima" in result:
        output["minima"] = _minima(result)
    if warnings:
        output["warnings"] = warnings
    if result.status in (Status.INFEASIBLE, Status.NOT_FEASIBLE):
        output |= _culprits(problem, result)
    return output | _trivial_rows(problem)


def _minima(result: Result) -> dict[str, Any]:
    """Return the minima as one struct, in whose fields each has a row."""
    columns = {
        name: np.array([each[name] for each in result.minima], dtype=float)
        for name in ("x", "fun", "count", "is_confirmed")
    }
    return columns | {"x": columns["x"].reshape(-1, result.x.size)}


def _culprits(problem: MatlabProblem, result: Result) -> dict[str, Any]:
    rows = np.asarray(result.get("infeasible_linear_constraints", [])) + 1
    inequalities = problem.inequalities[1].size
    culprits = {
        "InfeasibleBound": np.asarray(result.get("infeasible_bounds", [])) + 1,
        "InfeasibleLinearIneq": rows[rows <= inequalities],
        "InfeasibleLinearEq": rows[rows > inequalities] - inequalities,
    }
    named = " and ".join(f"output.{name}" for name, found in culprits.items() if found.size)
    message = f"The problem is infeasible. What is contradictory is listed in {named}."
    return {**culprits, "message": message if named else result.message}  # Python's counts from 0


def _trivial_rows(problem: MatlabProblem) -> dict[str, Any]:
    (a_ineq, b_ineq), (a_eq, b_eq) = problem.inequalities, problem.equalities
    always_hold = {
        "TrivialLinearIneq": (~a_ineq.any(axis=1) & (b_ineq >= 0)) | (b_ineq == math.inf),
        "TrivialLinearEq": ~a_eq.any(axis=1) & (b_eq == 0),
    }
    return {name: np.flatnonzero(rows) + 1 for name, rows in always_hold.items() if rows.any()}
