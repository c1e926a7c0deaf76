"""Stored values are used only for the question that they answer."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from pytest import approx

import pdfo_py

X = ("--var", "x=1", "--tol", "1e-3", "--json")
JOURNAL = ("--journal", "j.jsonl")
TARGET = "print((x[0] - float(open('target.txt').read().split()[0])) ** 2)"
BEAM = "print(f'mass = {x[0]}\\nstress = {500 / x[0]}')"
LIMITED = [
    "--var",
    "x=3:0.1:10",
    "--json",
    "--tol",
    "1e-4",
    "--read",
    "mass",
    "--read",
    "stress",
    "--objective",
    "mass",
]
LOADED = "answer((x[0] - float(open(xml).read().split('load>')[1][:-2])) ** 2)"
DATABASE = '<dataFiles binaryDatabaseFile="db.bin"/>'


def answer(ran):
    assert ran.code == 0, ran
    return json.loads(ran.out)


@pytest.mark.parametrize(
    "arguments", [["-f", "target.txt"], ["--deck=target.txt"], ["-c", "cat target.txt|sort"]]
)
def test_a_file_among_the_arguments_is_watched(cli, stand_in, calls, arguments):
    line = ["minimize", *X, *JOURNAL, "--", stand_in(TARGET), "{x}", *arguments]
    Path("target.txt").write_text("3")
    first = answer(cli(*line))
    Path("target.txt").write_text("4")
    before = Path("j.jsonl").read_bytes()
    ran = cli(*line)
    assert (ran.code, ran.out, Path("j.jsonl").read_bytes()) == (2, "", before)
    assert "target.txt has changed" in ran.err and "now gives 1" in ran.err
    assert len(Path("calls.log").read_text().splitlines()) == first["nfev"] + 1


def test_an_edit_is_remembered_until_it_is_confirmed(cli, stand_in):
    line = [*X, *JOURNAL, "--", stand_in(TARGET), "{x}", "target.txt"]
    for target, budget in (("3", 2), ("4", 3)):
        Path("target.txt").write_text(target)
        assert cli("minimize", "--maxfev", budget, *line).code == 1
    Path("target.txt").write_text("5")
    assert cli("minimize", *line).code != 0


def test_a_harmless_edit_leaves_the_answer(cli, stand_in):
    line = [*X, *JOURNAL, "--", stand_in(TARGET), "{x}", "target.txt"]
    Path("target.txt").write_text("3")
    first = answer(cli("minimize", *line))
    Path("target.txt").write_text("3 metres")
    again = answer(cli("minimize", *line))
    assert again["x"] == first["x"] and "came from the journal" in again["message"]
    assert not cli("minimize", "--trust-journal", *line).err


def test_a_file_that_the_program_writes_is_no_edit(cli, stand_in):
    program = stand_in("print(call, file=open('last.log', 'w')); print((x[0] - 3) ** 2)")
    for budget in (1, 2, 3):
        ran = cli("minimize", *X, *JOURNAL, "--maxfev", budget, "--", program, "{x}", "last.log")
        assert (ran.code, ran.err) == (1, "")


@pytest.mark.parametrize("store", ["j.jsonl", "j.csv"])
def test_a_warm_start_works_out_the_new_constraint(cli, stand_in, calls, store):
    command = ["--", stand_in(f"sys.exit('no mesh') if call == 2 else {BEAM}"), "{x}"]
    first = answer(cli("minimize", *LIMITED, *JOURNAL, "--constraint", "stress<=250", *command))
    cli("convert", "j.jsonl", "j.csv")
    warm = ["--warm-start", store, "--constraint", "stress<=125"]
    second = answer(cli("minimize", *LIMITED, *warm, *command))
    assert second["outputs"] == approx({"mass": 4, "stress": 125}, rel=1e-3)
    assert f"{first['nfev'] - 1} stored values came from {store}" in second["message"]
    worked = calls()[:1] + calls()[2:]
    assert len(set(worked)) == len(worked)


def test_a_warm_start_from_a_table_of_ones_own(cli, stand_in, calls):
    Path("trials.csv").write_text("cost;Y;x (m);note\n13;2;1;ok\n0,25;-1;2,5;\n#DIV/0!;0;0;\n")
    program = stand_in("print((x[0] - 3) ** 2 + (x[1] + 1) ** 2)")
    flags = [*X, "--var", "y=2", "--warm-start", "trials.csv"]
    result = answer(cli("minimize", *flags, "--", program, "{x}", "{y}"))
    assert result["x"] == approx({"x": 3, "y": -1}, abs=1e-2)
    assert not {(1, 2), (2.5, -1)} & set(calls())


def test_a_warm_start_may_change_the_aggregate(cli, stand_in):
    command = ["--", stand_in("print(x[0] - 1, x[0] - 2, x[0] - 9)"), "{x}"]
    answer(cli("minimize", *X, *JOURNAL, "--aggregate", "squares", *command))
    ran = cli("minimize", *X, "--warm-start", "j.jsonl", "--aggregate", "linf", *command)
    assert answer(ran)["fun"] == approx(4, abs=1e-3)


@pytest.mark.parametrize(
    ("flags", "arguments", "message"),
    [
        ([], ["fine"], "another question (command: "),
        (["--var", "y=1", "--trust-journal"], ["{y}"], "its variables are not x, y"),
        (["--read", "mass"], [], "no values of mass"),
        (["--aggregate", "max"], [], "no values of the vector"),
        (JOURNAL, [], "another file of this run"),
    ],
)
def test_a_warm_start_for_another_question_is_refused(cli, stand_in, flags, arguments, message):
    command = ["--", stand_in("print(x[0])"), "{x}"]
    cli("minimize", *X, *JOURNAL, "--maxfev", 1, *command)
    ran = cli("minimize", *X, "--warm-start", "j.jsonl", *flags, *command, *arguments)
    assert (ran.code, ran.out) == (2, "") and message in ran.err


def test_retries_and_a_limit_of_time(cli, stand_in, calls):
    command = ["--", stand_in("sys.exit(1) if call == 1 else print((x[0] - 3) ** 2)"), "{x}"]
    assert answer(cli("minimize", *X, "--retries", 1, *command))["nfail"] == 1
    assert calls()[:2] == [(1,), (1,)]
    ran = cli("minimize", *X, "--maxtime", "1e-9", *command)
    assert (ran.code, json.loads(ran.out)["status"]) == (1, pdfo_py.Status.TIME)


def loaded(configure, load, more=DATABASE, simulator=LOADED):
    data = f"<userData>{load}</userData>{more}"
    return configure("f", data, names="a", start="1", simulator=simulator)


@pytest.mark.parametrize(("more", "flags"), [(DATABASE, ()), ("", JOURNAL), (DATABASE, JOURNAL)])
def test_new_user_data_refuses_the_stored_rows(cli, configure, calls, more, flags):
    line = ["run", "--json", *flags]
    first = answer(cli(*line, loaded(configure, "<load>3</load>", more)))
    assert (first["x"], first["outputs"]) == (approx({"a": 3}), approx({"f": 0}, abs=1e-9))
    again = answer(cli(*line, loaded(configure, "\n <!-- in kN --> <load>3</load>", more)))
    assert again["x"] == approx(first["x"]) and " came from the " in again["message"]
    assert len(set(calls())) == len(calls())
    ran = cli(*line, loaded(configure, "<load>6</load>", more))
    assert (ran.code, ran.out) == (2, "") and "userData" in ran.err and "--trust-" in ran.err


def test_a_database_without_its_record_is_used_and_gains_one(cli, configure):
    cli("run", loaded(configure, "<load>3</load>"), "--maxfev", 2)
    Path("db.bin.about.json").unlink()
    assert "2 stored values came from the database" in cli("run", "problem.xml").out
    assert cli("run", loaded(configure, "<load>6</load>"), "--check").code == 2
    Path("db.bin").unlink()
    assert answer(cli("run", "--json", "problem.xml"))["x"] == approx({"a": 6})


def test_the_first_record_of_a_database_still_opens(cli, configure):
    cli("run", loaded(configure, "<load>3</load>"), "--maxfev", 1)
    shutil.copy(Path(__file__).with_name("data") / "database-1.about.json", "db.bin.about.json")
    assert cli("run", "problem.xml", "--check").code == 0
    assert cli("run", loaded(configure, "<load>6</load>"), "--check").code == 2


def test_an_edited_simulator_is_found_out(cli, configure):
    assert cli("run", loaded(configure, "", simulator="answer((x[0] - 3) ** 2)")).code == 0
    ran = cli("run", loaded(configure, "", simulator="answer((x[0] - 3) ** 2)  # a remark"))
    assert ran.code == 0 and "simulator.py has changed" in ran.err
    ran = cli("run", loaded(configure, "", simulator="answer((x[0] - 4) ** 2 + 1)"))
    assert (ran.code, ran.out) == (2, "") and "out of date" in ran.err


def test_the_journal_of_run_holds_its_formulas(cli, configure):
    assert cli("run", configure("(a-1)^2 + b^2"), *JOURNAL).code == 0
    assert json.loads(cli("show", "--json", "j.jsonl").out)["x"] == approx({"a": 1, "b": 0})
    ran = cli("run", configure("(a-2)^2 + b^2"), *JOURNAL)
    assert ran.code == 2 and "objective: " in ran.err


def test_show_keeps_to_the_latest_bounds(cli):
    for bounds, best in ((None, 3), ([(0, 2)], 2), (None, 3)):
        start = [best - 0.5]
        pdfo_py.solve(lambda x: (x[0] - 3) ** 2, start, bounds=bounds, journal="j.jsonl")
        assert json.loads(cli("show", "--json", "j.jsonl").out)["x"] == approx({"x0": best})


def test_the_columns_of_a_journal_have_distinct_names(cli, stand_in):
    flags = ["--var", "time=1", "--read", "fun", "--maxfev", 1, *JOURNAL]
    cli("minimize", *flags, "--", stand_in("print('fun = 7')"), "{time}")
    cli("convert", "j.jsonl", "j.csv")
    names, row = csv.reader(Path("j.csv").read_text().splitlines())
    assert (names, row[0]) == (["time", "fun_", "fun", "failed", "reason", "time_"], "1.0")
