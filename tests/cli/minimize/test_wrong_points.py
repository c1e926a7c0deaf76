"""Ordinary scripts with which a run could end well at a wrong point, or never end well."""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from pytest import approx

from pdfo_py import read_journal

X = ("--var", "x=1")
XY = (*X, "--var", "y=1")
JOURNAL = ("--journal", "j.jsonl")
DRAG = 'print("drag = %.17g" % (x[0] - 3) ** 2)\n'
BOWL = "print((x[0] - 3) ** 2 + (x[1] + 1) ** 2)"


def proposal(ran):
    return shlex.split(re.search(r"--pattern '.*?'", ran.err)[0])


@pytest.mark.parametrize(
    "closing",
    [
        'print("mesh: 4 blocks")',
        'print("version 2.1")',
        'print(f"Finished in 0.2{os.getpid() % 10} s")',
        'print(time.strftime("%a %b %d %H:%M:%S UTC %Y"))',
        'print(f"residual 1.{os.getpid() % 10}e-9")',
        'if x == [1]: print("cells inverted: 2")',
    ],
)
def test_a_closing_line_is_not_taken_for_the_objective(cli, solved, stand_in, calls, closing):
    command = ["--", stand_in(f'print("x is", x[0])\n{DRAG}{closing}'), "{x}"]
    ran = cli("minimize", *X, *JOURNAL, *command)
    assert (ran.code, ran.out) == (2, "")
    assert len(calls()) <= 4
    assert solved(*X, *JOURNAL, *proposal(ran), *command)["x"] == approx({"x": 3}, abs=1e-3)


@pytest.mark.parametrize("change", ["* 3 % 10", "* 1"])
def test_a_closing_number_that_scatters_or_drifts_is_not_the_objective(cli, stand_in, change):
    closing = f'print("fan at", call {change} + 40, "degrees")'
    ran = cli("minimize", *X, "--", stand_in(DRAG + closing), "{x}")
    assert (ran.code, ran.out, proposal(ran)[1]) == (2, "", r"drag = (\S+)")


@pytest.mark.parametrize("digit", ["1", "call * 3 % 10"])
def test_a_lone_time_is_not_minimised_when_the_result_is_in_a_file(cli, stand_in, digit):
    to_file = 'print((x[0] - 3) ** 2, file=open("results.dat", "w"))'
    program = stand_in(f'{to_file}; print("Finished in 0.2%d s" % ({digit}))')
    ran = cli("minimize", *X, "--", program, "{x}")
    assert (ran.code, ran.out) == (2, "") and "--output" in ran.err


@pytest.mark.parametrize("noise", ["0", "0.01 * math.sin(1e7 * x[0])"])
def test_a_misfit_may_be_called_a_residual_and_may_be_noisy(cli, stand_in, noise):
    body = f'import math; print("mass", 2 * x[0]); print("residual", (x[0] - 3) ** 2 + {noise})'
    ran = cli("minimize", *X, "--json", "--", stand_in(body), "{x}")
    assert (ran.code, json.loads(ran.out)["x"]) == (0, approx({"x": 3}, abs=0.2))


def test_a_closing_line_that_comes_late_costs_no_evaluation(cli, solved, stand_in, calls):
    late = 'if call > 2: print("cells inverted: 0")'
    command = ["--", stand_in(DRAG + late), "{x}"]
    ran = cli("minimize", *X, *JOURNAL, *command)
    assert (ran.code, len(read_journal("j.jsonl"))) == (1, 2)
    result = solved(*X, *JOURNAL, "--trust-journal", *proposal(ran), *command)
    assert (result["x"]["x"], calls().count((1,))) == (approx(3, abs=1e-3), 1)


@pytest.mark.parametrize(
    "body",
    [
        f'print("x is", x[0]); print("mesh: 4 blocks\\ntook 0.2%d s" % os.getpid())\n{DRAG}',
        'print("Finished in", 1 + (x[0] - 3) ** 2, "s")',
        'print("x is", x[0]); print("lap time", 80 + (x[0] - 3) ** 2, "s")',
    ],
)
def test_a_last_number_that_is_the_objective_needs_no_pattern(solved, stand_in, body):
    assert solved(*X, "--", stand_in(body), "{x}")["x"] == approx({"x": 3}, abs=1e-3)


def test_a_variable_without_effect_is_no_closing_line(solved, stand_in):
    program = stand_in('print(f"residual 0.{os.getpid()}"); print((x[2] - 3) ** 2)')
    result = solved("--var", "a=1", "--var", "b=1", *X, "--", program, "{a}", "{b}", "{x}")
    assert result["x"]["x"] == approx(3, abs=1e-3)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda line: line.replace("drag", "mass"), "pattern: 'drag"),
        (lambda line: line.replace("--pattern 'drag = (.*)'", ""), "pattern: 'drag"),
        (lambda line: line + " fine", "command: ['./f.py', '{x}'] in the journal"),
        (lambda line: (Path("deck").write_text("fine"), line)[1], "template: 'sha256:"),
        (lambda line: line.replace("--var", "--output out --var"), "output: none in the journal"),
    ],
)
def test_a_journal_answers_only_its_own_question(cli, stand_in, change, named):
    stand_in(f'{DRAG}print("mass =", (x[0] - 5) ** 2)')
    Path("deck").write_text("coarse")
    line = "minimize --var x=1 --journal j --pattern 'drag = (.*)' --template deck -- ./f.py {x}"
    assert cli(*shlex.split(line)).code == 0
    before = Path("j").read_bytes()
    ran = cli(*shlex.split(change(line)))
    assert (ran.code, ran.out, Path("j").read_bytes()) == (2, "", before)
    assert named in ran.err
    assert "--trust-journal" in ran.err


def test_changes_that_leave_the_question_alone(cli, solved, stand_in, calls):
    cli("minimize", *X, *JOURNAL, "--maxfev", 2, "--", stand_in(DRAG), "{x}")
    others = ["--maxfev", 3, "--timeout", 60, "--workers", 2]
    ran = cli("minimize", *X, *JOURNAL, *others, "--", stand_in(f"# a remark\n{DRAG}"), "{x}")
    assert (ran.code, len(calls())) == (1, 3)
    assert "./f.py has changed since these evaluations" in ran.err
    moved = ["--", stand_in(DRAG, "g.py"), "{x}"]
    trusted, again = solved(*X, *JOURNAL, "--trust-journal", *moved), solved(*X, *JOURNAL, *moved)
    assert again | {"message": trusted["message"]} == trusted
    assert len(set(calls())) == len(calls())


def test_a_journal_of_0_1_0_resumes_and_gains_the_record(cli, solved, stand_in, calls):
    shutil.copy(Path(__file__).parents[1] / "data" / "minimize-0.1.0.jsonl", "j.jsonl")
    stored = {tuple(entry.x) for entry in read_journal("j.jsonl")}
    program = stand_in("print(5 - (x[0] - 3) ** 2 - (x[1] + 1) ** 2)")
    line = [*XY, *JOURNAL, "--maximize", "--constraint", "x+y <= 1", "--", program, "{x}", "{y}"]
    assert "output: none in the journal" in cli("minimize", "--output", "out", *line).err
    result = solved(*line)
    assert [*result["x"].values(), result["fun"]] == approx([2.5, -1.5, 4.5], abs=1e-3)
    assert result["nfev"] == len(stored) + len(calls())
    assert not stored & set(calls())
    assert "command: " in cli("minimize", *line, "more").err


@pytest.mark.parametrize(
    ("scratch", "afterwards"),
    [("scratch.txt", ""), ("work/in.txt", ""), ("scratch.txt", "os.remove(path)")],
)
def test_workers_that_share_a_scratch_file_are_stopped(cli, solved, stand_in, scratch, afterwards):
    Path("work").mkdir()
    Path(scratch).write_text("left by a trial\n")
    program = stand_in(
        f"path = {scratch!r}\n"
        "with open(path, 'w') as file: print(*x, file=file)\n"
        "time.sleep(0.03)\n"
        "with open(path) as file: x = [float(word) for word in file.read().split()]\n"
        f"{BOWL}\n{afterwards}"
    )
    line = [*XY, *JOURNAL, "--workers", 2, "--", program, "{x}", "{y}"]
    ran = cli("minimize", *line)
    assert (ran.code, ran.out) == (2, "")
    assert "share the working directory" in ran.err
    assert solved("--workdir", "runs", *line)["x"] == approx({"x": 3, "y": -1}, abs=1e-3)
    for entry in read_journal("j.jsonl"):
        assert entry.fun == approx((entry.x[0] - 3) ** 2 + (entry.x[1] + 1) ** 2)


@pytest.mark.parametrize("noise", ["0", "1e-7 * (os.getpid() * 618 % 997)", "1e-8 * call"])
def test_workers_may_overwrite_a_log(cli, stand_in, noise):
    log = "print(x[0], file=open('last.log', 'w'), flush=True); time.sleep(0.01)"
    program = stand_in(f"{log}; print((x[0] - 3) ** 2 + x[1] ** 2 + {noise})")
    ran = cli("minimize", *XY, "--tol", "1e-2", "--workers", 2, "--", program, "{x}", "{y}")
    assert ran.code == 0
    assert "the workers all write last.log" in ran.err


def test_workers_share_the_working_directory(solved, stand_in, calls):
    Path("target").write_text("3")
    program = stand_in(
        "time.sleep(0.01); value = (x[0] - float(open('target').read())) ** 2\n"
        "print(value); print(value, file=open('result-' + arguments[0], 'w'))"
    )
    result = solved(*X, "--workers", 2, "--", program, "{x}")
    assert result["x"] == approx({"x": 3}, abs=1e-3)
    assert len(list(Path().glob("result-*"))) == result["nfev"] == len(set(calls()))


def test_decimal_commas(cli, solved, stand_in, calls):
    command = ["--", stand_in('print(str((x[0] - 3) ** 2 + 0.5).replace(".", ","))'), "{x}"]
    ran = cli("minimize", *X, *command)
    assert (ran.code, len(calls())) == (2, 1)
    assert solved(*X, *proposal(ran), *command)["fun"] == approx(0.5)
    assert cli("minimize", *X, "--pattern", "([0-9.]+)", *command).code == 2


@pytest.mark.parametrize(
    ("body", "shown"),
    [
        ("print((flaot(sys.argv[1]) - 3) ** 2)", "NameError"),
        ("print(3", "SyntaxError"),
        ("import no_such_module", "ModuleNotFoundError"),
        ("open(f'mesh-{sys.argv[1]}.dat')", "FileNotFoundError"),
        ("print('all is well')", "printed no number"),
        ("print(3, file=sys.stderr)", "on standard error was '3'"),
    ],
)
@pytest.mark.parametrize("workers", [1, 4])
def test_a_broken_program_is_not_run_again_and_again(cli, stand_in, calls, body, shown, workers):
    Path("broken.py").write_text(f"import sys\n{body}")
    logged = stand_in("exec(open('broken.py').read())")  # a syntax error, too, is a call
    ran = cli("minimize", *XY, *JOURNAL, "--workers", workers, "--", logged, "{x}", "{y}")
    assert (ran.code, ran.err.count(shown), read_journal("j.jsonl")) == (2, 1, [])
    assert len(calls()) <= 10


@pytest.mark.parametrize(
    "failing",
    [
        "sys.exit(1)",
        "print('diverged')",
        "pass",
        "sys.exit('results.dat: No such file')",
        "print('nan')",
    ],
)
def test_a_start_in_a_failing_region_is_searched_round(solved, stand_in, failing):
    program = stand_in(f"if x[0] < 2.5: {failing}; sys.exit()\n{DRAG}")
    assert solved(*X, "--", program, "{x}")["x"] == approx({"x": 3}, abs=1e-3)


@pytest.mark.parametrize(("log", "is_quoted"), [("residual 1e-9", True), ("x is {x[0]}", False)])
def test_the_summary_quotes_a_line_that_was_one_of_several(cli, stand_in, log, is_quoted):
    ran = cli("minimize", *X, "--", stand_in(f'print(f"{log}")\n{DRAG}'), "{x}")
    assert (ran.code, "as in 'drag = 4'" in ran.out) == (0, is_quoted)


@pytest.mark.parametrize(
    ("fails", "least", "is_edge"),
    [("x[0] > 2", 2, True), ("sum(x) > 1", 2.5, True), ("not 1 <= x[0] <= 3.2", 3, False)],
)
def test_an_answer_on_the_edge_of_failures_is_called_so(solved, stand_in, fails, least, is_edge):
    body = f"sys.exit(1) if {fails} else {BOWL}"
    result = solved(*X, "--var", "y=-2", "--", stand_in(body), "{x}", "{y}")
    assert result["x"]["x"] == approx(least, abs=0.05)
    assert ("on the edge" in result["message"]) == is_edge


def test_an_edge_is_found_with_the_default_steps(cli, stand_in):
    program = stand_in("sys.exit(1) if x[0] > 2 else print((x[0] - 3) ** 2)")
    ran = cli("minimize", *X, "--json", "--", program, "{x}")
    result = json.loads(ran.out)
    assert (ran.code, result["x"]["x"]) == (0, approx(2, abs=1e-4))
    assert "on the edge" in result["message"]


def test_far_failures_are_no_edge_of_a_flat_minimum(cli, stand_in):
    program = stand_in("sys.exit(1) if x[1] > 6 else print((x[0] - 3) ** 2)")
    ran = cli("minimize", *X, "--var", "y=4", "--", program, "{x}", "{y}")
    assert ran.code == 0 and "failed at" in ran.err and "edge" not in ran.out


def test_passing_failures_are_no_edge(solved, stand_in):
    body = f"sys.exit(1) if call % 3 == 0 else {BOWL}"
    result = solved(*XY, "--", stand_in(body), "{x}", "{y}")
    assert result["nfail"] > 0 and "edge" not in result["message"]
