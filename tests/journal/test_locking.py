"""A journal has one writer, with or without the file system's help, and its lock ends with it."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.optimize import rosen

from pdfo_py import JournalError, Optimizer, Status, read_journal, solve
from pdfo_py.formats.condor.database import MatrixFile
from pdfo_py.formats.matrix import Matrix
from pdfo_py.formats.messages import InputError
from pdfo_py.system import locks

X0 = [-1.2, 1.0]
# Holds the file, starts a child that lives until its input ends, and waits to be killed.
HOLDER = """
import os, subprocess, sys, time
from pdfo_py.journal import locking

if sys.argv[2] == "without locks":
    locking.lock_for_writing = lambda descriptor: None
file = locking.GrowingFile(sys.argv[1])
child = f"import sys; print({os.getpid()}, flush=True); sys.stdin.read()"
if not hasattr(os, "fork"):
    subprocess.Popen([sys.executable, "-c", child], close_fds=False)
elif os.fork() == 0:
    exec(child)
    sys.exit()
time.sleep(300)
"""
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows has no fork")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def replace_locking(monkeypatch, function):
    """Put the function in the place of the system's calls that take a lock."""
    if sys.platform == "win32":
        monkeypatch.setattr("msvcrt.locking", function)
    else:
        monkeypatch.setattr("fcntl.flock", function)
        monkeypatch.setattr(locks, "_lock_posix_byte", function)


def take_locks_away(monkeypatch, number=errno.ENOSYS):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    replace_locking(monkeypatch, refuse)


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


@needs_fork
@pytest.mark.filterwarnings("ignore:.*(fork|cannot be written)")
@pytest.mark.parametrize("has_locks", [True, False])
def test_a_forked_child_neither_writes_nor_frees_the_journal(path, monkeypatch, has_locks):
    if not has_locks:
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
        writer = psutil.Process(int(holder.stdout.readline()))
        try:
            with pytest.raises(JournalError, match="in use"):
                Optimizer(X0, journal=path)
        finally:
            writer.kill()
        assert holder.wait() != 0
        assert solve(rosen, X0, journal=path, maxfev=3).nfev == 3
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_locks_a_second_writer_is_refused_and_a_reader_is_not(path, monkeypatch, number):
    take_locks_away(monkeypatch, number)
    with Optimizer(X0, journal=path) as first:
        points = [step(first)]
        with pytest.raises(JournalError, match="in use"):
            Optimizer(X0, journal=path)
        points.append(step(first))
        assert stored(path) == points
    assert list(path.parent.iterdir()) == [path]


def test_without_locks_a_second_writer_is_refused_through_a_link(path, monkeypatch, symlink):
    take_locks_away(monkeypatch)
    symlink(link := path.with_name("link"), path)
    with Optimizer(X0, journal=path), pytest.raises(JournalError, match="in use"):
        Optimizer(X0, journal=link)


def test_a_reader_neither_is_kept_out_nor_frees_the_lock(path):
    with Optimizer(X0, journal=path) as optimizer:
        points = [step(optimizer)]
        assert stored(path) == points
        with pytest.raises(JournalError, match="in use"):
            Optimizer(X0, journal=path)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has /proc/self/fdinfo")
def test_no_lock_covers_the_text(path):
    """On an SMB mount a lock keeps readers out of its range, and flock's is the whole file."""
    with Optimizer(X0, journal=path) as optimizer:
        step(optimizer)
        facts = "".join(Path(f"/proc/self/fdinfo/{n}").read_text() for n in descriptors_of(path))
    (lock,) = [line.split() for line in facts.splitlines() if line.startswith("lock:")]
    assert "FLOCK" not in lock and int(lock[-2]) > 10**12


def descriptors_of(path):
    return [file.fd for file in psutil.Process().open_files() if path.samefile(file.path)]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no flock")
def test_a_run_of_a_release_that_took_flock_is_not_joined(path):
    import fcntl

    with path.open("ab") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        with pytest.raises(JournalError, match="in use"):
            Optimizer(X0, journal=path)


@pytest.mark.parametrize("note", [b"", b"1 another-host 5\n", b"-7 x", b"9" * 30, b"\xff"])
def test_a_note_of_no_living_writer_gives_way(path, monkeypatch, note):
    take_locks_away(monkeypatch)
    path.with_name("run.jsonl.writer").write_bytes(note)
    assert solve(rosen, X0, journal=path, maxfev=3).nfev == 3


@pytest.mark.parametrize("ending", [b"", b'{"format": 1, "x": [0.'], ids=["whole", "torn"])
@pytest.mark.filterwarnings("ignore:the torn last line")
def test_of_two_writers_on_two_machines_one_is_stopped(path, monkeypatch, ending):
    replace_locking(monkeypatch, lambda *_: None)  # each machine grants its own lock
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
