"""The solvers of a benchmark: ours, the peers and the user's own."""

import contextlib
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy

import pdfo_py
from pdfo_py.variables.variable import StartOfVectors

from ..judging.conditions import Condition
from ..judging.referee import Task
from ..names import import_object, parse_settings, unknown
from ..problems.problem import TYPES, Problem
from .clock import run_on_simulated_clock
from .global_peers import run_annealing, run_basin_hopping, run_direct, run_shgo
from .mixed_peers import run_cma, run_evolution, run_nomad, run_optuna
from .peers import (
    run_dfols,
    run_nlopt,
    run_pdfo,
    run_pybobyqa,
    run_scipy,
    run_scipy_adaptive,
    run_scipy_least_squares,
)

OURS = "pdfo-py"
UNCONSTRAINED, BOUNDS, LINEAR, NONLINEAR = TYPES
METHOD_TAKES = {
    "uobyqa": UNCONSTRAINED,
    "newuoa": UNCONSTRAINED,
    "bobyqa": BOUNDS,
    "lincoa": LINEAR,
}


@dataclass(frozen=True)
class Solver:
    """A solver of your own, for `benchmark`.

    Parameters
    ----------
    name : str
        Its name in the tables.
    run : callable
        `run(task)` minimises `task.fun`, and returns a point or a result with an `x`. If the result
        has a `success` too, that claim is checked.
    takes : str, optional
        The hardest type of problem that it accepts. It is not run on others.
    needs_residuals : bool, optional
        It calls `task.residuals`, and is run only on problems that have them.
    takes_integers : bool, optional
        It reads `task.integrality`. No other solver is run on problems with discrete variables.
    needs_box : bool, optional
        It is run only on problems in which every variable has both bounds.

    Examples
    --------
    >>> from scipy.optimize import minimize
    >>> Solver("cg", lambda task: minimize(task.fun, task.x0, method="CG"), "unconstrained").name
    'cg'
    """

    name: str
    run: Callable[..., Any]
    takes: str = NONLINEAR
    needs_residuals: bool = False
    takes_integers: bool = False
    needs_box: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name or not callable(self.run):
            raise TypeError("a Solver needs a name and a function: Solver(name, run)")
        if self.takes not in TYPES:
            raise unknown("problem type", self.takes, TYPES)


PEERS = {
    solver.name: solver
    for solver in [
        Solver("scipy-nelder-mead", partial(run_scipy, "Nelder-Mead"), BOUNDS),
        Solver("scipy-powell", partial(run_scipy, "Powell"), BOUNDS),
        Solver("scipy-cobyla", partial(run_scipy, "COBYLA")),
        Solver("scipy-cobyqa", partial(run_scipy, "COBYQA")),
        Solver("scipy-slsqp", partial(run_scipy, "SLSQP")),
        Solver("scipy-cg", partial(run_scipy, "CG"), UNCONSTRAINED),
        Solver("scipy-bfgs", partial(run_scipy, "BFGS"), UNCONSTRAINED),
        Solver("scipy-cg-adaptive", partial(run_scipy_adaptive, "CG"), UNCONSTRAINED),
        Solver("scipy-bfgs-adaptive", partial(run_scipy_adaptive, "BFGS"), UNCONSTRAINED),
        Solver("nlopt-bobyqa", partial(run_nlopt, "LN_BOBYQA"), BOUNDS),
        Solver("nlopt-newuoa", partial(run_nlopt, "LN_NEWUOA"), UNCONSTRAINED),
        Solver("nlopt-cobyla", partial(run_nlopt, "LN_COBYLA")),
        Solver("nlopt-subplex", partial(run_nlopt, "LN_SBPLX"), BOUNDS),
        Solver("py-bobyqa", run_pybobyqa, BOUNDS),
        Solver("py-bobyqa-noise", partial(run_pybobyqa, objfun_has_noise=True), BOUNDS),
        Solver("pdfo", run_pdfo),
        Solver("dfo-ls", run_dfols, BOUNDS, needs_residuals=True),
        Solver("scipy-least-squares", run_scipy_least_squares, BOUNDS, needs_residuals=True),
        Solver("scipy-annealing", run_annealing, BOUNDS, needs_box=True),
        Solver("scipy-direct", run_direct, BOUNDS, needs_box=True),
        Solver("scipy-shgo", run_shgo, BOUNDS, needs_box=True),
        Solver("scipy-basinhopping", run_basin_hopping, BOUNDS, needs_box=True),
        Solver("scipy-evolution", run_evolution, takes_integers=True, needs_box=True),
        Solver("cma-es", run_cma, takes_integers=True, needs_box=True),
        Solver("optuna", run_optuna, takes_integers=True, needs_box=True),
        Solver("nomad", run_nomad, takes_integers=True, needs_box=True),
    ]
}
# PDFO itself imports under NumPy 2, and fails only when it loads its compiled part.
MODULES = {"nlopt": "nlopt", "py-bobyqa": "pybobyqa", "dfo-ls": "dfols", "pdfo": "pdfo.gethuge"}
MODULES |= {"cma-es": "cma", "optuna": "optuna", "nomad": "PyNomad"}


def run_ours(task: Task, workers: int | None = None, **options: Any) -> Any:
    options |= {"bounds": task.bounds, "constraints": task.constraints, "maxfev": task.maxfev}
    fun = task.residuals if "aggregate" in options else task.fun
    options = {"seed": task.seed, **options}
    start = _mixed_start(task) if task.is_mixed else task.x0
    if task.is_mixed:
        options["bounds"] = None
    if workers is None:
        return pdfo_py.solve(fun, start, **options)
    optimizer = pdfo_py.Optimizer(start, **options)
    run_on_simulated_clock(optimizer, task, workers, fun)
    return optimizer.result()


def _mixed_start(task: Task) -> StartOfVectors:
    start = StartOfVectors()
    for i, (x, lower, upper) in enumerate(zip(task.x0, task.lower, task.upper, strict=True)):
        if task.unordered[i]:
            labels = list(map(str, range(int(upper) + 1)))
            start[f"x[{i}]"] = pdfo_py.Variable(labels[int(x)], choices=labels)
        else:
            step = 1 if task.integrality[i] else None
            start[f"x[{i}]"] = pdfo_py.Variable(x, lower, upper, step=step)
    return start


def make_solver(given: Any) -> Solver:
    """Return a solver from a ``Solver``, a function, "module:name" or "name,option=value,..."."""
    if isinstance(given, str) and is_known(given):
        return _known_solver(given)
    if isinstance(given, str):
        if ":" not in given:
            raise unknown("solver", split_name(given)[0], [OURS, *PEERS])
        given = import_object(given)
    if isinstance(given, Solver):
        return given
    if not callable(given):
        raise TypeError(f"solvers must be names, functions or Solver objects, not {given!r}")
    return Solver(getattr(given, "__name__", type(given).__name__), given)


def _known_solver(name: str) -> Solver:
    family, options = split_name(name)
    base = (
        Solver(OURS, run_ours, takes_integers=not options.get("classical"))
        if family == OURS
        else PEERS[family]
    )
    if family == OURS:
        _check_our_options(name, dict(options))
    takes = METHOD_TAKES.get(str(options.get("method")).lower(), base.takes)
    needs_residuals = base.needs_residuals or "aggregate" in options
    run = partial(base.run, **options)
    return replace(base, name=name, run=run, takes=takes, needs_residuals=needs_residuals)


def _check_our_options(name: str, options: dict[str, Any]) -> None:
    """Refuse a misspelt option now, and not once in every run."""
    workers = options.pop("workers", 1)
    try:
        if type(workers) is not int or workers < 1:
            raise ValueError("workers must be a positive whole number")
        if "maxfev" in options:
            raise ValueError("the benchmark's budget sets maxfev")
        if options.get("aggregate", "squares") != "squares":
            raise ValueError("runs are scored on the sum of squares, so aggregate must be squares")
        options.pop("npt", None)  # Its range depends on the problem.
        pdfo_py.solve(np.sum, [0.0], bounds=[(0, 0)], **options)  # With no freedom, none compiles.
    except (TypeError, ValueError) as error:
        raise ValueError(f"solver {name!r}: {error}") from error


def split_name(name: str) -> tuple[str, dict[str, Any]]:
    family, *settings = name.split(",")
    return family, parse_settings(settings)


def is_known(name: str) -> bool:
    """Return whether the name alone gives the solver, without any code of the user's."""
    return split_name(name)[0] in (OURS, *PEERS)


def is_ours(name: str) -> bool:
    return split_name(name)[0] == OURS


def simulated_workers(name: str) -> int:
    return split_name(name)[1].get("workers", 1) if is_ours(name) else 1


def label(name: str) -> str:
    """Return a solver's name for tables and legends, without the punctuation of its options."""
    return name.replace(",method=", ",").replace(",", " ") if is_known(name) else name


def accepts(solver: Solver, problem: Problem, condition: Condition) -> bool:
    if solver.needs_residuals and problem.residuals is None:
        return False
    if problem.is_mixed and (condition.wall or not solver.takes_integers):
        return False  # nothing finds the least value behind a wall on a lattice
    if solver.needs_box and not np.isfinite(problem.upper - problem.lower).all():
        return False
    if is_known(solver.name) and split_name(solver.name)[0].endswith("-adaptive"):
        return problem.type == UNCONSTRAINED and condition.noise_level > 0
    return TYPES.index(problem.type) <= TYPES.index(solver.takes)


def why_missing(name: str) -> str | None:
    """Return why a peer cannot run here, or None if it can."""
    family = split_name(name)[0]
    if family == "scipy-cobyqa" and np.lib.NumpyVersion(scipy.__version__) < "1.14.0":
        return "it needs SciPy 1.14"
    for prefix, module in MODULES.items():
        if family in PEERS and family.startswith(prefix):
            return _import_error(module)
    return None


@cache
def _import_error(module: str) -> str | None:
    """Try the import in another process: a module built for another NumPy prints pages, or dies."""
    package = module.partition(".")[0]
    if find_spec(package) is None:
        return f"{package} is not installed"
    attempt = subprocess.run(
        [sys.executable, "-c", f"import {module}"], capture_output=True, text=True
    )
    last_line = attempt.stderr.strip().rpartition("\n")[2]
    return f"{package} does not import ({last_line})" if attempt.returncode else None


def compile_ours(solver: Solver) -> None:
    """Compile our solver, if this is one of ours.

    Left to itself, a short run would be interpreted, and a long one would stop to compile.
    """
    if is_ours(solver.name):
        from pdfo_py.solvers import compile_all

        with contextlib.suppress(RuntimeError):  # the run itself warns of a numba that will not do
            compile_all()
