"""Answers that a region of failures holds back."""

import numpy as np
import pytest

from pdfo_py import Status, solve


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


def test_a_ridge_is_not_called_a_minimum():
    rotations = [rotation(4, seed) for seed in range(6)]
    results = [behind(axes[:2], axes.T @ [3, 4, 1, 1]) for axes in rotations]
    assert not any(result.success and result.fun > 13.01 for result in results)
    doubts = [result.message for result in results if result.status == Status.UNCONFIRMED]
    assert doubts and all("may lie along that edge" in message for message in doubts)
