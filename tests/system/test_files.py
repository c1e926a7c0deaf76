"""Files, locks and waits that need care on some system."""

import ast
import contextlib
import errno
import os
import stat
import subprocess
import sys
import threading
from multiprocessing import Pipe
from pathlib import Path

import pytest

from pdfo_py.formats.files import identity, replace_file, require_writable
from pdfo_py.formats.messages import InputError, Place
from pdfo_py.system.files import can_read, can_write, open_to_peek, remove_tree
from pdfo_py.system.locks import open_lock_file, remove_lock_file
from pdfo_py.system.processes import start_family, wait_for_any, wait_for_exit

ROOT = Path(__file__).parents[2]


def test_a_real_write_decides_whether_a_folder_is_writable(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    require_writable(tmp_path / "result", Place("--result"))
    assert os.listdir(tmp_path) == [] and os.access(tmp_path, os.W_OK)
    monkeypatch.setattr(os, "open", refuse)  # permissions would not stop root
    with pytest.raises(InputError, match="result cannot be written"):
        require_writable(tmp_path / "result", Place("--result"))


def test_trying_a_file_does_not_change_it(tmp_path):
    (path := tmp_path / "result").write_bytes(b"kept")
    os.utime(path, (1e9, 1e9))
    assert can_write(path)
    assert (path.read_bytes(), path.stat().st_mtime) == (b"kept", 1e9)


def test_a_file_that_is_open_for_a_moment_is_replaced(tmp_path):
    (path := tmp_path / "result").write_bytes(b"old")
    with path.open("rb") as reader:
        threading.Timer(0.1, reader.close).start()
        replace_file(path, b"new")
    assert path.read_bytes() == b"new"


def test_a_file_that_is_peeked_at_can_be_renamed_and_deleted(tmp_path):
    (path := tmp_path / "scratch").write_bytes(b"1\r\n\x1a2")
    with open_to_peek(str(path)) as file:
        path.rename(tmp_path / "other").unlink()
        assert file.read() == b"1\r\n\x1a2"


def test_only_a_file_that_opens_can_be_read(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(errno.EACCES, "it is being used by another process")

    (path := tmp_path / "deck").touch()
    assert [can_read(each) for each in (path, tmp_path, tmp_path / "no")] == [True, False, False]
    monkeypatch.setattr(Path, "open", refuse)
    assert not can_read(path)


def test_files_differ_on_a_drive_that_does_not_number_them(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "stat", lambda _: os.stat_result([0] * 10))
        assert len({identity(tmp_path / name) for name in ("a", "b", "c/../a")}) == 2


def test_read_only_copies_are_removed(tmp_path):
    (folder := tmp_path / "0001/parts").mkdir(parents=True)
    (folder / "mesh").touch(mode=stat.S_IREAD)
    remove_tree(tmp_path / "0001")
    assert os.listdir(tmp_path) == []


@contextlib.contextmanager
def heir_of(lock, python):
    """A child that inherits the lock, and lives until the block ends."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child, _ = start_family([*python, "-c", "input()"], [lock.fileno()], **pipes)
    with child:
        yield
        assert wait_for_exit(child, 0.0) is None


def test_a_child_keeps_the_lock_that_it_has_inherited(tmp_path, python):
    with open_lock_file(path := tmp_path / "lock") as lock, heir_of(lock, python):
        lock.close()
        assert open_lock_file(path) is None
    with open_lock_file(path):
        assert open_lock_file(path) is None


def test_a_lock_file_that_is_removed_is_free_though_a_child_keeps_it(tmp_path, python):
    with open_lock_file(path := tmp_path / "lock") as lock, heir_of(lock, python):
        remove_lock_file(path)
        lock.close()
        with open_lock_file(path):
            remove_lock_file(path)
    assert os.listdir(tmp_path) == []


def test_more_pipes_than_windows_can_wait_on():
    ours, theirs = zip(*(Pipe() for _ in range(70)), strict=True)
    assert wait_for_any(ours, 0.01) == []
    threading.Timer(0.05, theirs[69].send, [1]).start()
    assert wait_for_any(ours, 60) == [ours[69]]
    theirs[3].send(1)
    assert wait_for_any(ours, 0) == [ours[3], ours[69]]


def test_only_two_places_ask_which_system_this_is():
    asking = {
        path.relative_to(ROOT).as_posix()
        for top in ("pdfo_py", "solvers", "preprocessing", "profiles")
        for path in (ROOT / top).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Attribute) and ast.unparse(node) in ("sys.platform", "os.name")
    }
    elsewhere = {name for name in asking if not name.startswith("pdfo_py/system/")}
    assert elsewhere == {"solvers/runtime/host.py"}


@pytest.mark.skipif(sys.platform != "win32", reason="it is about Windows")
def test_names_that_differ_in_case_are_one_file_before_it_exists(tmp_path):
    assert identity(tmp_path / "Result.txt") == identity(tmp_path / "result.TXT")
