"""Whole benchmarks, in real worker processes."""

import os
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from pdfo_py.profiles import Problem, Solver, benchmark, contenders, load, select_problems
from pdfo_py.profiles.command import main

QUIET = {"progress": False, "workers": 1}
MY_MODULE = """
from pdfo_py.profiles import Problem

problems = [Problem("valley", lambda x: (x[0] - 2) ** 2, [0.0])]

def walk(task):
    return [min(range(5), key=lambda k: task.fun([k]))]
"""


def test_a_solver_that_misbehaves_loses_only_its_run():
    def misbehaving(name, act):
        return Solver(name, lambda task: (task.fun([3.0]), task.fun([1.0]), act(task))[-1])

    def greedy(task):
        while True:
            try:
                task.fun([2.0])
            except Exception:
                continue

    solvers = [
        misbehaving("error", lambda task: 1 / 0),
        misbehaving("crashed", lambda task: os._exit(3)),
        misbehaving("hung", lambda task: time.sleep(600)),
        misbehaving("time", lambda task: (time.sleep(1.05), task.fun([0.0]))),
        misbehaving("budget", greedy),
        misbehaving("returned", lambda task: [2.0]),
    ]
    problem = Problem("square", lambda x: x[0] ** 2, [3.0])
    runs = benchmark(solvers, problem, budget=9, time_limit=1, **QUIET).runs
    assert [run.status for run in runs] == [solver.name for solver in solvers]
    assert all((run.costs, run.values) == ([1, 2], [9, 1]) for run in runs)
    assert [run.nfev for run in runs] == [2, 2, 2, 2, 9, 2]
    assert [run.returned for run in runs] == [np.inf, np.inf, np.inf, 1, 1, 4]
    assert "ZeroDivisionError" in runs[0].message and "code 3" in runs[1].message


def test_a_killed_benchmark_resumes_and_takes_another_solver(tmp_path):
    problems = [problem.name for problem in select_problems("more-wild", max_n=4)][:15]
    plan = ["scipy-nelder-mead"], problems, "noise=0.001,failures=0.1"
    call = f"benchmark(*{plan}, repeats=1, budget=20, workers=1, output={str(tmp_path)!r})"
    process = subprocess.Popen([sys.executable, "-c", f"from pdfo_py.profiles import *; {call}"])
    path = tmp_path / "runs.jsonl"
    while process.poll() is None and not (path.exists() and b'"run"' in path.read_bytes()):
        time.sleep(0.01)
    children = psutil.Process(process.pid).children()
    process.kill()
    process.wait()
    before = load(tmp_path).runs
    assert 0 < len(before) < 30

    resumed = benchmark(output=tmp_path, **QUIET).runs
    assert resumed[: len(before)] == before  # The same seconds: they were not run again.
    whole = benchmark(*plan, repeats=1, budget=20, **QUIET).runs
    assert [(r.key, r.values) for r in resumed] == [(r.key, r.values) for r in whole]
    assert not [child for child in children if is_alive(child)]

    more = benchmark("scipy-bfgs", output=tmp_path, **QUIET)
    assert more.runs[:30] == resumed and len(more.runs) == 60
    with pytest.raises(ValueError, match="holds runs with budget 20"):
        benchmark(output=tmp_path, budget=30)
    with pytest.raises(ValueError, match="another problem named 'bard-3'"):
        benchmark(problems=Problem("bard-3", np.sum, [0, 0, 0]), output=tmp_path)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_command_takes_the_users_module_and_skips_a_missing_peer(tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib")
    (tmp_path / "my_own_study.py").write_text(MY_MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(contenders.MODULES, "nlopt", "no_such_package")
    flags = "--problems my_own_study:problems --solver my_own_study:walk nlopt-bobyqa --tau 0.1"
    assert main(flags.split()) == 0
    assert "Skipping nlopt-bobyqa: no_such_package is not installed" in capsys.readouterr().err
    (run,) = load("profile").runs
    assert (run.solver, run.costs, run.returned) == ("walk", [1, 2, 3], 0)

    assert main([*flags.split(), "--rerun"]) == 0
    assert len(load("profile").runs) == 1
    assert (tmp_path / "profile/runs.jsonl").read_text().count('"kind":"run"') == 2
    assert main([]) == 2  # A stored name never makes it import the user's code.
    (tmp_path / "profile/report.html").unlink()
    assert main(["--redraw", "--tau", "0.1"]) == 0
    assert (tmp_path / "profile/report.html").exists()


def test_the_command_reports_a_speed_up_on_the_simulated_clock(tmp_path, capsys):
    pytest.importorskip("matplotlib")
    flags = "--clock 4 --problems powell-singular-4 bdqrtic-8 --tau 1e-4 --workers 1 --output"
    assert main([*flags.split(), str(tmp_path)]) == 0
    speedup = load(tmp_path).compare().speedup("pdfo-py,workers=1", "pdfo-py,workers=4")
    assert speedup > 1.2
    assert f"{speedup:.2f} (100)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--solver scipy-cobila", "did you mean 'scipy-cobyla'"),
        ("--solver pdfo-py,clasical", "classical"),
        ("--solver pdfo-py,workers=0", "workers"),
        ("--solver no_such_module:f", "cannot import"),
        ("--solver scipy-cg --problems hs71", "none of the solvers takes"),
        ("--problems hs999", "unknown problem"),
        ("--min-n 50", "no problem"),
        ("--type bound", "did you mean 'bounds'"),
        ("--repeats 0", "repeats"),
        ("--time-limit -1", "time_limit"),
        ("--tau 2", "tau"),
        ("--reference nobody", "unknown reference solver"),
        ("--clock --solver scipy-cg", "serial"),
        ("--speed step", "did you mean 'steps'"),
        ("--redraw", "no stored runs"),
    ],
)
def test_bad_flags_are_explained_before_anything_runs(tmp_path, capsys, flags, complaint):
    pytest.importorskip("matplotlib")
    assert main([*flags.split(), "--output", str(tmp_path / "new")]) == 2
    assert complaint in capsys.readouterr().err
    assert not (tmp_path / "new").exists()


def test_help_does_not_import_numba():
    script = (
        "import sys; from pdfo_py.cli import main; main(['profile', '--help']); "
        "sys.exit('numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0 and "--preset" in done.stdout
