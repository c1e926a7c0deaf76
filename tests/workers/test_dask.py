"""A Dask cluster on this machine."""

import collections
import contextlib
import ctypes
import itertools
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

from pdfo_py import Status, read_journal, solve

distributed = pytest.importorskip("distributed")

from pdfo_py.workers import dask_pool, dask_task  # noqa: E402

# Workers cannot import this module.
cloudpickle.register_pickle_by_value(sys.modules[__name__])

ON_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
TIMEOUT = 0.7


def bowl(x, centre=1):
    return np.sum((x - centre) ** 2) + 0.1 * np.sum((x - centre) ** 4)


@contextlib.contextmanager
def new_client(workers, processes=False, **more):
    how = {"threads_per_worker": 1, "processes": processes, "protocol": "tcp"}
    with (
        distributed.LocalCluster(n_workers=workers, **how, **ON_LOOPBACK, **more) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with new_client(3) as client:
        yield client


class Tracked:
    """Notes in a file each time that it is pickled or unpickled."""

    def __init__(self, log):
        self.log = log

    def __getstate__(self):
        self.note("pickled")
        return vars(self)

    def __setstate__(self, state):
        vars(self).update(state)
        self.note(f"loaded {os.getpid()}")

    def note(self, event):
        with open(self.log, "a") as log:
            print(event, file=log)


def test_workers_come_and_die_and_each_gets_the_function_once(tmp_path):
    def fun(x, tracked):
        (tmp_path / str(os.getpid())).touch()
        if not x.any():
            os._exit(1)
        time.sleep(0.02)
        return bowl(x)

    def grow(x):
        if len(client.cluster.worker_spec) == 1:
            client.cluster.scale(2)
            client.wait_for_workers(2, timeout=120)

    tracked = Tracked(tmp_path / "log")
    with new_client(1, processes=True, scheduler_kwargs={"allowed_failures": 0}) as client:
        result = solve(fun, [0, 0], tracked, workers=client, callback=grow, timeout=60)
        assert result.nfail == 1 and result.x == pytest.approx([1, 1], abs=1e-4)
        pids = [file.name for file in tmp_path.glob("[0-9]*")]
        assert len(pids) == 3  # the dead one, its successor and the newcomer
        events = tracked.log.read_text().splitlines()
        assert sorted(events) == sorted(["pickled", *(f"loaded {pid}" for pid in pids)])

        # The same cluster, since processes are slow to start: a worker whose GIL is held is mute.
        def mute(x):
            if sys.platform == "win32":
                return ctypes.PyDLL("kernel32").Sleep(2000)
            return ctypes.PyDLL(None).sleep(2)

        assert solve(mute, 0, workers=client, timeout=TIMEOUT, maxfev=1).nfail == 1


def test_the_function_is_dropped_after_the_run(client):
    solve(bowl, [0, 0], workers=client, maxfev=5, timeout=60)
    deadline = time.monotonic() + 60
    stored = client.cluster.scheduler.task_metadata
    while dask_task._evaluators or any(stored[key] for key in [*stored] if "pdfo" in key):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_futures_in_args_are_resolved(client):
    def fun(x, first, more):
        return bowl(x, np.array([first, more["second"][0].value]))

    Box = collections.namedtuple("Box", "value")
    first, second = client.scatter(2.0), client.submit(lambda: time.sleep(0.2) or 3.0)
    below = {"type": "ineq", "fun": lambda x, most: most - x[1], "args": (first,)}
    args = (first, {"second": [Box(second)]})
    result = solve(fun, [0, 0], args, constraints=below, workers=client, max_pending=1)
    assert result.x == pytest.approx([2, 2], abs=1e-4)


def test_a_future_that_one_worker_holds_does_not_draw_all_points_to_it(tmp_path):
    def fun(x, centre):
        (tmp_path / str(distributed.get_worker().name)).touch()
        return bowl(x, centre)

    with new_client(3) as client:
        client.sync(client.cluster.scheduler.extensions["stealing"].stop)
        solve(fun, [0, 0], client.scatter(np.ones(2)), workers=client, maxfev=3)
    assert len(list(tmp_path.iterdir())) == 3


def test_a_future_that_has_no_value_is_an_error_and_no_failure(client):
    with pytest.raises(ZeroDivisionError):
        solve(bowl, [0, 0], client.submit(divmod, 1, 0), workers=client)
    (cancelled := client.scatter(5.0)).cancel()
    with pytest.raises(RuntimeError, match="a future in args") as caught:
        solve(bowl, [0, 0], cancelled, workers=client)
    assert caught.value.result.nfev == 0


def test_the_functions_own_error_is_not_blamed_on_the_scheduler(client):
    def fun(x):
        raise ConnectionError("no licence server")

    with pytest.raises(ConnectionError, match="no licence server"):
        solve(fun, [0, 0], workers=client)


def test_a_function_that_cannot_be_sent_is_a_clear_error(client):
    lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent"):
        solve(lambda x: lock and 0.0, 0, workers=client)


@pytest.mark.parametrize("as_executor", [False, True])
def test_timeout_counts_only_running(tmp_path, as_executor):
    def fun(x):
        time.sleep(3 * TIMEOUT * (not x.any()))
        return bowl(x)

    options = {"max_pending": 3, "maxfev": 4, "timeout": TIMEOUT, "journal": tmp_path / "run"}
    with new_client(1) as client:
        strangers_task = client.submit(time.sleep, 1.5 * TIMEOUT, priority=1)
        workers = client.get_executor() if as_executor else client
        result = solve(fun, [0, 0], workers=workers, **options)
        assert strangers_task.done()
    failed = [entry.x.tolist() for entry in read_journal(tmp_path / "run") if entry.reason]
    assert (failed, result.nfev, result.warnings) == ([[0, 0]], 4, [])


@pytest.mark.parametrize("timeout", [None, TIMEOUT])
def test_a_result_that_does_not_come_holds_up_no_other(client, monkeypatch, timeout):
    fetch, numbers, released = dask_pool._fetch, itertools.count(), threading.Event()

    def slow_fetch(future):
        assert next(numbers) or released.wait(60)
        return fetch(future)

    def callback(intermediate_result):
        if timeout is None:
            released.set()

    monkeypatch.setattr(dask_pool, "_fetch", slow_fetch)
    result = solve(bowl, np.zeros(4), workers=client, maxfev=4, timeout=timeout, callback=callback)
    released.set()
    assert (result.nfev, result.nfail > 0) == (4, timeout is not None)


def test_the_wishes_of_get_executor_are_kept(client, tmp_path):
    def fun(x):
        (tmp_path / str(distributed.get_worker().name)).touch()
        return bowl(x)

    solve(fun, [0, 0], workers=client.get_executor(workers=[1]), maxfev=6)
    assert [file.name for file in tmp_path.iterdir()] == ["1"]


def assert_a_clear_error(client, end, **options):
    def callback(intermediate_result):
        if intermediate_result.nfev == 4:
            end()

    with pytest.raises(ConnectionError, match="Dask scheduler at tcp:") as caught:
        solve(bowl, [0, 0], workers=client, callback=callback, **options)
    result = caught.value.result
    assert result.status == Status.INTERRUPTED and result.nfev >= 4
    assert result.fun == min(result.fun_history)
    assert caught.value.__cause__ is None


@pytest.mark.parametrize("timeout", [None, 60])
@pytest.mark.parametrize("closed", ["cluster", "client"])
def test_a_closed_cluster_is_a_clear_error_with_the_run_so_far(closed, timeout):
    with new_client(2) as client:
        end = client.close if closed == "client" else client.cluster.close
        assert_a_clear_error(client, end, timeout=timeout)


def test_a_killed_scheduler_is_a_clear_error_with_the_run_so_far():
    script = (
        "from distributed import LocalCluster\n"
        f"cluster = LocalCluster(n_workers=2, processes=False, protocol='tcp', **{ON_LOOPBACK})\n"
        "input(cluster.scheduler_address + '\\n')"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([sys.executable, "-c", script], **pipes) as scheduler,
        distributed.Client(scheduler.stdout.readline().strip(), set_as_default=False) as client,
    ):
        assert_a_clear_error(client, scheduler.kill)


def test_the_example_with_sixteen_workers(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "dask_cluster.py"
    ran = subprocess.run([sys.executable, example], capture_output=True, text=True, cwd=tmp_path)
    assert ran.returncode == 0, ran.stderr
    killed, *_, answer = ran.stdout.splitlines()
    assert killed.startswith("killed the worker")
    assert list(map(float, answer.split()[2:])) == pytest.approx([1, 2, 3, 4], abs=1e-2)
