"""Cheap constraints, and what is read from the final model."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pdfo_py import LinkedConstraint, solve

HESSIAN = np.array([[4.0, 1, 0], [1, 3, 1], [0, 1, 2]])
SLOPE = np.array([-8.0, 9, -6])


def quadratic(x):
    return 0.5 * x @ HESSIAN @ x + SLOPE @ x


@pytest.mark.parametrize("scale", [False, [10, 0.1, 1]])
def test_jac_and_hess_are_in_the_users_units(scale):
    result = solve(
        quadratic, [0, 0, 0], method="condor", bounds=[(0, 1)] * 3, scale=scale, tol=1e-4
    )
    np.testing.assert_allclose(result.jac, HESSIAN @ result.x + SLOPE, atol=1e-4)
    np.testing.assert_allclose(result.hess, HESSIAN, atol=1e-2)
    np.testing.assert_allclose(result.sensitivities([1, 2, 0.5]), [4, 12, 0.5], rtol=1e-2)


def test_nothing_is_invented_along_directions_that_were_never_explored():
    problem = {
        "bounds": [(None, None), (None, None), (1, 1)],
        "constraints": LinearConstraint([1, 2, 0], 1, 1),
    }
    result = solve(quadratic, [0, 0, 0], method="condor", scale=[3, 1, 1], tol=1e-4, **problem)
    along = np.array([2.0, -1, 0])
    assert along @ result.hess @ along == pytest.approx(along @ HESSIAN @ along, rel=1e-3)
    np.testing.assert_allclose(result.hess @ np.array([[1, 2, 0], [0, 0, 1]]).T, 0, atol=1e-9)
    assert np.isnan(result.sensitivities(1)).all()
    np.testing.assert_equal(result.multipliers.lower, [0, 0, np.nan])
    assert np.isnan(result.multipliers.constraints[0]).all()

    kept = solve(quadratic, [0, 0, 0], method="condor", eliminate_lin_eq=False, **problem)
    slope = (HESSIAN @ kept.x + SLOPE)[0]
    assert kept.multipliers.constraints[0] == pytest.approx([slope], rel=1e-3)


@pytest.mark.parametrize("method", ["condor", "sqp"])
def test_a_multiplier_is_the_slope_of_the_optimum_as_its_limit_moves(method):
    def optimum(limits):
        floor, ceiling, ball = limits
        constraints = [
            NonlinearConstraint(lambda x: [100 * (x @ x), x[0]], -np.inf, [ball, 50]),
            LinearConstraint([[0, 0, 2], [1, 1, 1]], -20, [ceiling, 20]),
        ]
        bounds = [(None, None), (floor, None), (None, 9)]
        return solve(quadratic, [0, 0, 0], (), method, bounds, constraints, scale=[2, 1, 0.5])

    limits = np.array([-0.5, 1.0, 150.0])
    multipliers = optimum(limits).multipliers
    (ball, slack_row), (ceiling, slack_sum) = multipliers.constraints
    slopes = [
        (optimum(limits + step).fun - optimum(limits - step).fun) / (2 * step.sum())
        for step in np.diag([0.01, 0.01, 1])
    ]
    np.testing.assert_allclose([multipliers.lower[1], ceiling, ball], slopes, rtol=1e-2)
    assert slopes[0] > 0 > max(slopes[1:])
    assert slack_row == slack_sum == multipliers.lower[0] == multipliers.upper[2] == 0


def test_a_linear_model_has_no_hessian():
    result = solve(quadratic, [0, 0, 0], method="cobyla")
    assert result.jac is result.hess is result.multipliers is None
    with pytest.raises(ValueError, match="no quadratic model"):
        result.sensitivities(1)


@pytest.mark.parametrize("method", [None, "condor"])
@pytest.mark.parametrize("with_jac", [False, True])
def test_cheap_constraints_give_a_feasible_start_and_stay_within_the_bounds(
    method, with_jac, counted
):
    """Hock and Schittkowski's problem 71."""
    fun = counted(lambda x: [x.prod(), x @ x])
    jac = counted(lambda x: [x.prod() / x, 2 * x])
    result = solve(
        lambda x: x[0] * x[3] * x[:3].sum() + x[2],
        [1, 5, 5, 1],
        method=method,
        bounds=[(1, 5)] * 4,
        constraints=NonlinearConstraint(
            fun, [25, 40], [np.inf, 40], jac if with_jac else "2-point"
        ),
        cheap_constraints=True,
    )
    assert (result.success, result.fun) == (True, pytest.approx(17.0140173, abs=1e-4))
    assert result.maxcv_history[0] <= 1e-6
    assert bool(jac.points) == with_jac
    assert 1 <= np.min(fun.points + jac.points) <= np.max(fun.points + jac.points) <= 5


def test_a_cheap_start_is_found_from_a_point_where_the_constraint_is_flat():
    outside = NonlinearConstraint(lambda x: x @ x, 4, np.inf)
    result = solve(quadratic, [0, 0, 0], constraints=outside, cheap_constraints=True, maxfev=1)
    assert result.maxcv == 0
    assert result.x @ result.x < 20


def test_cheap_and_linked_constraints_together():
    result = solve(
        lambda x: (-x.sum(), x[0]),
        [3, 3],
        constraints=[LinkedConstraint(ub=0.6), NonlinearConstraint(lambda x: x @ x, 0, 1)],
        cheap_constraints=True,
    )
    assert result.x_history[0] @ result.x_history[0] <= 1 + 1e-6
    assert result.x == pytest.approx([0.6, 0.8], abs=1e-5)
