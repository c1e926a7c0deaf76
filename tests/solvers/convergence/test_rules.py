"""The five rules of the test of convergence, each on inputs whose answer is known."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import NonlinearConstraint

from pdfo_py import Status, least_squares, solve
from pdfo_py.solvers.convergence.roughness import Texture, measure_noise

# The point returned is the point tested.


def test_a_loop_that_ends_outside_goes_on_from_the_feasible_point():
    bell = NonlinearConstraint(lambda x: np.exp(-4 * x[0] ** 2), 0.5, np.inf)
    result = solve(lambda x: -x[0], [-0.4], bounds=[(-5, 5)], constraints=bell)
    assert result.success and result.x == approx([np.sqrt(np.log(2) / 4)], abs=1e-5)


def test_sizes_shrink_by_decades_against_a_steep_constraint():
    weights = np.arange(1, 5)
    drop = NonlinearConstraint(lambda d: weights @ (1e-3 / d) ** 5, -np.inf, 1)
    result = solve(lambda d: d @ d, np.ones(4), bounds=[(1e-8, None)] * 4, constraints=drop)
    assert result.success and result.fun == approx(
        1e-6 * np.sum(weights ** (2 / 7)) ** 1.4, rel=1e-4
    )


def test_a_verdict_does_not_outlive_its_point():
    def two_basins(x):
        return 5 + (x[0] - 0.7) ** 2 if x[0] < 1.2 else (x[0] - 2) ** 2 + (x[1] - 1) ** 2

    first = solve(two_basins, [0.8, 0.8], radius_init=0.05)
    assert "does not determine x[1]" in first.message
    second = solve(two_basins, [0.8, 0.8], warm_start=first, restarts=3)
    assert second.success and second.x == approx([2, 1], abs=1e-4)
    assert "determine" not in second.message


# The test is local.


@pytest.mark.parametrize("end", [20, 30])
def test_a_vast_value_at_the_start_does_not_blind_the_test(end):
    t = np.linspace(0, end, 30)
    with np.errstate(all="ignore"):
        fit = least_squares(
            lambda p: p[0] * np.exp(p[1] * t) + p[2] - 2 * np.exp(0.08 * t) - 1, [1, 1, 1]
        )
    assert fit.success and fit.x == approx([2, 0.08, 1], rel=1e-4)


@pytest.mark.parametrize("distance", [1e2, 1e4])
def test_a_start_far_outside_has_no_say_in_the_scales(distance):
    ball = NonlinearConstraint(lambda x: np.sum((x - 1) ** 2), -np.inf, 1)
    slopes = np.array([1.0, 2.0, 2.0, 4.0])
    result = solve(lambda x: slopes @ x, np.full(4, distance), constraints=ball)
    assert result.success and result.fun == approx(9 - 5, abs=1e-5)


# No evidence is not a pass.


def test_a_multiplier_from_a_vanishing_gradient_confirms_nothing():
    squared = NonlinearConstraint(lambda x: (x @ x - 1) ** 2, 0, 0)
    result = solve(lambda x: (x[0] - 2) ** 2 + (x[1] - 1) ** 2, [0.1, -0.5], constraints=squared)
    assert not result.success or result.fun == approx((np.sqrt(5) - 1) ** 2, abs=1e-2)


def test_under_noise_a_slope_that_no_axis_shows_is_seen():
    rng = np.random.default_rng(1)

    def chain(x):
        return np.cos(x).sum() / 3 + np.cos(np.diff(x)).sum() / 6

    start = rng.uniform(-np.pi, np.pi, 24)
    result = solve(lambda x: chain(x) + 0.09 * rng.normal(), start, noise_abs=0.09, maxfev=2400)
    nearest = solve(chain, result.x, radius_init=0.05).fun
    assert not result.success or chain(result.x) < nearest + 5 * 0.09
    assert "kink" not in result.message


def test_under_noise_a_corner_of_failures_is_tested():
    rng = np.random.default_rng(7)

    def bowl(x):
        return np.sum((x - [2, 3, 2]) ** 2)

    def seen(x):
        return np.nan if max(x[0] + x[1], x[1] + x[2]) > 1 else bowl(x) + 1e-3 * rng.normal()

    result = solve(seen, np.zeros(3))
    assert result.success and bowl(result.x) < 32 / 3 + 0.02


# One place measures roughness.


def test_a_jump_is_not_taken_for_vast_noise():
    result = solve(lambda x: (round(x[0]) - 3) ** 2 + (x[1] - 2) ** 2, [10, 1])
    assert result.success and result.fun < 1e-8 and result.noise < 1


@pytest.mark.parametrize("seed", [30, 34])
def test_an_outlier_sets_neither_the_answer_nor_the_noise(seed):
    rng = np.random.default_rng(seed)

    def bowl(x):
        return np.sum((x - 2) ** 2 * [1, 2, 3, 4])

    result = solve(lambda x: bowl(x) + rng.normal() * (1 if rng.random() < 0.02 else 1e-3), [1] * 4)
    assert result.success and bowl(result.x) < 0.02 and 2e-4 < result.noise < 5e-3


def test_a_pole_is_not_taken_for_noise():
    values = 1 / (1 + 3 * np.arange(7.0)[:, None]) ** 3
    procedure = measure_noise(np.zeros(1), values[0], np.ones(1), least=np.zeros(1))
    next(procedure), procedure.send(values[1:2])
    with pytest.raises(StopIteration) as end:
        procedure.send(values[2:])
    assert end.value.value.texture == Texture.SMOOTH


def test_under_noise_a_variable_without_effect_stays_near_its_start():
    rng = np.random.default_rng(0)
    result = solve(lambda x: np.sum((x[:2] - 3) ** 2) + 1e-4 * rng.normal(), np.ones(3))
    assert result.success and "does not determine x[2]" in result.message
    assert abs(result.x[2]) < 1e3


# Every ending says what was seen.


def test_variables_that_ran_away_are_named():
    s = np.linspace(0.1, 2, 15)
    result = solve(lambda p: np.sum((p[0] * s / (p[1] + s) - s - 0.1 * s * s) ** 2), [1, 1])
    assert not result.success and "very large values of x[0], x[1]" in result.message


def test_a_saddle_of_the_violation_is_no_proof_of_infeasibility():
    volume = NonlinearConstraint(lambda x: np.pi * x[0] ** 2 * x[1], 330, 330)
    given = {"bounds": [(0, None)] * 2, "constraints": volume}
    result = solve(lambda x: 2 * np.pi * x[0] * (x[0] + x[1]), [0, 0], **given)
    radius = (330 / (2 * np.pi)) ** (1 / 3)
    assert result.success and result.x == approx([radius, 2 * radius], rel=1e-3)


def test_a_violated_constraint_that_is_constant_is_infeasible():
    result = solve(lambda x: x[0] ** 2, [1e-17], constraints=NonlinearConstraint(lambda x: 3, 0, 0))
    assert result.status == Status.INFEASIBLE


def test_the_one_point_that_works_is_used():
    with np.errstate(all="ignore"):
        result = solve(lambda x: np.sum(x - 2 * np.log(x)), np.zeros(12), bounds=[(0, None)] * 12)
    assert result.success and result.x == approx(np.full(12, 2), abs=1e-3)


def test_large_values_are_not_called_failures():
    constant = solve(lambda x: 1e16, [1, 1])
    assert constant.success and "flat" in constant.message
    t = np.linspace(0, 1, 10)
    fit = solve(lambda p: np.sum((p[0] + p[1] * t - 1e20 * (2 + t)) ** 2), [1, 1])
    assert "failed" not in fit.message
    assert not fit.success or fit.x == approx([2e20, 1e20], rel=1e-3)


def test_an_endless_fall_along_a_nonlinear_constraint_is_unbounded():
    band = NonlinearConstraint(lambda x: x[0] - x[1], -np.inf, 1)
    result = solve(lambda x: -x[0] - x[1], [0, 0], bounds=[(0, None)] * 2, constraints=band)
    assert result.status == Status.UNBOUNDED and "x[0], x[1]" in result.message
