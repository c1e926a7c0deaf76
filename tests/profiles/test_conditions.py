"""What a solver sees under each condition, and what it is scored on."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from pdfo_py.profiles import Condition, Problem, hock_schittkowski, select_problems
from pdfo_py.profiles.judging.referee import CutOff

FLAT = Problem("flat", lambda x: 12.3456, [1.0, 2.0])
DISC = Problem("disc", np.sum, [0, 0], constraints=NonlinearConstraint(lambda x: x @ x, 0, 1))
POINTS = np.random.default_rng(0).uniform(-1, 1, (2000, 2))


def seen(referee, points=POINTS):
    return np.array([referee.task.fun(x) for x in points])


@pytest.mark.parametrize(("condition", "sigma"), [("noise=0.1", 1.23456), ("additive-noise=2", 2)])
def test_noise_has_its_size_and_the_score_is_true(referee_for, condition, sigma):
    referee = referee_for(FLAT, condition)
    values = seen(referee)
    assert values.std() == pytest.approx(sigma, rel=0.06)
    assert values.mean() == pytest.approx(12.3456, abs=0.15)
    assert referee.tape.read()["values"] == [12.3456]


@pytest.mark.parametrize("condition", ["noise=0.1", "ripple=0.1", "failures=0.5"])
def test_a_repeat_is_reproducible_and_differs_from_the_next(referee_for, condition):
    first, again, other = (seen(referee_for(FLAT, condition, k), POINTS[:50]) for k in (0, 0, 1))
    assert np.array_equal(first, again, equal_nan=True)
    assert not np.array_equal(first, other, equal_nan=True)


def test_ripple_and_rounding_are_deterministic(referee_for):
    referee = referee_for(FLAT, "ripple=0.1")
    values = seen(referee)
    assert np.array_equal(values, seen(referee))
    assert 0.099 < np.abs(values / 12.3456 - 1).max() <= 0.1
    assert referee_for(FLAT, "digits=3").task.fun([0, 0]) == 12.3


def test_failures_belong_to_points_and_hit_constraints_too(referee_for):
    referee = referee_for(DISC, "failures=0.3,noise=0.1")
    failed = np.isnan(seen(referee))
    assert failed.mean() == pytest.approx(0.3, abs=0.03)
    assert np.array_equal(failed, np.isnan(seen(referee)))
    assert np.array_equal(failed, [np.isnan(referee.task.constraints[0].fun(x)[0]) for x in POINTS])
    assert referee.tape.read()["nfail"] == 2 * failed.sum()


def test_only_feasible_points_score_and_a_point_is_paid_for_once(referee_for):
    referee = referee_for(DISC, maxfev=3)
    task = referee.task
    for x in ([0.0, 0.0], [-2.0, -2.0], [-0.5, -0.5]):
        task.constraints[0].fun(x), task.fun(x), task.constraints[0].fun(x)
    with pytest.raises(CutOff):
        task.constraints[0].fun([0.1, 0.1])
    tape = referee.tape.read()
    assert (tape["nfev"], tape["costs"], tape["values"]) == (3, [1, 3], [0, -1])
    assert (referee.judge([-2, -2]), referee.judge([0.25, 0])) == (np.inf, 0.25)


def test_noisy_constraints_loosen_feasibility(referee_for):
    referee = referee_for(DISC, "constraint-noise=0.01")
    errors = [referee.task.constraints[0].fun(x)[0] - x @ x for x in POINTS]
    assert np.std(errors) == pytest.approx(0.01, rel=0.06)
    assert (referee.judge([1.01, 0]), referee.judge([1.02, 0])) == (1.01, np.inf)


def test_scaling_changes_the_units_and_nothing_else(referee_for):
    (problem,) = select_problems("hs106")
    referee = referee_for(problem, "scaled")
    units = problem.x0 / referee.task.x0
    assert len(set(units.round(6))) > 1
    assert set(np.log10(units).round(9)) <= {-2, -1, 0, 1, 2}
    x = 0.9 * problem.solution
    assert referee.task.fun(x / units) == pytest.approx(problem.fun(x))
    assert referee.task.violation(x / units) == pytest.approx(problem.violation(x))
    assert referee.task.lower * units == pytest.approx(problem.lower)
    assert referee.task.linear[0].A @ (x / units) == pytest.approx(problem.linear[0].A @ x)


@pytest.mark.parametrize("condition", ["units", "far", "zero", "units,far,wall", "zero,scaled"])
def test_everything_follows_a_change_of_variables(referee_for, condition):
    (problem,) = select_problems("hs106")
    referee = referee_for(problem, condition)
    task = referee.task

    def restated(x):  # from the boxes alone
        share = (x - problem.lower) / (problem.upper - problem.lower)
        return task.lower + share * (task.upper - task.lower)

    assert referee.place(task.x0) == pytest.approx(problem.x0)
    for x in (problem.x0, 0.9 * problem.solution, problem.solution):
        y, hidden = restated(x), referee.wall and referee.wall.hides(x)
        assert referee.place(y) == pytest.approx(x)
        assert task.fun(y) == pytest.approx(np.nan if hidden else problem.fun(x), nan_ok=True)
        ours, theirs = task.linear[0].residual(y), problem.linear[0].residual(x)
        np.testing.assert_allclose(ours, theirs, atol=1e-8)
        if not hidden:
            values = task.constraint_values(y)[0]
            assert values == pytest.approx(problem.constraint_values(x)[0], abs=0.01)
    assert np.isnan(task.fun(restated(problem.solution))) == ("wall" in condition)


def test_units_and_origins_have_their_ranges(referee_for):
    problem = Problem("many", np.sum, np.full(400, 2.0))
    powers = np.log10(referee_for(problem, "units").task.x0 / 2).round(9)
    assert set(powers) == set(range(-12, 10))
    moves = (referee_for(problem, "far").task.x0 - 2) / 2
    assert 1e2 <= abs(moves).min() < 2e2 and 5e3 < moves.max() <= 1e4 and moves.min() < -5e3
    assert not referee_for(problem, "zero,perturbed=0.5").task.x0.any()
    assert [Condition.parse(c).is_random for c in ("units", "far", "zero")] == [True, True, False]


def test_a_point_on_a_moved_bound_is_within_the_true_one(referee_for):
    problem = Problem("root", lambda x: np.sqrt(x - 0.1).sum(), np.ones(50), [(0.1, 2)] * 50)
    task = referee_for(problem, "far,units").task
    assert task.fun(task.lower) == pytest.approx(0, abs=1e-3)


def test_perturbed_starts_differ_and_keep_the_bounds(referee_for):
    (problem,) = select_problems("hs71")
    starts = np.array([referee_for(problem, "perturbed=0.5", k).task.x0 for k in range(9)])
    assert len(np.unique(starts, axis=0)) > 4
    assert ((starts >= 1) & (starts <= 5) & (abs(starts / problem.x0 - 1) <= 0.5)).all()


def test_the_least_value_at_a_wall_is_that_of_the_nearest_point(referee_for):
    centre = np.array([3.0, 4.0])
    referee = referee_for(Problem("bowl", lambda x: (x - centre) @ (x - centre), [0, 0]), "wall")
    distance = referee.wall.normal @ centre - referee.wall.offset
    assert referee.wall.least == pytest.approx(distance**2, rel=1e-6)
    assert referee.task.fun([0, 0]) == 25
    assert np.isnan(referee.task.fun(centre)) and referee.judge(centre) == np.inf


def test_walls_hide_the_solution_but_not_the_start_under_constraints(referee_for):
    walls = [(p, referee_for(p, "wall").wall) for p in hock_schittkowski()[::3]]
    assert not any(wall.hides(np.clip(p.x0, p.lower, p.upper)) for p, wall in walls)
    assert all(p.optimum - 1e-3 < wall.least < np.inf for p, wall in walls)
    assert np.mean([wall.hides(p.solution) for p, wall in walls]) > 0.7


def test_a_condition_has_one_name():
    condition = Condition.parse("wall, failures=5e-2,additive_noise=1")
    assert condition == Condition(additive_noise=1.0, failures=0.05, wall=True)
    assert condition.name == "additive-noise=1,failures=0.05,wall"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("nosie=1", "did you mean 'noise'"),
        ("noise", "needs a number"),
        ("noise=nan", "finite"),
        ("failures=5", "below 1"),
        ("far,zero", "choose one"),
        ("wall=2", "no value"),
        ("digits=2.5", "whole number"),
    ],
)
def test_a_bad_condition_is_explained(text, complaint):
    with pytest.raises(ValueError, match=complaint):
        Condition.parse(text)
