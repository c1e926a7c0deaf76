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
        (1.0, (1e-12, 1e3), False),
        (0.5, (1e-6, 1), False),
        (1e-6, (1e-12, 1e-3), True),
        (1.0, (0.1, 1e20), False),  # and this one for infinity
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
    refused = plan_of([1.5, 1.5], [(-2, -1), (1, 2)], log=[1, 1])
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


@pytest.mark.parametrize("bounds", [BOUNDS, [(0, None)] * 2])
def test_units_that_are_powers_of_two_change_no_point(bounds):
    units = np.array([2.0**-7, 2.0**12])
    sides = np.array([[low, high or np.inf] for low, high in bounds])
    with np.errstate(all="ignore"):
        first = solve(decades, START, bounds=sides)
        second = solve(lambda x: decades(x / units), START * units, bounds=sides * units[:, None])
    assert logarithms(first)
    assert np.array_equal(first.x_history * units, second.x_history)


@pytest.mark.parametrize("bounds", [(1e-12, 10), (1e-12, 1e3), (1e-12, None)])
def test_a_bound_that_stands_for_zero_costs_nothing(bounds):
    def bowl(x):
        return (x[0] + 1) ** 2 + (x[1] - 2) ** 2

    result = solve(bowl, [1, 1], bounds=[bounds] * 2)
    plain = solve(bowl, [1, 1], bounds=[(0, bounds[1])] * 2)
    assert (result.x[0], result.message, result.changes) == (1e-12, "Converged.", [])
    assert result.nfev <= plain.nfev + 3
    assert result.multipliers.lower[0] == pytest.approx(2, rel=1e-3)


def test_logarithms_are_given_up_where_the_function_is_quadratic_without_them():
    slopes = np.random.default_rng(0).normal(size=(12, 5))
    answer = np.array([0, 2, 0, 1.5, 0.5])
    result = solve(
        lambda x: np.sum((slopes @ (x - answer)) ** 2) + 3 * x[0] + x[2],
        np.ones(5),
        bounds=[(1e-8, 1e3)] * 5,
    )
    assert result.message == "Converged." and result.nfev < 130
    assert "were given up" in result.changes[-1]
    assert result.x == pytest.approx(answer, abs=1e-5) and result.x[0] == result.x[2] == 1e-8


def arrhenius(x):
    """The valley of a rate's factor and energy is straight only in the factor's logarithm."""
    kelvin = np.linspace(600, 700, 5)
    with np.errstate(all="ignore"):
        return np.log(x[0] / 1e7) - (x[1] - 1e5) / (8.314 * kelvin)


def misfit(x):
    return np.sum(arrhenius(x) ** 2)


@pytest.mark.parametrize("bounds", [[(0, None)] * 2, None])
def test_a_run_takes_logarithms_when_its_values_call_for_them(bounds):
    result = solve(misfit, [1e11, 1.5e5], bounds=bounds)
    forbidden = solve(misfit, [Variable(1e11, log=False), Variable(1.5e5, log=False)])
    assert "during the run" in logarithms(result)[0] and not logarithms(forbidden)
    assert result.success and result.x == pytest.approx([1e7, 1e5], rel=1e-3)
    assert result.nfev < 0.6 * forbidden.nfev
    assert result.nit > 0.4 * result.nfev  # those of every core are counted


def test_many_variables_that_move_by_decades():
    answer = 10 ** np.random.default_rng(0).uniform(-2, 3, 22)

    def chain(x):
        with np.errstate(all="ignore"):
            logs = np.log(x / answer)
            return logs @ logs + np.sum(np.diff(logs) ** 2)

    result = solve(chain, np.full(22, 2.0), bounds=[(0, None)] * 22, maxfev=1500)
    assert logarithms(result) and result.fun < 1e-6


def test_a_quadratic_gets_no_logarithms_however_far_it_moves():
    tilt = np.random.default_rng(1).normal(size=(4, 4)) * [1e-3, 1, 1e2, 1]
    answer = np.array([1e4, 3, 1e-3, 50])
    result = solve(lambda x: np.sum((tilt @ (x - answer)) ** 2), np.ones(4), bounds=[(0, None)] * 4)
    assert result.success and not logarithms(result)


def test_a_run_that_has_arrived_is_not_started_again():
    """The variables approach 0 by decades, but there is nothing left to gain."""
    result = solve(lambda x: (x[0] - x[1] ** 2) ** 2 + x[1] ** 6, [3.0, 2.5])
    assert result.fun < 1e-15 and not logarithms(result)


def test_a_change_of_logarithms_is_replayed_from_a_journal(tmp_path):
    arguments = {"x0": [1e11, 1.5e5], "bounds": [(0, None)] * 2, "x_history": 0}
    whole = solve(misfit, **arguments)
    solve(misfit, **arguments, journal=tmp_path / "run.jsonl", maxfev=whole.nfev - 10)
    resumed = solve(misfit, **arguments, journal=tmp_path / "run.jsonl")
    assert np.array_equal(resumed.fun_history, whole.fun_history, equal_nan=True)
    assert resumed.changes == whole.changes != []


def test_a_change_of_logarithms_with_points_in_flight():
    optimizer = Optimizer([1e11, 1.5e5], bounds=[(0, None)] * 2, max_pending=3)
    while not optimizer.done:
        optimizer.ask(3)
        x = optimizer.pending[0]
        optimizer.tell(x, misfit(x))
    result = optimizer.result()
    assert logarithms(result) and result.success
    assert result.x == pytest.approx([1e7, 1e5], rel=1e-3)


def test_standard_errors_after_a_change_of_logarithms():
    kelvin, scatter = np.linspace(600, 700, 5), 0.01 * np.array([1, -2, 0, 2, -1])
    fit = least_squares(lambda x: arrhenius(x) + scatter, [1e13, 1.7e5], bounds=(0, np.inf))
    jacobian = np.column_stack([np.ones(5), -fit.x[1] / (8.314 * kelvin)])  # in the logarithms
    variances = np.linalg.inv(jacobian.T @ jacobian).diagonal() * 2 * fit.cost / 3
    assert logarithms(fit)
    assert fit.stderr == pytest.approx(fit.x * np.sqrt(variances), rel=1e-2)


def test_a_given_radius_final_holds_where_the_variable_ends():
    """At the start, a step of 0.01 is 1% of the variable. At the answer it is far less."""
    result = solve(
        lambda x: np.abs(np.log(x[0] / 4321.0)) ** 3, [1.0], bounds=[(0.1, 1e6)], radius_final=0.01
    )
    assert logarithms(result) and result.x[0] == pytest.approx(4321.0, abs=0.1)


@pytest.mark.parametrize("fun", [lambda x: -np.log(x[0]), lambda x: -np.sqrt(x[0])])
def test_an_unbounded_logarithm_is_no_success(fun):
    assert not solve(fun, [Variable(1.0, log=True)]).success
