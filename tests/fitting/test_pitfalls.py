"""Input that is easily written wrongly, and errors that are easily computed wrongly."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

from pdfo_py import least_squares
from pdfo_py.fitting.covariance import unscaled_covariance

T = np.linspace(0, 4, 40)
Y = 2.5 * np.exp(-1.3 * T)
NOISE = 0.01 * np.random.default_rng(0).normal(size=40)


def model(p):
    return p[0] * np.exp(-p[1] * T)


@pytest.mark.parametrize(
    "bounds",
    [
        [(0, 10), (0, 10)],
        [(0, None), (0, None)],
        [(0, 1), (1, 5)],  # the start fits both readings
        ((0, 5), (0.5, 10)),
        np.array([[0, np.inf], [0, np.inf]]),
        [[None, 5], [0, None]],
    ],
)
def test_a_pair_for_each_parameter_draws_a_warning(bounds):
    with pytest.warns(RuntimeWarning) as caught:
        fit = least_squares(lambda p: model(p) - Y, [1, 1], bounds=bounds, maxfev=1)
    assert any("bounds was read as (lower, upper)" in str(each.message) for each in caught)
    assert "bounds was read" in str(fit)


@pytest.mark.parametrize(
    "bounds", [([0, 0], [9, 9]), [(0, 0), (9, 9)], ([0, 1], [2, 3]), (0, [5, 9]), ([1, 0], [1, 9])]
)
@pytest.mark.filterwarnings("error")
def test_scipys_bounds_draw_none(bounds):
    assert not least_squares(lambda p: model(p) - Y, [1, 1], bounds=bounds, maxfev=1).warnings


@pytest.mark.parametrize(
    "residuals",
    [
        lambda p: model(p) - Y[:, None],
        lambda p: (model(p)[:, None] - Y) / (1 + T),
        lambda p: (model(p) - Y[:, None]) / Y[:, None],
    ],
)
def test_a_column_that_broadcasts_draws_one_warning(residuals):
    with pytest.warns(RuntimeWarning, match=r"shape \(40, 40\)") as caught:
        fit = least_squares(residuals, [1, 1], maxfev=4)
    assert len(caught) == len(fit.warnings) == 1


@pytest.mark.parametrize("width", [3, 40])
@pytest.mark.filterwarnings("error")
def test_a_table_of_residuals_is_fitted(width):
    doses = np.linspace(1, 2, width)
    fit = least_squares(lambda p: np.outer(model(p) - Y, doses), [1, 1])
    assert fit.x == pytest.approx([2.5, 1.3], abs=1e-5)


@pytest.mark.parametrize(
    ("tie", "options"),
    [
        (LinearConstraint([1, 1], 1, 1), {}),
        (LinearConstraint([1, 1], 1, 1), {"eliminate_lin_eq": False}),
        (LinearConstraint(csr_array([[1e-9, 1e-9]]), 1e-9, 1e-9), {"eliminate_lin_eq": False}),
        (NonlinearConstraint(lambda p: p[0] + p[1], 1, 1), {}),
        (NonlinearConstraint(lambda p: [p[0], p[0] + p[1]], [-9, 1], [9, 1]), {"maxfev": 10}),
    ],
)
def test_the_errors_of_two_weights_heed_their_sum(tie, options):
    u, v = np.exp(-T), np.cos(T)
    y = 0.3 * u + 0.7 * v + NOISE
    fit = least_squares(lambda p: p[0] * u + p[1] * v - y, [0.5, 0.5], constraints=tie, **options)
    _, (squares,), *_ = np.linalg.lstsq((u - v)[:, None], y - v)
    assert fit.dof == 39
    assert fit.stderr == pytest.approx(np.sqrt(squares / 39) / np.linalg.norm(u - v), rel=0.01)
    assert fit.correlation[0, 1] == pytest.approx(-1)


def test_a_rough_column_does_not_hide_what_the_others_determine():
    jacobian = np.column_stack([np.exp(-T), np.exp(-1.1 * T), np.cos(9 * T), 0 * T])
    errors, none = np.array([1e-6, 1e-6, 0.2, 0]), np.empty((0, 4))
    inverse, is_open, _ = unscaled_covariance(jacobian, errors, none, np.eye(4))
    assert is_open.tolist() == [False, False, False, True]
    assert inverse[:3, :3] == pytest.approx(np.linalg.inv(jacobian[:, :3].T @ jacobian[:, :3]))
    assert unscaled_covariance(jacobian, errors[[2, 2, 2, 3]], none, np.eye(4))[1][:2].all()


def test_a_callback_gets_the_cost_and_the_residuals():
    seen = []

    def callback(intermediate_result):
        seen.append(intermediate_result)

    fit = least_squares(lambda p: model(p) - Y - NOISE, [1, 1], callback=callback)
    assert seen[0].cost == pytest.approx(0.5 * np.sum((model([1, 1]) - Y - NOISE) ** 2))
    assert seen[-1].cost == fit.cost and np.array_equal(seen[-1].outputs, fit.fun)
