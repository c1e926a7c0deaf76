"""False successes: the descent that finds them, and how they are stored and reported."""

import csv
import math
import os
import shutil
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeResult

from pdfo_py.profiles import Problem, Solver, benchmark, hock_schittkowski, load
from pdfo_py.profiles.judging.polish import BUDGET, polish
from pdfo_py.profiles.judging.walls import Wall
from pdfo_py.profiles.output.report import _write_csv

QUIET = {"progress": False, "workers": 1}
cloudpickle.register_pickle_by_value(sys.modules[__name__])  # a worker cannot import the tests


def two_wells(x):
    """Its slope is 12 x (x + 1) (x - 2): minima of -5 at -1 and -32 at 2, and a maximum at 0."""
    return 3 * x[0] ** 4 - 4 * x[0] ** 3 - 12 * x[0] ** 2


def polished(fun, x, wall=None, **limits):
    return polish(Problem("p", fun, np.ones(len(x)), **limits), wall, np.array(x, float), 1e9)


def claiming(name, x, success=True):
    return Solver(name, lambda task: OptimizeResult(x=x, success=success))


@pytest.mark.parametrize(("x", "least"), [(-1, -5), (-0.5, -5), (2, -32), (0.5, -32), (9, -32)])
@pytest.mark.parametrize("factor", [1e-12, 1, 1e12])
def test_the_descent_ends_in_its_own_basin(x, least, factor):
    assert polished(lambda x: factor * two_wells(x), [x]) / factor == pytest.approx(least)


def test_the_descent_leaves_a_saddle_that_is_flat_along_the_axes():
    assert polished(lambda x: (x[0] * x[1] - 1) ** 2, [0, 0]) == pytest.approx(0, abs=1e-8)


def test_the_descent_follows_bounds_constraints_and_walls():
    disc = NonlinearConstraint(lambda x: x @ x, 0, 2)
    assert polished(np.sum, [0, 1], constraints=disc) == pytest.approx(-2)
    assert polished(np.sum, [3, 3], bounds=[(1, 5), (2, 3)]) == pytest.approx(3)
    line = LinearConstraint([[1, 1]], 2, 2)
    assert polished(lambda x: x @ x, [2, 0], constraints=line) == pytest.approx(2)
    wall = Wall([-1.0, -1.0], -2.0, 2.0)
    assert polished(lambda x: x @ x, [2, 0], wall) == pytest.approx(2)


def test_no_published_solution_is_called_false():
    for problem in hock_schittkowski():
        gain = problem.value(problem.solution) - polish(problem, None, problem.solution, 1e9)
        assert gain <= 1e-5 * max(1, abs(problem.optimum)), problem.name


def test_the_descent_has_a_budget():
    calls = []
    assert polished(lambda x: calls.append(x) or math.log(abs(x[0]) + 1) - x[0], [1]) < -10
    assert len(calls) <= BUDGET + 1


def test_claims_are_checked_stored_and_reported(tmp_path):
    solvers = [
        claiming("global", [2.0]),
        claiming("local", [-1.0]),
        claiming("maximum", [0.0]),
        claiming("close", [2.01]),
        claiming("outside", [4.0]),
        claiming("nowhere", [math.nan]),
        claiming("modest", [0.0], np.False_),
        Solver("broken", lambda task: 1 / 0),
        Solver("silent", lambda task: [0.0]),
    ]
    problem = Problem("wells", two_wells, [1.0], bounds=[(-3, 3)], optimum=-32)
    benchmark(solvers, problem, output=tmp_path, **QUIET)
    results = load(tmp_path)
    assert {run.nfev for run in results.runs} == {0}  # The check is not charged to the solver.
    comparison = results.compare()
    claimed, false = comparison.claimed(), comparison.false_successes(1e-4)
    np.testing.assert_equal(list(claimed.values()), [1, 1, 1, 1, 1, 1, 0, 0, math.nan])
    np.testing.assert_equal(list(false.values()), [0, 0, 1, 1, 1, 1, 0, 0, math.nan])
    assert comparison.false_successes(1e-3)["close"] == 0  # It is 0.0036 high, in a gap of 19.

    table = results.summary().partition("% false successes")[2].replace(" ", "")
    assert "|local|0.0(100)|" in table and "|maximum|100.0(100)|" in table
    assert "|modest|0.0(0)|" in table and "|silent|" not in table


def test_a_check_that_raises_or_crashes_loses_no_run():
    def only_at_one(act):
        return lambda x: 7.0 if x[0] == 1 else act()

    acts = {"raises": lambda: 1 / 0, "crashes": lambda: os._exit(3)}
    problems = [Problem(name, only_at_one(act), [1.0]) for name, act in acts.items()]
    results = benchmark(claiming("sure", [1.0]), problems, **QUIET)
    facts = [(run.status, run.returned, run.success, run.polished) for run in results.runs]
    assert facts == [("returned", 7, True, None)] * 2
    assert math.isnan(results.compare().false_successes()["sure"])


def test_format_2_opens_and_gives_its_verdicts(tmp_path):
    shutil.copytree(Path(__file__).with_name("format-2"), tmp_path, dirs_exist_ok=True)
    results = load(tmp_path)
    assert results.compare("zero").false_successes() == {"hasty": 1, "careful": 0}
    _write_csv(results._view([1e-4], None, False), tmp_path / "runs.csv")
    with open(tmp_path / "runs.csv", encoding="utf-8") as file:
        rows = [(r["success"], r["polished"], r["false_success"]) for r in csv.DictReader(file)]
    assert rows == [
        ("True", "5.0", "False"),
        ("", "", ""),
        ("True", "0.0", "True"),
        ("False", "", "False"),
    ]
    pytest.importorskip("matplotlib")
    assert "100.0 (100)" in results.write(tmp_path, [1e-4]).read_text(encoding="utf-8")


def test_format_1_resumes_with_its_claims_unknown(sample):
    path, before = sample / "runs.jsonl", load(sample).runs
    stored = path.read_bytes()
    solvers = [claiming("hare", [0.0]), claiming("new", [0.0])]
    problem = Problem("p", lambda x: (x[0] - 10) ** 2, [0.0])
    benchmark(solvers, problem, "exact", output=sample, **QUIET)
    results = load(sample)
    assert path.read_bytes().startswith(stored + b'{"kind":"header"')
    assert results.runs[:-1] == before
    false = results.compare().false_successes()
    assert false["new"] == 1 and math.isnan(false["hare"])
