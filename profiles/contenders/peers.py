"""Other people's solvers. Each takes a task and options, and returns `x` and `success`.

They run with their own defaults, except that loose stopping tolerances are tightened to about our
final radius, so that no peer loses a problem only by stopping early.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, least_squares, minimize

from ..judging.referee import Task
from ..problems.problem import Array

# For each method: the name of its budget, and its tolerances.
SCIPY_OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "Nelder-Mead": ("maxfev", {"xatol": 1e-6, "fatol": 1e-10}),
    "Powell": ("maxfev", {"xtol": 1e-6, "ftol": 1e-10}),
    "COBYLA": ("maxiter", {"tol": 1e-6, "catol": 1e-6}),
    "COBYQA": ("maxfev", {}),
    "SLSQP": ("maxiter", {"ftol": 1e-10}),
    "CG": ("maxiter", {}),
    "BFGS": ("maxiter", {}),
}


def run_scipy(method: Any, task: Task, **options: Any) -> Any:
    budget, tolerances = SCIPY_OPTIONS[method]
    settings: Any = {budget: task.maxfev, **tolerances, **options}
    return minimize(
        task.fun,
        task.x0,
        method=method,
        bounds=task.bounds,
        constraints=task.constraints,
        options=settings,
    )


def run_scipy_adaptive(method: Any, task: Task, **options: Any) -> Any:
    """Run a method of SciPy's with forward differences of step sqrt(sigma max(|f|, 1)).

    That is equation (5.3) of the PDFO paper.
    """
    last: dict[bytes, float] = {}

    def value(x: Array) -> float:
        if (key := x.tobytes()) not in last:
            last.clear()
            last[key] = task.fun(x)
        return last[key]

    def gradient(x: Array) -> Array:
        here = value(x)
        step = math.sqrt(task.condition.noise_level * max(1.0, abs(here)))
        return np.array([(task.fun(x + step * axis) - here) / step for axis in np.eye(task.n)])

    settings: Any = {"maxiter": task.maxfev, **options}
    return minimize(value, task.x0, method=method, jac=gradient, options=settings)


def run_nlopt(algorithm: str, task: Task, **options: Any) -> Any:
    """Run an algorithm of NLopt's.

    An option such as ``initial_step=1`` calls NLopt's ``set_initial_step(1)``.
    """
    import nlopt

    nlopt.srand(task.seed)
    optimizer = nlopt.opt(getattr(nlopt, algorithm), task.n)
    start = np.clip(task.x0, task.lower, task.upper)
    best_x, best = start, math.inf

    def objective(x: Array, _: Array) -> float:
        nonlocal best_x, best
        value = float(task.fun(x))
        if value < best and (not task.constraints or task.violation(x) <= 1e-6):
            best_x, best = x.copy(), value
        return value

    optimizer.set_min_objective(objective)
    if task.bounds is not None:
        optimizer.set_lower_bounds(task.lower)
        optimizer.set_upper_bounds(task.upper)
    if task.constraints:

        def constraints(result: Array, x: Array, _: Array) -> None:
            result[:] = excesses(task, x)

        optimizer.add_inequality_mconstraint(constraints, np.full(excesses(task, start).size, 1e-8))
    for name, value in {"maxeval": task.maxfev, "xtol_rel": 1e-8, **options}.items():
        getattr(optimizer, f"set_{name}")(value)
    try:
        x = optimizer.optimize(start)
    except nlopt.RoundoffLimited:  # A normal ending, after which Python's NLopt gives no point.
        return _result(best_x, success=False)
    # NLopt calls a spent budget a successful ending too, but that is no claim to have converged.
    limits = nlopt.MAXEVAL_REACHED, nlopt.MAXTIME_REACHED
    return _result(x, success=optimizer.last_optimize_result() not in limits)


def _result(x: Array, success: bool) -> Any:
    return OptimizeResult(x=x, success=success)


def excesses(task: Task, x: Array) -> Array:
    """Return all constraints as one vector that must not be positive."""
    values = [c.A @ x for c in task.linear] + task.constraint_values(x)
    parts = []
    for constraint, value in zip(task.linear + task.nonlinear, values, strict=True):
        low, high = constraint.lb, constraint.ub
        parts += [(low - value)[np.isfinite(low)], (value - high)[np.isfinite(high)]]
    return np.concatenate(parts)


def run_pybobyqa(task: Task, **options: Any) -> Any:
    import pybobyqa

    return _run_roberts(pybobyqa.solve, task.fun, task, options)


def run_dfols(task: Task, **options: Any) -> Any:
    import dfols

    return _run_roberts(dfols.solve, task.residuals, task, options)


def _run_roberts(solve: Any, fun: Any, task: Task, options: dict[str, Any]) -> Any:
    """Run Py-BOBYQA or DFO-LS. Both are by Lindon Roberts and others, and are called alike."""
    start = np.clip(task.x0, task.lower, task.upper)
    # The default radius, unless the box is too narrow for that, which they would refuse.
    radius = min(0.1 * max(np.abs(start).max(), 1.0), 0.499 * (task.upper - task.lower).min())
    bounds = (np.maximum(task.lower, -1e20), np.minimum(task.upper, 1e20))
    settings = {"rhobeg": radius, "rhoend": min(1e-6, radius / 100), **options}
    result = solve(fun, start, bounds=bounds, maxfun=task.maxfev, do_logging=False, **settings)
    return _result(result.x, success=result.flag == result.EXIT_SUCCESS)


def run_scipy_least_squares(task: Task, **options: Any) -> Any:
    fun: Any = task.residuals
    start, bounds = np.clip(task.x0, task.lower, task.upper), (task.lower, task.upper)
    settings: Any = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-12) | {"x_scale": "jac", **options}
    return least_squares(fun, start, bounds=bounds, max_nfev=task.maxfev, **settings)


def run_pdfo(task: Task, method: str | None = None, **options: Any) -> Any:
    import pdfo

    return pdfo.pdfo(
        task.fun,
        task.x0,
        method=method,
        bounds=task.bounds,
        constraints=task.constraints,
        options={"maxfev": task.maxfev, **options},
    )
