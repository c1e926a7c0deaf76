import csv
from pathlib import Path

import pytest
from pytest import approx

# The level that is nearest to 1, 2 and 9 is their mean, their median, or the middle of their range.
MISFITS = 'a=$(calc "$1 - 1"); b=$(calc "$1 - 2"); c=$(calc "$1 - 9")\n'
LEVEL = ["--var", "t=3"]


@pytest.mark.parametrize(("aggregate", "level"), [("squares", 4), ("l1", 2), ("linf", 5)])
def test_the_last_line_with_numbers_is_the_vector(solved, script, aggregate, level):
    program = script(MISFITS + 'echo step 7; echo "misfits: $a, $b, $c"; echo done')
    result = solved(*LEVEL, "--aggregate", aggregate, "--", program, "{t}")
    assert result["x"]["t"] == approx(level, abs=1e-6)
    assert result["vector"] == approx([level - 1, level - 2, level - 9], abs=1e-6)


def test_every_match_of_a_pattern_beside_a_constraint(solved, script):
    program = script(MISFITS + 'printf "r = %s\\n" $a $b $c; echo "load $1"')
    flags = ["--pattern", r"r = (\S+)", "--read", "load", "--constraint", "load <= 3.5"]
    result = solved(*LEVEL, "--aggregate", "squares", *flags, "--", program, "{t}")
    assert result["x"]["t"] == approx(3.5, abs=1e-5)
    assert len(result["vector"]) == 3


@pytest.mark.parametrize("bad", ["nan", "'*****'"])
def test_one_bad_number_fails_the_point(solved, script, bad):
    program = script(MISFITS + f'[ $(wc -l < calls.log) = 2 ] && a={bad}; echo "$a $b $c"')
    result = solved(*LEVEL, "--aggregate", "squares", "--", program, "{t}")
    assert (result["nfail"], result["x"]["t"]) == (1, approx(4, abs=1e-6))


def test_a_change_of_length_names_both(cli, script):
    program = script(MISFITS + "[ $(wc -l < calls.log) = 2 ] && c=; echo $a $b $c")
    ran = cli("minimize", *LEVEL, "--aggregate", "l1", "--", program, "{t}")
    assert ran.code == 1
    assert "it was 3, and is now 2" in ran.err


def test_the_journal_keeps_the_vector_and_its_aggregate(cli, solved, script, calls):
    rest = [*LEVEL, "--journal", "run.jsonl", "--", script(MISFITS + "echo $a $b $c"), "{t}"]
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


def test_check_shows_the_vector(cli, script):
    program = script("seq -s ' ' 100")
    ran = cli("minimize", *LEVEL, "--aggregate", "max", "--check", "--", program, "{t}")
    assert (ran.code, "output 99" in ran.out, "output 50" in ran.out) == (0, True, False)


def test_a_formula_and_an_aggregate_are_refused(cli, script):
    flags = ["--aggregate", "max", "--read", "a", "--objective", "a"]
    ran = cli("minimize", *LEVEL, *flags, "--", script("echo 1"), "{t}")
    assert (ran.code, "drop one" in ran.err) == (2, True)
