"""Whole runs in which the wrong number could be read. tests/formats/printed has the many forms."""

import json
import re
import shlex

import pytest
from pytest import approx

from pdfo_py import read_journal

X = ("--var", "x=1")
JOURNAL = ("--journal", "j.jsonl")
DRAG = 'print("drag = %.17g" % (100 + (x[0] - 3) ** 2))'


def test_a_limit_is_not_taken_for_the_stress(solved, stand_in):
    program = stand_in('print(f"mass = {x[0]}\\nstress = {500 / x[0]}\\nallowable stress = 250")')
    flags = [
        "--read",
        "mass",
        "--read",
        "stress",
        "--objective",
        "mass",
        "--constraint",
        "stress<=250",
    ]
    result = solved("--var", "x=3:0.1:10", *flags, "--", program, "{x}")
    assert result["outputs"] == approx({"mass": 2, "stress": 250}, rel=1e-4)


@pytest.mark.parametrize(
    ("lines", "most_calls"),
    [("peak f = {}\\nmax f = 250", 1), ("f of the beam = {:9.5f}", 8)],
)
def test_a_proposed_pattern_leads_to_the_answer(cli, solved, stand_in, calls, lines, most_calls):
    command = [*JOURNAL, "--", stand_in(f'print("{lines}".format((x[0] - 3) ** 2))'), "{x}"]
    ran = cli("minimize", *X, "--read", "f", *command)
    assert (ran.code, ran.out) == (2, "") and len(calls()) <= most_calls
    flag = re.search(r"--read '.*?'", ran.err)[0]
    assert flag in cli("minimize", *X, "--read", "f", "--check", *command).out
    assert solved(*X, *shlex.split(flag), *command)["x"] == approx({"x": 3}, abs=1e-2)


def test_a_wrapped_vector_is_fitted_whole_and_counted(cli, stand_in):
    body = "import textwrap; print(textwrap.fill(str([x[0] - i / 3 for i in range(19)])))"
    ran = cli("minimize", *X, "--aggregate", "squares", "--", stand_in(body), "{x}")
    assert float(re.search(r"^x +(\S+)", ran.out, re.MULTILINE)[1]) == approx(3)
    assert (ran.code, "of 19 numbers" in ran.out) == (0, True)


def test_a_change_of_prefix_ends_the_run_and_its_resumption(cli, stand_in, calls):
    program = stand_in('print("f = 500p" if x[0] == 1 else "f = 1.2n")')
    for count in (2, 3):
        ran = cli("minimize", *X, "--read", "f", *JOURNAL, "--", program, "{x}")
        assert (ran.code, len(calls()), len(read_journal("j.jsonl"))) == (1, count, 1)
        assert "'f = 500p'" in ran.err and "'f = 1.2n'" in ran.err


@pytest.mark.parametrize("fails", ["x[0] > 3.5 or x[0] < 0.9", "x[0] < 1.05"])
def test_an_error_code_does_not_win(solved, stand_in, fails):
    program = stand_in(f'print("ERROR 2: mesh failed") if {fails} else {DRAG}')
    result = solved(*X, "--", program, "{x}")
    assert (result["x"]["x"], result["fun"]) == (approx(3, abs=1e-3), approx(100))


def test_no_answer_is_given_beside_a_value_that_was_not_read(cli, solved, stand_in):
    regime = 'print("laminar" if x[0] < 2 else "turbulent", end=" ")'
    command = [*JOURNAL, "--", stand_in(f"{regime}; {DRAG}"), "{x}"]
    assert cli("minimize", *X, "--maxfev", 12, *command).code == 1
    ran = cli("minimize", *X, *command)
    assert (ran.code, ran.out) == (2, "") and "'turbulent drag" in ran.err
    result = solved(*X, "--pattern", r"drag = (\S+)", "--trust-journal", *command)
    assert result["x"] == approx({"x": 3}, abs=1e-3)


def test_an_unread_value_far_from_the_answer_is_only_a_failure(solved, stand_in):
    program = stand_in(f'print("quality 0.25 is low") if call == 2 else {DRAG}')
    assert solved(*X, "--", program, "{x}")["nfail"] == 1


def test_a_column_and_a_key(cli, solved, stand_in):
    table = 'print(f"step,mass\\n1,9\\n2,{(x[0] - 3) ** 2}")'
    program = stand_in(f"{table}; print('{json.dumps({'limits': {'low': 4}})}')")
    flags = [*X, "--read", "mass", "--read", "low", "--objective", "mass", "--constraint", "x>=low"]
    assert solved(*flags, "--", program, "{x}")["fun"] == approx(1, abs=1e-3)
    checked = cli("minimize", *flags, "--check", "--", program, "{x}")
    assert "the last row of the column 'mass'" in checked.out


def test_a_column_may_be_the_vector(solved, stand_in):
    program = stand_in('print(f"t;r\\n0;{x[0] - 1}\\n5;{x[0] - 5}\\n\\nsolved in 7 steps")')
    result = solved(*X, "--aggregate", "squares", "--read", "r", "--", program, "{x}")
    assert (result["vector"], result["outputs"]) == (approx([2, -2]), {})


@pytest.mark.parametrize(
    ("errors", "quoted"),
    [
        ("usage: p [-h]\\np: error: argument --x: expected one argument", "expected one argument"),
        ("error: the mesh is bad\\nerror: called from\\n    model at line 3", "the mesh is bad"),
        ("Error in f(x) : no root\\nCalls: g -> f\\nExecution halted", "no root"),
    ],
)
def test_a_reason_quotes_the_line_of_the_error(cli, stand_in, errors, quoted):
    ran = cli("minimize", *X, "--check", "--", stand_in(f'sys.exit("{errors}")'), "{x}")
    assert quoted in ran.out.partition("The evaluation failed")[2]
