"""Other people's solvers for whole numbers and choices. All need bounds on every variable.

Those that know no unordered choices get their positions as whole numbers.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, differential_evolution

from ..judging.referee import Task
from ..problems.problem import Array
from .peers import excesses

PENALTY = 1e3  # where a peer takes no constraints: the price of a violation, in sizes of f(x0)


class _Penalised:
    """The objective with a price for violations, which keeps the lowest point that it has seen."""

    def __init__(self, task: Task) -> None:
        self._task, self._price, self._least = task, math.nan, math.inf
        self.result = OptimizeResult(x=task.x0)

    def __call__(self, point: Any) -> float:
        task = self._task
        x = np.clip(np.where(task.integrality, np.rint(point), point), task.lower, task.upper)
        value = task.fun(x)
        if math.isnan(self._price):
            self._price = PENALTY * max(abs(value), 1e-3)
        if task.constraints:
            value += self._price * excesses(task, x).clip(min=0.0).sum()
        if value < self._least:
            self._least, self.result["x"] = value, x
        return value if math.isfinite(value) else 1e300


def run_evolution(task: Task, **options: Any) -> Any:
    settings = {"maxiter": task.maxfev, "rng": task.seed, **options}
    return differential_evolution(
        task.fun,
        task.bounds,
        x0=np.clip(task.x0, task.lower, task.upper),
        constraints=task.constraints,
        integrality=task.integrality,
        **settings,
    )


def run_cma(task: Task, **options: Any) -> Any:
    """Run CMA-ES with first steps of a fifth of the box, and restarts with a doubled population."""
    import cma

    margin = 0.49 * task.integrality  # or the first and the last value would be rare
    settings = {
        "verbose": -9,
        "seed": task.seed + 1,
        "bounds": [task.lower - margin, task.upper + margin],
        "CMA_stds": task.upper - task.lower + 2 * margin,
        "integer_variables": np.flatnonzero(task.integrality).tolist(),
        **options,
    }
    objective = _Penalised(task)
    cma.fmin2(objective, np.clip(task.x0, task.lower, task.upper), 0.2, settings, restarts=9)
    return objective.result


def run_optuna(task: Task, **options: Any) -> Any:
    """Run Optuna's default sampler, TPE. Its first trial is the start."""
    import optuna

    def suggest(trial: Any, i: int) -> float:
        name, lower, upper = str(i), task.lower[i], task.upper[i]
        if task.unordered[i]:
            return trial.suggest_categorical(name, range(int(lower), int(upper) + 1))
        if task.integrality[i]:
            return trial.suggest_int(name, math.ceil(lower), math.floor(upper))
        return trial.suggest_float(name, lower, upper)

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=task.seed, **options))
    start = enumerate(np.clip(task.x0, task.lower, task.upper).tolist())
    study.enqueue_trial({str(i): int(x) if task.integrality[i] else x for i, x in start})
    objective = _Penalised(task)
    study.optimize(
        lambda trial: objective([suggest(trial, i) for i in range(task.n)]), n_trials=task.maxfev
    )
    return objective.result


def run_nomad(task: Task, **options: Any) -> Any:
    """Run NOMAD 4 with its progressive barrier. An option such as `max_time=10` is its own."""
    import PyNomad

    stops: list[BaseException] = []

    def outputs(x: Array) -> list[float]:
        return [task.fun(x), *(excesses(task, x).tolist() if task.constraints else ())]

    def blackbox(point: Any) -> int:
        try:
            values = outputs(np.array([point.get_coord(i) for i in range(task.n)]))
        except BaseException as stop:  # it cannot pass through NOMAD
            stops.append(stop)
            return 0
        point.setBBO(" ".join(map(repr, map(float, values))).encode())
        return int(np.isfinite(values).all())

    start = np.clip(task.x0, task.lower, task.upper)
    is_binary = (task.lower == 0) & (task.upper == 1)
    kinds = np.where(task.integrality, np.where(is_binary, "B", "I"), "R")
    settings = {
        "bb_output_type": "OBJ" + " PB" * (excesses(task, start).size if task.constraints else 0),
        "bb_input_type": f"( {' '.join(kinds)} )",
        "max_bb_eval": task.maxfev,
        "seed": task.seed,
        "display_degree": 0,
        **options,
    }
    lines = [f"{name.upper()} {value}" for name, value in settings.items()]
    found = PyNomad.optimize(
        blackbox, *(v.tolist() for v in (start, task.lower, task.upper)), lines
    )
    if stops:
        raise stops[0]
    return OptimizeResult(x=np.array(found.get("x_single_best") or found.get("x_best") or start))
