"""Templates, result files, named outputs and directories, and looking before and during a run."""

import json
import math
import os
import sys
import tempfile
from pathlib import Path

import pytest
from pytest import approx

from pdfo_py import read_journal
from pdfo_py.programs.places.templates import fill

X = ("--var", "x=1")
TO_FILE = 'print((x[0] - 3) ** 2, file=open("results.dat", "w")); print("Finished in 0.25 s")'
# The least w h with 6e9 / (w h^2) <= 2.5e8 and w >= 2 is at w = 2, h = sqrt(12).
BEAM = 'w, h = x; print(f"mass = {w * h:.17g} kg\\nsigma: {6e9 / (w * h**2):.17g} Pa")'
BEAM_FLAGS = [
    *("--var", "w=3:2:9", "--var", "h=5:1:9", "--read", "mass", "--read", r"stress=sigma: (\S+)"),
    *("--constraint", "stress <= 2.5e8"),
]


def files(folder="."):
    return {str(path): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def test_placeholders_leave_other_braces_alone():
    template = '{"w": {w}, "fixed": {w:8.3f}, {other} {w.real} {0} {{w}} 100%}'
    expected = '{"w": 0.1, "fixed":    0.100, {other} {w.real} {0} {0.1} 100%}'
    assert fill(template, {"w": 0.1}) == expected


@pytest.mark.parametrize("flags", [[], ["--workers", 2], ["--keep", "none"]])
def test_a_template_sees_its_neighbours_and_leaves_them_alone(
    solved, python, flags, tmp_path_factory, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temporary")))
    Path("deck/parts").mkdir(parents=True)
    Path("deck/parts/a").write_text("1")
    Path("deck/b").write_text("0.5" + " " * 2**21)
    Path("c").write_text("1.5")
    Path("deck/model.log").write_text("from a trial")
    Path("deck/model.py").write_text(
        "import os; os.chdir(os.path.dirname(__file__))\n"
        "assert os.path.basename(__file__) == 'model.py'\n"
        "for name in ('model.log', 'model.out'): print({x}, file=open(name, 'w'), flush=True)\n"
        "x, *parts = (float(open(name).read()) for name in ('model.log', 'parts/a', 'b', '../c'))\n"
        "print((x - sum(parts)) ** 2)"
    )
    before = files()
    result = solved(*X, *flags, "--template", "deck/model.py", "--", *python, "{input}")
    assert result["x"] == approx({"x": 3}, abs=1e-3)
    assert (files(), os.listdir(tempfile.tempdir)) == (before, [])


@pytest.mark.parametrize("flags", [[], ["--workers", 3], ["--workdir", "runs"]])
def test_an_earlier_result_file_is_never_read_and_not_lost(solved, stand_in, flags):
    Path("results.dat").write_text("-99")
    program = stand_in(f"if x == [1]: sys.exit()\ntime.sleep(0.01); {TO_FILE}")
    result = solved(*X, *flags, "--journal", "j", "--output", "results.dat", "--", program, "{x}")
    assert result["x"] == approx({"x": 3}, abs=1e-3)
    for entry in read_journal("j"):
        if entry.x == 1:
            assert "did not write results.dat" in entry.reason
        else:
            assert entry.fun == approx((entry.x[0] - 3) ** 2)
    assert Path("results.dat").read_text() == "-99"


def test_workers_with_one_result_file_still_leave_their_other_files(cli, stand_in):
    Path("out").mkdir()
    program = stand_in(f"open('mesh-' + arguments[0], 'w'); os.chdir('out'); {TO_FILE}")
    flags = ["--workers", 2, "--maxfev", 5, "--output", "out/results.dat"]
    assert ", 0 failed" in cli("minimize", *X, *flags, "--", program, "{x}").out
    assert len(list(Path().glob("mesh-*"))) == 5


def test_a_result_file_named_after_the_point(cli, stand_in):
    program = stand_in('print((x[0] - 3) ** 2, file=open(f"f-{arguments[0]}.dat", "w"))')
    flags = ["--workers", 2, "--maxfev", 5, "--output", "f-{x}.dat", "--json"]
    result = json.loads(cli("minimize", *X, *flags, "--", program, "{x}").out)
    assert float(Path(f"f-{result['x']['x']}.dat").read_text()) == result["fun"]


@pytest.mark.parametrize(
    ("objective", "best"),
    [
        (["--objective", "mass"], 2 * math.sqrt(12)),
        (["--pattern", r"mass = (\S+)"], 2 * math.sqrt(12)),
        (["--objective", "1 / (mass + w)", "--maximize"], 1 / (2 * math.sqrt(12) + 2)),
    ],
)
def test_least_mass_with_a_limit_on_stress(cli, solved, stand_in, calls, objective, best):
    line = [*BEAM_FLAGS, "--constraint", "h <= 4*w", *objective, "--journal", "j"]
    result = solved(*line, "--", stand_in(BEAM), "{w}", "{h}")
    assert result["x"] == approx({"w": 2, "h": math.sqrt(12)}, rel=1e-3)
    assert result["fun"] == approx(best, rel=1e-3)
    assert result["outputs"] == approx({"mass": 2 * math.sqrt(12), "stress": 2.5e8}, rel=1e-3)
    again = solved(*line, "--", "./f.py", "{w}", "{h}")
    assert again | {"message": result["message"]} == result
    assert result["nfev"] == len(calls())
    cli("convert", "j", "j.csv")
    assert Path("j.csv").read_text().startswith("w,h,fun,mass,stress,c0,c1,failed")


def test_one_named_output_is_the_objective(solved, stand_in):
    program = stand_in('print("drag", (x[0] - 3) ** 2); print("took 3 s")')
    assert solved(*X, "--read", "drag", "--", program, "{x}")["x"]["x"] == approx(3, abs=1e-3)


@pytest.fixture
def case(stand_in):
    stand_in(
        "deck = float(open('system/deck').read()); print('log of ${x}')\n"
        "if os.path.exists('results.dat'): sys.exit(9)\n"
        "if deck == 1: sys.exit('no mesh')\n"
        "print((deck - float(open('target').read())) ** 2, file=open('results.dat', 'w'))",
        "case/run.py",
    )
    Path("case/system").mkdir()
    Path("case/system/deck").write_text("{x}")
    Path("case/mesh.bin").write_bytes(b"\0{x}")
    Path("case/results.dat").write_text("-99")
    Path("case/target").write_text("3")
    return [*X, "--template", "case", "--output", "results.dat"]


@pytest.mark.parametrize(
    ("keep", "workers", "command"),
    [
        ([], 1, ["./run.py"]),
        (["--keep", "best"], 3, ["case/run.py"]),
        (["--keep", "all"], 2, [sys.executable, "case/run.py"]),
        (["--keep", "none"], 1, [sys.executable, "run.py"]),
    ],
)
def test_a_directory_for_each_evaluation(solved, case, calls, keep, workers, command):
    before = files("case")
    result = solved(*case, *keep, "--workers", workers, "--", *command)
    assert (result["x"], files("case")) == (approx({"x": 3}, abs=1e-3), before)
    if "none" in keep:
        assert (result["directory"], Path("evaluations").exists()) == (None, False)
        return
    kept, best = sorted(Path("evaluations").iterdir()), Path(result["directory"])
    assert len(kept) == (len(calls()) if "all" in keep else 2)
    assert float((best / "system/deck").read_text()) == result["x"]["x"]
    assert float((best / "results.dat").read_text()) == result["fun"]
    assert (best / "mesh.bin").read_bytes() == b"\0{x}"
    assert "no mesh\n" in [(each / "pdfo-py.stderr").read_text() for each in kept]


def test_a_link_in_the_template_directory_leads_to_the_same_file(solved, case, symlink):
    Path("case/target").rename("target")
    symlink("case/target", "../target")
    best = Path(solved(*case, "--", "./run.py")["directory"])
    assert (best / "target").samefile("target")


def test_directories_across_a_resumed_run(cli, case):
    Path("runs/0007").mkdir(parents=True)
    line = ["minimize", *case, "--workdir", "runs", "--journal", "j"]
    failed = Path("runs/0008")
    assert f"exit status 1: 'no mesh' (in {failed})" in cli(*line, "--maxfev", 3, "./run.py").err
    best = cli(*line, "./run.py").out.split("The best evaluation is in ")[1].strip()
    assert sorted(Path("runs").iterdir()) == [Path("runs/0007"), failed, Path(best)]
    assert best in cli("show", "j").out
    Path("case/mesh.bin").write_bytes(b"finer")
    assert "template: 'sha256" in cli(*line, "./run.py").err


def test_a_program_outside_the_template_directory(solved, stand_in, python):
    Path("case").mkdir()
    Path("case/deck").write_text("{x}")
    stand_in('print((float(open("deck").read()) - 3) ** 2)', "tools/model.py")
    result = solved(*X, "--template", "case", "--", *python, "tools/model.py")
    assert result["x"] == approx({"x": 3}, abs=1e-3)


def test_check_runs_the_program_once_and_shows_what_is_read(cli, stand_in, calls):
    flags = [*BEAM_FLAGS, "--objective", "2*mass", "--journal", "j", "--check"]
    ran = cli("minimize", *flags, "--", stand_in(BEAM), "{w}", "{h}")
    assert (ran.code, calls(), Path("j").exists()) == (0, [(3, 5)], False)
    lines = [" ".join(line.split()) for line in ran.out.splitlines()]
    assert {
        f"command {Path.cwd() / 'f.py'} 3.0 5.0",
        f"directory {Path.cwd()}",
        "mass 15 from 'mass = 15 kg'",
        "stress 80000000 from 'sigma: 80000000 Pa'",
        "objective 30",
        "stress <= 2.5e8 80000000 <= 250000000 holds",
    } <= set(lines)


@pytest.mark.parametrize(
    ("body", "shown"),
    [
        ("print('meshing'); print('no licence\\nbye', file=sys.stderr); sys.exit(3)", "no licence"),
        ("print('drag 4'); print('took 3 s')", r"--pattern 'drag (\S+)'"),
    ],
)
def test_check_shows_what_is_wrong(cli, stand_in, body, shown):
    ran = cli("minimize", *X, "--check", "--", stand_in(body), "{x}")
    assert ran.code == 1
    assert shown in ran.out


def test_a_batch_job_gets_plain_lines_of_progress(cli, stand_in, monkeypatch):
    monkeypatch.setattr("pdfo_py.cli.output.progress.FIRST_PAUSE", 0)
    program = stand_in("sys.exit(1) if x == [1] else print(7)")
    ran = cli("minimize", *X, "--maximize", "--maxfev", 2, "--json", "--", program, "{x}")
    *_, first, second = ran.err.split("\n")[:-1]
    assert first.startswith("pdfo-py: 1 evaluation in ")
    assert first.endswith(", 1 failed, no value yet")
    assert second.endswith(", 1 failed, best 7")
    assert ("\r" in ran.err, json.loads(ran.out)["fun"]) == (False, 7)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--read", "x"], "x was given already"),
        (["--read", "2a"], "is not a name"),
        (["--read", "a=("], "--read a: not a regular expression"),
        (["--read", r"a = (\S+)"], "write a=REGEX with no space"),
        (["--read", "a", "--read", "b"], "say what the objective is"),
        (["--read", "a", "--constraint", "a <= 1"], "say what the objective is"),
        (["--read", "mass", "--objective", "mas"], "did you mean mass"),
        (["--objective", "x^2"], "no formula uses an output"),
        (["--read", "a", "--objective", "a", "--pattern", "b"], "gives the objective too"),
        (["--output", "f.py"], "is also the program"),
        (["--output", "j", "--journal", "j"], "is also the journal"),
        (["--output", "."], "not an ordinary file"),
        (["--output", "../out", "--workers", 2], "several workers would write this one file"),
        (["--workdir", "."], "name a directory of its own"),
        (["--workdir", "f.py/runs"], "is a file"),
        (["--trust-journal"], "needs --journal"),
    ],
)
def test_bad_input_costs_no_evaluation(cli, stand_in, flags, message):
    program = stand_in("print(1)")
    ran = cli("minimize", *X, *flags, "--", program, "{x}")
    assert (ran.code, ran.out, os.listdir()) == (2, "", ["f.py"])
    assert message in ran.err


def test_the_help_fits_on_a_screen(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli("minimize", "--help").out.splitlines()
    assert (len(lines) <= 42, max(map(len, lines)) <= 80) == (True, True)
    assert sum(line.startswith("the ") for line in lines) == 4
