import os
import signal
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

# Workers cannot import this module.
cloudpickle.register_pickle_by_value(sys.modules[__name__])


def bowl(x):
    return np.sum((x - 1) ** 2) + 0.1 * np.sum((x - 1) ** 4)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition):
    deadline = time.monotonic() + 60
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


def test_a_timeout_in_the_users_executor():
    release = threading.Event()
    with ThreadPoolExecutor(2) as threads:
        try:
            result = solve(
                lambda x: bowl(x) if x.any() else release.wait(), 0, workers=threads, timeout=0.5
            )
        finally:
            release.set()
    assert (result.success, result.nfail) == (True, 1)


def test_maxtime_does_not_wait_for_what_is_running():
    result = solve(lambda x: time.sleep(300), [0, 0], workers=2, maxtime=0.3)
    assert (result.status, result.nfev) == (Status.TIME, 0)


def test_an_exception_in_a_worker_keeps_the_results_and_leaves_no_process(tmp_path):
    def fun(x):
        if not x.any():
            hang_with_a_child(tmp_path)
        if x[1] == 0:
            return bowl(x)
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
        raise LookupError("no such mesh")

    with pytest.raises(LookupError, match="no such mesh") as caught:
        solve(fun, [0, 0], workers=2)
    assert caught.value.result.nfev >= 1
    assert "in fun" in str(caught.value.__cause__)
    assert_all_ended(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_no_worker_outlives_its_parent(name, tmp_path):
    script = (
        "import os, signal, sys, time, pdfo_py\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "fun = lambda x, to: open(f'{to}/{os.getpid()}', 'w') and time.sleep(300)\n"
        "pdfo_py.solve(fun, [0, 0], sys.argv[1], workers=2)"
    )
    parent = subprocess.Popen([sys.executable, "-c", script, tmp_path], stderr=subprocess.DEVNULL)
    try:
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
        parent.send_signal(getattr(signal, name))
        assert parent.wait(60) == -getattr(signal, name)
    finally:
        parent.kill()
    assert_all_ended(tmp_path)


def test_a_function_that_cannot_be_sent_is_an_error_not_a_failure():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent to worker processes"):
        solve(lambda x: lock and 0.0, 0, workers=2)


def test_dask_uses_workers_as_they_come_and_survives_their_death(tmp_path):
    distributed = pytest.importorskip("distributed")

    def fun(x):
        (tmp_path / str(os.getpid())).touch()
        if not x.any():
            os._exit(1)
        time.sleep(0.02)
        return bowl(x)

    def grow(x):
        if len(cluster.worker_spec) == 1:
            cluster.scale(2)
            client.wait_for_workers(2)

    on_loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=1,
            scheduler_kwargs={"allowed_failures": 0},
            **on_loopback,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        result = solve(fun, [0, 0], workers=client, callback=grow, timeout=60)
    assert (result.success, result.nfail) == (True, 1)
    assert len(list(tmp_path.iterdir())) == 3  # the dead one, its successor and the newcomer
