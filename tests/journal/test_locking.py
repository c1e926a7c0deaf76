"""A journal has one writer, with or without the file system's help, and its lock ends with it."""

import errno
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import rosen

from pdfo_py import JournalError, Optimizer, Status, read_journal, solve
from pdfo_py.formats.condor.database import MatrixFile
from pdfo_py.formats.matrix import Matrix
from pdfo_py.formats.messages import InputError

fcntl = pytest.importorskip("fcntl")

X0 = [-1.2, 1.0]
# Holds the file, forks a child that lives until its input ends, and waits to be killed.
HOLDER = """
import fcntl, os, sys, time
from pdfo_py.journal.locking import GrowingFile

def no_locks(*_):
    raise OSError(38, "Function not implemented")

if sys.argv[2] == "without locks":
    fcntl.flock = no_locks
file = GrowingFile(sys.argv[1])
if os.fork() == 0:
    print("held", flush=True)
    sys.stdin.read()
    sys.exit()
time.sleep(300)
"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def take_locks_away(monkeypatch, number=errno.ENOSYS):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)


def step(optimizer):
    x = optimizer.ask()
    optimizer.tell(x, rosen(x))
    return x.tolist()


def stored(path):
    return [entry.x.tolist() for entry in read_journal(path)]


def test_closing_frees_the_journal_though_a_copy_of_the_descriptor_lives(path):
    """A fork in C runs none of Python's handlers, and so keeps its copy."""
    with Optimizer(X0, journal=path) as optimizer:
        step(optimizer)
        copy = os.dup(optimizer._journal._writer._descriptor)
    try:
        assert solve(rosen, X0, journal=path, maxfev=3).nfev == 3
    finally:
        os.close(copy)


@pytest.mark.filterwarnings("ignore:.*(fork|cannot be written)")
@pytest.mark.parametrize("locks", [True, False])
def test_a_forked_child_neither_writes_nor_frees_the_journal(path, monkeypatch, locks):
    if not locks:
        take_locks_away(monkeypatch)
    with Optimizer(X0, journal=path) as optimizer:
        points = [step(optimizer)]
        if (child := os.fork()) == 0:
            try:
                step(optimizer)
                optimizer.close()
                os._exit(optimizer.result().status)
            finally:
                os._exit(1)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == Status.JOURNAL
        with pytest.raises(JournalError, match="in use"):
            Optimizer(X0, journal=path)
        points.append(step(optimizer))
    assert stored(path) == points


@pytest.mark.parametrize("system", ["with locks", "without locks"])
def test_the_lock_ends_with_a_killed_run_whose_child_lives_on(path, monkeypatch, system):
    if system == "without locks":
        take_locks_away(monkeypatch)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, path, system], **pipes) as holder:
        try:
            assert holder.stdout.readline() == b"held\n"
            with pytest.raises(JournalError, match="in use"):
                Optimizer(X0, journal=path)
        finally:
            holder.kill()
        assert holder.wait() == -signal.SIGKILL
        assert solve(rosen, X0, journal=path, maxfev=3).nfev == 3
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_locks_a_second_writer_is_refused_and_a_reader_is_not(path, monkeypatch, number):
    take_locks_away(monkeypatch, number)
    (link := path.with_name("link")).symlink_to(path)
    with Optimizer(X0, journal=path) as first:
        points = [step(first)]
        for name in (path, link):
            with pytest.raises(JournalError, match="in use"):
                Optimizer(X0, journal=name)
        points.append(step(first))
        assert stored(path) == points
    assert set(path.parent.iterdir()) == {path, link}


@pytest.mark.parametrize("note", [b"", b"1 another-host 5\n", b"-7 x", b"9" * 30, b"\xff"])
def test_a_note_of_no_living_writer_gives_way(path, monkeypatch, note):
    take_locks_away(monkeypatch)
    path.with_name("run.jsonl.writer").write_bytes(note)
    assert solve(rosen, X0, journal=path, maxfev=3).nfev == 3


@pytest.mark.parametrize("ending", [b"", b'{"format": 1, "x": [0.'], ids=["whole", "torn"])
@pytest.mark.filterwarnings("ignore:the torn last line")
def test_of_two_writers_on_two_machines_one_is_stopped(path, monkeypatch, ending):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)  # each machine grants its own lock
    points = solve(rosen, X0, journal=path, maxfev=2).x_history.tolist()
    path.write_bytes(path.read_bytes() + ending)
    with Optimizer(X0, journal=path) as first, Optimizer(X0, journal=path) as second:
        points += [step(first), step(first)]
        with pytest.warns(RuntimeWarning, match="another run has written"):
            step(second)
        points.append(step(first))
        assert second.done and not first.done
        assert (second.result().status, second.result().nfev) == (Status.JOURNAL, 3)
    assert stored(path) == points


def test_ctrl_c_in_a_write_keeps_the_line_and_is_not_taken_for_another_writer(path, monkeypatch):
    def interrupt(descriptor):
        raise KeyboardInterrupt

    with Optimizer(X0, journal=path) as optimizer:
        step(optimizer)
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(os, "fsync", interrupt)
            step(optimizer)
        assert len(stored(path)) == 2
        optimizer.tell([5, 5], 1e3)
        assert optimizer.result().status != Status.JOURNAL
    assert stored(path)[-1] == [5, 5]


def test_condors_database_has_one_writer_without_locks_too(tmp_path, monkeypatch):
    take_locks_away(monkeypatch)
    path = tmp_path / "db.bin"
    file = MatrixFile(path, durable=False)
    file.start_anew(Matrix(np.empty((0, 2)), ("a", "f")))
    with pytest.raises(InputError, match="another run is using"):
        MatrixFile(path, durable=False)
    path.write_bytes(theirs := path.read_bytes() + np.ones(2).tobytes())
    with pytest.raises(OSError, match="another run has written"):
        file.append([[2, 3]])
    file.close()
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == theirs
