"""Answers that a region of failures holds back."""

import numpy as np
import pytest

from pdfo_py import solve


def behind(normals, target):
    """The nearest point to the target with normals @ x <= 1."""
    return solve(
        lambda x: np.nan if (normals @ x).max() > 1 else np.sum((x - target) ** 2),
        np.zeros(len(target)),
    )


def rotation(n, seed):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(n, n)))[0]


@pytest.mark.parametrize("seed", range(3))
def test_an_oblique_plane_is_a_success(seed):
    axes = rotation(4, seed)
    result = behind(axes[:1], axes.T @ [3, 1, 1, 1])
    assert result.success and result.fun == pytest.approx(4, abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_ridge_between_two_planes_is_followed_to_its_minimum(seed):
    axes = rotation(4, seed)
    result = behind(axes[:2], axes.T @ [3, 4, 1, 1])
    assert result.success and result.fun == pytest.approx(13, abs=2e-3)
    assert "on the edge" in result.message


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_the_corner_of_two_balls_is_found(noise):
    """They meet in the unit circle round the first axis, on which (0, 0.6, 0.8) is the lowest."""
    rng = np.random.default_rng(0)

    def seen(x):
        is_inside = (abs(x[0]) + 1) ** 2 + x[1:] @ x[1:] <= 2
        return x @ [0.5, -3, -4] / 5 + noise * rng.normal() if is_inside else np.nan

    result = solve(seen, [0.1, 0.2, -0.3])
    assert result.success and result.x @ [0.5, -3, -4] / 5 == pytest.approx(-1, abs=1e-3)


@pytest.mark.parametrize("penalty", [30, 1e9])
def test_a_constant_for_forbidden_points_is_a_wall(penalty):
    result = solve(lambda x: np.sum((x - [1, 2, 3]) ** 2) + penalty * (x @ x > 1), np.zeros(3))
    assert result.success and result.fun == pytest.approx((np.sqrt(14) - 1) ** 2, abs=1e-3)
