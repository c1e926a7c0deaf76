"""What `timeout` counts in the user's own executor."""

import functools
import operator
import sys
import tempfile
import threading
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from concurrent.futures import ProcessPoolExecutor as StandardProcesses
from multiprocessing import get_context

import loky
import pytest

from pdfo_py import read_journal, solve

TIMEOUT = 0.7
EXECUTORS = {
    "threads": ThreadPoolExecutor,
    "processes": functools.partial(StandardProcesses, mp_context=get_context("spawn")),
    "loky": loky.ProcessPoolExecutor,
}


class HomeMade(Executor):
    def __init__(self, threads):
        self.submit = threads.submit


@pytest.fixture
def slow_at_the_start(tmp_path, monkeypatch):
    """A function that any process can import."""
    (tmp_path / "slow_at_the_start.py").write_text(
        f"import time\ndef fun(x): return time.sleep({2.5 * TIMEOUT} * (not x.any())) or x @ x"
    )
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("slow_at_the_start").fun
    del sys.modules["slow_at_the_start"]


@pytest.mark.parametrize("kind", EXECUTORS)
def test_only_running_counts(kind, slow_at_the_start, tmp_path, monkeypatch):
    """The points wait for a worker to start, and then behind the slow one."""
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    options = {"max_pending": 3, "maxfev": 4, "timeout": TIMEOUT, "journal": tmp_path / "run"}
    with EXECUTORS[kind](1, initializer=time.sleep, initargs=(1.2 * TIMEOUT,)) as one:
        result = solve(slow_at_the_start, [0, 0], workers=one, **options)
    failures = [
        (*entry.x, entry.reason) for entry in read_journal(tmp_path / "run") if entry.reason
    ]
    assert failures == [(0, 0, f"timeout after {TIMEOUT} s")]
    assert (result.nfev, result.warnings) == (4, [])
    assert list(temporary.glob("pdfo-py-*")) == []


def test_the_other_workers_go_on_while_one_hangs():
    release = threading.Event()
    with ThreadPoolExecutor(2) as threads:
        try:
            result = solve(
                lambda x: (x[0] - 1) ** 2 if x.any() else release.wait(),
                0,
                workers=threads,
                timeout=TIMEOUT,
            )
        finally:
            release.set()
    assert (result.success, result.nfail) == (True, 1)


def test_an_unknown_executor_is_timed_from_submission_with_a_warning(counted):
    release = threading.Event()
    fun = counted(lambda x: release.wait())
    with ThreadPoolExecutor(1) as threads, pytest.warns(RuntimeWarning, match="its submission"):
        try:
            options = {"max_pending": 2, "maxfev": 2, "timeout": 0.1}
            result = solve(fun, [0, 0], workers=HomeMade(threads), **options)
        finally:
            release.set()
    assert result.nfail == 2 and "HomeMade" in result.warnings[0]
    assert len(fun.points) <= 1  # a point that failed in the queue is not paid for later


def test_without_a_timeout_an_unknown_executor_draws_no_warning():
    with ThreadPoolExecutor(2) as threads:
        result = solve(operator.itemgetter(0), 1, bounds=[(0, 2)], workers=HomeMade(threads))
    assert (result.fun, result.warnings) == (0, [])
