"""Whole runs, against published optima and closed forms."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

from pdfo_py import solve
from pdfo_py.profiles import hock_schittkowski

PROBLEMS = {problem.name.upper(): problem for problem in hock_schittkowski()}
METHODS = ["uobyqa", "newuoa", "bobyqa", "lincoa", "cobyla", "condor", "sqp"]
BOUNDS = ["HS1", "HS3", "HS4", "HS5", "HS38", "HS45"]
LINEAR = ["HS21", "HS24", "HS28", "HS35", "HS36", "HS37", "HS48", "HS76"]
NONLINEAR = ["HS6", "HS7", "HS10", "HS12", "HS14", "HS18", "HS29", "HS43", "HS71", "HS100"]


@pytest.mark.parametrize("classical", [False, True])
@pytest.mark.parametrize(
    ("method", "name"),
    [("bobyqa", name) for name in BOUNDS]
    + [("lincoa", name) for name in LINEAR]
    + [(method, name) for method in ("cobyla", "sqp") for name in NONLINEAR]
    + [("condor", name) for name in BOUNDS + LINEAR + NONLINEAR],
)
def test_hock_schittkowski_optimum(method, name, classical):
    p = PROBLEMS[name]
    result = solve(p.fun, p.x0, (), method, p.bounds, p.constraints, 1e-7, classical=classical)
    assert result.success and result.method == method
    assert result.fun == pytest.approx(p.optimum, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("classical", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_one_variable(method, classical):
    result = solve(lambda x: np.cosh(x[0] - 3), 0.0, method=method, classical=classical)
    assert result.status == 0
    assert result.x[0] == pytest.approx(3, abs=1e-5)


def test_fifty_variables_with_clustered_curvatures():
    """Lanczos vectors lose their orthogonality here unless they are cleaned twice."""
    weights = np.arange(1.0, 51)
    result = solve(lambda x: weights @ (x - 1) ** 2, np.zeros(50))
    assert result.status == 0
    np.testing.assert_allclose(result.x, 1, atol=1e-5)


def test_progress_begins_after_n_plus_one_points():
    result = solve(lambda x: np.sum((x + 5) ** 2), np.zeros(20), maxfev=30)
    assert result.fun < 0.01 * result.fun_history[0]


@pytest.mark.parametrize("start", [1.0, 0.0])
def test_the_metric_undoes_bad_scaling(start):
    scales = 10.0 ** np.linspace(-2, 2, 6)

    def evaluations(classical):
        x0 = start * np.resize([-1.2, 1], 6) / scales
        options = {"classical": classical, "ftarget": 1e-6, "maxfev": 20_000}
        return solve(lambda x: rosen(x * scales), x0, **options).nfev

    assert evaluations(False) < 0.3 * evaluations(True)


def test_radius_final_bounds_the_error_in_every_variable():
    scales = np.array([1e-3, 1, 1e3])
    result = solve(lambda x: np.sum((scales * (x - 1)) ** 2), np.zeros(3), tol=1e-5)
    np.testing.assert_allclose(result.x, 1, atol=1e-5)


def test_a_given_radius_is_the_length_of_the_first_steps():
    history = solve(rosen, [100.0, 0.01], radius_init=0.5, maxfev=2).x_history
    assert np.linalg.norm(history[1] - history[0]) == pytest.approx(0.5)


@pytest.mark.parametrize("method", ["condor", "sqp"])
def test_the_scale_of_each_constraint_does_not_matter(method):
    def run(first, second):
        def constraints(x):
            return [first * (x @ x - 1), second * (x[0] ** 2 - x[1])]

        rows = NonlinearConstraint(constraints, -np.inf, 0)
        return solve(lambda x: -x[0], [2.0, -2.0], method=method, constraints=rows, maxfev=12)

    np.testing.assert_allclose(run(2.0**20, 2.0**-3).x_history, run(1, 1).x_history, atol=1e-9)


@pytest.mark.parametrize("method", ["condor", "sqp", "cobyla"])
def test_recovery_from_inconsistent_linearisations(method):
    """Powell's example: at x = 0.5 the linearised x² ≥ 4 needs x ≥ 4.25, but x ≤ 3."""
    rows = NonlinearConstraint(lambda x: [x[0] ** 2, np.exp(x[0])], [4, 0], [np.inf, np.exp(3)])
    result = solve(lambda x: x[0] + x[1] ** 2, [0.5, 1], (), method, None, rows, radius_init=0.1)
    assert result.success
    np.testing.assert_allclose(result.x, [2, 0], atol=1e-4)


def test_a_restart_leaves_a_shallow_dip():
    def dipped(x):
        return np.sum((x - 0.5) ** 2) - 0.2 * np.exp(-1e4 * x @ x) * 1.5

    def run(restarts):
        return solve(dipped, [0.0, 0.0], radius_init=0.01, restarts=restarts)

    assert run(0).fun > 0.1
    assert run(8).fun == pytest.approx(0, abs=1e-9)


def test_a_last_step_of_rounding_size_does_not_spoil_the_gradient():
    rows = LinearConstraint([[3.0], [-7.0]], ub=[0.3, 7])
    for target in np.linspace(0.5, 3, 20):
        result = solve(
            lambda x, t=target: (x[0] - t) ** 2, [0.0], method="condor", constraints=rows
        )
        assert result.jac[0] == pytest.approx(2 * (0.1 - target), abs=1e-4)


def test_an_exact_quadratic_ends():
    """Its values span 30 orders of magnitude, which must not overflow the search for a quantum."""
    result = solve(lambda x: (x[0] + x[1]) ** 2 + x[1] ** 2, [-4, 1], (), "condor", classical=True)
    assert result.status == 0 and result.fun < 1e-20
