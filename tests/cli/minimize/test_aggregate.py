import csv
from pathlib import Path

import pytest
from pytest import approx

# The level that is nearest to 1, 2 and 9 is their mean, their median, or the middle of their range.
MISFITS = "a, b, c = x[0] - 1, x[0] - 2, x[0] - 9\n"
LEVEL = ["--var", "t=3"]


@pytest.mark.parametrize(("aggregate", "level"), [("squares", 4), ("l1", 2), ("linf", 5)])
def test_the_last_line_with_numbers_is_the_vector(solved, stand_in, aggregate, level):
    program = stand_in(MISFITS + 'print("step 7", f"misfits: {a}, {b}, {c}", "done", sep="\\n")')
    result = solved(*LEVEL, "--aggregate", aggregate, "--", program, "{t}")
    assert result["x"]["t"] == approx(level, abs=1e-6)
    assert result["vector"] == approx([level - 1, level - 2, level - 9], abs=1e-6)


def test_every_match_of_a_pattern_beside_a_constraint(solved, stand_in):
    program = stand_in(MISFITS + 'for r in a, b, c: print("r =", r)\nprint("load", x[0])')
    flags = ["--pattern", r"r = (\S+)", "--read", "load", "--constraint", "load <= 3.5"]
    result = solved(*LEVEL, "--aggregate", "squares", *flags, "--", program, "{t}")
    assert result["x"]["t"] == approx(3.5, abs=1e-5)
    assert len(result["vector"]) == 3


@pytest.mark.parametrize("bad", ["nan", "*****"])
def test_one_bad_number_fails_the_point(solved, stand_in, bad):
    program = stand_in(MISFITS + f"print({bad!r} if call == 2 else a, b, c)")
    result = solved(*LEVEL, "--aggregate", "squares", "--", program, "{t}")
    assert (result["nfail"], result["x"]["t"]) == (1, approx(4, abs=1e-6))


def test_a_change_of_length_names_both(cli, stand_in):
    program = stand_in(MISFITS + "print(a, b, '' if call == 2 else c)")
    ran = cli("minimize", *LEVEL, "--aggregate", "l1", "--", program, "{t}")
    assert ran.code == 1
    assert "it was 3, and is now 2" in ran.err


def test_the_journal_keeps_the_vector_and_its_aggregate(cli, solved, stand_in, calls):
    rest = [*LEVEL, "--journal", "run.jsonl", "--", stand_in(MISFITS + "print(a, b, c)"), "{t}"]
    first = solved("--aggregate", "squares", *rest)
    again = solved("--aggregate", "squares", *rest)
    assert again["message"].endswith("evaluations came from the journal.")
    assert again | {"message": first["message"]} == first
    assert len(calls()) == first["nfev"]
    for other in (["--aggregate", "l1"], []):
        ran = cli("minimize", *other, *rest)
        assert (ran.code, "aggregate" in ran.err) == (2, True)
    assert cli("convert", "run.jsonl", "run.csv").code == 0
    row = next(csv.DictReader(Path("run.csv").read_text().splitlines()))
    assert [float(row[name]) for name in ("fun", "r0", "r1", "r2")] == [41, 2, 1, -6]


def test_check_shows_the_vector(cli, stand_in):
    program = stand_in("print(*range(1, 101))")
    ran = cli("minimize", *LEVEL, "--aggregate", "max", "--check", "--", program, "{t}")
    assert (ran.code, "output 99" in ran.out, "output 50" in ran.out) == (0, True, False)


def test_a_formula_and_an_aggregate_are_refused(cli, stand_in):
    flags = ["--aggregate", "max", "--read", "a", "--objective", "a"]
    ran = cli("minimize", *LEVEL, *flags, "--", stand_in("print(1)"), "{t}")
    assert (ran.code, "drop one" in ran.err) == (2, True)
