import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen

from pdfo_py import EvaluationFailed, LinkedConstraint, Status, solve


def bowl(x):
    return np.sum((x - 1) ** 2)


def raising(error):
    def fail():
        raise error

    return fail


FAILURES = [lambda: np.nan, lambda: np.inf, raising(EvaluationFailed()), raising(KeyError("x"))]


@pytest.mark.parametrize("fail", FAILURES)
def test_the_run_goes_on_even_if_x0_fails(fail):
    result = solve(lambda x: bowl(x) if x.any() else fail(), [0, 0], catch=KeyError)
    assert (result.success, result.nfail) == (True, 1)
    assert result.x == pytest.approx([1, 1], abs=1e-4)


@pytest.mark.parametrize("barrier", ["adaptive", "fixed"])
@pytest.mark.parametrize("fail", [FAILURES[0], FAILURES[2]])
def test_a_failed_constraint_counts_as_violated(fail, barrier):
    limit = NonlinearConstraint(lambda x: [x @ x, x[0]] if x.any() else fail(), -np.inf, 8)
    result = solve(lambda x: x @ x - 1e-3 * x.sum(), [0, 0], constraints=limit, barrier=barrier)
    assert (result.nfail, result.maxcv_history[0], result.maxcv) == (1, np.inf, 0)
    assert result.x.any()


def test_a_linked_simulation_may_fail_with_a_bare_nan():
    def simulate(x):
        return (bowl(x), x) if x.any() else np.nan

    result = solve(simulate, [0, 0], constraints=LinkedConstraint(ub=0.5))
    assert result.x == pytest.approx([0.5, 0.5], abs=1e-5)


def test_without_a_barrier_the_first_failure_ends_the_run():
    result = solve(lambda x: np.nan if x[0] > 0.5 else rosen(x), [0, 0], barrier=None)
    assert (result.status, result.success, result.nfail) == (-2, False, 1)
    assert np.isnan(result.fun_history[-1])
    assert result.fun == np.nanmin(result.fun_history)


@pytest.mark.parametrize("barrier", ["adaptive", "fixed"])
def test_failure_everywhere_is_said(barrier):
    result = solve(lambda x: raising(EvaluationFailed("no licence"))(), [0, 0], barrier=barrier)
    assert (result.status, result.success) == (Status.NOTHING_WORKS, False)
    assert result.nfail == result.nfev < 1000
    assert "Every evaluation failed" in result.message
    assert "no licence" in result.message


def test_a_start_with_nothing_but_failures_round_it_is_no_success():
    result = solve(lambda x: np.nan if x.any() else 1.0, [0, 0])
    assert (result.status, result.success, result.fun) == (Status.NOTHING_WORKS, False, 1)
    assert "near x" in result.message


def test_minus_infinity_is_no_success():
    result = solve(lambda x: -np.inf if x[0] > 0.5 else bowl(x), [0, 0])
    assert (result.status, result.success, result.fun) == (Status.UNBOUNDED, False, -np.inf)


def test_retries_repeat_a_point_and_count_against_the_budget():
    tried = set()

    def flaky(x):
        first_time = x.tobytes() not in tried
        tried.add(x.tobytes())
        return np.nan if first_time else rosen(x)

    result, smooth = solve(flaky, [0, 0], retries=1), solve(rosen, [0, 0])
    assert np.array_equal(result.x_history, np.repeat(smooth.x_history, 2, axis=0))
    assert solve(lambda x: np.nan, [0, 0], retries=5, maxfev=3).nfev == 3


@pytest.mark.parametrize("error", [ZeroDivisionError(), KeyboardInterrupt(), StopIteration()])
def test_any_other_exception_arrives_unchanged_with_the_result(error, counted):
    fun = counted(lambda x: raising(error)() if len(fun.points) == 10 else rosen(x))
    with pytest.raises(type(error)) as caught:
        solve(fun, [0, 0])
    assert caught.value is error
    assert (error.result.nfev, error.result.status) == (9, Status.INTERRUPTED)
    assert error.result.fun == min(map(rosen, fun.points[:9]))


@pytest.mark.parametrize("options", [{}, {"noise_abs": 1e-3}])
def test_under_noise_the_result_is_a_point_that_was_evaluated(options):
    rng, shown = np.random.default_rng(1), []
    result = solve(
        lambda x: bowl(x) + 1e-3 * rng.normal(), [0, 0], callback=shown.append, **options
    )
    assert (result.status, result.success) == (Status.NOISE, True)
    assert "noise" in result.message
    assert 2e-4 < result.noise < 5e-3
    assert bowl(result.x) < 1e-3
    (index,) = np.flatnonzero((result.x_history == result.x).all(axis=1))
    assert result.fun == result.fun_history[index]
    assert np.array_equal(shown[-1], result.x)


def test_with_detection_off_the_least_value_is_returned():
    rng = np.random.default_rng(1)
    result = solve(lambda x: bowl(x) + 1e-3 * rng.normal(), [0, 0], noise_abs=0)
    assert (result.noise, result.fun) == (0, result.fun_history.min())


@pytest.mark.parametrize("seed", range(8))
def test_a_noisy_constraint_is_judged_by_its_noise_and_reported_as_seen(seed):
    rng = np.random.default_rng(seed)
    circle = NonlinearConstraint(lambda x: x @ x + 1e-3 * rng.normal(), 1, 1)
    result = solve(bowl, [1, 0], constraints=circle)
    assert result.success
    assert abs(result.x @ result.x - 1) < 5e-3
    assert result.maxcv == abs(result.constraints[0] - 1)
    assert result.maxcv <= 1e-6 or "above feasibility_tol" in result.message
