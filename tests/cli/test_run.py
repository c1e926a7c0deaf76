"""pdfo-py run: the problem's parts, and the database, trace and result files."""

import errno
import math
import os
import struct
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from pdfo_py.formats.condor.conversion import read_matrix
from pdfo_py.system.locks import lock_for_writing

BOWLS = "answer((x[0] - 1) ** 2 + x[1] ** 2, x[0] ** 2 + (x[1] - 2) ** 2)"
FILES = """<optimizationParameters rhoEnd="1e-2"/>
    <dataFiles binaryDatabaseFile="db.bin" asciiDatabaseFile="db.txt" traceFile="trace.bin"/>"""


def matrix(path):
    return read_matrix(Path(path).read_bytes(), path)


def constraints(**parts):
    inside = "".join(f"<{tag}>{content}</{tag}>" for tag, content in parts.items())
    return f"<constraints>{inside}</constraints>"


@pytest.fixture
def bowls(configure):
    """p + w q is least at (1, 2 w) / (1 + w)."""

    def write(formula="p + q", more=FILES, **others):
        return configure(formula, more, simulator=BOWLS, indexes="p q", **others)

    return write


def test_formulas_alone_need_no_simulator(cli, configure, result_file):
    ran = cli("run", configure("(a - 1)^2 + (b + 2)^2 + 7"))
    assert (ran.code, ran.err) == (0, "")
    assert ["objective", "7"] in [line.split() for line in ran.out.splitlines()]
    assert list(result_file()) == ["dimension", "solution", "Hessian", "gradient"]
    assert result_file()["solution"][0] == approx([1, -2])


@pytest.mark.parametrize("method", ["cobyla", "NEWUOA"])
def test_another_method(cli, configure, result_file, method):
    more = constraints(nonLinearInequalities="2 - a^2 - b^2") + "<sigmaVector>1 1</sigmaVector>"
    ran = cli("run", configure("a + b", more), "--method", method)
    assert ran.code == 0
    assert ("newuoa cannot take" in ran.err) == (method == "NEWUOA")
    assert result_file()["dimension"][0][3] == approx(-2, abs=1e-5)
    assert math.isnan(result_file()["Hessian"][0][0]) == (method == "cobyla")


def test_max_iteration_counts_evaluations(cli, bowls, calls):
    assert cli("run", bowls(more='<optimizationParameters maxIteration="4"/>')).code == 1
    assert len(calls()) == 4


def test_a_formula_that_cannot_be_computed_is_a_failure(cli, configure, result_file):
    ran = cli("run", configure("a - log(a) + b^2", start="-0.5 0"))
    assert ran.code == 0
    assert "failed at a=-0.5, b=0: a - log(a) + b^2 cannot be computed" in ran.err
    assert result_file()["solution"][0] == approx([1, 0], abs=1e-4)


def test_the_simulator_gets_fixed_and_defined_variables(cli, configure, calls, result_file):
    more = constraints(equalities="c = a^2 + b", linearInequalities="1 1 0 -9") + FILES
    inside = "<variablesToOptimize> 1 0 1 </variablesToOptimize>"
    simulator = "answer(x[2] - 4 * x[0])"
    assert cli("run", configure("f", more, "a b c", "0 3 0", simulator, inside=inside)).code == 0
    assert all(b == 3 and c == approx(a * a + 3) for a, b, c in calls())
    assert result_file()["solution"][0] == approx([2, 3, 7])
    assert result_file()["Hessian"] == [approx([2])]
    assert matrix("trace.bin").names == ("a", "SIG_a", "SIG_TOT", "AGGR.OBJ.", "ERROR")


@pytest.mark.parametrize(
    ("limit", "multipliers"),
    [
        ({"upperBounds": "9 4"}, [0, 0, 0.25]),
        ({"linearInequalities": "0 -2 -8\n1 0 -9"}, [0, 0, 0.125, 0]),
    ],
)
def test_constraints_on_a_defined_variable_hold(cli, configure, result_file, limit, multipliers):
    assert cli("run", configure("-a", constraints(equalities="b = a^2", **limit))).code == 0
    assert result_file()["solution"][0] == approx([2, 4], abs=1e-5)
    assert result_file()["multipliers"][0] == approx(multipliers, abs=1e-4)


def test_an_implicit_equality(cli, configure, result_file):
    assert (
        cli("run", configure("a + b", constraints(equalities="a^2 + b^2 = 2"), start="1 0")).code
        == 0
    )
    assert result_file()["solution"][0] == approx([-1, -1], abs=1e-4)


def test_a_linked_constraint_costs_no_simulation_of_its_own(cli, bowls, calls, result_file):
    more = constraints(nonLinearInequalities="<eq> 1 - q </eq> <eq> 5 - a </eq>")
    assert cli("run", bowls("p", more + FILES.replace("1e-2", "1e-4"))).code == 0
    assert result_file()["solution"][0] == approx([5**-0.5, 2 - 2 * 5**-0.5], abs=1e-3)
    assert len(set(calls())) == len(calls()) == result_file()["dimension"][0][1]
    # From the database alone: its best point is the best feasible one.
    assert cli("run", bowls("p", more + FILES, start="")).code == 0
    assert result_file()["solution"][0] == approx([5**-0.5, 2 - 2 * 5**-0.5], abs=1e-3)


@pytest.mark.parametrize("flags", [[], ["--check"]])
def test_what_the_solver_refuses_is_bad_input(cli, configure, flags):
    more = constraints(upperBounds="1 9", linearInequalities="0 1 -5\n1 0 2")
    ran = cli("run", configure("a", more), *flags)
    assert ran.code == 2
    assert "line 6: no point meets a >= 2 and the bounds of a" in ran.err
    names = " ".join(f"v{i}" for i in range(101))
    assert "at most 100" in cli("run", configure("v0", "", names, "0 " * 101), *flags).err


def test_database_and_trace(cli, bowls, calls, result_file):
    parts = """<subAggregationFunction name="near"> p </subAggregationFunction>
        <subAggregationFunction> 3*q </subAggregationFunction>"""
    config = bowls(parts, FILES + "<sigmaVector> 1 0.5 </sigmaVector>")
    script = Path("simulator.py")
    script.write_text(script.read_text().replace(BOWLS, f"if call == 2: sys.exit(1)\n{BOWLS}"))
    assert cli("run", config).code == 0

    rows = [(a, b, (a - 1) ** 2 + b**2, a**2 + (b - 2) ** 2) for a, b in calls()]
    stored = b"".join(struct.pack("<4d", *row) for row in rows[:1] + rows[2:])
    header = b"CONDORMBv1.0\0" + struct.pack("<IIi", len(rows) - 1, 4, 8) + b"a\0b\0p\0q\0"
    assert Path("db.bin").read_bytes() == header + stored

    trace = matrix("trace.bin")
    assert " ".join(trace.names) == "a b SIG_a SIG_b SIG_TOT near SUBOBJ_1 AGGR.OBJ. ERROR"
    expected = np.array([(a, b, 8, 2, 10, p, 3 * q, p + 3 * q, 0) for a, b, p, q in rows])
    expected[1, 5:] = math.nan, math.nan, math.nan, 1
    np.testing.assert_allclose(trace.values, expected, rtol=1e-3)

    (size, count, until_best, best), *_ = result_file()["dimension"]
    assert (size, count, best) == (2, len(rows), approx(3.75))
    assert list(rows[int(until_best) - 1]) == result_file()["database"][0]


@pytest.mark.parametrize("start", ["0 0", ""])
def test_new_weights_start_from_the_stored_index_variables(cli, bowls, calls, result_file, start):
    cli("run", bowls("p + 3*q", FILES.replace("db.bin", "cold.bin")))
    cold = len(calls())
    cli("run", bowls())
    before = len(calls())
    assert cli("run", bowls("p + 3*q", start=start)).code == 0
    assert result_file()["solution"][0] == approx([0.25, 1.5], abs=1e-6)
    assert len(calls()) - before < cold
    assert len(set(calls()[cold:])) == len(calls()[cold:]) == len(matrix("db.bin").values)


def test_rows_with_another_value_of_a_fixed_variable_are_not_used(cli, bowls, result_file):
    cli("run", bowls())
    inside = "<variablesToOptimize> 1 0 </variablesToOptimize>"
    assert cli("run", bowls(start="0 5", inside=inside)).code == 0
    assert result_file()["database"][0] == approx([0.5, 5, 25.25, 9.25])


def test_the_ascii_database_is_merged_once(cli, bowls, calls):
    Path("db.txt").write_text("CONDORMAv1.0\n2\n4\nnull\n0 0 1 4\n1 1 1 2\n")
    for _ in range(2):
        assert cli("run", bowls()).code == 0
        assert matrix("db.bin").values[:2].tolist() == [[0, 0, 1, 4], [1, 1, 1, 2]]
        assert len(matrix("db.bin").values) == 2 + len(calls())
    assert not {(0, 0), (1, 1)} & set(calls())


@pytest.mark.parametrize(
    ("miscount", "tail"), [(-1, b""), (0, b"half a row"), (5, b""), (0, bytes(32))]
)
def test_a_database_that_a_crash_left_inconsistent_is_recovered(cli, bowls, miscount, tail):
    cli("run", bowls())
    whole, rows = Path("db.bin").read_bytes(), len(matrix("db.bin").values)
    damaged = whole[:13] + struct.pack("<I", rows + miscount) + whole[17:] + tail
    Path("db.bin").write_bytes(damaged)
    assert f"from {rows} stored" in cli("run", "problem.xml", "--check").out
    assert Path("db.bin").read_bytes() == damaged
    assert "recovered" in cli("run", "problem.xml").err
    assert Path("db.bin").read_bytes()[17:].startswith(whole[17:])
    assert cli("convert", "db.bin", "db.csv") == (0, "", "")


def test_a_database_cut_off_while_it_was_made_is_made_again(cli, bowls, calls):
    Path("db.bin").write_bytes(b"CONDORMB")
    assert cli("run", bowls()).code == 0
    assert len(matrix("db.bin").values) == len(calls())


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("a,b,p\n1,2,3\n", "it has 3 columns, but the configuration has 4"),
        ("b,a,p,q\n1,2,3,4\n", "it has b in the column where the configuration has a"),
        (None, "not a CONDOR binary matrix"),
    ],
)
def test_another_problems_database_is_left_alone(cli, bowls, calls, table, message):
    Path("db.bin").write_text("my notes")
    if table:
        Path("other.csv").write_text(table)
        cli("convert", "other.csv", "db.bin")
    before = Path("db.bin").read_bytes()
    ran = cli("run", bowls())
    assert (ran.code, calls(), Path("db.bin").read_bytes()) == (2, [], before)
    assert message in ran.err


@pytest.mark.parametrize(
    "head",
    ["B,A,p,q", "b [mm],a [mm],p,q", "b (mm),a/mm,p,q", "b_mm,a_mm,p,q", "b,a,p,q\nmm,mm,kg,kg"],
)
def test_swapped_columns_are_refused_however_they_are_headed(cli, bowls, calls, head):
    Path("db.txt").write_text(f"{head}\n-1,3,0,0\n")
    ran = cli("run", bowls())
    assert (ran.code, calls()) == (2, [])
    assert "in the column where the configuration has a" in ran.err


@pytest.mark.parametrize("head", ["A,B,P,Q", "a [mm],b (mm),p,q"])
def test_columns_in_order_may_have_units_and_capitals(cli, bowls, calls, head):
    Path("db.txt").write_text(f"{head}\n0,0,1,4\n")
    assert cli("run", bowls())[::2] == (0, "")
    assert (0, 0) not in calls()


def test_names_that_differ_only_in_case_are_told_apart(cli, bowls):
    Path("db.txt").write_text("A [m],a [m],p,q\n-1,3,0,0\n")
    assert "where the configuration has a" in cli("run", bowls(names="a A")).err


@pytest.mark.parametrize(
    ("formula", "lower", "upper", "expected"),
    [
        ("(a-2)^2 + b", "-9 5", "9 5", "bound of b, 5, is active"),
        ("(a-2)^2 + b", "-9 -9", "9 0.25", "upper bound of b, 0.25, is active"),
        ("(a-2)^2 + b", "-9 -2", "9 -1", "upper bound of b, -1, is not met"),
        ("(a-2)^2 + b", "-9 1", "9 -1", "no value of b lies from 1 to -1"),
        ("(a-2)^2 + b", "-9 -9", "9 9", None),
    ],
)
def test_a_computed_variables_bound_that_matters_is_pointed_out(
    cli, configure, formula, lower, upper, expected
):
    more = constraints(lowerBounds=lower, upperBounds=upper, equalities="b = a^2")
    ran = cli("run", configure(formula, more, start="0.1 0"))
    if expected is None:
        assert (ran.code, ran.err) == (0, "")
    else:
        assert expected in ran.err
        assert "CONDOR ignores the bounds" in ran.err
        assert "write -inf for b in <lowerBounds>" in ran.err


def test_a_full_disk_ends_the_run_with_the_best_point(cli, bowls, calls, monkeypatch):
    def sync(descriptor):
        if len(calls()) == 4 and os.fstat(descriptor).st_ino == os.stat("db.bin").st_ino:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", sync)
    ran = cli("run", bowls())
    assert (ran.code, len(calls())) == (1, 4)
    assert "db.bin: No space left on device" in ran.err
    assert "best point so far" in ran.out
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    assert cli("run", "problem.xml").code == 0
    assert len(set(calls())) == len(calls()) == len(matrix("db.bin").values)


def test_two_runs_cannot_share_a_database(cli, bowls):
    with open("db.bin", "wb") as held:
        assert lock_for_writing(held.fileno())
        assert "another run is using this file" in cli("run", bowls()).err


def test_a_lack_of_memory_is_one_line(cli, configure, monkeypatch):
    def solve(*_, **__):
        raise MemoryError("Unable to allocate 24.7 GiB")

    monkeypatch.setattr("pdfo_py.solve", solve)
    ran = cli("run", configure("a^2 + b^2"))
    assert (ran.code, ran.err.count("\n")) == (2, 1)
    assert "memory for a problem of 2 variables" in ran.err
