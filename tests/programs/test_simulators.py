"""pdfo-py run: simulators that fail, answer late, run side by side, or outlive the run."""

import json
import shlex
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest
from pytest import approx

from pdfo_py.formats.condor.conversion import read_matrix
from pdfo_py.programs import simulator

VALUE = "value = (x[0] - 1) ** 2 + (x[1] - 2) ** 2\n"
BOWL = VALUE + "answer(value)\n"
QUICK = """<optimizationParameters rhoEnd="1e-2" timeToSleep="0.01"/>
    <dataFiles binaryDatabaseFile="db.bin"/>"""
# Leaves at once, as a script that submits a batch job does. The job runs the lines that follow.
SUBMIT = """import subprocess
if "AS_JOB" not in os.environ:
    job = {"env": {**os.environ, "AS_JOB": str(call)}, "start_new_session": True}
    subprocess.Popen(sys.orig_argv, **job)
    os._exit(0)
"""
START_CHILD = (
    "import subprocess; child = subprocess.Popen([sys.executable, '-c', 'import time; "
    "time.sleep(100)'], start_new_session={apart}); open('child', 'w').write(str(child.pid))"
)
KILLED = "exit status 9" if sys.platform == "win32" else "ended by signal 9"
needs_shebang = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no #! lines")


def stored_points():
    """The database's points, once its values are seen to belong to them."""
    rows = read_matrix(Path("db.bin").read_bytes(), "db.bin").values.tolist()
    assert all(value == (a - 1) ** 2 + (b - 2) ** 2 for a, b, value in rows)
    return [(a, b) for a, b, _ in rows]


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    deadline = time.monotonic() + 240  # a first run compiles
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def run(cli, configure, result_file):
    def solve(script, *flags, more=""):
        ran = cli("run", configure("f", QUICK + more, simulator=script), *flags)
        assert ran.code == 0, ran
        assert result_file()["solution"][0] == approx([1, 2], abs=1e-2)
        return ran

    return solve


def test_three_arguments_and_a_binary_answer(run):
    run(
        VALUE + "open('arguments', 'w').write('\\n'.join(sys.argv[1:]))\n"
        "open(target, 'wb').write(b'B' + struct.pack('<id', 1, value))"
    )
    names = ["problem.xml", "point.txt", "answer.txt"]
    assert Path("arguments").read_text().split("\n") == [str(Path.cwd() / name) for name in names]
    assert not list(Path().glob("*.pending"))


@pytest.mark.parametrize(
    ("mishap", "reason"),
    [
        ("answer(-99); sys.exit('mesh is tangled')", "exit status 1: 'mesh is tangled'"),
        (
            "answer(-99); os.kill(os.getpid(), 9)",
            KILLED,
        ),
        ("pass", "the simulator exited without writing"),
        ("answer()", "the output has 0 numbers, not 1"),
        ("answer('oops')", "where a number should be"),
        ("open(target, 'w').write('A 0 -99')", "the simulator reported a failure"),
        ("answer(float('nan'))", "the simulator gave f = nan"),
    ],
)
def test_a_failure_is_logged_and_the_run_goes_on(run, calls, mishap, reason):
    ran = run(f"if call == 3:\n  {mishap}\n  sys.exit()\n{BOWL}")
    assert ran.err.count("failed at") == 1
    assert reason in ran.err
    assert stored_points() == calls()[:2] + calls()[3:]


def test_a_timeout_ends_the_simulator_and_its_children(run):
    slow = f"if call == 3:\n  {START_CHILD.format(apart=True)}\n  time.sleep(100)\n"
    assert "timed out after 1 s" in run(slow + BOWL, "--timeout", 1).err
    wait_until(lambda: not is_running(int(Path("child").read_text())))


def test_the_child_of_a_simulator_that_fails_is_ended(run):
    run(f"if call == 3:\n  {START_CHILD.format(apart=False)}\n  sys.exit(1)\n{BOWL}")
    wait_until(lambda: not is_running(int(Path("child").read_text())))


def test_a_stale_output_is_never_read(run, calls, monkeypatch):
    monkeypatch.setattr(simulator, "LEAST_PATIENCE", 0.1)
    Path("point.txt").write_text("0.0000000000000000e+00\t0.0000000000000000e+00\n")
    Path("answer.txt").write_text("A\n1\n-99\n")
    assert "exited without writing" in run("if call == 1: sys.exit()\n" + BOWL).err
    assert stored_points() == calls()[1:]
    assert not list(Path().glob("*.pending"))


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows lets a writer keep readers out")
def test_a_batch_job_that_keeps_its_output_to_itself_is_waited_for(run, calls):
    hold = """if call == 2:
    import _winapi
    handle = _winapi.CreateFile(target, _winapi.GENERIC_WRITE, 0, 0, 2, 0, 0)
    _winapi.WriteFile(handle, f"A 1 {value!r}\\n".encode())
    time.sleep(0.5)
    os._exit(0)
"""
    assert run(SUBMIT + "time.sleep(0.1)\n" + VALUE + hold + BOWL).err == ""
    assert stored_points() == calls()


@pytest.mark.parametrize("first", ["", "open(target, 'w').close()\n"])
def test_a_batch_job_is_waited_for(run, calls, first):
    slowly = "time.sleep(0.03)\nopen(target, 'w').write('A\\n')\ntime.sleep(0.05)\n"
    assert run(first + SUBMIT + slowly + BOWL).err == ""
    assert stored_points() == calls()


def test_a_late_job_does_not_answer_another_point(run, calls):
    # The third job answers only when the fourth has begun, and before the fourth does.
    late = "if call == 3: await_calls(4)\n"
    ran = run(SUBMIT + late + "time.sleep(0.3 if call == 4 else 0.03)\n" + BOWL, "--timeout", 1)
    assert "did not appear" in ran.err
    assert sorted(stored_points()) == sorted(calls())


def test_a_simulator_that_never_answers_is_an_error(cli, configure, calls, monkeypatch):
    monkeypatch.setattr(simulator, "LEAST_PATIENCE", 0.1)
    ran = cli("run", configure("f", QUICK, simulator="pass"))
    assert (ran.code, len(calls())) == (2, 3)
    assert "if it submits a batch job, give the job's time with --timeout" in ran.err


@needs_shebang
@pytest.mark.parametrize("script", ["#!/bin/sh\r\n", "#!/usr/bin/env no-such-interpreter\n"])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_simulator_that_cannot_start_is_an_error(cli, configure, python, script, workers):
    config = Path(configure("f", simulator=""))
    config.write_text(config.read_text().replace(shlex.join(python), ""))
    Path("simulator.py").write_text(script)
    Path("simulator.py").chmod(0o755)
    ran = cli("run", config, "--workers", workers)
    assert ran.code == 2
    assert "cannot be started" in ran.err
    assert "failed at" not in ran.err


@needs_shebang
@pytest.mark.parametrize("first_line", ["", "\n#!/bin/sh\n"])
def test_a_script_without_a_first_line_goes_to_the_shell(
    cli, configure, python, result_file, first_line
):
    config = Path(configure("f", QUICK, simulator=""))
    config.write_text(config.read_text().replace(f"{shlex.join(python)} simulator.py", "sim"))
    answer = """'{printf "A\\n1 25\\n%.17g,\\n", ($1-3)^2 + ($2+1)^2}'"""
    Path("sim").write_text(f'{first_line}awk {answer} "$2" > "$3"\n')
    Path("sim").chmod(0o755)
    assert cli("run", config).code == 0
    assert result_file()["solution"][0] == approx([3, -1], abs=1e-2)


@pytest.mark.parametrize(
    ("script", "most", "shown"),
    [
        ("answer(flaot(x[0]))", 10, "NameError"),
        ("answer()", 10, "the output has 0 numbers"),
        ("open(target, 'w').write('A 1 4,5')", 1, "LC_ALL=C"),
        ("open(target, 'w').write('A 1 4,5' if call > 1 else 'A 1 4')", 2, "LC_ALL=C"),
    ],
)
def test_a_broken_simulator_is_not_run_again_and_again(cli, configure, calls, script, most, shown):
    ran = cli("run", configure("f", QUICK, simulator=script))
    assert (ran.code > 0, ran.err.count(shown)) == (True, 1)
    assert len(calls()) <= most


def test_workers_run_side_by_side_with_files_of_their_own(run, calls):
    together = "await_calls(3)\nappend('files', source, target)\n"
    assert run(together + BOWL, "--workers", 3).err == ""
    assert len(set(Path("files").read_text().split())) == 6
    assert sorted(stored_points()) == sorted(calls())
    assert not list(Path().glob("*worker*"))


def test_local_nodes_become_workers(run):
    cluster = """<userData> <mesh size="3"> fine &amp; slow </mesh> </userData>
        <cluster nMinParallelComputation="1">
          <node address="localhost" file="one.xml">
            <inputObjectiveFile> one.in </inputObjectiveFile>
            <outputObjectiveFile> one.out </outputObjectiveFile>
            <optionalNodeParameters> first </optionalNodeParameters>
          </node>
          <node address="127.0.0.1" port="1305"> <secret/> </node>
        </cluster>"""
    log = "append('files', *map(os.path.basename, sys.argv[1:]))\n"
    run(log + BOWL, more=cluster)
    assert set(Path("files").read_text().splitlines()) == {
        "problem.xml point.txt answer.txt",
        "one.xml one.in one.out",
        "problem.xml point.worker3.txt answer.worker3.txt",
    }
    node = ElementTree.parse("one.xml")
    assert node.findtext("userData/mesh") == " fine & slow "
    assert node.findtext("node/optionalNodeParameters") == " first "
    assert node.find(".//secret") is None


@pytest.fixture
def scheduler():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, **settings
    ) as cluster:
        yield cluster.scheduler_address


def test_a_dask_cluster(run, calls, scheduler):
    script = "await_calls(2)\nassert 'shared' in open(xml).read() and x != [0, 0]\n" + BOWL
    remote = '<userData>shared</userData><cluster><node address="192.0.2.1"/></cluster>'
    ran = run(script, "--scheduler", scheduler, more=remote)
    assert "failed at a=0, b=0: exit status 1: 'AssertionError'" in ran.err
    assert sorted([*stored_points(), (0, 0)]) == sorted(calls())


def test_kill_9_loses_no_evaluation(cli, configure, calls, result_file):
    # The fifth simulator kills the run, and answers only when the next run has had time to start.
    kill = "if call == 5:\n  os.kill(int(os.environ['RUN']), 9)\n  time.sleep(0.5)\n"
    config = configure("f", QUICK, simulator=kill + BOWL)
    # Wine lacks what os.getppid calls.
    main = "import os, pdfo_py.cli as cli; os.environ['RUN'] = str(os.getpid()); cli.main()"
    assert subprocess.run([sys.executable, "-c", main, "run", config]).returncode in (-9, 9)
    assert stored_points() == calls()[:4]
    ran = cli("run", config)
    assert ran.code == 0
    assert "added the finished evaluation" in ran.err
    assert stored_points() == calls()
    assert result_file()["solution"][0] == approx([1, 2])


@pytest.mark.parametrize(("answer", "kept"), [("A\n1\n25.0\n", True), ("A\n1\n2", False)])
def test_the_note_of_a_killed_worker(run, answer, kept):
    Path("in").write_text("5.0000000000000000e+00\t5.0000000000000000e+00\n")
    Path("answer.worker7.txt").write_text(answer)
    Path("answer.worker7.txt.pending").write_text(
        f'{{"version": 1, "database": {json.dumps(str(Path.cwd() / "db.bin"))}, "input": "in", '
        '"design": [5.0, 5.0], "submitted": false}'
    )
    run(BOWL)
    assert ((5, 5) in stored_points()) == kept


@pytest.mark.parametrize(("signal", "workers"), [(2, 1), (2, 2), (15, 1)])
def test_an_interrupt_reports_the_best_point_and_leaves_no_process(
    cli, configure, result_file, signal_on_request, signal, workers
):
    signal_on_request(signal)
    interrupt = """if call >= 5:
        append('pids', os.getpid())
        os.close(os.open('signal-now', os.O_CREAT))
        time.sleep(100)\n"""
    ran = cli("run", configure("f", QUICK, simulator=interrupt + BOWL), "--workers", workers)
    assert ran.code == 130
    assert "best point so far" in ran.out
    assert tuple(result_file()["solution"][0]) in stored_points()
    assert not any(map(is_running, map(int, Path("pids").read_text().split())))
