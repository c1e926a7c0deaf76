"""`solve` as a method of SciPy's, and of the libraries that are built on SciPy."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import NonlinearConstraint, basinhopping, brute, dual_annealing, minimize, rosen

from pdfo_py import Optimizer, Status, solve

X0 = [-1.2, 1.0]
DISC = NonlinearConstraint(lambda x: x @ x, 0, 1)


@pytest.mark.parametrize("maxiter", [0, 1, 2, 7, 12.0])
@pytest.mark.parametrize(
    "more", [{}, {"method": "cobyla"}, {"classical": True}, {"constraints": DISC}, {"restarts": 2}]
)
def test_maxiter_limits_nit(maxiter, more):
    result, whole = solve(rosen, X0, maxiter=maxiter, **more), solve(rosen, X0, maxfev=60, **more)
    assert (result.nit, result.status, result.success) == (maxiter, Status.ITERATIONS, False)
    assert "maxiter" in result.message
    assert np.array_equal(result.x_history, whole.x_history[: result.nfev])


def test_a_run_that_needs_no_more_iterations_is_a_success():
    free = solve(rosen, X0)
    assert minimize(rosen, X0, method=solve, options={"maxiter": free.nit}).success
    assert not minimize(rosen, X0, method=solve, options={"maxiter": free.nit - 1}).success


def test_maxiter_holds_with_points_in_flight():
    optimizer = Optimizer(X0, maxiter=5, max_pending=3)
    while not optimizer.done:
        for x in [optimizer.ask() for _ in range(3)]:
            if x is not None:
                optimizer.tell(x, rosen(x))
    assert (optimizer.result().nit, optimizer.result().status) == (5, Status.ITERATIONS)


@pytest.mark.parametrize("disp", [False, 0, None, -1, True, np.True_, 1, 3])
def test_disp_prints_if_true(disp, capsys):
    result = minimize(rosen, X0, method=solve, options={"disp": disp, "maxfev": 9})
    assert (result.message in capsys.readouterr().out) == bool(disp and disp > 0)


@pytest.mark.parametrize(
    ("theirs", "ours", "value"),
    [
        ("catol", "feasibility_tol", 0.05),
        ("f_target", "ftarget", 0.5),
        ("rhobeg", "radius_init", 0.3),
        ("initial_tr_radius", "radius_init", 0.3),
        ("final_tr_radius", "radius_final", 1e-2),
        ("tol", "radius_final", 1e-2),
    ],
)
def test_the_names_of_cobyla_and_cobyqa(theirs, ours, value):
    expected = solve(rosen, X0, constraints=DISC, **{ours: value})
    through_scipy = minimize(rosen, X0, method=solve, constraints=DISC, options={theirs: value})
    direct = solve(rosen, X0, constraints=DISC, options={theirs: value})
    for result in (through_scipy, direct):
        assert np.array_equal(result.x_history, expected.x_history)
        assert result.feasibility_tol == expected.feasibility_tol


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"max_iter": 3}, "did you mean 'maxiter'"),
        ({"dsip": True}, "unknown option 'dsip'"),
        ({"maxiter": -1}, "maxiter"),
        ({"disp": "yes"}, "disp"),
        ({"catol": 1, "feasibility_tol": 2}, "twice"),
    ],
)
def test_a_mistake_is_still_an_error(options, text):
    with pytest.raises(ValueError, match=text):
        minimize(rosen, X0, method=solve, options=options)


def test_basinhopping():
    def two_wells(x):
        return (x[0] ** 2 - 1) ** 2 + 0.25 * x[0] ** 3 - 0.75 * x[0]  # least at 1, another at -1

    local = {"method": solve, "options": {"maxiter": 200, "radius_init": 0.1}}
    result = basinhopping(two_wells, [-1], niter=10, stepsize=3, minimizer_kwargs=local, rng=1)
    assert (result.x[0], result.fun) == (approx(1, abs=1e-4), approx(-0.5))
    assert result.minimization_failures == 0


def test_the_other_global_methods():
    box = [(-2, 2)] * 2
    local = {"method": solve, "bounds": box}
    annealed = dual_annealing(rosen, box, maxiter=2, minimizer_kwargs=local, rng=1)
    assert annealed.x == approx([1, 1], abs=1e-3)
    assert brute(rosen, box, Ns=4, finish=solve) == approx([1, 1], abs=1e-3)


def test_several_values_are_a_type_error_as_in_scipy():
    with pytest.raises(TypeError, match="one number"):
        minimize(lambda x: x, X0, method=solve)


def test_statsmodels():
    discrete = pytest.importorskip("statsmodels.discrete.discrete_model")
    dose = np.linspace(-2, 2, 40)
    cured = dose + np.sin(7 * np.arange(40)) > 0.3
    model = discrete.Logit(cured, np.column_stack([np.ones(40), dose]))
    with pytest.warns(RuntimeWarning, match="is not used"):
        fit = model.fit(method="minimize", min_method=solve, maxiter=1000, disp=False)
    assert fit.mle_retvals["converged"]
    assert fit.params == approx(model.fit(method="newton", disp=False).params, abs=1e-4)


def test_lmfit():
    lmfit = pytest.importorskip("lmfit")
    t = np.linspace(0, 3, 20)

    def misfit(p):
        return p["height"] * np.exp(-p["rate"] * t) - 2.5 * np.exp(-1.3 * t)

    start = lmfit.create_params(height=1, rate={"value": 0.5, "min": 0})
    fit = lmfit.Minimizer(misfit, start).scalar_minimize(method=solve)
    assert fit.success
    assert fit.params.valuesdict() == approx({"height": 2.5, "rate": 1.3}, abs=1e-4)
