import pickle
import subprocess
import sys
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, OptimizeResult, minimize, rosen

import pdfo_py
from pdfo_py import LinkedConstraint, Status, solve

DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)


def bowl(x):
    return np.sum((x - 1) ** 2)


def never(x):
    raise AssertionError("an evaluation was spent")


def test_importing_the_package_imports_neither_numba_nor_scipy():
    code = "import sys, pdfo_py.evaluation; sys.exit(bool({'numba', 'scipy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
    assert all(getattr(pdfo_py, name).__name__ == name for name in pdfo_py.__all__)


def test_a_result_is_scipys_pickles_and_fits_a_screen(capsys):
    result = solve(bowl, np.zeros(40), bounds=[(2, 2)] + [(None, None)] * 39)
    assert isinstance(result, OptimizeResult)
    assert (result.success, result.status, result.maxcv) == (True, 0, 0)
    assert result.x_history.shape == (result.nfev, 40)
    assert result.fun == result.fun_history.min() == pytest.approx(1)
    assert np.array_equal(pickle.loads(pickle.dumps(result)).x, result.x)
    assert len(str(result).splitlines()) < 24
    assert "1 fixed variable" in str(result)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    "wrap", [np.atleast_1d, np.atleast_2d, np.float32, Fraction, lambda f: [f]]
)
def test_an_objective_may_return_any_one_number(wrap):
    assert solve(lambda x: wrap(bowl(x)), 0).x == pytest.approx([1], abs=1e-4)


@pytest.mark.parametrize("returned", [None, "1.0", 1j, [1, 2], (1.0, [2.0]), []])
def test_an_objective_that_returns_something_else_is_an_error(returned):
    with pytest.raises((TypeError, ValueError), match="objective"):
        solve(lambda x: returned, 0)


def test_args_reach_the_objective_and_dict_constraints():
    above = {"type": "INEQ", "fun": lambda x, floor: x[0] - floor, "args": (3,)}
    result = solve(lambda x, centre: (x[0] - centre) ** 2, 5, args=2, constraints=above)
    assert result.x == pytest.approx([3], abs=1e-5)
    assert result.constraints == pytest.approx([0], abs=1e-5)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"maxfevs": 3}, "did you mean 'maxfev'"),
        ({"ftol": 0.1}, "did you mean 'ftol_rel'"),
        ({"maxfun": 3}, "did you mean 'maxfev'"),
        ({"maxfev": 0}, "maxfev"),
        ({"maxfev": 2.5}, "maxfev"),
        ({"radius_init": -1}, "radius_init"),
        ({"radius_init": "1"}, "radius_init"),
        ({"radius_init": 1, "radius_final": 2}, "radius_final"),
        ({"rhobeg": 1, "radius_init": 2}, "twice"),
        ({"ftarget": np.nan}, "ftarget"),
        ({"npt": 3}, "npt"),
        ({"scale": [1, 0]}, "scale"),
        ({"scale": [1, 2, 3]}, "scale"),
        ({"classical": "no"}, "classical"),
        ({"barrier": "soft"}, "barrier"),
        ({"catch": "ValueError"}, "catch"),
        ({"workers": 0}, "workers"),
        ({"workers": "all"}, "workers"),
        ({"journal": 3}, "journal"),
        ({"warm_start": 3}, "warm_start"),
        ({"method": "simplex"}, "unknown method"),
        ({"callback": 3}, "callback"),
    ],
)
def test_bad_options_are_named_before_any_evaluation(options, text):
    with pytest.raises((TypeError, ValueError), match=text):
        solve(never, [0, 0], **options)


def test_tol_is_the_final_radius():
    loose = solve(rosen, [0, 0], tol=1e-2)
    assert np.array_equal(loose.x_history, solve(rosen, [0, 0], radius_final=1e-2).x_history)
    assert loose.nfev < solve(rosen, [0, 0]).nfev


def test_it_is_a_method_of_scipys_minimize():
    seen = []
    result = minimize(
        bowl,
        [0, 0],
        method=solve,
        bounds=[(0, 0.5), (None, None)],
        constraints=DISC,
        tol=1e-7,
        callback=seen.append,
        options={"maxfev": 200},
    )
    assert result.x == pytest.approx([0.5, 0.75**0.5], abs=1e-5)
    assert np.array_equal(seen[-1], result.x)


def test_a_method_that_cannot_take_the_problem_is_replaced_with_a_warning():
    with pytest.warns(RuntimeWarning, match="newuoa cannot take bounds") as caught:
        result = solve(bowl, [0, 0], method="NEWUOA", bounds=[(None, 0.5)] * 2)
    assert caught[0].filename == __file__
    assert result.warnings == [result.selection]
    assert result.x.tolist() == [0.5, 0.5]


@pytest.mark.parametrize("method", ["condor", "uobyqa"])
def test_a_full_quadratic_refuses_more_than_a_hundred_variables(method):
    with pytest.raises(ValueError, match="at most 100 free variables, not 101; use method="):
        solve(never, np.zeros(101), method=method)


def test_the_budget_and_the_target():
    spent = solve(rosen, [0, 0], maxfev=7)
    assert (spent.status, spent.success, spent.nfev) == (3, False, 7)
    assert "maxfev" in spent.message
    reached = solve(rosen, [0, 0], ftarget=0.1)
    assert (reached.status, reached.success) == (1, True)
    assert reached.fun_history[-1] <= 0.1 < reached.fun_history[:-1].min()


def test_the_target_counts_only_at_a_feasible_point():
    result = solve(bowl, [1, 1], constraints=DISC, ftarget=0.1)
    assert (result.status, result.fun) == (0, pytest.approx(3 - 8**0.5, abs=1e-5))


def test_maxtime_ends_the_run():
    result = solve(rosen, [0, 0], maxtime=1e-9)
    assert (result.status, result.success, result.nfev) == (Status.TIME, False, 1)


def test_no_freedom_means_one_evaluation():
    problem = {"bounds": [(2, 2), (None, None)], "constraints": [LinearConstraint([1, 1], 5, 5)]}
    result = solve(bowl, [0, 0], **problem)
    assert (result.status, result.success, result.nfev) == (13, True, 1)
    assert result.x == pytest.approx([2, 3])
    problem["constraints"].append(DISC)
    result = solve(bowl, [0, 0], **problem)
    assert (result.status, result.success, result.maxcv) == (-4, False, pytest.approx(12))


def test_contradictory_linear_constraints_cost_no_evaluation():
    result = solve(never, [0, 0], constraints=LinearConstraint([[1, 1], [1, 1]], [0, 3], [1, 4]))
    assert (result.status, result.success, result.nfev, result.maxcv) == (-4, False, 0, 3)
    assert result.infeasible_linear_constraints.tolist() == [0, 1]
    assert "contradictory" in result.message


def test_contradictory_nonlinear_constraints_are_no_success():
    result = solve(bowl, [3, 0], constraints=NonlinearConstraint(lambda x: x @ x, -np.inf, -1))
    assert (result.status, result.success) == (-4, False)
    assert result.infeasible_nonlinear_constraints.tolist() == [0]
    assert result.maxcv == pytest.approx(1, abs=1e-3)


def test_the_first_point_is_the_projection_or_an_x0_that_counts_as_feasible():
    line = LinearConstraint([1, 1], 1, 1)
    assert solve(bowl, [3, 2], constraints=line, radius_init=1).x_history[0] == pytest.approx(
        [1, 0]
    )
    # By default, distances are measured in the sizes of x0: the move is 4 (9, 4) / 13.
    assert solve(bowl, [3, 2], constraints=line).x_history[0] == pytest.approx([3 / 13, 10 / 13])
    nearly = solve(bowl, [1, 1e-8], constraints=line, feasibility_tol=1e-7)
    assert nearly.x_history[0].tolist() == [1, 1e-8]


def test_an_equality_too_large_to_meet_the_tolerance_is_met_to_rounding():
    result = solve(bowl, [0, 0], constraints=LinearConstraint([1e15, 3e15], 1e15, 1e15))
    assert result.success
    assert result.x == pytest.approx([0.7, 0.1], abs=1e-5)


def test_a_sliver_of_a_box_does_not_cripple_the_other_variables():
    bounds = [(None, None), (None, None), (1, 1 + 1e-15)]
    result = solve(lambda x: x[2] * rosen(x[:2]), [-1.2, 1, 1], bounds=bounds)
    assert result.fun < 1e-8


def test_no_objective_asks_for_a_feasible_point():
    assert solve(None, [0, 0], constraints=LinearConstraint([1, 1], 1, 2)).status == 14
    assert solve(None, 0, bounds=[(0, 1)], constraints=LinearConstraint([1], 2, 3)).status == 15
    result = solve(None, [2, 2], constraints=DISC)
    assert (result.success, result.fun) == (True, None)
    assert result.x @ result.x <= 1 + 1e-6


@pytest.mark.parametrize("method", ["cobyla", "condor", "sqp"])
def test_linked_constraints_come_from_the_objective(method):
    linked = LinkedConstraint([-np.inf, 0.8], [1, np.inf])
    result = solve(lambda x: (bowl(x), [x @ x, x[0]]), [0, 0], method=method, constraints=linked)
    assert result.success
    assert result.x == pytest.approx([0.8, 0.6], abs=1e-5)


def test_a_linked_constraint_needs_a_pair():
    with pytest.raises(ValueError, match=r"\(f, c\)"):
        solve(bowl, [0, 0], constraints=LinkedConstraint(0, 1))


def test_the_callback_sees_the_best_point_and_can_stop_the_run():
    seen = []

    def watch(intermediate_result):
        seen.append(intermediate_result)
        if intermediate_result.nfev == 9:
            raise StopIteration

    result = solve(rosen, [0, 0], callback=watch)
    assert (result.status, result.success, result.nfev) == (Status.CALLBACK, False, 9)
    assert [each.fun for each in seen] == np.minimum.accumulate(result.fun_history).tolist()
    assert np.array_equal(seen[-1].x, result.x)


@pytest.mark.parametrize("start", [[a, b] for a in (3.0, 4.5, 6.0) for b in (0.5, 1.0, 2.0)])
def test_the_callback_has_one_call_an_evaluation_and_the_last_shows_the_answer(start):
    """On an equality, the lowest point within the tolerance is often not the one returned."""
    circle = {"type": "eq", "fun": lambda x: x @ x - 25}
    problem, seen = (lambda x: x[0] ** 2 + abs(x[1]) ** 3, start), []
    result = solve(*problem, constraints=circle, callback=seen.append)
    assert len(seen) == result.nfev and np.array_equal(seen[-1], result.x)
    assert np.array_equal(result.x_history, solve(*problem, constraints=circle).x_history)


def test_printing_and_the_progress_bar(capsys):
    result = solve(rosen, [0, 0], quiet=False, progress=True)
    out, err = capsys.readouterr()
    assert 3 < out.count("radius") < result.nfev / 2
    assert out.count(result.message) == 1
    assert f"{result.nfev} evaluations" in err
    assert "%" not in err  # of the budget, it would end far short of 100
    assert "failed 0" in err


def test_x_history_can_be_shortened_or_turned_off():
    whole = solve(rosen, [0, 0])
    assert np.array_equal(solve(rosen, [0, 0], x_history=5).x_history, whole.x_history[-5:])
    without = solve(rosen, [0, 0], x_history=False)
    assert without.x_history.shape == (0, 2)
    assert np.array_equal(without.x, whole.x)
    assert np.array_equal(without.fun_history, whole.fun_history)


def test_restarts_go_on_within_the_budget():
    once, again = solve(rosen, [0, 0]), solve(rosen, [0, 0], restarts=2)
    assert again.success
    assert once.nfev < again.nfev <= 1000
    assert again.fun <= once.fun


@pytest.mark.parametrize(
    ("n", "problem", "method"),
    [
        (1, {}, "newuoa"),
        (2, {}, "uobyqa"),
        (8, {}, "uobyqa"),
        (9, {}, "newuoa"),
        (2, {"bounds": [(0, 5)] * 2}, "bobyqa"),
        (2, {"constraints": LinearConstraint([1, 1], ub=1)}, "lincoa"),
        (2, {"constraints": DISC}, "cobyla"),
    ],
)
def test_pdfos_functions_keep_its_rule_and_its_options(n, problem, method):
    options = {"rhobeg": 0.5, "rhoend": 1e-5, "debug": True, "chkfunval": True, "honour_x0": True}
    chosen = pdfo_py.pdfo(bowl, np.zeros(n), options=options, **problem)
    named = getattr(pdfo_py, method)(bowl, np.zeros(n), options=options, **problem)
    assert (chosen.method, named.method, chosen.status) == (method, method, 0)
    assert np.array_equal(chosen.x, named.x)


def test_refusing_too_many_variables_takes_little_memory():
    n = 3000
    row = LinearConstraint(np.ones((1, n)), -5, np.inf)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="at most 100 free variables"):
            solve(np.sum, np.zeros(n), method="condor", bounds=[(-1, None)] * n, constraints=row)
        assert tracemalloc.get_traced_memory()[1] < n * n
    finally:
        tracemalloc.stop()
