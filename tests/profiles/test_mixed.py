"""Benchmarks on problems with discrete variables."""

import itertools

import numpy as np
import pytest
from scipy.optimize import OptimizeResult, minimize

from pdfo_py.profiles import Condition, Problem, Solver, benchmark, select_problems
from pdfo_py.profiles.contenders import PEERS, accepts, why_missing
from pdfo_py.profiles.judging.polish import polish


def lowest_with(problem, whole):
    x = problem.x0.copy()
    x[problem.integrality] = whole
    bounds = [np.where(problem.integrality, x, side) for side in (problem.lower, problem.upper)]
    found = minimize(
        lambda x: problem.fun(x) / max(abs(problem.optimum), 1),
        x,
        method="SLSQP",
        bounds=np.transpose(bounds),
        constraints=problem.constraints,
        tol=1e-12,
    )
    return problem.fun(found.x) if problem.violation(found.x) < 1e-7 else np.inf


@pytest.mark.parametrize("name", ["speed-reducer", "yuan-synthesis", "kocis-grossmann"])
def test_the_least_value_is_that_of_an_enumeration(name):
    (problem,) = select_problems(name)
    sides = np.transpose([problem.lower, problem.upper + 1])[problem.integrality].astype(int)
    values = [lowest_with(problem, k) for k in itertools.product(*itertools.starmap(range, sides))]
    assert min(values) == pytest.approx(problem.optimum, rel=1e-6)


def test_a_claim_is_checked_from_each_neighbour_with_the_rest_following():
    def f(x):
        return (x[1] - 3 * x[0]) ** 2 + 0.1 * (x[0] - 2) ** 2

    problem = Problem("valley", f, [0, 0], integrality=[1, 0])
    assert polish(problem, None, np.zeros(2), 60) == pytest.approx(0.1)
    assert polish(problem, None, np.array([2.0, 6.0]), 60) == 0
    assert problem.violation(np.array([1.25, 0.0])) == 0.25


def test_only_solvers_of_whole_numbers_are_run():
    (tube,) = select_problems("tube")
    run = {name for name, solver in PEERS.items() if accepts(solver, tube, Condition())}
    assert run == {"scipy-evolution", "cma-es", "optuna", "nomad"}
    assert not accepts(PEERS["optuna"], Problem("open", np.sum, [0.0]), Condition())


def test_a_benchmark_of_mixed_problems(tmp_path):
    idle = Solver("idle", lambda task: OptimizeResult(x=task.x0, success=True), takes_integers=True)
    peers = [name for name in ("scipy-evolution", "cma-es", "optuna") if not why_missing(name)]
    results = benchmark(
        ["pdfo-py", idle, *peers],
        ["tube"],
        ["far,scaled"],
        budget=8,
        repeats=1,
        workers=1,
        output=tmp_path,
    )
    runs = {run.solver: run for run in results.runs if run.condition != "exact"}
    assert {run.status for run in results.runs} <= {"returned", "budget"}
    assert all(8 <= runs[name].nfev <= 32 for name in ("pdfo-py", *peers))
    assert runs["idle"].polished < runs["idle"].returned
