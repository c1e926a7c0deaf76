"""Logarithms of variables that range over decades."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, curve_fit

from pdfo_py import LinkedConstraint, Optimizer, Variable, least_squares, read_journal, solve
from pdfo_py.options import read_options
from pdfo_py.planning.plan import make_plan
from pdfo_py.planning.selection import read_method
from pdfo_py.preprocessing import read_problem

ANSWER = np.array([3e4, 2e-9])
START, BOUNDS = [1e2, 1e-7], [(1, 1e6), (1e-11, 1e-5)]


def decades(x):
    """A tilted bowl in the logarithms, whose least value is 1."""
    a, b = np.log(x / ANSWER)
    return 1 + (a + b) ** 2 + 0.1 * (a - b) ** 2


def logarithms(result):
    return [change for change in result.changes if "logarithm" in change]


def plan_of(x0, bounds, log=None, constraints=(), first_steps=None, **options):
    problem = read_problem(x0, bounds, constraints)
    problem = replace(problem, log=None if log is None else np.array(log, dtype=np.int8))
    options = read_options(options, len(x0))
    return make_plan(problem, read_method(None), options, first_steps=first_steps)


def test_wide_bounds_give_logarithms_and_the_result_says_so():
    result = solve(decades, START, bounds=BOUNDS)
    assert result.success and result.nfev < 45
    assert result.x == pytest.approx(ANSWER, rel=1e-5, abs=0)
    assert result.changes == ["logarithms were taken of x[0], x[1]"]
    assert result.x_history[0].tolist() == START


def test_a_filter_in_ohms_and_farads():
    def rc_filter(x):
        k = 1e5 / (x[0] + 1e5)
        tau, a = x[0] * k * x[1], k * k * 10**0.35 - 1
        gain = 20 * np.log10(k) - 10 * np.log10(1 + (2 * np.pi * np.array([2e4, 10]) * tau) ** 2)
        if a <= 0:
            return np.nan, [np.nan, np.nan]
        return gain[0], [np.sqrt(a) / (2 * np.pi * tau), gain[1]]

    bounds, limits = [(100, 1e5), (1e-10, 1e-5)], LinkedConstraint(lb=[1000, -0.1])
    result = solve(rc_filter, [1000, 1e-7], bounds=bounds, constraints=limits)
    assert result.success and result.nfev <= 150
    assert result.x[0] == pytest.approx(100, rel=1e-6)


@pytest.mark.parametrize(
    ("start", "bounds", "expected"),
    [
        (1.0, (0.1, 10), True),
        (1.0, (0.5, 10), False),
        (1e-9, (1e-12, 1e-6), True),
        (1e10, (1e3, 1e15), True),
        (1.0, (1e-12, 10), False),  # the bound stands for zero
        (0.0, (1e-12, 10), False),
        (0.0, (0.1, 1e3), True),
        (1.0, (0, 1e6), False),
        (1.0, (-1, 1e6), False),
    ],
)
def test_which_bounds_call_for_a_logarithm(start, bounds, expected):
    assert plan_of([start], [bounds]).variables.logarithmic.tolist() == [expected]


@pytest.mark.parametrize(
    "option", [{"radius_init": 10.0}, {"scale": True}, {"scale": START}, {"classical": True}]
)
def test_a_given_scale_gets_no_logarithms(option):
    assert logarithms(solve(decades, START, bounds=BOUNDS, maxfev=200, **option)) == []


def test_the_switch_forces_and_forbids():
    bounds = [(1, 2), (1, 1e4), (1, 1e4), (0, None)]
    plan = plan_of([1.5] * 4, bounds, log=[1, -1, 0, 1])
    assert plan.variables.logarithmic.tolist() == [True, False, True, True]
    refused = plan_of([1.5, 1.5], [(-1, 2), (1, 2)], log=[1, 1])
    assert "no logarithm is taken of x[0]:" in refused.warnings[0]


def test_a_forced_logarithm_keeps_the_meaning_of_the_radii_at_the_start():
    plan = plan_of([200.0, 3.0], [(1, 1e6), (0, 9)], [1, 0], radius_init=2.0, radius_final=1e-3)
    moves = plan.variables.scale_at(plan.standard.first_point)
    assert moves * plan.standard.steps == pytest.approx([2.0, 2.0])
    assert moves * plan.resolution.final == pytest.approx([1e-3, 1e-3])


def test_first_steps_are_factors_for_a_logarithm():
    plan = plan_of([200.0, 3.0], [(1, 1e6), (0, 9)], first_steps=np.array([np.log(2), 0.5]))
    assert plan.variables.to_user(plan.standard.start + plan.standard.steps) == pytest.approx(
        [400, 3.5]
    )


@pytest.mark.parametrize("seed", range(40))
def test_the_start_and_the_bounds_map_to_themselves_exactly(seed):
    generator = np.random.default_rng(seed)
    lower, start, upper = np.sort(10 ** generator.uniform(-300, 300, (3, 5)), axis=0)
    if seed % 2:
        lower, start, upper = np.sort(generator.lognormal(0, 5, (3, 5)), axis=0)
        lower[0] = 0.0
    plan = plan_of(start, list(zip(lower, upper, strict=True)), log=[1] * 5)
    standard, variables = plan.standard, plan.variables
    images = [variables.to_user(z) for z in (standard.lower, standard.start, standard.upper)]
    assert np.array_equal(images, [lower, start, upper])


def test_derivatives_and_multipliers_are_in_the_users_variables():
    """x[0] ends on its upper bound, where the slope is not zero."""
    result = solve(decades, START, bounds=[(1, 1e3), BOUNDS[1]])
    a, b = np.log(result.x / ANSWER)
    in_logs = np.array([2.2 * a + 1.8 * b, 1.8 * a + 2.2 * b])
    curvature = np.array([[2.2, 1.8], [1.8, 2.2]]) - np.diag(in_logs)
    assert result.x[0] == 1e3
    assert result.jac * result.x == pytest.approx(in_logs, abs=1e-4)
    assert result.hess * np.outer(result.x, result.x) == pytest.approx(curvature, abs=0.3)
    assert result.multipliers.upper * result.x == pytest.approx([in_logs[0], 0], rel=1e-3)


@pytest.mark.parametrize("is_cheap", [False, True])
def test_a_nonlinear_constraint_and_its_multiplier(is_cheap):
    """The least of x + 100 y with x y >= c is 20 sqrt(c). The start is infeasible."""
    area = NonlinearConstraint(lambda x: x[0] * x[1], 400, np.inf)
    result = solve(
        lambda x: x[0] + 100 * x[1],
        [1, 1],
        bounds=[(0.01, 1e4)] * 2,
        constraints=area,
        cheap_constraints=is_cheap,
    )
    assert result.success and logarithms(result)
    assert result.x == pytest.approx([200, 2], rel=1e-4)
    assert result.multipliers.constraints[0] == pytest.approx([0.5], rel=1e-3)


def test_variables_in_a_linear_constraint_keep_it_exactly():
    total = LinearConstraint([[0, 0, 1, 1]], 10, 10)
    result = solve(
        lambda x: decades(x[:2]) + (x[2] - 2 * x[3]) ** 2,
        [*START, 5, 5],
        bounds=[*BOUNDS, (0.01, 100), (0.01, 100)],
        constraints=total,
    )
    assert logarithms(result) == ["logarithms were taken of x[0], x[1]"]
    assert result.x == pytest.approx([*ANSWER, 20 / 3, 10 / 3], rel=1e-4, abs=0)
    assert result.x_history[:, 2:].sum(axis=1) == pytest.approx(10, rel=1e-14)


def test_standard_errors_are_those_of_curve_fit():
    t = np.linspace(0, 300, 25)
    y = 2500 * np.exp(-0.013 * t) + np.random.default_rng(0).normal(0, 20, t.size)
    fit = least_squares(
        lambda p: p[0] * np.exp(-p[1] * t) - y, [500, 0.05], bounds=([1, 1e-5], [1e6, 10])
    )
    best, covariance = curve_fit(lambda t, a, k: a * np.exp(-k * t), t, y, [2500, 0.013])
    decay = np.exp(-fit.x[1] * t)
    assert logarithms(fit)
    assert fit.x == pytest.approx(best, rel=1e-5)
    assert fit.covariance == pytest.approx(covariance, rel=1e-3)
    assert fit.jac == pytest.approx(np.column_stack([decay, -fit.x[0] * t * decay]), rel=1e-4)


def test_a_journal_that_was_written_without_logarithms_resumes(tmp_path):
    path, seen = tmp_path / "run.jsonl", []
    solve(decades, START, bounds=BOUNDS, scale=START, maxfev=25, journal=path)
    stored = {entry.x.tobytes() for entry in read_journal(path)}
    result = solve(
        lambda x: seen.append(x.tobytes()) or decades(x), START, bounds=BOUNDS, journal=path
    )
    assert result.success and result.nreplayed == 25 and stored.isdisjoint(seen)
    assert result.x == pytest.approx(ANSWER, rel=1e-5, abs=0)


def test_a_warm_start_at_the_answer_is_only_confirmed():
    first = solve(decades, START, bounds=BOUNDS)
    second = solve(decades, START, bounds=BOUNDS, warm_start=first)
    assert second.success and second.nfev <= 12
    assert second.x == pytest.approx(ANSWER, rel=1e-5, abs=0)


def test_a_pickled_optimizer_asks_for_the_same_points():
    whole, optimizer = solve(decades, START, bounds=BOUNDS), Optimizer(START, bounds=BOUNDS)
    while not optimizer.done:
        x = optimizer.ask()
        optimizer.tell(x, decades(x))
        if optimizer.result().nfev == 12:
            optimizer = pickle.loads(pickle.dumps(optimizer))
    assert np.array_equal(optimizer.result().x_history, whole.x_history)


def test_a_variable_asks_for_its_logarithm_by_name():
    start = {"r": Variable(1e2, log=True), "c": Variable(1e-7, 1e-11, 1e-5, log=False)}
    result = solve(lambda p: decades(np.array([p["r"], p["c"]])), start)
    assert logarithms(result) == ["logarithms were taken of r"]
    assert result.x["r"] == pytest.approx(ANSWER[0], rel=1e-3)
