"""`matlabCONDOR`, as chapter 3 of the CONDOR User's Guide has it."""

import math
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from pdfo_py import Result, Status, solve

from ..options import EVALUATIONS_PER_VARIABLE
from ..planning.selection import FULL_QUADRATIC_LIMIT
from ..preprocessing.arrays import Array
from ..reporting.findings import retold
from . import inputs
from .conversation import Conversation, Refusal
from .options import COUNT, NOT_NEGATIVE, POSITIVE, FieldRule

FIELDS = ("xstart", "f", "lb", "ub", "a", "b", "scalingFactor", "nNLConstraints", "c")
NO_BOUND = 1.7e308


def condor(
    matlab: Conversation, rhostart: Any, rhoend: Any, most_iterations: Any, params: dict[str, Any]
) -> list[Any]:
    """Carry out a call of `matlabCONDOR`, and return xopt, vopt, lambdaopt and trace."""
    fields = inputs.known_fields(matlab, params, FIELDS, "params", "UnknownProbField")
    x0 = inputs.start(matlab, fields.get("xstart"), "params.xstart")
    bounds = _bounds(matlab, fields, x0.size)
    count = int(fields["nNLConstraints"].item())  # MATLAB has checked it
    linear = _linear_constraints(matlab, fields, x0.size)
    trace: list[Array] = []

    def objective(x: Array) -> float:
        value: float = matlab.ask("objective", x).item()
        trace.append(np.append(x, [value, not value < math.inf]))
        return value

    with matlab.passing_on_warnings():
        result = solve(
            objective,
            x0,
            method=_method(matlab, x0.size),
            bounds=bounds,
            constraints=linear + _nonlinear_constraints(matlab, count),
            cheap_constraints=True,
            scale=_scale(params.get("scalingFactor"), x0, bounds),
            **_radii(rhostart, rhoend),
            **_iteration_limit(most_iterations, x0.size),
        )
    if not result.success:  # there is no exit flag to say so
        message = retold(result, inputs.variable_names(x0))
        if result.status == Status.ITERATIONS:
            message = "maxIteration was reached before convergence."
        if result.status == Status.INFEASIBLE and not trace:  # Python's message counts from 0
            message = "the problem is infeasible: its bounds and linear constraints conflict."
        matlab.warn("NotConverged", message)
    multipliers = _multipliers(result, count + sum(len(each.A) for each in linear))
    return [result.x[None], result.fun, multipliers[None], np.reshape(trace, (-1, x0.size + 2))]


def _bounds(matlab: Conversation, fields: dict[str, Any], n: int) -> Bounds:
    lower = inputs.bound(matlab, fields.get("lb"), "params.lb", n, -math.inf)
    upper = inputs.bound(matlab, fields.get("ub"), "params.ub", n, math.inf)
    return Bounds(
        np.where(lower <= -NO_BOUND, -math.inf, lower), np.where(upper >= NO_BOUND, math.inf, upper)
    )


def _linear_constraints(matlab: Conversation, fields: dict[str, Any], n: int) -> list[Any]:
    limits = fields.get("b")
    if isinstance(limits, np.ndarray) and len(limits) == 1:
        limits = limits.T
    names = ("params.a", "params.b")
    rows, limits = inputs.linear_rows(fields.get("a"), limits, names, "InvalidLinIneq", n)
    limits = inputs.without_nan(matlab, limits, "params.b", -math.inf)
    return [LinearConstraint(rows, limits, math.inf)] if len(rows) else []


def _nonlinear_constraints(matlab: Conversation, count: int) -> list[Any]:
    def values(x: Array) -> Any:
        return matlab.ask("constraints", x)

    def gradients(x: Array) -> Any:
        return matlab.ask("gradients", x)

    return [NonlinearConstraint(values, np.zeros(count), math.inf, jac=gradients)] if count else []


def _method(matlab: Conversation, n: int) -> str:
    if n <= FULL_QUADRATIC_LIMIT:
        return "condor"
    limit = f"CONDOR's full quadratic takes at most {FULL_QUADRATIC_LIMIT} variables"
    matlab.warn("InvalidSolver", f"{limit}, so sqp is used: the same steps on smaller models.")
    return "sqp"


def _scale(given: Any, x0: Array, bounds: Bounds) -> Array:
    if given is None:  # the guide's 1.3.4
        width = bounds.ub - bounds.lb
        return np.where(np.isfinite(width) & (width > 0), width, np.abs(x0) + 1)
    if inputs.is_empty(given):
        return np.ones(x0.size)
    factors = inputs.vector(given, "params.scalingFactor", "InvalidOptions", x0.size)
    if not (np.isfinite(factors) & (factors > 0)).all():
        raise Refusal("InvalidOptions", "params.scalingFactor must be positive and finite.")
    return factors


def _radii(rhostart: Any, rhoend: Any) -> dict[str, Any]:
    first, last = _number(rhostart, "rhostart", POSITIVE), _number(rhoend, "rhoend", NOT_NEGATIVE)
    if last > first:
        raise Refusal("InvalidOptions", f"rhoend ({last:g}) must not exceed rhostart ({first:g}).")
    return {"radius_init": first, "radius_final": last}


def _iteration_limit(given: Any, n: int) -> dict[str, Any]:
    most = _number(given, "maxIteration", COUNT)

    # The budget is only a safety net: it pays for a whole new model in every iteration.
    budget = max(EVALUATIONS_PER_VARIABLE * n, (most + 1) * ((n + 1) * (n + 2) // 2))
    return {"maxiter": most, "maxfev": budget}


def _number(value: Any, name: str, rule: FieldRule) -> float:
    if (number := rule.read(value)) is None:
        fault = f"{name} must be {rule.wanted}, but it is {inputs.describe(value)}."
        raise Refusal("InvalidOptions", fault)
    return float(number)


def _multipliers(result: Result, constraints: int) -> Array:
    """Return the multipliers with CONDOR's sign, that for c(x) >= 0, or NaN without a model."""
    if (found := result.multipliers) is None:
        return np.full(2 * result.x.size + constraints, math.nan)
    return np.concatenate([found.lower, -found.upper, *found.constraints]) + 0.0
