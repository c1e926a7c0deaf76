"""Noise, and what only looks like it."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from pdfo_py import solve

from ..bowls import SETTINGS, TARGET, bowl, chance


def noisy(fun, level, seed=0):
    rng = np.random.default_rng(seed)
    return lambda x: fun(x) + level * rng.normal()


@pytest.mark.parametrize("told", [False, True])
@pytest.mark.parametrize("method", SETTINGS)
def test_the_answer_is_better_than_the_noise(method, told):
    given, answer = SETTINGS[method]
    errors = []
    for seed in range(5):
        options = {"method": method, "noise_abs": 1e-2 if told else None, **given}
        result = solve(noisy(bowl, 1e-2, seed), np.zeros(3), **options)
        assert result.success and result.maxcv <= 1e-6
        assert result.fun in result.fun_history
        errors.append(bowl(result.x) - bowl(np.array(answer)))
    assert np.median(errors) < 0.2 * 1e-2


def test_the_noise_is_measured_and_reported():
    results = [solve(noisy(bowl, 1e-3, seed), np.zeros(3)) for seed in range(9)]
    assert all(result.status == 20 and "noise" in result.message for result in results)
    assert np.median([result.noise for result in results]) == pytest.approx(1e-3, rel=0.5)


def test_rounded_output_is_noise():
    result = solve(lambda x: round(np.sum((x - np.pi) ** 2) + np.sin(x[0]), 2), np.zeros(3))
    assert result.noise == pytest.approx(0.01 / 12**0.5)
    np.testing.assert_allclose(result.x[1:], np.pi, atol=0.03)


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: np.abs(x - TARGET).sum(),
        lambda x: np.abs(x - TARGET / 7).max(),
        lambda x: np.linalg.norm(x - TARGET),
        lambda x: 1e8 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2 + x[2] ** 2,
        lambda x: 1e4 * (x @ x - 2 * x @ TARGET + TARGET @ TARGET),
        lambda x: bowl(x) + (x[0] > 0.7),
        lambda x: max(bowl(x) - 1, 0.0),
    ],
    ids=["kinks", "ridges", "cone", "valley", "cancellation", "jump", "plateau"],
)
def test_what_is_not_noise(fun):
    result = solve(fun, [-0.3, 0.1, 0.2], tol=1e-9)
    assert result.noise == 0
    assert result.fun == result.fun_history.min()


def test_noisy_constraints_are_met_within_their_noise():
    results = []
    for seed in range(5):
        ball = NonlinearConstraint(noisy(lambda x: x @ x, 1e-3, seed + 100), -np.inf, 1)
        results.append(solve(noisy(bowl, 1e-3, seed), np.zeros(3), constraints=ball))
    points = np.array([result.x for result in results])
    assert sum(result.success for result in results) >= 3  # the others spend their budget
    levels = [result.constraint_noise[0] for result in results]
    assert np.median(levels) == pytest.approx(1e-3, rel=0.5)
    assert np.median(np.abs(points - TARGET / np.linalg.norm(TARGET)).max(axis=1)) < 2e-2
    assert np.all(np.sum(points**2, axis=1) <= 1 + 3e-3)


def test_noise_and_failures_together():
    spoiled = noisy(bowl, 1e-2)
    result = solve(lambda x: np.nan if chance(x) < 0.2 else spoiled(x), np.zeros(3))
    assert result.success and bowl(result.x) < 1e-2
