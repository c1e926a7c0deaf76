"""Templates, result files, named outputs and directories, and looking before and during a run."""

import json
import math
import os
import tempfile
from pathlib import Path

import pytest
from pytest import approx

from pdfo_py import read_journal
from pdfo_py.programs.places.templates import fill

X = ("--var", "x=1")
TO_FILE = 'calc "($1 - 3)^2" > results.dat; echo "Finished in 0.25 s"'
# The least w h with 6e9 / (w h^2) <= 2.5e8 and w >= 2 is at w = 2, h = sqrt(12).
BEAM = 'echo "mass = $(calc "$1 * $2") kg"; echo "sigma: $(calc "6e9 / ($1 * $2^2)") Pa"'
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
    solved, flags, tmp_path_factory, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temporary")))
    Path("deck/parts").mkdir(parents=True)
    Path("deck/parts/a.sh").write_text("A=1")
    Path("deck/b.sh").write_text("B=0.5" + " " * 2**21)
    Path("c.sh").write_text("C=1.5")
    Path("deck/model.log").write_text("from a trial")
    Path("deck/model.sh").write_text(
        'cd "$(dirname "$0")"; . parts/a.sh; . ./b.sh; . ../c.sh\n'
        '[ "${0##*/}" = model.sh ] || exit\n'
        "echo {x} | tee model.log > model.out\n"
        """awk "{printf \\"%.17g\\", (\\$1 - $A - $B - $C)^2}" model.log"""
    )
    before = files()
    result = solved(*X, *flags, "--template", "deck/model.sh", "--", "sh", "{input}")
    assert result["x"] == approx({"x": 3}, abs=1e-3)
    assert (files(), os.listdir(tempfile.tempdir)) == (before, [])


@pytest.mark.parametrize("flags", [[], ["--workers", 3], ["--workdir", "runs"]])
def test_an_earlier_result_file_is_never_read_and_not_lost(solved, script, flags):
    Path("results.dat").write_text("-99")
    program = script(f'[ "$1" = 1.0 ] && exit 0\nsleep 0.01; {TO_FILE}')
    result = solved(*X, *flags, "--journal", "j", "--output", "results.dat", "--", program, "{x}")
    assert result["x"] == approx({"x": 3}, abs=1e-3)
    for entry in read_journal("j"):
        if entry.x == 1:
            assert "did not write results.dat" in entry.reason
        else:
            assert entry.fun == approx((entry.x[0] - 3) ** 2)
    assert Path("results.dat").read_text() == "-99"


def test_workers_with_one_result_file_still_leave_their_other_files(cli, script):
    Path("out").mkdir()
    program = script(f'touch "mesh-$1"; cd out; {TO_FILE}')
    flags = ["--workers", 2, "--maxfev", 5, "--output", "out/results.dat"]
    assert ", 0 failed" in cli("minimize", *X, *flags, "--", program, "{x}").out
    assert len(list(Path().glob("mesh-*"))) == 5


def test_a_result_file_named_after_the_point(cli, script):
    program = script('calc "($1 - 3)^2" > "f-$1.dat"')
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
def test_least_mass_with_a_limit_on_stress(cli, solved, script, calls, objective, best):
    line = [*BEAM_FLAGS, "--constraint", "h <= 4*w", *objective, "--journal", "j"]
    result = solved(*line, "--", script(BEAM), "{w}", "{h}")
    assert result["x"] == approx({"w": 2, "h": math.sqrt(12)}, rel=1e-3)
    assert result["fun"] == approx(best, rel=1e-3)
    assert result["outputs"] == approx({"mass": 2 * math.sqrt(12), "stress": 2.5e8}, rel=1e-3)
    again = solved(*line, "--", "./f.sh", "{w}", "{h}")
    assert again | {"message": result["message"]} == result
    assert result["nfev"] == len(calls())
    cli("convert", "j", "j.csv")
    assert Path("j.csv").read_text().startswith("w,h,fun,mass,stress,c0,c1,failed")


def test_one_named_output_is_the_objective(solved, script):
    program = script('echo "drag $(calc "($1 - 3)^2")"; echo "took 3 s"')
    assert solved(*X, "--read", "drag", "--", program, "{x}")["x"]["x"] == approx(3, abs=1e-3)


@pytest.fixture
def case(script):
    script(
        'x=$(cat system/deck); echo "log of ${x}"; [ -e results.dat ] && exit 9\n'
        '[ "$x" = 1.0 ] && { echo "no mesh" >&2; exit 1; }\n'
        'calc "($x - $(cat target))^2" > results.dat',
        "case/run.sh",
    )
    Path("case/system").mkdir()
    Path("case/system/deck").write_text("{x}")
    Path("case/mesh.bin").write_bytes(b"\0{x}")
    Path("case/results.dat").write_text("-99")
    Path("target").write_text("3")
    Path("case/target").symlink_to("../target")
    return [*X, "--template", "case", "--output", "results.dat"]


@pytest.mark.parametrize(
    ("keep", "workers", "command"),
    [
        ([], 1, ["./run.sh"]),
        (["--keep", "best"], 3, ["case/run.sh"]),
        (["--keep", "all"], 2, ["sh", "case/run.sh"]),
        (["--keep", "none"], 1, ["sh", "run.sh"]),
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


def test_directories_across_a_resumed_run(cli, case):
    Path("runs/0007").mkdir(parents=True)
    line = ["minimize", *case, "--workdir", "runs", "--journal", "j"]
    assert "exit status 1: 'no mesh' (in runs/0008)" in cli(*line, "--maxfev", 3, "./run.sh").err
    best = cli(*line, "./run.sh").out.split("The best evaluation is in ")[1].strip()
    assert sorted(map(str, Path("runs").iterdir())) == ["runs/0007", "runs/0008", best]
    assert best in cli("show", "j").out
    Path("case/mesh.bin").write_bytes(b"finer")
    assert "template: 'sha256" in cli(*line, "./run.sh").err


def test_a_program_outside_the_template_directory(solved, script):
    Path("case").mkdir()
    Path("case/deck").write_text("{x}")
    script('calc "($(cat deck) - 3)^2"', "tools/model.sh")
    result = solved(*X, "--template", "case", "--", "sh", "tools/model.sh")
    assert result["x"] == approx({"x": 3}, abs=1e-3)


def test_check_runs_the_program_once_and_shows_what_is_read(cli, script, calls):
    flags = [*BEAM_FLAGS, "--objective", "2*mass", "--journal", "j", "--check"]
    ran = cli("minimize", *flags, "--", script(BEAM), "{w}", "{h}")
    assert (ran.code, calls(), Path("j").exists()) == (0, [(3, 5)], False)
    lines = [" ".join(line.split()) for line in ran.out.splitlines()]
    assert {
        f"command {Path.cwd() / 'f.sh'} 3.0 5.0",
        f"directory {Path.cwd()}",
        "mass 15 from 'mass = 15 kg'",
        "stress 80000000 from 'sigma: 80000000 Pa'",
        "objective 30",
        "stress <= 2.5e8 80000000 <= 250000000 holds",
    } <= set(lines)


@pytest.mark.parametrize(
    ("body", "shown"),
    [
        ("echo meshing; echo 'no licence' >&2; echo bye >&2; exit 3", "no licence"),
        ("echo 'drag 4'; echo 'took 3 s'", r"--pattern 'drag (\S+)'"),
    ],
)
def test_check_shows_what_is_wrong(cli, script, body, shown):
    ran = cli("minimize", *X, "--check", "--", script(body), "{x}")
    assert ran.code == 1
    assert shown in ran.out


def test_a_batch_job_gets_plain_lines_of_progress(cli, script, monkeypatch):
    monkeypatch.setattr("pdfo_py.cli.output.progress.FIRST_PAUSE", 0)
    program = script('[ "$1" = 1.0 ] && exit 1; echo 7')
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
        (["--output", "f.sh"], "is also the program"),
        (["--output", "j", "--journal", "j"], "is also the journal"),
        (["--output", "."], "not an ordinary file"),
        (["--output", "../out", "--workers", 2], "several workers would write this one file"),
        (["--workdir", "."], "name a directory of its own"),
        (["--workdir", "f.sh/runs"], "is a file"),
        (["--trust-journal"], "needs --journal"),
    ],
)
def test_bad_input_costs_no_evaluation(cli, script, flags, message):
    program = script("echo 1")
    ran = cli("minimize", *X, *flags, "--", program, "{x}")
    assert (ran.code, ran.out, os.listdir()) == (2, "", ["f.sh"])
    assert message in ran.err


def test_the_help_fits_on_a_screen(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = cli("minimize", "--help").out.splitlines()
    assert (len(lines) <= 42, max(map(len, lines)) <= 80) == (True, True)
    assert sum(line.startswith("the ") for line in lines) == 4
