"""The solvers' own time: per evaluation, as n grows, under many constraints, and at first call."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from loky import ProcessPoolExecutor
from scipy.optimize import LinearConstraint

from pdfo_py.system.processes import peak_memory

from ..contenders import OURS, Solver, compile_ours, label, make_solver, why_missing
from ..judging.referee import CutOff, Task
from ..names import unknown
from ..output.summary import NOTHING
from ..output.table import Table
from ..pool import ONE_THREAD
from ..problems.problem import Array
from .corners import corners

CLASSICAL = f"{OURS},method=newuoa,classical"
STEP_SOLVERS = [OURS, CLASSICAL, "nlopt-bobyqa", "pdfo,method=newuoa", "py-bobyqa", "scipy-cobyqa"]
STEP_SIZES = (2, 10, 30, 50, 100)
GROWTH_SIZES = (100, 200, 500, 1000)
ROW_COUNTS = (10, 100, 1000)
FIRST_CALLS = {
    "unconstrained": "",
    "bounds": "bounds=[(-2, 2)] * n",
    "linear": "constraints=so.LinearConstraint([[1] * n], ub=1)",
    "nonlinear": "constraints=so.NonlinearConstraint(lambda x: x @ x, 0, 1)",
}


class Stopwatch:
    """The chained Rosenbrock function, which notes the time that passes outside it."""

    def __init__(self, maxfev: int, seconds: float) -> None:
        self.maxfev, self.seconds = maxfev, seconds
        self.gaps: list[float] = []
        self.began = self.left = time.perf_counter()

    def __call__(self, x: Array) -> float:
        entered = time.perf_counter()
        self.gaps.append(entered - self.left)
        if len(self.gaps) > self.maxfev or entered - self.began > self.seconds:
            raise CutOff
        value = float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))
        self.left = time.perf_counter()
        return value


def time_run(solver: Solver, n: int, rows: int, maxfev: int, seconds: float) -> tuple[Array, bool]:
    """Return the solver's time before each evaluation, and whether it ended within the seconds."""
    constraints = []
    if rows:  # Planes round the start, of which some cut off the minimiser.
        normals = np.random.default_rng(0).standard_normal((rows, n))
        constraints = [LinearConstraint(normals, ub=np.linalg.norm(normals, axis=1))]
    task = Task("rosenbrock", np.sum, np.zeros(n), None, constraints)
    task.maxfev = maxfev
    task.fun = watch = Stopwatch(maxfev, seconds)
    with suppress(CutOff):
        solver.run(task)
        watch.gaps[-1] += time.perf_counter() - watch.left
    return np.array(watch.gaps), time.perf_counter() - watch.began <= seconds


def microseconds_per_evaluation(solver: Solver, n: int, rows: int = 0) -> str:
    """Return the least time of the whole runs that fit in a third of a second, with set-up."""
    compile_ours(solver)
    time_run(solver, n, rows, 3, np.inf)  # Imports.
    means: list[float] = []
    until = time.perf_counter() + 0.3
    while not means or time.perf_counter() < until:
        gaps, ended = time_run(solver, n, rows, 10 * n + 100, seconds=3)
        means.append(gaps.mean())
    # A run that is cut short has more than its share of first samples, which cost nothing.
    return f"{'' if ended else '> '}{_figure(1e6 * min(means))}"


def milliseconds_and_memory(solver: Solver, n: int) -> str:
    """Return the time of a step after the first samples, and the process's peak memory."""
    compile_ours(solver)
    time_run(solver, 2, 0, 10, np.inf)
    gaps, _ = time_run(solver, n, 0, 2 * n + 201, seconds=20)
    samples = 2 * n + 1 if gaps.size > 2 * n + 20 else n + 1
    step = _figure(1e3 * gaps[samples + 1 :].mean()) if gaps.size > samples + 5 else NOTHING
    return f"{step} ({peak_memory() / 1e6:.0f})"


def _figure(number: float) -> str:
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def _in_new_process(function: Callable[..., str], cases: Sequence[tuple[Any, ...]]) -> list[str]:
    """Run the cases in turn, on one thread, in a process that has done nothing else."""
    quiet = {"initializer": warnings.simplefilter, "initargs": ("ignore",)}
    with ProcessPoolExecutor(1, env=ONE_THREAD, **quiet) as executor:
        return [executor.submit(function, *case).result() for case in cases]


def _steps(solvers: list[Solver]) -> Table:
    rows = [
        [label(s.name), *_in_new_process(microseconds_per_evaluation, [(s, n) for n in STEP_SIZES])]
        for s in solvers
    ]
    header = ["n", *map(str, STEP_SIZES)]
    return Table("Microseconds that the solver adds to each evaluation", header, rows)


def _growth(solvers: list[Solver]) -> Table:
    rows = [
        [label(s.name)]
        + [_in_new_process(milliseconds_and_memory, [(s, n)])[0] for n in GROWTH_SIZES]
        for s in solvers
    ]
    title = "Milliseconds an evaluation after the first samples (in brackets, peak memory in MB)"
    return Table(title, ["n", *map(str, GROWTH_SIZES)], rows)


def _constraints(solvers: list[Solver]) -> Table:
    rows = [
        [label(s.name)]
        + _in_new_process(microseconds_per_evaluation, [(s, 20, k) for k in ROW_COUNTS])
        for s in solvers
        if s.takes in ("linear", "nonlinear")
    ]
    title = "Microseconds added to each evaluation at n = 20, by the number of linear constraints"
    return Table(title, ["constraints", *map(str, ROW_COUNTS)], rows)


def _corners(_: list[Solver]) -> Table:
    compile_ours(make_solver(OURS))
    with ProcessPoolExecutor(1, env=ONE_THREAD) as executor:
        return executor.submit(corners).result()


def _first_call(_: list[Solver]) -> Table:
    """Return the table of first calls. Its unit is measured all along, since speeds drift."""
    imports, seconds = [], {}
    for kind, arguments in FIRST_CALLS.items():
        script = "import pdfo_py, scipy.optimize as so; " * bool("so." in arguments)
        script += f"import pdfo_py; pdfo_py.solve(lambda x: sum((x - 3)**4), [0] * n, {arguments})"
        with tempfile.TemporaryDirectory() as cache:
            # With 30 variables it compiles at once, and what it compiles does not depend on n.
            times = []
            for n in (2, 30, 2, 2):
                imports.append(_time_script("import numba, scipy.optimize"))
                times.append(_time_script(f"n = {n}; {script}", NUMBA_CACHE_DIR=cache))
        empty, large, *full = times
        seconds[kind] = empty, float(np.mean(full)), large
    unit = float(np.median(imports))
    rows = [[kind, *(f"{t:.2f} ({t / unit:.1f})" for t in seconds[kind])] for kind in seconds]
    title = (
        "Seconds for a script that solves one small problem "
        f"(in brackets, over the {unit:.2f} s of importing numba and scipy.optimize)"
    )
    return Table(title, ["problem", "empty cache", "full cache", "n = 30, compiling"], rows)


def _time_script(script: str, **environment: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", script], env=os.environ | environment, check=True)
    return time.perf_counter() - began


PARTS: dict[str, tuple[Callable[[list[Solver]], Table], list[str]]] = {
    "steps": (_steps, STEP_SOLVERS),
    "growth": (_growth, [OURS, CLASSICAL]),
    "constraints": (_constraints, [OURS, "pdfo", "nlopt-cobyla", "scipy-cobyqa"]),
    "corners": (_corners, []),
    "first-call": (_first_call, []),
}


def measure(parts: list[str], solvers: list[str] | None) -> Iterator[Table]:
    """Yield the table of each part as it is ready. Names are checked before any is measured."""
    for part in parts:
        if part not in PARTS:
            raise unknown("part of --speed", part, PARTS)
    teams = {part: list(map(make_solver, solvers or PARTS[part][1])) for part in parts}
    missing = {s.name: why for team in teams.values() for s in team if (why := why_missing(s.name))}
    for name, reason in missing.items():
        print(f"Skipping {name}: {reason}.", file=sys.stderr)
    return (PARTS[part][0]([s for s in teams[part] if s.name not in missing]) for part in parts)
