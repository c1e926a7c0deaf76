"""print(result) and print(fit), in a terminal and in a notebook."""

import io
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, curve_fit

from pdfo_py import Optimizer, Variable, least_squares, solve
from pdfo_py.fitting.summary import with_error

T = np.linspace(0, 4, 40)
Y = 1 + 2 * T + 0.1 * np.random.default_rng(0).normal(size=40)


def rows(result):
    """The words of each line, by its first word."""
    assert result._repr_html_() is not None
    return {words[0]: words[1:] for line in str(result).splitlines() if (words := line.split())}


def test_variables_and_constraints_are_listed_with_their_limits():
    result = solve(
        lambda p: (p["a"] - 3) ** 2 + (p["b"] - 3) ** 2 + p["c"],
        {"a": Variable(0.5, 0, 1), "b": 0.0, "c": Variable(2, 2, 2)},
        constraints=[
            LinearConstraint([0, 1, 0], ub=2),
            NonlinearConstraint(lambda p: [p["a"] * p["b"], p["b"]], -5, [7, np.inf]),
        ],
    )
    shown = rows(result)
    assert shown["a"] == ["1", "0", "1", "on", "its", "upper", "bound"]
    assert (shown["b"], shown["c"][-1]) == (["2"], "fixed")
    assert shown["constraints[0]"] == ["2", "2", "-2", "active"]
    assert shown["constraints[1][0]"] == ["2", "-5", "7", "0"]
    assert shown["success"] == ["True", "(status", "0,", "CONVERGED)"]


def test_a_violated_row_is_shown_among_many():
    limits = NonlinearConstraint(lambda x: np.where(np.arange(99) == 77, -1.0, x[0] ** 2), 0, None)
    result = solve(lambda x: x[0] ** 2, [1.0], constraints=limits, maxfev=5)
    assert rows(result)["constraints[0][77]"][-1] == "violated"
    assert "87 more in `constraints`" in str(result)


def test_a_variable_with_a_large_offset_keeps_its_digits():
    result = solve(lambda x: (x[0] - 1e6 - 0.25) ** 2, [1e6], radius_init=1)
    assert float(rows(result)["x[0]"][0]) == pytest.approx(1e6 + 0.25, abs=1e-3)


def test_choices_are_words_and_text_stays_text():
    cost = {"<b>steel\x1b[2J": 0, "wood": 1}
    result = solve(lambda p: cost[p["<i>$"]], {"<i>$": Variable("wood", choices=list(cost))})
    assert rows(result)["<i>$"] == [r"<b>steel\x1b[2J"]
    assert "&lt;b&gt;steel" in (page := result._repr_html_())
    assert "<b>" not in page and "<i>" not in page


def test_a_discrete_variable_has_the_bounds_that_were_given():
    variables = {"teeth": Variable(12, 5, 30, step=1), "width": 0.0}
    result = solve(lambda p: (p["teeth"] - 16.2) ** 2 + (p["width"] - 1) ** 2, variables)
    assert rows(result)["teeth"] == ["16", "5", "30"]


def test_the_minima_are_listed():
    result = solve(
        lambda x: (x[0] ** 2 - 1) ** 2 + 0.1 * x[0], [1], bounds=[(-2, 2)], starts=[[-1.5]]
    )
    roots = np.sort(np.roots([4, 0, -4, 0.1]))
    assert [float(rows(result)[rank][1]) for rank in "12"] == pytest.approx(roots[::2], abs=1e-2)


def test_any_result_can_be_printed():
    failing = NonlinearConstraint(lambda x: np.nan, 0, [1, 2])
    assert rows(Optimizer([1.0], constraints=failing).result())["fun"] == ["nan"]
    result = solve(lambda x: np.nan, [1.0], constraints=failing, maxfev=3, x_history=False)
    assert rows(result)["evaluations"] == ["3,", "of", "which", "3", "failed"]
    assert list(result.failures) == [0, 1, 2]
    assert rows(solve(lambda x: 0, [1.0], bounds=[(2, 1)]))["x[0]"][-2] == "contradictory"
    assert rows(least_squares(lambda x: [np.nan] * 2, [1.0], maxfev=3))["cost"] == ["nan"]


def test_a_result_that_lacks_fields_can_be_printed():
    result = solve(lambda x: (x[0] - 2) ** 2, [1.0])
    for name in ("names", "bounds", "constraint_limits", "failures"):  # as in an old pickle
        del result[name]
    assert rows(pickle.loads(pickle.dumps(result)))["x[0]"] == ["2"]
    del result["x"]
    assert "nfev" in str(result)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2.51234, 0.03149, "2.512 ± 0.031"),
        (2.51234, 0.0996, "2.51 ± 0.10"),
        (12345.6, 234.0, "12350 ± 230"),
        (-0.0004, 0.52, "0.00 ± 0.52"),
        (1.23456e-9, 2.1e-11, "(1.235 ± 0.021)e-09"),
        (6.02214e23, 4e20, "(6.0221 ± 0.0040)e+23"),
        (0.0, 3e-7, "(0.0 ± 3.0)e-07"),
        (2.5, 3e-17, "2.5 ± 3.0e-17"),
    ],
)
def test_a_value_ends_where_its_error_does(value, error, text):
    assert with_error(value, error) == text


def test_a_line_is_reported_as_in_a_paper(monkeypatch):
    fit = least_squares(lambda p: p["a"] + p["b"] * T - Y, {"a": 0.0, "b": 1.0, "idle": 1.0})
    (b, a), covariance = np.polyfit(T, Y, 1, cov=True)
    assert rows(fit)["b"] == [f"{b:.3f}", "±", f"{covariance[0, 0] ** 0.5:.3f}"]
    assert rows(fit)["idle"][1:] == ["not", "determined"]
    correlation = -T.mean() / np.sqrt(np.mean(T**2))
    assert fit.correlation[:2, :2].ravel() == pytest.approx([1, correlation, correlation, 1])
    assert np.isnan(fit.correlation[2]).all()
    assert rows(fit)["a"] == ["and", "b", f"{correlation:.3f}"]
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert str(fit).isascii()


@pytest.mark.parametrize("count", [40, 2])
@pytest.mark.filterwarnings("ignore:Covariance")
def test_known_deviations_give_the_errors(count):
    t, y, sigma = T[:count], Y[:count], 0.3 + T[:count]
    fit = least_squares(lambda p: (p[0] + p[1] * t - y) / sigma, [0, 1], absolute_sigma=True)
    _, covariance = curve_fit(lambda t, a, b: a + b * t, t, y, sigma=sigma, absolute_sigma=True)
    assert fit.covariance == pytest.approx(covariance, rel=1e-4)
    assert fit.dof == count - 2
    if fit.dof:
        assert float(rows(fit)["reduced"][1]) == pytest.approx(fit.fun @ fit.fun / 38, rel=1e-3)
