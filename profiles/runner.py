"""Plan a benchmark, run what its store still lacks, and keep each run as it ends."""

import math
import os
import sys
import time
from contextlib import closing
from datetime import UTC, datetime
from numbers import Integral, Real
from typing import Any

import cloudpickle
import numpy as np
from loky import cpu_count
from tqdm import tqdm

from . import contenders, machine
from . import problems as catalogue
from .contenders import Solver, accepts, make_solver, simulated_workers, why_missing
from .judging.conditions import Condition, Instance
from .judging.walls import Wall, build_wall
from .names import listed
from .pool import run_jobs
from .problems.problem import Problem
from .results import Results
from .store import FORMAT, VERSION, Store
from .worker import BenchmarkJob

DEFAULT_SOLVERS = ["pdfo-py", "scipy-nelder-mead", "scipy-slsqp", "scipy-cobyqa"]
DEFAULT_SETTINGS = {"budget": 100, "seed": 0}
DEFAULT_REPEATS = 3


def benchmark(
    solvers: Any = None,
    problems: Any = None,
    conditions: Any = None,
    *,
    output: str | os.PathLike[str] | None = None,
    repeats: int | None = None,
    budget: int | None = None,
    seed: int | None = None,
    time_limit: float = 60.0,
    workers: int = -1,
    rerun: bool = False,
    progress: bool = True,
) -> Results:
    """Run each solver on each problem under each condition, and return the results.

    Parameters
    ----------
    solvers : list, optional
        Names, `Solver` objects or functions of a task.
    problems : optional
        Anything that `select_problems` takes.
    conditions : list, optional
        Names or `Condition` objects.
    output : str or path-like, optional
        A directory in which runs are stored as they end. Those already there are not made again,
        and arguments that are left out are taken from there.
    repeats : int, optional
        How often a random condition is run. Default: 3.
    budget : int, optional
        A run may make this many times n evaluations. Default: 100.
    seed : int, optional
        Of all random numbers. Default: 0.
    time_limit : float, optional
        The most seconds for one run.
    workers : int, optional
        How many processes share the runs. -1 means one for each core.
    rerun : bool, optional
        Make the stored runs again.
    progress : bool, optional
        Show an estimate of the time, and a progress bar.

    Returns
    -------
    Results

    Examples
    --------
    >>> results = benchmark(["scipy-slsqp"], ["hs35"], workers=1, progress=False)
    >>> results.compare().solved(1e-4)
    {'scipy-slsqp': 1.0}
    """
    _check_numbers(repeats, budget, seed, time_limit, workers)
    with closing(Store(output)) as store:
        settings = _settings(store, budget=budget, seed=seed)
        team = _solvers(store, solvers)
        chosen = _problems(store, problems)
        spoilers = _conditions(store, conditions)
        repeats = repeats or (store.sessions[-1]["repeats"] if store.sessions else DEFAULT_REPEATS)
        plan = [
            (solver, Instance(problem, condition, repeat, settings["seed"]))
            for condition in spoilers
            for repeat in range(repeats if condition.is_random else 1)
            for problem in chosen
            for solver in team
            if accepts(solver, problem, condition)
        ]
        if not plan and not store.runs:
            raise ValueError("there is nothing to run: none of the solvers takes these problems")
        seconds = {problem.name: _time_one_call(problem) for problem in chosen}

        _record_plan(store, settings, plan, int(repeats), float(time_limit))
        jobs = [_job(store, solver, instance, time_limit) for solver, instance in plan]
        if rerun:
            store.add("forget", runs=[job.key for job in jobs if job.key in store.runs])
        jobs = [job for job in jobs if job.key not in store.runs]
        workers = cpu_count() if workers == -1 else workers
        if progress:
            print(_estimate(jobs, len(plan), seconds, workers), file=sys.stderr)
        with closing(run_jobs(jobs, workers)) as runs:
            hidden = None if progress and jobs else True  # None: shown only on a terminal.
            for run in tqdm(runs, total=len(jobs), unit="run", disable=hidden, smoothing=0.02):
                store.add("run", **vars(run))
    return Results(store)


def _check_numbers(repeats: Any, budget: Any, seed: Any, time_limit: Any, workers: Any) -> None:
    cores = None if workers == -1 else workers
    for name, value in {
        "repeats": repeats,
        "budget": budget,
        "workers": cores,
        "seed": seed,
    }.items():
        least = 0 if name == "seed" else 1
        if value is not None and not (isinstance(value, Integral) and int(value) >= least):
            raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if not (isinstance(time_limit, Real) and float(time_limit) > 0):
        raise ValueError(f"time_limit must be a positive number of seconds, not {time_limit!r}")


def _settings(store: Store, **given: int | None) -> dict[str, int]:
    settings = {}
    for name, value in given.items():
        fallback = store.header.get(name, DEFAULT_SETTINGS[name])
        if store.header and value not in (None, fallback):
            raise ValueError(
                f"{store.path} holds runs with {name} {fallback}, which cannot be compared with "
                f"{name} {value}: choose another output directory"
            )
        settings[name] = fallback if value is None else int(value)
    return settings


def _solvers(store: Store, given: Any) -> list[Solver]:
    if given is None:
        given = _stored("solver", store.planned("solvers"), contenders.is_known) or DEFAULT_SOLVERS
    team: dict[str, Solver] = {}
    for solver in map(make_solver, listed(given)):
        if solver.name in team:
            raise ValueError(f"two solvers are named {solver.name!r}; use Solver(name, function)")
        if reason := why_missing(solver.name):
            print(f"Skipping {solver.name}: {reason}.", file=sys.stderr)
            continue
        _check_that_it_travels(f"solver {solver.name!r}", solver)
        team[solver.name] = solver
    return list(team.values())


def _problems(store: Store, given: Any) -> list[Problem]:
    if given is None:
        given = _stored("problem", list(store.problems), catalogue.is_known) or "more-wild"
    chosen = catalogue.select_problems(given)
    if not chosen:
        raise ValueError("no problem was chosen")
    for problem in chosen:
        _check_that_it_travels(f"problem {problem.name!r}", problem)
        stored = store.problems.get(problem.name)
        if stored and not (
            (stored["type"], stored["n"]) == (problem.type, problem.n)
            and np.allclose(stored["x0"], problem.x0, rtol=1e-9, atol=0)
        ):
            raise ValueError(f"{store.path} holds another problem named {problem.name!r}")
    return chosen


def _conditions(store: Store, given: Any) -> list[Condition]:
    if given is None:
        given = store.planned("conditions") or "exact"
    chosen = [Condition.parse(each) for each in listed(given)]
    if not all(condition.wall for condition in chosen):
        chosen.insert(0, Condition())  # The rule for f* needs an exact run of each solver.
    return list(dict.fromkeys(chosen))


def _stored(what: str, names: list[str], is_known: Any) -> list[str]:
    """Return the stored names, which must all be built in.

    A results file is only data: the user's code is never imported on its word.
    """
    for name in names:
        if not is_known(name):
            raise ValueError(f"the stored {what} {name!r} is not built in: name the {what}s to run")
    return names


def _check_that_it_travels(what: str, thing: object) -> None:
    try:
        cloudpickle.dumps(thing)
    except Exception as error:
        raise TypeError(f"{what} cannot be sent to a worker process: {error}") from error


def _time_one_call(problem: Problem) -> float:
    start, began = np.clip(problem.x0, problem.lower, problem.upper), time.perf_counter()
    try:
        problem.violation(start)
        problem.value(start)
    except Exception as error:
        raise ValueError(f"problem {problem.name!r} gives no number at x0: {error!r}") from error
    return time.perf_counter() - began


def _record_plan(
    store: Store,
    settings: dict[str, int],
    plan: list[tuple[Solver, Instance]],
    repeats: int,
    time_limit: float,
) -> None:
    if store.header.get("version") != VERSION:  # Older runs stay as they are, before this header.
        store.add("header", format=FORMAT, version=VERSION, **settings)
    store.add(
        "session",
        started=datetime.now(UTC).isoformat(timespec="seconds"),
        solvers=list(dict.fromkeys(solver.name for solver, _ in plan)),
        conditions=list(dict.fromkeys(instance.condition.name for _, instance in plan)),
        repeats=repeats,
        time_limit=time_limit,
        hardware=machine.hardware(),
        versions=machine.versions(),
    )
    for p in (instance.problem for _, instance in plan):
        if p.name not in store.problems:
            optimum = math.nan if p.optimum is None else float(p.optimum)
            store.add("problem", name=p.name, type=p.type, n=p.n, x0=p.x0.tolist(), optimum=optimum)


def _job(store: Store, solver: Solver, instance: Instance, time_limit: float) -> BenchmarkJob:
    maxfev = store.header["budget"] * instance.problem.n * simulated_workers(solver.name)
    wall = _wall(store, instance) if instance.condition.wall else None
    return BenchmarkJob(solver, instance, wall, maxfev, time_limit)


def _wall(store: Store, instance: Instance) -> Wall:
    """Return the instance's wall.

    Walls are stored, so that a solver added later meets the very same ones.
    """
    name, perturbed, repeat = instance.problem.name, instance.condition.perturbed, instance.repeat
    if (name, perturbed, repeat) not in store.walls:
        wall = build_wall(instance)
        store.add("wall", problem=name, perturbed=perturbed, repeat=repeat, **vars(wall))
    return store.walls[name, perturbed, repeat]


def _estimate(
    jobs: list[BenchmarkJob], planned: int, seconds: dict[str, float], workers: int
) -> str:
    if not jobs:
        return f"All {planned} runs are stored already."
    longest = sum(min(j.time_limit, j.maxfev * seconds[j.instance.problem.name]) for j in jobs)
    stored = f" ({planned - len(jobs)} more are stored)" if planned > len(jobs) else ""
    return (
        f"{len(jobs)} runs to make{stored}, {workers} at a time. If each spends its budget, the "
        f"evaluations take about {tqdm.format_interval(max(1, longest / workers))}, "
        "beside the solvers' own time."
    )
