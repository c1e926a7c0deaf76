import contextlib
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import cloudpickle
import numpy as np
import psutil
import pytest
from scipy.optimize import NonlinearConstraint

from pdfo_py import Status, read_journal, solve
from pdfo_py.workers import guardian

# Workers cannot import this module.
cloudpickle.register_pickle_by_value(sys.modules[__name__])


def bowl(x):
    return np.sum((x - 1) ** 2) + 0.1 * np.sum((x - 1) ** 4)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def assert_all_ended(folder):
    pids = [int(file.name) for file in folder.iterdir() if file.name.isdigit()]
    assert pids
    wait_until(lambda: not any(map(is_running, pids)))


def hang_with_a_child(folder):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
    for pid in (os.getpid(), child.pid):
        (folder / str(pid)).touch()
    child.wait()


def test_processes_take_lambdas_and_call_the_constraints_too(tmp_path):
    def disc(x):
        (tmp_path / str(os.getpid())).touch()
        return x @ x

    constraint = NonlinearConstraint(disc, 0, 1)
    result = solve(lambda x: bowl(x), [0, 0], constraints=constraint, workers=2)
    assert result.x == pytest.approx([0.5**0.5] * 2, abs=1e-4)
    assert len(list(tmp_path.iterdir())) == 2
    assert_all_ended(tmp_path)


def test_one_worker_takes_the_points_of_a_serial_run():
    serial = solve(bowl, [0, 0, 0])
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(3) as three:
        for options in ({"workers": one}, {"workers": three, "max_pending": 1}, {"timeout": 60}):
            assert np.array_equal(solve(bowl, [0, 0, 0], **options).x_history, serial.x_history)


def test_no_worker_waits_for_a_slow_one(counted):
    def slow_once(x):
        if len(fun.points) >= 25:
            others_went_on.set()
        if slow.acquire(blocking=False) if len(fun.points) >= 12 else False:
            assert others_went_on.wait(30)
        return np.sum((x - 1) ** 4)

    fun, slow, others_went_on = counted(slow_once), threading.Lock(), threading.Event()
    with ThreadPoolExecutor(3) as threads:
        result = solve(fun, np.zeros(4), workers=threads, maxfev=60)
    assert result.nfev == len(fun.points) == 60


def test_a_worker_that_dies_costs_only_its_own_evaluation(tmp_path):
    journal = tmp_path / "run.jsonl"
    result = solve(
        lambda x: bowl(x) if x.any() else os._exit(3), [0, 0], workers=2, journal=journal
    )
    assert (result.success, result.nfail) == (True, 1)
    assert {entry.reason for entry in read_journal(journal)} == {
        None,
        "the worker died (exit code 3)",
    }


def test_a_timeout_is_a_failure_and_ends_the_process_and_its_children(tmp_path):
    result = solve(lambda x: bowl(x) if x.any() else hang_with_a_child(tmp_path), [0, 0], timeout=1)
    assert (result.success, result.nfail) == (True, 1)
    assert_all_ended(tmp_path)


def test_the_orphan_of_a_worker_that_dies_is_ended(tmp_path):
    def crash():
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
        (tmp_path / str(child.pid)).touch()
        os._exit(3)

    assert solve(lambda x: bowl(x) if x.any() else crash(), [0, 0], workers=2, maxfev=6).nfail == 1
    assert_all_ended(tmp_path)


def test_maxtime_does_not_wait_for_what_is_running():
    result = solve(lambda x: time.sleep(300), [0, 0], workers=2, maxtime=0.3)
    assert (result.status, result.nfev) == (Status.TIME, 0)


def test_an_exception_in_a_worker_keeps_the_results_and_leaves_no_process(tmp_path):
    calls = []  # each worker has its own

    def fun(x):
        if not x.any():
            hang_with_a_child(tmp_path)
        if not calls:
            calls.append(x)
            return bowl(x)
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
        raise LookupError("no such mesh")

    with pytest.raises(LookupError, match="no such mesh") as caught:
        solve(fun, [0, 0], workers=2)
    assert caught.value.result.nfev >= 1
    assert "in fun" in str(caught.value.__cause__)
    assert_all_ended(tmp_path)


# Its function starts a program in a session of its own, and then holds the GIL as Fortran does.
PARENT = """
import ctypes, os, signal, subprocess, sys, pdfo_py

def fun(x):
    subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"], start_new_session=True)
    open(f"{folder}/{os.getpid()}", "w").close()
    if sys.platform == "win32":
        ctypes.PyDLL("kernel32").Sleep(300_000)
    else:
        ctypes.PyDLL(None).sleep(300)

folder = sys.argv[1]
signal.signal(signal.SIGINT, signal.default_int_handler)
pdfo_py.solve(fun, [0, 0], workers=2)
"""


needs_groups = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no killpg")


@pytest.mark.parametrize(
    "end",
    [
        pytest.param(lambda parent: parent.kill(), id="killed"),
        pytest.param(lambda parent: os.killpg(parent.pid, 2), id="ctrl-c", marks=needs_groups),
        pytest.param(lambda parent: os.killpg(parent.pid, 9), id="all killed", marks=needs_groups),
    ],
)
def test_no_process_outlives_the_parent(end, tmp_path):
    command, family = [sys.executable, "-c", PARENT, tmp_path], []
    parent = subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True)
    try:
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2, seconds=600)  # it may compile
        family = psutil.Process(parent.pid).children(recursive=True)
        assert len(family) >= 4
        end(parent)
        wait_until(lambda: not any(is_running(each.pid) for each in family))
        assert parent.wait(60) in (-2, -9, 1)
    finally:
        for process in (parent, *family):
            with contextlib.suppress(psutil.Error):
                process.kill()


def test_the_guardian_needs_no_end_of_input():
    """A fork of the killed parent may keep the pipe open, as this test does."""
    pipe = {"stdin": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([sys.executable, "-c", "input()"], **pipe) as parent,
        subprocess.Popen([sys.executable, "-c", "input()"], **pipe) as worker,
        subprocess.Popen([sys.executable, "-c", "input()"], **pipe) as retired,
        subprocess.Popen(
            [sys.executable, "-m", guardian.__name__, str(parent.pid)], **pipe
        ) as guard,
    ):
        print(f"{retired.pid} {worker.pid}\n{worker.pid}", file=guard.stdin, flush=True)
        parent.kill()
        assert guard.wait(60) == 0 and worker.wait(60) != 0
        assert retired.communicate("\n") and retired.returncode == 0


def test_a_function_that_cannot_be_sent_is_an_error_not_a_failure():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to worker processes"):
        solve(lambda x: lock and 0.0, 0, workers=2)
