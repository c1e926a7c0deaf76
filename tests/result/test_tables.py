"""`result.to_frame`, and `warm_start` from a table or a CSV file."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pdfo_py import LinkedConstraint, Optimizer, Variable, least_squares, solve

pandas = pytest.importorskip("pandas")

VARIABLES = {"fun": 0.0, "gain": [0.0, 0.0], "kind": Variable("oak", choices=["oak", "=a,1"])}
LIMITS = [LinearConstraint([1, 1, 0, 0], ub=9), LinkedConstraint(0, [9, 9])]


def simulate(p):
    value = (p["fun"] - 0.4) ** 2 + ((p["gain"] - 1) ** 2).sum() + (p["kind"] == "oak")
    return np.nan if p["fun"] > 0.9 else value, p["gain"] + 1


def known(source, x0=None, **options):
    """The point and the value that are the best before anything has been evaluated."""
    result = Optimizer(x0 or {"width": 0.0, "T": 0.0}, warm_start=source, **options).result()
    return result.x, result.fun


@pytest.fixture
def csv(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "runs.csv").write_bytes(text.encode(encoding))
        return tmp_path / "runs.csv"

    return write


def test_the_history_has_a_column_for_each_variable_and_constraint():
    result = solve(simulate, VARIABLES, constraints=LIMITS, maxfev=30, x_history=29)
    table = result.to_frame()
    assert list(table) == [
        *("fun", "gain[0]", "gain[1]", "kind", "fun_"),
        *("constraints[0]", "constraints[1][0]", "constraints[1][1]", "maxcv", "failed"),
    ]
    assert list(table.index) == list(range(2, 31))
    assert set(table.kind) == {"oak", "=a,1"}
    assert table.failed.any() and table.failed.equals(table.fun > 0.9)
    assert np.allclose(table["constraints[0]"], table.fun + table["gain[0]"])
    assert np.array_equal(table["constraints[1][1]"], table["gain[1]"] + 1)
    assert np.array_equal(table.fun_, result.fun_history[1:], equal_nan=True)


@pytest.mark.parametrize("is_file", [False, True])
def test_no_row_of_a_history_is_evaluated_again(is_file, csv):
    first = solve(simulate, VARIABLES, constraints=LIMITS, maxfev=30)
    table = first.to_frame().iloc[:, ::-1]
    source = csv(table.to_csv()) if is_file else table
    assert known(source, VARIABLES, constraints=LIMITS)[1] == first.fun
    second = solve(simulate, VARIABLES, constraints=LIMITS, warm_start=source)
    assert second.fun == pytest.approx(0, abs=1e-8)
    assert {*map(tuple, first.x_history)}.isdisjoint(map(tuple, second.x_history))


def test_the_residuals_of_a_fit_serve_another_aggregate():
    fit = least_squares(lambda p: p - np.array([1.0, 2.0, 6.0]), [0.0])
    least = np.abs(fit.output_history).sum(axis=1).min()
    assert known(fit.to_frame(), [0.0], aggregate="l1")[1] == least


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("fun,T,width\n7,1,2\n3.5,4,5.5\n", "utf-8"),
        ("Runs of May\r\n\r\nWidth (µm);t [K];Drag;by\r\n2;1;7;Al\r\n5,5;4;3,5;Bo\r\n", "cp1252"),
        ("width\tT\tmass\tObjective\tFailed\n2\t1\t9\t0\tTRUE\n5.5\t4\t8\t3.5\tFALSE\n", "utf-16"),
        (",width,T,drag\n0,2,1,7\n1,5.5,4,3.5\n", "utf-8-sig"),
    ],
)
def test_a_csv_file_is_read_as_people_save_it(text, encoding, csv):
    assert known(csv(text, encoding)) == ({"width": 5.5, "T": 4}, 3.5)


def test_rows_that_lack_a_number_are_left_out_with_a_warning(csv, capsys):
    with pytest.warns(RuntimeWarning) as caught:
        best = known(csv("width,T,fun\nmm,K,N\n1,2,\n?,2,0\n3,4,5\n"))
    assert best == ({"width": 3, "T": 4}, 5)
    assert "line 2: this row is skipped" in str(caught[0].message)
    assert "left out 2 rows; data row 1 has no readable result" in str(caught[1].message)
    assert capsys.readouterr() == ("", "")


def test_constraints_without_a_column_are_called():
    limits = [NonlinearConstraint(lambda p: p["T"], 2, 9), LinkedConstraint(0, 1)]
    table = {"width": [1, 2, 3], "T": [1, 2, 3], "fun": [1, 2, 3], "constraints[1]": [0, 5, 0]}
    assert known(table, constraints=limits)[1] == 3
    del table["constraints[1]"]
    with pytest.raises(ValueError, match=r"no column constraints\[1\]"):
        known(table, constraints=limits)


def test_a_step_that_was_saved_with_fewer_digits_counts():
    x, _ = known({"a": [0.666667], "fun": [1.0]}, {"a": Variable(0, 0, 1, step=1 / 3)})
    assert x["a"] == pytest.approx(2 / 3, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wdth,T,fun\n1,2,3\n", "no column width; its columns are wdth, T, fun"),
        ("1,2,3\n", "no column width; its columns are without names"),
        ("width,T,drag,mass\n1,2,3,4\n", "no column fun"),
        ("width (mm),width (in),T,fun\n1,2,3,4\n", "2 columns for width"),
        ("width,T,fun\n1,2,3\n1,2,3,4\n", "line 3"),
        ("width,T,fun\n1,2,\n", "no row has all its numbers"),
    ],
)
def test_a_table_that_cannot_be_used_is_refused(text, message, csv):
    with pytest.raises(ValueError, match=f"warm_start .*runs.csv.*{message}"):
        known(csv(text))


def test_the_command_line_takes_words_and_failures_from_a_table(cli, python):
    Path("runs.csv").write_text("kind,w,fun,failed\nash,2,-1,no\noak,1,-9,yes\n")
    flags = ["--var", "w=0", "--choose", "kind=oak,ash", "--warm-start", "runs.csv", "--json"]
    ran = cli("minimize", *flags, "--maxfev", "1", "--", *python, "-c", "print(0)", "{w}", "{kind}")
    assert json.loads(ran.out)["x"] == {"w": 2, "kind": "ash"}
