import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

from pdfo_py import LinkedConstraint, Optimizer, Status, solve


def finish(optimizer, fun=rosen):
    while not optimizer.done:
        x = optimizer.ask()
        optimizer.tell(x, fun(x))
    return optimizer.result()


def test_ask_and_tell_take_the_points_of_solve():
    assert np.array_equal(finish(Optimizer([0, 0])).x_history, solve(rosen, [0, 0]).x_history)


def test_looking_at_the_result_or_telling_a_list_changes_nothing():
    optimizer = Optimizer([0, 0])
    assert (optimizer.result().status, optimizer.result().nfev) == (Status.RUNNING, 0)
    while (x := optimizer.ask()) is not None:
        optimizer.tell(x.tolist(), rosen(x))
        result = optimizer.result()
    assert np.array_equal(result.x_history, solve(rosen, [0, 0]).x_history)


def test_the_first_samples_go_out_together_and_maxfev_counts_them():
    optimizer = Optimizer(np.zeros(5), maxfev=6)
    points = [optimizer.ask() for _ in range(6)]
    assert len({x.tobytes() for x in points}) == 6
    assert optimizer.ask() is None
    for x in reversed(points):
        assert not optimizer.done
        optimizer.tell(x, rosen(x))
    assert optimizer.done
    assert optimizer.result().status == Status.BUDGET


def test_max_pending_holds_points_back():
    optimizer = Optimizer(np.zeros(5), max_pending=2)
    first, _, third = optimizer.ask(), optimizer.ask(), optimizer.ask()
    assert third is None
    optimizer.tell(first, 1.0)
    assert optimizer.ask() is not None


@pytest.mark.parametrize("asked_before", [0, 3, 20])
def test_a_point_that_was_never_asked_for_is_used(asked_before):
    optimizer = Optimizer([-1.2, 1])
    for _ in range(asked_before):
        x = optimizer.ask()
        optimizer.tell(x, rosen(x))
    optimizer.tell([1, 1], 0.0)
    result = finish(optimizer)
    assert (result.success, result.x.tolist()) == (True, [1, 1])
    assert result.nfev < solve(rosen, [-1.2, 1]).nfev


def test_points_that_the_problem_excludes_do_no_harm():
    problem = {"bounds": [(-2, 0.5)] * 3, "constraints": LinearConstraint([1, -1, 0], 0, 0)}
    optimizer = Optimizer([0, 0, 0], **problem)
    optimizer.tell([1, 1, 1], 0.0)
    optimizer.tell([0.5, 0, 0], -5.0)
    result, undisturbed = finish(optimizer), solve(rosen, [0, 0, 0], **problem)
    assert result.maxcv_history[:2].tolist() == [0.5, 0.5]
    assert np.array_equal(result.x, undisturbed.x)


def test_a_known_point_is_not_asked_for():
    optimizer = Optimizer([0, 0])
    assert not optimizer.done
    optimizer.tell([0, 0], 1.0)
    assert optimizer.ask().any()


@pytest.mark.parametrize("x", [[1], [1, np.nan], "ab", None])
def test_a_bad_point_is_refused_and_the_run_goes_on(x):
    optimizer = Optimizer([0, 0])
    with pytest.raises((TypeError, ValueError), match="x must"):
        optimizer.tell(x, 1.0)
    assert finish(optimizer).success


def test_tell_takes_linked_values_and_calls_the_other_constraints():
    constraints = [LinkedConstraint(ub=0.5), NonlinearConstraint(lambda x: x[1], -np.inf, 0.1)]
    optimizer = Optimizer([0, 0], constraints=constraints)
    while not optimizer.done:
        x = optimizer.ask()
        with pytest.raises(ValueError, match="LinkedConstraint"):
            optimizer.tell(x, 1.0)
        optimizer.tell(x, -x.sum(), x[0] ** 3 + x[0])
    assert np.concatenate(optimizer.result().constraints) == pytest.approx([0.5, 0.1], abs=1e-5)


def test_an_optimizer_has_no_workers():
    with pytest.raises(ValueError, match="workers is an option of solve"):
        Optimizer([0, 0], workers=2)


def test_minus_infinity_told_after_the_end_is_no_success():
    optimizer = Optimizer([0, 0], ftarget=1)
    first, second = optimizer.ask(), optimizer.ask()
    optimizer.tell(first, 0.5)
    assert optimizer.done
    optimizer.tell(second, -np.inf)
    assert (optimizer.result().status, optimizer.result().success) == (Status.UNBOUNDED, False)
