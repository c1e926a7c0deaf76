"""A large sparse constraint stays sparse, and means what the same dense one does."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint, minimize

from pdfo_py import Optimizer, solve
from pdfo_py.preprocessing import rows

N = 6
TARGET = 3.0 * np.cos(np.arange(N))


@pytest.fixture
def small_stays_sparse(monkeypatch):
    monkeypatch.setattr(rows, "FEW_ENTRIES", 0)
    monkeypatch.setattr(rows, "MOST_FILL", 1.0)


def two_in_each_row(count, n):
    rng = np.random.default_rng(1)
    where = np.repeat(np.arange(count), 2), rng.integers(n, size=2 * count)
    return sparse.coo_array((rng.normal(size=2 * count), where), (count, n))


def distance(x):
    return float(np.sum((x - TARGET) ** 2))


def test_both_kinds_give_the_same_norms_without_overflow():
    matrix = np.array([[3e200, 0, 4e200], [0, 0, 0], [0, -3e-200, 4e-200]])
    for kind in (np.array, sparse.csr_array):
        units, norms = rows.unit_rows(kind(matrix))
        np.testing.assert_allclose(norms, [5e200, 1, 5e-200])
        np.testing.assert_allclose(rows.dense(units), [[0.6, 0, 0.8], [0, 0, 0], [0, -0.6, 0.8]])


SUM = LinearConstraint(np.ones(N), 0.5, 0.5)
REPEATED = LinearConstraint(sparse.csr_array(np.tile([1.0, -1, 0, 0, 0, 0], (60, 1))), 0, 0)
BALL = NonlinearConstraint(lambda x: x @ x, -np.inf, 0.8)


@pytest.mark.usefixtures("small_stays_sparse")
@pytest.mark.parametrize(
    ("start", "more", "options"),
    [
        (0.0, [], {}),
        (50.0, [], {}),
        (50.0, [], {"bounds": [(-0.3, 0.4)] * N}),
        (0.0, [], {"classical": True}),
        (1.0, [SUM], {}),
        (1.0, [REPEATED], {}),
        (0.0, [BALL], {}),
        (0.0, [BALL], {"method": "cobyla"}),
        (5.0, [BALL], {"cheap_constraints": True}),
    ],
)
@pytest.mark.parametrize("hard", [False, True])
def test_the_answer_is_that_of_a_method_with_gradients(start, more, options, hard):
    matrix = two_in_each_row(80, N)
    given = LinearConstraint(matrix, -2.0, 1.0, keep_feasible=hard)
    result = solve(distance, np.full(N, start), constraints=[given, *more], **options)
    once = [LinearConstraint(c.A[[0]].toarray(), 0, 0) if c is REPEATED else c for c in more]
    known = minimize(
        distance,
        np.zeros(N),
        jac=lambda x: 2 * (x - TARGET),
        constraints=[LinearConstraint(matrix.toarray(), -2.0, 1.0), *once],
        bounds=options.get("bounds"),
        tol=1e-12,
    )
    assert result.success
    assert result.fun == pytest.approx(known.fun, rel=1e-5)
    np.testing.assert_allclose(result.constraints[0], matrix @ result.x, atol=1e-14)
    if hard:
        assert (matrix @ result.x_history.T).max() <= 1 + 1e-9
    if not (more or options):
        gradient = matrix.T @ result.multipliers.constraints[0]
        np.testing.assert_allclose(gradient, 2 * (result.x - TARGET), atol=1e-3)


@pytest.mark.usefixtures("small_stays_sparse")
@pytest.mark.parametrize(
    ("fun", "options"),
    [
        (lambda x: x - TARGET, {"aggregate": "squares"}),
        (lambda x: x - TARGET, {"aggregate": "l1"}),
        (lambda x: x - TARGET, {"aggregate": lambda r, x: r @ r}),
        (lambda x: np.abs(x - TARGET).max(), {}),
        (lambda x: distance(x) if x[0] < 0.2 else np.nan, {}),
        (distance, {"warm_start": "an earlier run"}),
    ],
)
def test_every_kind_of_run_does_as_well_as_with_dense_rows(fun, options):
    matrix = two_in_each_row(80, N)
    if "warm_start" in options:
        options = {"warm_start": solve(fun, np.zeros(N), maxfev=20)}
    of_sparse, of_dense = (
        solve(fun, np.zeros(N), constraints=LinearConstraint(each, ub=1.0), **options)
        for each in (matrix, matrix.toarray())
    )
    assert of_sparse.fun == pytest.approx(of_dense.fun, rel=1e-4)


@pytest.mark.usefixtures("small_stays_sparse")
def test_a_contradiction_is_named():
    first = sparse.csr_array(np.eye(1, N))
    matrix = sparse.vstack([two_in_each_row(80, N), first, -first])
    limits = np.append(np.full(80, 100.0), [-1.0, -1.0])
    result = solve(distance, np.ones(N), constraints=LinearConstraint(matrix, ub=limits))
    assert not result.success
    assert result.infeasible_linear_constraints.tolist() == [80, 81]


@pytest.mark.parametrize("entry", [np.nan, np.inf])
@pytest.mark.usefixtures("small_stays_sparse")
def test_entries_must_be_finite(entry):
    with pytest.raises(ValueError, match="matrix of constraints must be finite"):
        Optimizer([0, 0], constraints=LinearConstraint(sparse.csr_array([[0, entry]]), 0, 1))


@pytest.mark.parametrize(("start", "maxfev"), [(0.0, 153), (5.0, 3)])
def test_the_peak_is_under_two_dense_copies(start, maxfev):
    count, n = 20_000, 150
    given = LinearConstraint(two_in_each_row(count, n), ub=1.0)
    tracemalloc.start()
    try:
        solve(lambda x: np.sum((x - 1) ** 2), np.full(n, start), constraints=given, maxfev=maxfev)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * 8 * count * n
