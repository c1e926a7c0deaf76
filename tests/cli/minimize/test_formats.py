"""What the program got is what is stored and reported."""

import json
import math

import pytest
from pytest import approx

from pdfo_py import read_journal
from pdfo_py.programs.rounding import Format

JOURNAL = ("--journal", "j.jsonl")


@pytest.mark.parametrize(
    ("text", "bounds", "inside", "step"),
    [
        ("10.4f", (1e-7, 2.00007), (1e-4, 2.0), 1e-4),
        (".1f", (-0.15, 0.3), (-0.1, 0.3), 0.1),
        ("+d", (0.5, math.inf), (1, math.inf), 1),
        (".2E", (1.234e-9, 9.999e-6), (1.24e-9, 9.99e-6), 1e-11),
        (".2g", (-1234, -0.995), (-1200, -1), 100),
        ("f", (-1e300, 1e300), (-1e300, 1e300), 1e-6),
    ],
)
def test_the_values_that_a_format_holds(text, bounds, inside, step):
    assert (Format(text).within(*bounds), Format(text).step_at(bounds[0])) == (inside, step)


@pytest.mark.parametrize(
    ("variable", "argument", "message"),
    [
        ("c=1e-6:1e-7:1e-5", "{c:10.4f}", "{c:10.4f}: this format cannot hold the start"),
        ("c=1.4e-4", "{c:.4f}", "would get 0.0001"),
        ("c=1.01:1.001:1.02", "{c:.1f}", "cannot hold"),
        ("n=30.5", "{n:d}", "{n:d}: this format cannot hold"),
        ("n=3", "{n:>8.2f}", "{n:>8.2f} is left as it is"),
    ],
)
def test_a_format_that_cannot_serve_is_refused(cli, stand_in, calls, variable, argument, message):
    ran = cli("minimize", "--var", variable, "--", stand_in("print(1)"), argument)
    assert (ran.code, calls()) == (2, []) and message in ran.err


@pytest.mark.parametrize(
    ("form", "best", "flags"),
    [(".0f", 7, []), ("d", 7, ["--tol", "1e-3"]), ("6.1f", 6.7, []), (".2e", 6.73, [])],
)
def test_the_rounded_value_is_stored_and_reported(cli, stand_in, calls, form, best, flags):
    program = stand_in("print((float(arguments[0]) - 6.731) ** 2)")
    line = ["--var", "n=3:0.96:10.4", "--json", *JOURNAL, *flags, "--", program, f"{{n:{form}}}"]
    cli("minimize", "--maxfev", 4, *line)
    ran = cli("minimize", *line)
    assert (ran.code, json.loads(ran.out)["x"]) == (0, {"n": best})
    assert {tuple(entry.x) for entry in read_journal("j.jsonl")} == set(calls())
    assert len(set(calls())) == len(calls()) and all(0.96 <= n <= 10.4 for (n,) in calls())


def test_an_exact_variable_beside_a_rounded_one_keeps_its_digits(cli, stand_in):
    program = stand_in("print((x[0] - 6.731) ** 2 + (x[1] - 0.123456) ** 2)")
    variables = ["--var", "n=3", "--var", "w=1"]
    ran = cli("minimize", *variables, "--json", "--", program, "{n:.1f}", "{w}", "{w:.1f}")
    assert (ran.code, json.loads(ran.out)["x"]) == (0, approx({"n": 6.7, "w": 0.123456}, abs=1e-4))


def test_an_equality_is_met_as_nearly_as_the_formats_allow(cli, stand_in):
    program = stand_in("print((x[0] - 6.731) ** 2 + (x[1] - 0.123456) ** 2)")
    flags = ["--var", "x=3:1:10", "--var", "y=3:-1:10", "--constraint", "x*y=2", "--json"]
    result = json.loads(cli("minimize", *flags, "--", program, "{x:.4f}", "{y:.4f}").out)
    x, y = result["x"].values()
    assert result["success"] and x == approx(6.7386, abs=0.015)  # by Lagrange's condition
    assert (x, y, result["maxcv"]) == (round(x, 4), round(y, 4), approx(abs(x * y - 2)))


def test_a_small_negative_number_does_not_look_like_a_flag(solved, stand_in):
    is_a_number = 'x[0] >= 0 or "e" not in arguments[1]'
    program = stand_in(f"assert {is_a_number}; print((x[0] / 1e-5 + 2) ** 2)")
    result = solved("--var", "x=1e-5", "--", program, "--x", "{x}")
    assert (result["x"]["x"], result["nfail"]) == (approx(-2e-5, rel=1e-3), 0)
