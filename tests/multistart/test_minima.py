"""What `seek_global` and `starts` find, and what they say of it."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import LinearConstraint

from pdfo_py import Status, Variable, solve
from tests.multistart.landscapes import (
    CAMEL_BOX,
    CAMEL_VALUES,
    HIMMELBLAU_MINIMA,
    LOWER_WELL,
    UPPER_WELL,
    are_distinct,
    box,
    camel,
    himmelblau,
    rastrigin,
    rosenbrock,
    two_wells,
)


@pytest.mark.parametrize("seed", range(3))
def test_the_four_minima_of_himmelblau(seed):
    result = solve(himmelblau, [1, 1], bounds=box(5), seek_global=True, maxfev=1000, seed=seed)
    found = sorted(tuple(each.x) for each in result.minima)
    assert np.array(found) == approx(np.array(sorted(HIMMELBLAU_MINIMA)), abs=5e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_list_begins_with_the_answer_and_holds_only_minima(seed):
    result = solve(camel, [1.6, 0.6], bounds=CAMEL_BOX, seek_global=True, seed=seed)
    best, values = result.minima[0], [each.fun for each in result.minima]
    assert result.success and result.fun == approx(CAMEL_VALUES[0]) == result.fun_history.min()
    assert (best.x == result.x).all() and best.fun == result.fun and best.is_confirmed
    assert values == sorted(values) and 3 <= len(values) <= 6
    assert all(min(abs(value - np.array(CAMEL_VALUES))) < 1e-3 for value in values)
    assert all(camel(each.x) == each.fun and each.count >= 1 for each in result.minima)
    assert sum(each.count for each in result.minima) <= result.nruns
    assert f"found {len(values)} minima, and {best.count} of {result.nruns} " in result.message
    assert "no proof" in result.message and "Without bounds" not in result.message


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("fun", [rosenbrock, lambda x: np.sum(x**4), lambda x: abs(x - 0.3).sum()])
def test_runs_that_are_given_up_leave_no_false_minima(fun, seed):
    result = solve(fun, [-1.2, 1], bounds=box(5), seek_global=True, maxfev=1000, seed=seed)
    assert result.success and len(result.minima) == 1 and result.nruns > 3


@pytest.mark.parametrize("seed", range(3))
def test_a_variable_without_effect_does_not_tell_minima_apart(seed):
    result = solve(
        lambda x: two_wells(x[:2]), [1, 1, 1], bounds=box(2, 3), seek_global=True, seed=seed
    )
    assert [each.x[0] for each in result.minima] == approx([LOWER_WELL, UPPER_WELL], abs=1e-2)


def test_a_variable_that_has_no_effect_only_at_a_poor_minimum():
    def fun(x):
        return two_wells(x[:1]) + max(0.0, -x[0]) ** 2 * x[1] ** 2

    result = solve(fun, [-1, 1], bounds=box(2), starts=[[1, -1.5], [1.1, 0], [0.9, 1.5]])
    assert [each.count for each in result.minima] == [1, 3]


def test_the_first_run_is_the_local_search_and_no_point_is_repeated():
    local = solve(two_wells, [1, 1], bounds=box(2))
    result = solve(two_wells, [1, 1], bounds=box(2), seek_global=True)
    assert (result.x_history[: local.nfev] == local.x_history).all()
    assert (result.run_history[: local.nfev] == 0).all() and len(result.run_history) == result.nfev
    assert local.x[0] > 0 and result.x[0] == approx(LOWER_WELL) and "minima" not in local
    assert are_distinct(result.x_history) and (abs(result.x_history) <= 2).all()


def test_independent_variables_are_solved_together():
    """Of its 10⁶ minima, the sweeps along the axes find the best."""
    result = solve(rastrigin, [3, -3] * 3, bounds=box(5, 6), seek_global=True, maxfev=1800)
    assert result.fun == approx(0, abs=1e-8)


def test_the_seed():
    def points(**seed):
        return solve(
            camel, [1, 1], bounds=CAMEL_BOX, seek_global=True, maxfev=300, **seed
        ).x_history

    state = np.random.get_state()[1].copy()
    assert np.array_equal(points(), points(seed=0))
    assert not np.array_equal(points(), points(seed=2**70))
    assert (np.random.get_state()[1] == state).all()


@pytest.mark.parametrize("maxfev", [250, 333, 500, 777, 1500])
def test_a_given_budget_is_used_and_leaves_room_for_the_test(maxfev):
    result = solve(rastrigin, [3, -3], bounds=box(5), seek_global=True, maxfev=maxfev)
    assert result.success and 0.8 * maxfev <= result.nfev <= maxfev


@pytest.mark.parametrize("maxfev", [1, 2, 9])
def test_a_budget_too_small_for_one_run_is_no_success(maxfev):
    result = solve(rosenbrock, [3, -3], bounds=box(5), seek_global=True, maxfev=maxfev)
    assert (result.status, result.nfev) == (Status.BUDGET, maxfev)
    assert [(each.count, each.is_confirmed) for each in result.minima] == [(1, False)]


def test_without_a_budget_it_stops_when_nothing_better_turns_up():
    bowl = solve(lambda x: x @ x, [1, 2, 3], bounds=box(5, 3), seek_global=True)
    many = solve(rastrigin, [1, 2, 3], bounds=box(5, 3), seek_global=True)
    assert bowl.success and bowl.nfev < 700 < many.nfev <= 1500


def test_a_given_time_is_used_beyond_the_default_budget(monkeypatch, counted):
    fun = counted(two_wells)
    monkeypatch.setattr("pdfo_py.ask_tell.intake.run_clock", lambda: float(len(fun.points)))
    result = solve(fun, [1.0], bounds=box(2, 1), seek_global=True, maxtime=800)
    assert result.success and 640 <= result.nfev <= 800


@pytest.mark.parametrize("maxiter", [3, 200])
def test_maxiter_counts_all_runs(maxiter):
    result = solve(two_wells, [-1, 1], bounds=box(2), seek_global=True, maxiter=maxiter, maxfev=1e4)
    assert result.nit == maxiter and result.success == (maxiter == 200)


def test_the_target_and_the_callback_end_it():
    result = solve(two_wells, [1, 1], bounds=box(2), seek_global=True, ftarget=0.0)
    assert result.status == Status.TARGET and result.fun_history[-1] == result.fun <= 0
    assert [each.is_confirmed for each in result.minima] == [False, True]

    def stop(intermediate_result):
        if intermediate_result.nfev == 150:
            raise StopIteration

    result = solve(two_wells, [1, 1], bounds=box(2), seek_global=True, callback=stop)
    assert (result.status, result.nfev) == (Status.CALLBACK, 150)


def test_the_users_starts():
    guesses = [[-3, 3], [-3, -3], [3, -2], [3.5, 2.5]]
    result = solve(himmelblau, [2, 2], starts=guesses)
    assert result.x_history[:5].tolist() == [[2, 2], *guesses] and result.nruns == 5
    found = sorted((*each.x, each.count) for each in result.minima)
    expected = sorted((*x, 1 + (x == (3, 2))) for x in HIMMELBLAU_MINIMA)
    assert result.success and np.array(found) == approx(np.array(expected), abs=5e-3)
    assert result.nfev < sum(solve(himmelblau, x).nfev for x in [[2, 2], *guesses])


def test_only_the_best_of_the_users_starts_is_tested():
    result = solve(two_wells, [1.2, 1], starts=np.array([[-1.0, 0.4]]), radius_init=0.2)
    assert [each.is_confirmed for each in result.minima] == [True, False]
    assert [each.x[0] for each in result.minima] == approx([LOWER_WELL, UPPER_WELL], abs=1e-2)


@pytest.mark.parametrize("starts", [[], [[1, 1]], [[9, 9], [9, 9]], ((1, 1.5) for _ in range(2))])
def test_starts_that_are_none_repeated_or_outside_the_bounds(starts):
    result = solve(lambda x: x @ x, [1, 1], bounds=box(2), starts=starts)
    assert result.success and [each.count for each in result.minima] == [result.nruns]
    assert are_distinct(result.x_history) and (abs(result.x_history) <= 2).all()


def test_starts_by_name():
    start = {"a": Variable(1.0, -2, 2), "b": 1.0}
    result = solve(
        lambda p: two_wells(np.array([p["a"], p["b"]])), start, starts=[{"b": 0, "a": -1}]
    )
    assert result.minima[0].x == result.x == approx({"a": LOWER_WELL, "b": 0.5}, abs=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"starts": [1, 2]},
        {"starts": [[1, 2, 3]]},
        {"starts": [[1, np.nan]]},
        {"starts": [["a", "b"]]},
        {"starts": 5},
        {"starts": "ab"},
        {"seed": -1},
        {"seed": 1.5},
        {"seed": np.inf},
        {"seek_global": "yes"},
    ],
    ids=str,
)
def test_bad_options_are_named_before_any_evaluation(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        solve(pytest.fail, [1, 1], **options)


def test_a_variable_without_bounds_is_drawn_round_its_start():
    start = {"a": 1e-6, "b": Variable(1.0, 0, 2)}
    result = solve(lambda p: two_wells(np.array([1e6 * p["a"], p["b"]])), start, seek_global=True)
    assert result.x["a"] == approx(1e-6 * LOWER_WELL)
    assert "Without bounds for a, the starts were drawn round" in result.message


def test_samples_are_even_in_the_logarithm():
    def fun(x):
        return two_wells(np.log10(x) / 3)

    result = solve(fun, [1e3], bounds=[(1e-5, 1e5)], seek_global=True)
    assert np.log10(result.x) == approx(3 * LOWER_WELL, abs=1e-4)
    assert np.mean(result.x_history[result.run_history < 0] < 1) > 0.3


def test_a_narrow_well_at_small_values_is_found():
    def fun(x):
        return 0.1 * np.sum((x / 250 - 0.6) ** 2) - np.exp(-np.sum(((x - 15) / 15) ** 2))

    result = solve(fun, [150] * 4, bounds=[(0, 250)] * 4, seek_global=True, maxfev=600)
    assert result.x == approx([15] * 4, abs=0.5)


@pytest.mark.parametrize("lower", [1.0, -np.inf], ids=["equality", "inequality"])
def test_samples_meet_the_linear_constraints(lower):
    """A concave function has a minimum at each vertex of the simplex."""
    weights, simplex = np.array([1.0, 2.0, 3.0, 1.5]), LinearConstraint(np.ones(4), lower, 1)
    result = solve(
        lambda x: -weights @ x**2,
        [0.9, 0.05, 0.03, 0.02],
        bounds=[(0, 1)] * 4,
        constraints=simplex,
        seek_global=True,
    )
    assert result.success and result.x == approx([0, 0, 1, 0], abs=1e-6)
    samples = result.x_history[result.run_history < 0]
    assert (samples.sum(axis=1) <= 1 + 1e-9).all() and (samples.sum(axis=1) >= lower - 1e-9).all()
    assert np.count_nonzero(samples.min(axis=1) > 0.01) > 10  # not only on the faces


def test_problems_with_nothing_to_search():
    fixed = solve(himmelblau, [1, 1], bounds=[(1, 1)] * 2, seek_global=True)
    assert fixed.status == Status.NO_FREEDOM and [each.fun for each in fixed.minima] == [106]
    empty = solve(himmelblau, [1, 1], bounds=[(1, 0)] * 2, seek_global=True)
    assert (empty.status, empty.minima) == (Status.INFEASIBLE, [])
    broken = solve(lambda x: np.nan, [1, 1], bounds=box(2), seek_global=True)
    assert (broken.status, broken.minima) == (Status.NOTHING_WORKS, [])
    assert solve(lambda x: -x[0], [1.0], seek_global=True).status == Status.UNBOUNDED
