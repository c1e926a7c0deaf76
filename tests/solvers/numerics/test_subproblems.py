"""Each subproblem solver alone, against its optimality conditions.

The functions are called as plain Python here; the tests of whole runs cover their machine code.
"""

import numpy as np
import pytest
from scipy.optimize import linprog

from pdfo_py.solvers.numerics.active_set import CROWD, minimise_in_polytope
from pdfo_py.solvers.numerics.ball import EXACT, minimise_in_ball
from pdfo_py.solvers.numerics.polytope import Polytope
from pdfo_py.solvers.numerics.quadratic import Quadratic
from pdfo_py.solvers.numerics.separation import analytic_centre
from pdfo_py.solvers.numerics.tridiagonal import eigenpairs

WORK = np.empty(20_000)


def quadratic(gradient, hessian):
    return Quadratic(gradient, hessian, np.empty((0, len(gradient))), np.empty(0))


def symmetric(rng, n, convex=False):
    root = rng.normal(size=(n, n))
    return root @ root.T + 0.1 * np.eye(n) if convex else root + root.T


def ball_step(gradient, hessian, radius, truncation=EXACT):
    n = len(gradient)
    step = np.empty(n)
    q = quadratic(gradient, hessian)
    return step, minimise_in_ball(q, np.empty((n, n)), 0, radius, truncation, step, WORK)


def assert_global_minimum_in_ball(gradient, hessian, radius, step):
    """Moré and Sorensen's conditions, which are necessary and sufficient."""
    size = np.linalg.norm(hessian, 2) + np.linalg.norm(gradient) / radius
    assert np.linalg.norm(step) <= radius * (1 + 1e-12)
    on_boundary = np.linalg.norm(step) > radius * (1 - 1e-6)
    shift = -step @ (gradient + hessian @ step) / radius**2 if on_boundary else 0.0
    assert shift >= -1e-7 * size
    assert np.linalg.norm(gradient + hessian @ step + shift * step) <= 1e-6 * size * radius
    assert np.linalg.eigvalsh(hessian)[0] + shift >= -1e-6 * size


@pytest.mark.parametrize("seed", range(40))
def test_exact_step_is_the_global_minimum(seed):
    rng = np.random.default_rng(seed)
    n, radius = rng.integers(1, 9), 10 ** rng.uniform(-2, 2)
    gradient, hessian = rng.normal(size=n), symmetric(rng, n, convex=seed % 2)
    assert_global_minimum_in_ball(
        gradient, hessian, radius, ball_step(gradient, hessian, radius)[0]
    )


@pytest.mark.parametrize("leak", [0.0, 1e-14, 1e-9, 1e-5])
@pytest.mark.parametrize("seed", range(5))
def test_hard_case(seed, leak):
    rng = np.random.default_rng(seed)
    vectors = np.linalg.qr(rng.normal(size=(5, 5)))[0] if seed else np.eye(5)
    hessian = vectors @ np.diag([-2.0, 1, 3, 4, 9]) @ vectors.T
    gradient = vectors @ [leak, 1, 1, 1, 1]
    assert_global_minimum_in_ball(gradient, hessian, 3.0, ball_step(gradient, hessian, 3.0)[0])


def test_step_leaves_a_saddle_point():
    step, _ = ball_step(np.zeros(2), np.diag([1.0, -1.0]), 2.0)
    np.testing.assert_allclose(np.abs(step), [0, 2], atol=1e-6)


@pytest.mark.parametrize("size", [1e-200, 1.0, 1e200])
def test_interior_step_is_newtons_at_any_scale(size):
    hessian, gradient = np.diag([2.0, 50.0]), np.array([1.0, 1.0])
    with np.errstate(over="ignore"):
        step, curvature = ball_step(size * gradient, size * hessian, 10.0)
    np.testing.assert_allclose(step, [-0.5, -0.02])
    assert curvature == pytest.approx(2 * size, rel=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_truncated_step_beats_the_cauchy_point(seed):
    rng = np.random.default_rng(seed)
    gradient, hessian = rng.normal(size=12), symmetric(rng, 12, convex=seed % 2)
    step, _ = ball_step(gradient, hessian, 1.0, truncation=0.01)
    line = -np.linspace(0, 1, 500)[:, None] * gradient / np.linalg.norm(gradient)
    cauchy = (line @ gradient + 0.5 * np.sum(line @ hessian * line, axis=1)).min()
    assert np.linalg.norm(step) <= 1 + 1e-12
    assert gradient @ step + 0.5 * step @ hessian @ step <= cauchy + 1e-12


def random_polytope(rng, n, rows, price=np.inf):
    normals = rng.normal(size=(rows, n))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    upper = rng.uniform(size=rows) * (rng.uniform(size=rows) < 0.7)
    lower = np.where(rng.uniform(size=rows) < 0.5, -np.inf, -rng.uniform(size=rows))
    return Polytope(normals, lower, upper, np.full(rows, price), np.zeros(rows))


@pytest.mark.parametrize("seed", range(60))
def test_polytope_step_satisfies_the_kkt_conditions(seed):
    rng = np.random.default_rng(seed)
    more = CROWD * (seed % 8 == 7)  # rows then join and leave several at a time
    n, radius = more + rng.integers(1, 7), 10 ** rng.uniform(-1, 1)
    p = random_polytope(rng, n, 2 * more + rng.integers(1, 12))
    gradient, hessian = 3 * rng.normal(size=n), symmetric(rng, n, convex=True)
    step = np.zeros(n)
    minimise_in_polytope(quadratic(gradient, hessian), p, radius, EXACT, step, WORK)
    levels = p.normals @ step
    assert np.linalg.norm(step) <= radius * (1 + 1e-9)
    assert np.all(levels <= p.upper + 1e-10) and np.all(levels >= p.lower - 1e-10)
    np.testing.assert_allclose(
        levels[p.multipliers > 1e-9], p.upper[p.multipliers > 1e-9], atol=1e-9
    )
    np.testing.assert_allclose(
        levels[p.multipliers < -1e-9], p.lower[p.multipliers < -1e-9], atol=1e-9
    )
    residual = gradient + hessian @ step + p.multipliers @ p.normals
    if np.linalg.norm(step) > radius * (1 - 1e-6):
        residual += max(-residual @ step, 0) / radius**2 * step
    assert np.linalg.norm(residual) <= 1e-5


@pytest.mark.parametrize("seed", range(30))
def test_polytope_step_descends_without_convexity(seed):
    rng = np.random.default_rng(seed)
    p = random_polytope(rng, 5, 4)
    gradient, hessian, step = rng.normal(size=5), 5 * symmetric(rng, 5), np.zeros(5)
    minimise_in_polytope(quadratic(gradient, hessian), p, 1.0, EXACT, step, WORK)
    levels = p.normals @ step
    assert np.all(levels <= p.upper + 1e-10) and np.all(levels >= p.lower - 1e-10)
    assert gradient @ step + 0.5 * step @ hessian @ step < 0


@pytest.mark.parametrize("seed", range(20))
def test_elastic_rows_find_the_least_total_violation(seed):
    rng = np.random.default_rng(seed)
    n, rows = 3, 9
    p = random_polytope(rng, n, rows, price=1.0)
    p.lower[:], p.upper[:] = -np.inf, rng.normal(size=rows) - 0.5
    step = np.zeros(n)
    minimise_in_polytope(quadratic(np.zeros(n), np.zeros((n, n))), p, 1e3, 0.5, step, WORK)
    costs, limits = [0] * n + [1] * rows, [(None, None)] * n + [(0, None)] * rows
    least = linprog(costs, np.hstack([p.normals, -np.eye(rows)]), p.upper, bounds=limits).fun
    assert np.maximum(p.normals @ step - p.upper, 0).sum() == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize("n", [1, 2, 7])
def test_eigenpairs_agree_with_lapack(n):
    hessian = symmetric(np.random.default_rng(n), n)
    values, vectors = np.empty(n), np.empty((n, n))
    values *= eigenpairs(quadratic(np.zeros(n), hessian), values, vectors, WORK)
    np.testing.assert_allclose(np.sort(values), np.linalg.eigvalsh(hessian), atol=1e-9)
    np.testing.assert_allclose(vectors.T * values @ vectors, hessian, atol=1e-9)


def test_analytic_centre_is_stationary_and_knows_when_there_is_none():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(30, 4))
    rows *= (np.sign(rows @ [1, 2, -1, 0.5]) / np.linalg.norm(rows, axis=1))[:, None]
    plane = np.empty(4)
    assert analytic_centre(plane, 0.0, rows, np.ones(30), WORK)
    assert np.all(rows @ plane > 0)
    np.testing.assert_allclose(
        rows.T @ (1 / (rows @ plane)), plane, atol=0.05 * np.linalg.norm(plane)
    )
    assert not analytic_centre(
        plane, 0.0, np.vstack([rows, -rows[:3].mean(axis=0)]), np.ones(31), WORK
    )
