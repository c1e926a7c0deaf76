"""Runs that end once they have their answer, or say what holds them up."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import rosen

from pdfo_py import Status, solve


@pytest.mark.parametrize("seed", range(3))
def test_the_jumps_of_a_mesh_count_as_noise(seed):
    normals = 30 * np.random.default_rng(seed).normal(size=(4, 4))

    def bowl(x):
        return np.sum(np.cumsum(x - 2) ** 2) / 30

    result = solve(lambda x: bowl(x) + 1e-4 * np.sum(normals @ x % 1), np.ones(4))
    assert result.success and result.nfev < 500 and bowl(result.x) < 1e-3


def test_a_fit_through_a_loose_integrator_ends():
    times = np.linspace(0, 8, 15)

    def swing(p, tolerance):
        def slope(_, y):
            return y[1], -p[0] * np.sin(y[0]) - p[1] * y[1]

        return solve_ivp(slope, (0, 8), [p[2], 0], t_eval=times, rtol=tolerance).y[0]

    seen = swing([1, 0.4, 2], 1e-8) + 0.02 * np.cos(5 * times)
    result = solve(lambda p: np.sum((swing(p, 1e-3) - seen) ** 2), [1.1, 0.35, 1.8])
    assert result.success and result.nfev < 400
    assert result.x == pytest.approx([1, 0.4, 2], rel=0.03)


@pytest.mark.parametrize("seed", [3, 4])
def test_an_angle_whose_step_drowns_in_noise_stays_near(seed):
    rng = np.random.default_rng(seed)
    start = rng.uniform(-np.pi, np.pi, 8)
    result = solve(lambda x: np.cos(x).sum() + 0.05 * rng.normal(), start, maxfev=800)
    assert np.cos(result.x).sum() < -7.7 and np.abs(result.x).max() < 10


@pytest.mark.parametrize("options", [{}, {"ftol_abs": 1e-13}])
def test_a_start_within_rounding_of_a_zero_is_confirmed(options):
    result = solve(rosen, [1 + 1e-13, 1 - 2e-13], **options)
    assert (result.status, result.noise) == (Status.CONVERGED, 0) and result.fun < 1e-12


def test_a_slow_trough_brings_the_advice_to_state_the_constraint():
    result = solve(lambda x: x[0] + 2 * x[1] + 1e8 * (x @ x - 1) ** 2, [1, 1])
    assert result.status == Status.BUDGET and "state it as a constraint" in result.message
    assert "trough" not in solve(rosen, [-1.2, 1], maxfev=60).message


@pytest.mark.parametrize("seed", range(4))
def test_the_measurement_of_a_staircase_stays_within_the_bounds(seed):
    target = np.random.default_rng(seed).uniform(4, 6, 3)
    result = solve(lambda x: np.sum(np.round(x - target) ** 2), np.zeros(3), bounds=[(-5, 5)] * 3)
    assert np.abs(result.x_history).max() <= 5
