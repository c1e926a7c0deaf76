"""SciPy's global solvers. Each returns only a point, since none claims that it is the best."""

from typing import Any

import numpy as np
from scipy.optimize import basinhopping, direct, dual_annealing, shgo

from ..judging.referee import Task
from ..problems.problem import Array

SHGO_ROUNDS = 3  # its default is one; with many more, its triangulation takes minutes


def run_annealing(task: Task, **options: Any) -> Any:
    settings: Any = {"maxfun": task.maxfev, "maxiter": task.maxfev, "rng": task.seed, **options}
    return dual_annealing(task.fun, _pairs(task), x0=_start(task), **settings).x


def run_direct(task: Task, **options: Any) -> Any:
    settings: Any = {"maxfun": task.maxfev, "maxiter": task.maxfev, "vol_tol": 0.0, **options}
    return direct(task.fun, _pairs(task), **settings).x


def run_shgo(task: Task, **options: Any) -> Any:
    """Sobol points, since the default sampling begins with all 2ⁿ corners of the box."""
    settings: Any = {"sampling_method": "sobol", "iters": SHGO_ROUNDS, **options}
    return shgo(task.fun, _pairs(task), **settings).x


def run_basin_hopping(task: Task, **options: Any) -> Any:
    """L-BFGS-B within the bounds, and first hops of a fifth of the box."""
    local = {"method": "L-BFGS-B", "bounds": _pairs(task)}
    step = 0.2 * float(np.mean(task.upper - task.lower))
    settings: Any = {"niter": task.maxfev, "stepsize": step, "rng": task.seed, **options}
    return basinhopping(task.fun, _start(task), minimizer_kwargs=local, **settings).x


def _pairs(task: Task) -> list[tuple[float, float]]:
    return list(zip(task.lower.tolist(), task.upper.tolist(), strict=True))


def _start(task: Task) -> Array:
    return np.clip(task.x0, task.lower, task.upper)
