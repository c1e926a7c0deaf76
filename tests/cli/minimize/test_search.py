"""The steps, the end of the search, and what the message says of it."""

import json
import sys

import pytest
from pytest import approx

import pdfo_py
from pdfo_py import Status

FORMULA = """
from math import exp, log
a, b = x
try:
    print({})
except (ValueError, OverflowError):
    print("nan")
"""


@pytest.fixture
def minimize(cli, stand_in):
    """Runs a formula of two variables, and returns the exit code and the JSON."""

    def run(formula, a, b, *flags):
        variables = ["--var", f"a={a}", "--var", f"b={b}"]
        program = stand_in(FORMULA.format(formula))
        ran = cli("minimize", *variables, "--json", *flags, "--", program, "{a}", "{b}")
        return ran.code, json.loads(ran.out)

    return run


@pytest.mark.parametrize(
    ("formula", "start", "answer"),
    [
        ("(a - 1.5) ** 2 + (b - 6) ** 2", (1, 4), (1.5, 6)),
        ("(a * b - 2) ** 2 + (a * b ** 2 - 4) ** 2", (0, 0), (1, 2)),
        ("log(a / 4e-9) ** 2 + log(b / 2e-12) ** 2", (1e-9, 1e-12), (4e-9, 2e-12)),
        ("-exp(-(a - 1e5) ** 2 - (b - 1) ** 2)", (100000.5, 0.5), (1e5, 1)),
    ],
)
def test_no_flag_is_needed_for_ties_saddles_or_units(minimize, formula, start, answer):
    code, result = minimize(formula, *start)
    assert (code, list(result["x"].values())) == (0, approx(answer, rel=1e-4, abs=0))


def test_tol_measures_the_steps_in_the_sizes(minimize, calls):
    minimize("(a - 30) ** 2 + (b - 1) ** 2", 20, 0, "--tol", "1e-2")
    assert (20, 0) in calls() and (22, 0) in calls()


@pytest.mark.parametrize("gain", ["0.1", "0.1%"])
def test_ftol_saves_evaluations(minimize, gain):
    formula = "98 + exp(a - 2) - (a - 2) + exp(b - a) - (b - a)"
    code, rough = minimize(formula, 1, 4, "--ftol", gain)
    assert code == 0 and rough["fun"] < 100.3
    assert rough["nfev"] < minimize(formula, 1, 4)[1]["nfev"]


@pytest.mark.parametrize("gain", ["0", "inf", "200%", "%", "small"])
def test_a_bad_ftol_is_refused(cli, gain):
    ran = cli("minimize", "--var", "x=1", "--ftol", gain, "--", sys.executable, "{x}")
    assert ran.code == 2 and "--ftol" in ran.err.splitlines()[-1]


def test_the_message_has_the_users_names(minimize):
    code, result = minimize("(a - 3) ** 2", 2, 5)
    assert code == 0 and result["message"].endswith("does not determine b.")


def test_an_unconfirmed_point_is_printed_but_is_no_success(minimize, monkeypatch):
    from pdfo_py.reporting import findings

    def solve(*arguments, solve=pdfo_py.solve, **options):
        result = solve(*arguments, **options)
        message = f"The values still fall along x[0]. {findings._WHILE_FALLING}"
        result.update(status=Status.UNCONFIRMED, success=False, message=message)
        return result

    monkeypatch.setattr(pdfo_py, "solve", solve)
    code, result = minimize("(a - 3) ** 2 + b ** 2", 2, 5)
    assert (code, result["status"], result["x"]["a"]) == (1, 28, approx(3))
    assert "along a." in result["message"] and "radius_init" not in result["message"]


def test_the_default_budget_grows_with_the_workers(minimize, monkeypatch):
    def solve(fun, x0, solve=pdfo_py.solve, **options):
        assert "maxfev" not in options and options["max_pending"] == 16
        return solve(fun, x0, **options)

    monkeypatch.setattr(pdfo_py, "solve", solve)
    assert minimize("(a - 3) ** 2 + b ** 2", 2, 5, "--workers", 16)[1]["x"]["a"] == approx(3)
