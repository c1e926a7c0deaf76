"""`pdfo()` and its siblings take whatever PDFO 2.2 takes, and say what they mend."""

import functools

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import pdfo_py
from pdfo_py import Status, pdfo, solve

pytestmark = pytest.mark.filterwarnings("error")

NAN, INF = np.nan, np.inf
X0 = [0.0, 0.0]
SIBLINGS = ["pdfo", "uobyqa", "newuoa", "bobyqa", "lincoa", "cobyla"]


def bowl(x, a=1.0, b=2.0):
    return (x[0] - a) ** 2 + (x[1] - b) ** 2


def mended(text, fun=bowl, x0=X0, call=pdfo, **arguments):
    """The result of a call that must draw one warning, at the caller's line."""
    with pytest.warns(RuntimeWarning, match=text) as caught:
        result = call(fun, x0, **arguments)
    assert [(each.filename, str(each.message)) for each in caught] == [(__file__, *result.warnings)]
    return result


def same_run(one, other):
    return np.array_equal(one.x_history, other.x_history)


@pytest.mark.parametrize(
    ("x0", "text", "start"),
    [
        ([NAN, 3], "replaced by 0", [0, 3]),
        ([-INF, None], "replaced by 0", [0, 0]),
        ([[1, 2], [3, 4]], "flattened", [1, 2, 3, 4]),
        (["1.5", "3"], "converted", [1.5, 3]),
        (np.array([1 + 0j, 3]), "converted", [1, 3]),
    ],
)
def test_a_start_is_mended(x0, text, start):
    assert mended(text, x0=x0, options={"maxfev": 1}).x.tolist() == start


@pytest.mark.parametrize(
    ("options", "ignored", "kept"),
    [
        ({"colour": "red"}, "colour", {}),
        ({"maxfevs": 9}, "did you mean 'maxfev'", {}),
        ({"ftarget": NAN}, "ftarget", {}),
        ({"ftarget": "low"}, "ftarget", {}),
        ({"maxfev": 0}, "maxfev", {}),
        ({"maxfev": NAN}, "maxfev", {}),
        ({"maxfev": 7.5}, "set to 7", {"maxfev": 7}),
        ({"npt": 3}, "npt", {}),
        ({"npt": 4.5}, "npt", {}),
        ({"radius_init": -1, "radius_final": 0.01}, "radius_init", {"radius_final": 0.01}),
        ({"rhobeg": INF}, "rhobeg", {}),
        ({"rhoend": 2, "rhobeg": 0.5}, "'rhoend' was ignored", {"radius_init": 0.5}),
        ({"rhobeg": 2, "radius_init": 0.5}, "'rhobeg' was ignored", {"radius_init": 0.5}),
        ({"radius_final": 0.01, "rhoend": 0.1}, "'rhoend' was ignored", {"radius_final": 0.01}),
        ({"scale": "yes"}, "scale", {}),
        ({"scale": [1, 0]}, "scale", {}),
        ({"quiet": "no"}, "quiet", {}),
        ({"classical": 2}, "classical", {}),
        ({"honour_x0": "yes"}, "honour_x0", {}),
        ({"eliminate_lin_eq": []}, "eliminate_lin_eq", {}),
    ],
)
def test_a_bad_option_gives_way_to_the_default(options, ignored, kept):
    before = dict(options)
    assert same_run(mended(ignored, options=options), pdfo(bowl, X0, options=kept))
    assert options == before


@pytest.mark.parametrize("name", SIBLINGS)
def test_each_sibling_mends(name):
    result = mended("ftarget", call=getattr(pdfo_py, name), options={"ftarget": NAN})
    assert result.x == approx([1, 2], abs=1e-4)


def test_a_method_that_cannot_be_had_is_replaced():
    assert mended("'Nelder-Mead' is unknown", method="Nelder-Mead").method == "uobyqa"
    large = mended("over 100", x0=np.zeros(101), call=pdfo_py.uobyqa, options={"maxfev": 1})
    assert large.method == "newuoa"


@pytest.mark.parametrize(
    "problem",
    [
        {"bounds": Bounds([NAN, NAN], [NAN, 1])},
        {"bounds": [(NAN, None), (-INF, 1)]},
        {"bounds": np.array([[NAN, NAN], [NAN, 1]])},
        {"constraints": NonlinearConstraint(lambda x: x[1], NAN, 1)},
        {"constraints": [NonlinearConstraint(lambda x: x, [NAN, 0], [NAN, 1])]},
        {"constraints": LinearConstraint([NAN, 1], ub=1)},
    ],
)
def test_nan_sets_no_limit(problem):
    assert mended("NaN", **problem).x == approx([1, 1], abs=1e-4)


@pytest.mark.parametrize(
    ("constraint", "text"),
    [
        (NonlinearConstraint(None, 0, 1), "no function"),
        ({"type": "eq", "fun": None}, "no function"),
        ({"type": "ineq", "fun": lambda x: 9 - x[0], "args": (1, 2)}, "'args'"),
        ({"type": "ineq", "fun": lambda x: 9 - x[0], "arg": 1}, "'arg'"),
    ],
)
def test_what_pdfo_ignores_of_a_constraint_is_ignored(constraint, text):
    result = mended(text, constraints=[constraint, LinearConstraint([0, 1], ub=1)])
    assert result.x == approx([1, 1], abs=1e-4)
    assert result.constraints[1] == approx([1], abs=1e-4)


@pytest.mark.parametrize(
    "arguments",
    [
        {"method": "pdfo"},
        {"bounds": Bounds([], [])},
        {"bounds": Bounds([None, 0], None)},
        {"bounds": zip([0, 0], [5, 5], strict=True)},
        {"constraints": LinearConstraint([])},
        {"constraints": LinearConstraint([1, 1], None, 9)},
        {"constraints": NonlinearConstraint(None, None, None)},
        {"constraints": NonlinearConstraint(lambda x: x, [], [9, 9])},
        {"constraints": {"type": "ineq", "fun": lambda x: 9 - x[0], "name": "stress"}},
        {"constraints": {"type": "ineq", "fun": lambda x, most: most - x[0], "args": [9]}},
        {"options": {"debug": True, "chkfunval": "yes", "rhobeg": 0.5, "rhoend": 0}},
        {"options": {"scale": [1, 2], "classical": 1, "maxfev": INF, "npt": None}},
        {"options": {"radius_init": None, "rhobeg": 0.5, "noise_abs": 0}},
    ],
)
def test_harmless_input_draws_no_remark(arguments):
    result = pdfo(bowl, X0, **arguments)
    assert (result.x, result.warnings) == (approx([1, 2], abs=1e-4), [])


def test_maxfev_stays_a_hard_limit():
    assert pdfo(bowl, X0, options={"maxfev": 1}).nfev == 1


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ({"x0": []}, "x0"),
        ({"x0": "one"}, "x0"),
        ({"x0": None}, "x0"),
        ({"method": 3}, "method"),
        ({"bounds": [(0, 1), (0,)]}, "bounds"),
        ({"constraints": {"type": "ineq"}}, "constraints"),
        ({"constraints": NonlinearConstraint(3, 0, 1)}, "constraints"),
        ({"options": [1]}, "options"),
        ({"options": {"journal": 3}}, "journal"),
    ],
)
def test_what_cannot_be_mended_is_an_error(arguments, text):
    with pytest.raises((TypeError, ValueError), match=text):
        pdfo(bowl, **{"x0": X0} | arguments)


def decorated(*arguments):
    return (lambda x, a, b: bowl(x, a, b))(*arguments)


@pytest.mark.parametrize(
    ("fun", "args"),
    [
        (lambda x, a, b: bowl(x, a, b), [3, 4]),
        (lambda x, a, b: bowl(x, a, b), np.array([3, 4])),
        (lambda x, a, b: bowl(x, a, b), range(3, 5)),
        (functools.partial(lambda x, a, b, c: bowl(x, a, b) + c, c=1), [3, 4]),
        (bowl, [3, 4]),
        (decorated, [3, 4]),
        (lambda x, *centre: bowl(x, centre[0], centre[1]), [3, 4]),
        (lambda x, a: bowl(x, float(a), 4), [3]),
        (lambda x, a: bowl(x, a, 4), 3),
        (lambda x: bowl(x, 3, 4), []),
        (lambda x: bowl(x, 3, 4), None),
        (lambda x, a=3: bowl(x, a, 4), []),
        # To these, it is one argument.
        (lambda x, data: bowl(x, *data), [3, 4]),
        (lambda x, data: bowl(x, data[0], 4), [3]),
        (lambda x, data: bowl(x, 3 + len(data), 4), []),
        (lambda x, data, weight=1: weight * np.sum((x - data) ** 2), np.array([3, 4])),
        (lambda x, data: bowl(x, **data), {"a": 3, "b": 4}),
        (lambda x, data: bowl(x, data or 3, 4), None),
    ],
)
def test_args_are_unpacked_unless_the_function_takes_them_whole(fun, args):
    assert pdfo(fun, X0, args=args).x == approx([3, 4], abs=1e-4)


def test_a_function_that_takes_args_whole_is_called_once_a_point(counted):
    fun = counted(lambda x, data: bowl(x, *data))
    assert pdfo(fun, X0, args=[3, 4]).nfev == len(fun.points)
    failing = counted(lambda x, data: bowl(x, *data) if x.any() else int("failed"))
    assert pdfo(failing, X0, args=[3, 4], options={"catch": ValueError}).nfev == len(failing.points)


def test_an_error_of_the_functions_own_reaches_the_caller():
    with pytest.raises(KeyError, match="absent"):
        pdfo(lambda x, data: data[0]["absent"], X0, args=[{}])


def test_none_is_a_failed_evaluation():
    result = pdfo(lambda x: bowl(x) if x.any() else None, X0)
    assert (result.x, result.nfail) == (approx([1, 2], abs=1e-4), 1)
    for nothing in (None, [None]):
        limit = {"type": "ineq", "fun": lambda x, nothing=nothing: 9 - x[0] if x.any() else nothing}
        assert pdfo(bowl, X0, constraints=limit, options={"maxfev": 3}).nfail == 1
    forgetful = pdfo(lambda x: None, X0, options={"maxfev": 20})
    assert "the objective returned None" in forgetful.message


def test_of_a_complex_value_the_real_part_is_taken():
    with pytest.warns(np.exceptions.ComplexWarning):
        result = pdfo(lambda x: np.complex128(bowl(x)), X0)
    assert (result.status, result.x) == (Status.CONVERGED, approx([1, 2], abs=1e-4))


def test_solve_takes_none_as_a_linear_limit_and_keys_of_the_users_own():
    named = {"type": "ineq", "fun": lambda x: 0.5 - x[0], "name": "stress", "tags": [], 3: 4}
    result = solve(bowl, X0, constraints=[LinearConstraint(np.eye(2), None, [None, 1]), named])
    assert result.x == approx([0.5, 1], abs=1e-4)
