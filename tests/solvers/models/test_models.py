"""The updated models and inverses, in the middle of real runs, against dense linear algebra."""

import numpy as np
import pytest
from scipy.optimize import rosen

from pdfo_py.solvers import Core, Domain, Request, Settings
from pdfo_py.solvers.models.models import predict


def states(method, classical, n=4, evaluations=70, **settings):
    """The state after each evaluation of a run on Rosenbrock's function."""
    free = Domain(np.full(n, -np.inf), np.full(n, np.inf), np.empty((0, n)), np.empty(0))
    core = Core(np.resize([-1.2, 1.0], n), free, Settings(method, classical, **settings))
    for _ in range(evaluations):
        assert core.ask() == Request.EVALUATE
        if core.state.models.exist:
            yield core.state
        core.tell(core.ticket, rosen(core.point))


def kkt_matrix(s):
    points = s.points.y[: s.points.count]
    products, squares = points @ points.T, np.sum(points**2, axis=1)
    kernel = (
        0.5 * products**2
        + s.models.kernel.cubic * products**3
        + s.models.kernel.quartic * products**4
    )
    kernel += s.models.kernel.radial * np.outer(squares, squares)
    linear = np.column_stack([np.ones(s.points.count), points])
    kernel += s.models.ridge * np.eye(s.points.count)
    return np.block([[kernel, linear], [linear.T, np.zeros((s.points.n + 1, s.points.n + 1))]])


@pytest.mark.parametrize("classical", [True, False])
@pytest.mark.parametrize("method", ["newuoa", "uobyqa", "condor", "cobyla"])
def test_models_interpolate_after_every_update(method, classical):
    fitted, work = np.empty(1), np.empty(1000)
    for s in states(method, classical):
        values = s.points.values[: s.points.count, 0]
        for point, value in zip(s.points.y[: s.points.count], values, strict=True):
            predict(fitted, s.models, point - s.points.y[s.points.centre], work)
            assert fitted[0] == pytest.approx(value, abs=1e-6 * np.ptp(values))
        x, y = s.points.x[: s.points.count], s.points.y[: s.points.count]
        np.testing.assert_allclose(s.frame.unit * (y - y[0]) @ s.frame.axes, x - x[0], atol=1e-10)


@pytest.mark.parametrize("classical", [True, False])
def test_updated_inverse_equals_a_dense_inverse(classical):
    for s in states("newuoa", classical):
        count, inverse = s.points.count, np.linalg.inv(kkt_matrix(s))
        kept = s.least_change.inverse
        factor = kept.factor[: count - s.points.n - 1, :count]
        for ours, dense in [
            (factor.T @ factor, inverse[:count, :count]),
            (kept.diagonal[:count], np.diag(inverse)[:count]),
            (kept.xi[:count], inverse[:count, count + 1 :]),
            (kept.upsilon, inverse[count + 1 :, count + 1 :]),
        ]:
            np.testing.assert_allclose(ours, dense, atol=1e-4 * np.abs(dense).max() + 1e-10)


def test_hessian_changes_by_the_least_frobenius_norm():
    previous, checked = None, 0
    for s in states("newuoa", classical=True, evaluations=40):
        points, count = s.points.y[: s.points.count], s.points.count
        hessian = (
            s.models.hessians[0] + points.T * s.models.weights[0, :count] @ points
        ) / s.frame.unit**2
        if (
            previous is not None and s.trial.ratio > 0.01
        ):  # after a poor step the model may be reset
            prior = 0.5 * np.sum(points @ previous * points, axis=1) * s.frame.unit**2
            data = np.concatenate([s.points.values[:count, 0] - prior, np.zeros(s.points.n + 1)])
            weights = np.linalg.solve(kkt_matrix(s), data)[:count]
            change = points.T * weights @ points / s.frame.unit**2
            np.testing.assert_allclose(
                hessian, previous + change, atol=1e-5 * np.abs(hessian).max()
            )
            checked += 1
        previous = hessian
    assert checked > 10
