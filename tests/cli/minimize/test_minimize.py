import csv
import json
import sys
from pathlib import Path

import pytest
from pytest import approx

import pdfo_py

PROGRAM = """\
import os, sys, time
w, a = x = {read}
with open("calls.log", "a") as log:
    print(*x, file=log)
call = len(open("calls.log").readlines())
value = (w - 3) ** 2 + (a - 20) ** 2 / 100 + 1
{body}
"""
VARIABLES = ["--var", "width=2:0.5:10", "--var", "angle=30", "--tol", "1e-3"]


@pytest.fixture
def minimize(cli, python):
    def run(
        *flags,
        body="print('value', value)",
        read="[float(word) for word in sys.argv[1:3]]",
        arguments=("{width}", "{angle}"),
    ):
        Path("program.py").write_text(PROGRAM.format(read=read, body=body))
        return cli("minimize", *VARIABLES, *flags, "--", *python, "program.py", *arguments)

    return run


def solution(ran):
    assert ran.code == 0, ran
    result = json.loads(ran.out)
    return [result["x"]["width"], result["x"]["angle"], result["fun"]]


def test_it_ends_with_a_table(minimize, calls):
    ran = minimize(body="print(value + 10 * w)")
    assert (ran.code, ran.err) == (0, "")
    status, counts, _, *table = ran.out.splitlines()
    assert status.startswith("Converged")
    assert counts.startswith(f"{len(calls())} evaluations")
    assert [line.split()[0] for line in table] == ["objective", "width", "angle"]
    assert table[1].split(maxsplit=2) == ["width", "0.5", "at its lower bound"]
    assert calls()[0] == (2, 30)
    assert min(calls())[0] == 0.5


def test_json(minimize, calls):
    result = json.loads(minimize("--json", "--method", "Condor").out)
    assert result.pop("message").startswith("Converged")
    assert result == {
        "version": 1,
        "success": True,
        "status": 0,
        "x": {"width": approx(3, rel=1e-2), "angle": approx(20, rel=1e-2)},
        "fun": approx(1, rel=1e-3),
        "maxcv": 0,
        "nfev": len(calls()),
        "nfail": 0,
        "method": "condor",
    }


def test_maximize_with_a_pattern_and_fortran_numbers(minimize):
    body = "print(f'GAIN {-value:.15E}'.replace('E', 'D')); print('took 3 s')"
    ran = minimize("--json", "--maximize", "--pattern", r"GAIN (\S+)", body=body)
    assert solution(ran) == approx([3, 20, -1], rel=1e-2)


def test_constraints(minimize):
    limits = ["--constraint", "width*angle <= 100", "--constraint", "0 <= angle/width <= 4"]
    ran = minimize("--json", "--maximize", *limits, body="print(a)")
    assert solution(ran) == approx([5, 20, 20], rel=1e-4)


def test_workers_and_failures(minimize):
    body = """if x == [2, 30]: time.sleep(100)
if call == 5: sys.exit("no mesh")
print(value)"""
    ran = minimize("--json", "--workers", 2, "--timeout", 1, body=body)
    assert solution(ran) == approx([3, 20, 1], rel=1e-2)
    assert "failed at width=2, angle=30: timed out after 1 s" in ran.err


def test_arguments_never_meet_a_shell(minimize):
    odd = ["$(touch made)", "; touch made", "*", "--", "{print $1}", "--w={width:.2f}"]
    body = "open('arguments', 'w').write('|'.join(sys.argv[3:])); print(value)"
    minimize("--maxfev", 1, body=body, arguments=["{width}", "{angle}", *odd])
    assert Path("arguments").read_text().split("|") == [*odd[:-1], "--w=2.00"]
    assert not Path("made").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("arguments", [["{input}"], []])
def test_a_template_keeps_all_but_its_placeholders(minimize, encoding, arguments):
    deck = "é € {{kept}}\r\nw = {} a = {}\r\n".format
    Path("deck.inp").write_bytes(deck("{width}", "{angle}").encode(encoding))
    source = "open(sys.argv[1], 'rb')" if arguments else "sys.stdin.buffer"
    body = f"open('copy', 'wb').write({source}.read()); print(1)"
    minimize("--template", "deck.inp", "--maxfev", 1, body=body, read="0, 0", arguments=arguments)
    assert Path("copy").read_bytes() == deck("2.0", "30.0").encode(encoding)


def test_it_resumes_from_its_journal(minimize, calls, cli):
    flags = ["--json", "--maximize", "--journal", "run.jsonl"]
    body = "if call == 2: sys.exit('=bad')\nprint(-value)"
    assert minimize(*flags, "--maxfev", 4, body=body).code == 1
    assert solution(minimize(*flags, body=body)) == approx([3, 20, -1], rel=1e-2)
    assert len(set(calls())) == len(calls())

    refused = minimize("--journal", "run.jsonl")
    assert refused.code == 2
    assert "another problem" in refused.err

    assert cli("convert", "run.jsonl", "run.csv") == (0, "", "")
    header, *rows = csv.reader(Path("run.csv").read_text().splitlines())
    assert header == ["width", "angle", "fun", "failed", "reason", "time"]
    assert [(float(row[0]), float(row[1])) for row in rows] == calls()
    assert rows[0][2:5] == ["-3.0", "0", ""]
    assert rows[1][2:5] == ["nan", "1", "exit status 1: '=bad'"]


def test_a_journal_from_python_converts_to_csv(cli):
    def fun(x):
        if x[0] == 0:
            raise pdfo_py.EvaluationFailed("=1+1")
        return x[0], [7.0, 8.0]

    limits = pdfo_py.LinkedConstraint(0, 9)
    pdfo_py.solve(fun, [0.0], constraints=limits, journal="run.jsonl", maxfev=2)
    assert cli("convert", "run.jsonl", "run.csv").code == 0
    header, failed, good = csv.reader(Path("run.csv").read_text().splitlines())
    assert header == ["x0", "fun", "c0", "c1", "failed", "reason", "time"]
    assert failed[:6] == ["0.0", "nan", "nan", "nan", "1", "'=1+1"]
    assert good[1:6] == [good[0], "7.0", "8.0", "0", ""]
    Path("run.jsonl").write_text(Path("run.jsonl").read_text()[:-9])
    assert "last line is unfinished" in cli("convert", "run.jsonl", "run.csv").err
    assert "only to CSV" in cli("convert", "run.jsonl", "run.bin").err


def test_when_nothing_works(minimize):
    ran = minimize("--json", "--maxfev", 3, body="print('usage: program W A')")
    result = json.loads(ran.out)
    assert (ran.code, result["success"], result["x"], result["fun"]) == (1, False, None, None)
    assert "printed no number" in result["message"]


def test_ctrl_c_prints_the_best_point_so_far(minimize, calls, signal_on_request):
    signal_on_request(2)
    body = "if call == 4: open('signal-now', 'w'); time.sleep(100)\nprint(-call)"
    ran = minimize("--json", body=body)
    result = json.loads(ran.out)
    assert (ran.code, result["nfev"], result["fun"]) == (130, 3, -3)
    assert tuple(result["x"].values()) == calls()[2]


def test_progress_shows_on_a_terminal(minimize, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    ran = minimize("--maximize", "--maxfev", 2, body="time.sleep(0.11); print(7)")
    assert "0 failed, best 7" in ran.err


def test_plot(minimize):
    pytest.importorskip("matplotlib")
    minimize("--maxfev", 5, "--plot", "run.svg")
    assert "width" in Path("run.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--var", "depth=1"], "--var depth: the program never gets it"),
        (["--var", "width=1"], "width was given already"),
        (["--var", "d"], "write NAME=START"),
        (["--var", "d=1:2"], "write NAME=START"),
        (["--var", "2d=1"], "'2d' is not a name"),
        (["--var", "d=1,5"], "write decimals with a point"),
        (["--var", "d=inf"], "must be finite"),
        (["--var", "d=1:3:2"], "no value lies from 3 to 2"),
        (["--var", "d=1:2:"], "the order is START:LOWER:UPPER"),
        (["--constraint", "widht <= 1"], "unknown name 'widht'; did you mean width"),
        (["--constraint", "width - 1"], "a comparison is missing"),
        (["--pattern", "("], "not a regular expression"),
        (["--pattern", "(a)(b)"], "only one group"),
        (["--template", "missing.inp"], "missing.inp: No such file"),
        (["--method", "bobyqua"], "did you mean bobyqa"),
        (["--workers", "0"], "not a positive whole number"),
        (["--timeout", "nan"], "not a positive number of seconds"),
        (["--plot", "run.doc"], "must end in one of .png"),
        (["--journal", "nowhere/run.jsonl"], "does not exist"),
        (["--journal", "program.py"], "not a line of a journal"),
    ],
)
def test_bad_input_costs_no_evaluation(minimize, calls, flags, message):
    ran = minimize(*flags)
    assert (ran.code, ran.out, calls()) == (2, "", [])
    assert message in ran.err


def test_a_missing_program(cli):
    ran = cli("minimize", "--var", "x=1", "--", "./simulate", "{x}")
    assert ran.code == 2
    assert "there is no program './simulate'" in ran.err
