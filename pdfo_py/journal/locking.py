"""Files that have one writer at a time. Readers are never kept out."""

import contextlib
import errno
import os
import socket
import weakref
from pathlib import Path

import psutil

from ..system.files import BINARY, flush_to_disk
from ..system.locks import after_fork_in_child, lock_for_writing, unlock
from ..system.processes import is_alive

NOTE_SUFFIX = ".writer"


class InUse(Exception):
    """Another writer has the file."""


class Lock:
    """The system's lock or, where there is none, a note beside the file that names its writer.

    A note holds only while its writer is seen to live. One from another machine is most often
    what a killed job left, so it gives way, and `require_size` stops that writer if it does live.
    """

    def __init__(self, descriptor: int, path: str | os.PathLike[str]) -> None:
        self._descriptor, self._path = descriptor, os.path.realpath(path)
        self._note: Path | None = None
        if (locked := lock_for_writing(descriptor)) is None:
            self._leave_note(Path(self._path + NOTE_SUFFIX))
        elif not locked:
            raise InUse

    def require_size(self, size: int) -> None:
        """Call before each write: on some clusters a lock holds only within one machine."""
        with contextlib.suppress(OSError):  # opening makes NFS forget the size that it has cached
            os.close(os.open(self._path, os.O_RDONLY))
        if os.fstat(self._descriptor).st_size != size:
            raise OSError(errno.EBUSY, "another run has written to it", self._path)

    def release(self) -> None:
        with contextlib.suppress(OSError):
            if self._note is not None:
                if self._note.read_bytes() == _identity(os.getpid()):
                    self._note.unlink()
            else:
                unlock(self._descriptor)

    def _leave_note(self, note: Path) -> None:
        with contextlib.suppress(OSError, ValueError, OverflowError):
            writer = note.read_bytes()
            if writer == _identity(int(writer.partition(b" ")[0])):
                raise InUse
        with contextlib.suppress(OSError):  # we may write the file, and yet not its folder
            note.write_bytes(_identity(os.getpid()))
            self._note = note


def _identity(pid: int) -> bytes:
    """Return what tells a living process from any other that has had its id, on any machine."""
    with contextlib.suppress(psutil.Error):
        process = psutil.Process(pid)
        if is_alive(process):
            return f"{pid} {socket.gethostname()} {process.create_time():.0f}\n".encode()
    return b""


class GrowingFile:
    """An open, locked file that is written only at its end. A forked child finds it closed."""

    def __init__(self, path: str) -> None:
        flags = os.O_RDWR | os.O_CREAT | os.O_APPEND | BINARY
        self._path, self._descriptor = path, os.open(path, flags, 0o666)
        try:
            self._lock = Lock(self._descriptor, path)
        except BaseException:
            os.close(self._descriptor)
            raise
        self._size = 0  # as we last saw it
        self.close = weakref.finalize(self, _close, self._lock, self._descriptor)
        _open_files.add(self)

    @property
    def is_open(self) -> bool:
        return self.close.alive

    def read(self) -> bytes:
        with open(self._descriptor, "rb", closefd=False) as file:
            file.seek(0)
            text = file.read(os.fstat(self._descriptor).st_size)
        self._size = len(text)
        return text

    def write_after(self, length: int, text: bytes) -> None:
        """Put `text` durably after the first `length` bytes. On an OSError none of it stays."""
        self._lock.require_size(self._size)
        try:
            if self._size > length:
                os.ftruncate(self._descriptor, length)
            rest = text
            while rest:
                rest = rest[os.write(self._descriptor, rest) :]
            flush_to_disk(self._descriptor)
            self._size = length + len(text)
        except BaseException as error:
            with contextlib.suppress(OSError):
                if isinstance(error, OSError):
                    os.ftruncate(self._descriptor, length)
                # Or what we wrote before Ctrl-C would pass for another's.
                self._size = os.fstat(self._descriptor).st_size
            raise
        if not length:
            _sync_folder(os.path.dirname(self._path))

    def _leave_to_parent(self) -> None:
        if self.close.detach():
            os.close(self._descriptor)


def _close(lock: Lock, descriptor: int) -> None:
    try:
        lock.release()
    finally:
        os.close(descriptor)


def _sync_folder(folder: str) -> None:
    """Make a new file's name durable too, where the system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _leave_files_to_parent() -> None:
    """Give up the files in a child, which could else keep the locks of a killed parent."""
    for file in _open_files:
        file._leave_to_parent()


_open_files: weakref.WeakSet[GrowingFile] = weakref.WeakSet()
after_fork_in_child(_leave_files_to_parent)
