"""The evaluations of a run that had finished are confirmed, and the run is not repeated."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pdfo_py import Status, solve

TARGET = np.array([1.0, 2.0, 3.0])


def bowl(x):
    return np.sum(np.cosh(x - TARGET))


@pytest.mark.parametrize(
    "constraints",
    [(), LinearConstraint([1, 1, 1], 4, 4), NonlinearConstraint(lambda x: x @ x, 0, 4)],
)
def test_a_run_with_other_first_steps_costs_at_most_half_again(constraints, tmp_path):
    given = {"constraints": constraints, "journal": tmp_path / "run.jsonl"}
    old = solve(bowl, [0.5, 0.5, 0.5], classical=True, **given)
    new = solve(bowl, [0.5, 0.5, 0.5], **given)
    assert "hot start" in new.changes[-1]
    assert new.success and new.fun == pytest.approx(old.fun, rel=1e-6)
    assert old.nfev < new.nfev <= 1.5 * old.nfev


def test_stored_points_that_closed_in_on_no_minimum_are_left():
    points = 0.5 + 1e-7 * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    result = solve(bowl, points[0], warm_start=(points, [bowl(x) for x in points]))
    assert result.success and result.x == pytest.approx(TARGET, abs=1e-4)


def test_noisy_runs_go_on_in_their_regressions():
    def noisy(x):
        return bowl(x) + 1e-3 * rng.normal()

    rng, shares = np.random.default_rng(0), []
    for _ in range(5):
        old = solve(noisy, [0.5, 0.5, 0.5])
        new = solve(noisy, [0.5, 0.5, 0.5], warm_start=old)
        assert new.status == Status.NOISE and bowl(new.x) < 3 + 1e-3
        shares.append(new.nfev / old.nfev)
    assert np.median(shares) < 0.7


@pytest.mark.parametrize("fun", [bowl, lambda x: np.abs(x - TARGET).sum()])
def test_neither_a_bowl_nor_a_kink_looks_like_noise(fun):
    run = solve(fun, [0.5, 0.5, 0.5])
    again = solve(fun, [0.5, 0.5, 0.5], warm_start=run)
    assert (again.status, again.noise) == (0, 0.0)
