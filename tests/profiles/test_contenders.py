"""Every adapter solves a problem of the hardest type that it takes."""

import numpy as np
import pytest

from pdfo_py.profiles import Problem, select_problems
from pdfo_py.profiles.contenders import PEERS, accepts, make_solver, why_missing
from pdfo_py.profiles.contenders.clock import run_on_simulated_clock
from pdfo_py.profiles.timing import speed


def terms(x):
    return np.array([x[0] - 1, 3**0.5 * (x[1] + x[0]), 1])


BOWL = Problem("bowl", lambda x: terms(x) @ terms(x), [3, 2], optimum=1, residuals=terms)
HARDEST = {"unconstrained": BOWL, "bounds": "hs4", "nonlinear": "hs14"}
OURS = ["pdfo-py", "pdfo-py,method=newuoa,classical,barrier=fixed", "pdfo-py,workers=4"]
OURS += ["pdfo-py,aggregate=squares", "pdfo-py,aggregate=squares,workers=4"]


@pytest.mark.parametrize("name", [*(name for name in PEERS if not PEERS[name].needs_box), *OURS])
def test_each_solver_finds_a_known_optimum(referee_for, name):
    """Those that need a box are tested on the mixed problems, or on those with many minima."""
    if reason := why_missing(name):
        pytest.skip(reason)
    solver = make_solver(name)
    (problem,) = select_problems(BOWL if solver.needs_residuals else HARDEST[solver.takes])
    referee = referee_for(problem, "noise=1e-12" if "adaptive" in name else "exact", maxfev=300)
    result = solver.run(referee.task)
    assert referee.judge(result.x) == pytest.approx(problem.optimum, abs=1e-4)
    assert result.success in (True, False)


@pytest.mark.parametrize("name", ["pdfo-py", "scipy-cobyla", "nlopt-subplex", "py-bobyqa", "pdfo"])
def test_convergence_is_a_claim_of_success_and_a_spent_budget_is_not(referee_for, name):
    if reason := why_missing(name):
        pytest.skip(reason)
    tasks = [referee_for(BOWL, maxfev=maxfev).task for maxfev in (2000, 8)]
    assert [make_solver(name).run(task).success for task in tasks] == [True, False]


@pytest.mark.parametrize("condition", ["exact", "noise=0.1", "scaled", "failures=0.5"])
def test_residuals_are_counted_and_spoiled_like_their_sum(referee_for, condition):
    (problem,) = select_problems("bard-3")
    whole, apart = referee_for(problem, condition), referee_for(problem, condition)
    points = [whole.task.x0 * (1 + 0.1 * k) for k in range(8)]
    sums = [np.square(apart.task.residuals(x)).sum() for x in points]
    assert sums == pytest.approx([whole.task.fun(x) for x in points], nan_ok=True)
    assert apart.tape.read() == whole.tape.read()


def test_a_solver_of_residuals_is_not_run_without_them():
    for name in ("dfo-ls", "pdfo-py,aggregate=squares"):
        problems = select_problems(["bard-3", "hs4"])
        assert [accepts(make_solver(name), each, None) for each in problems] == [True, False]
    with pytest.raises(ValueError, match="must be squares"):
        make_solver("pdfo-py,aggregate=l1")


def test_adaptive_differences_survive_noise_that_plain_ones_do_not(referee_for):
    errors = {}
    for name in ("scipy-bfgs", "scipy-bfgs-adaptive"):
        referee = referee_for(BOWL, "noise=1e-6")
        errors[name] = referee.judge(make_solver(name).run(referee.task).x) - 1
    assert errors["scipy-bfgs-adaptive"] < 1e-3 < 1 < errors["scipy-bfgs"]


class Countdown:
    """An optimiser that has its points ready in advance, each better than the last."""

    def __init__(self, count):
        self.unasked = self.untold = count

    @property
    def done(self):
        return not self.untold

    def ask(self):
        self.unasked -= 1
        return np.array([float(self.unasked)]) if self.unasked >= 0 else None

    def tell(self, x, value):
        self.untold -= 1


def test_the_simulated_clock_counts_ticks(referee_for):
    referee = referee_for(Problem("line", np.sum, [9]))
    run_on_simulated_clock(Countdown(7), referee.task, workers=3)
    assert referee.tape.read()["costs"] == [1, 1, 1, 2, 2, 2, 3]


def test_with_jitter_no_worker_waits_for_another(referee_for):
    referee = referee_for(Problem("line", np.sum, [9]), "jitter=0.5")
    run_on_simulated_clock(Countdown(1000), referee.task, workers=10)
    assert referee.task.now == pytest.approx(100, abs=3)  # In lockstep it would be 141.
    assert not referee.task.now.is_integer()


def test_the_stopwatch_times_each_evaluation_within_the_budget():
    gaps, ended = speed.time_run(make_solver("scipy-slsqp"), 5, rows=3, maxfev=20, seconds=np.inf)
    assert ended and gaps.size == 21 and (gaps > 0).all()


def test_the_speed_table_has_a_figure_for_each_size(monkeypatch):
    monkeypatch.setattr(speed, "STEP_SIZES", (2, 3))
    (table,) = speed.measure(["steps"], ["scipy-powell"])
    ((name, *figures),) = table.rows
    assert (name, table.header) == ("scipy-powell", ["n", "2", "3"])
    assert len(figures) == 2 and all(float(f.strip("> ").replace(",", "")) > 0 for f in figures)


def test_cutest_problems_come_by_name_type_and_size():
    pytest.importorskip("optiprofiler")
    for theirs, ours in [select_problems([f"cutest:HS{k}", f"hs{k}"]) for k in (14, 71, 113)]:
        x = 1.1 * ours.solution
        assert (theirs.type, list(theirs.x0)) == (ours.type, list(ours.x0))
        assert theirs.fun(x) == pytest.approx(ours.fun(x))
        assert theirs.violation(x) == pytest.approx(ours.violation(x))
    chosen = select_problems("cutest", "linear", min_n=2, max_n=2)
    assert "cutest:HS21" in [p.name for p in chosen] and {p.n for p in chosen} == {2}
