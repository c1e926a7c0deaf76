"""The operating system's locks on files. None of them keeps a reader out."""

import contextlib
import os
import secrets
import struct
import sys
from collections.abc import Callable
from pathlib import Path
from typing import IO

if sys.platform == "win32":
    import msvcrt

    from . import win32
else:
    import fcntl

# On Windows and on SMB mounts nobody else can read what is locked. So a writer locks one byte
# that lies far beyond the end of any file of ours.
LOCKED_BYTE = 2**40


def lock_for_writing(descriptor: int) -> bool | None:
    """Return whether we got the writer's lock, or None on a file system that has no locks.

    The lock lasts until `unlock`, or until every copy of the descriptor is closed.
    """
    try:
        if sys.platform == "win32":
            _lock_windows_byte(descriptor, msvcrt.LK_NBLCK)
        elif hasattr(fcntl, "F_OFD_SETLK"):
            _require_no_flock(descriptor)
            _lock_posix_byte(descriptor, fcntl.F_WRLCK)
        else:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        return None
    return True


def unlock(descriptor: int) -> None:
    """Give up the writer's lock at once. Closing is not enough while a child has a copy."""
    if sys.platform == "win32":
        _lock_windows_byte(descriptor, msvcrt.LK_UNLCK)
    elif hasattr(fcntl, "F_OFD_SETLK"):
        _lock_posix_byte(descriptor, fcntl.F_UNLCK)
    else:
        fcntl.flock(descriptor, fcntl.LOCK_UN)


if sys.platform == "win32":

    def _lock_windows_byte(descriptor: int, mode: int) -> None:
        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, LOCKED_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, mode, 1)
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)

else:

    def _lock_posix_byte(descriptor: int, kind: int) -> None:
        """Lock the open file. A lock of the process would end when any reader in it closed."""
        if sys.platform == "darwin":
            request = struct.pack("qqihh", LOCKED_BYTE, 1, 0, kind, os.SEEK_SET)
        else:
            request = struct.pack("hhqqi0q", kind, os.SEEK_SET, LOCKED_BYTE, 1, 0)
        fcntl.fcntl(descriptor, vars(fcntl)["F_OFD_SETLK"], request)

    def _require_no_flock(descriptor: int) -> None:
        """Raise BlockingIOError if the file has the other kind of lock, as pdfo-py 0.1.0 took."""
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
        fcntl.flock(descriptor, fcntl.LOCK_UN)


def open_lock_file(path: Path) -> IO[bytes] | None:
    """Open or create a file for appending, with a lock that children can inherit.

    The lock lasts for as long as we, or any process that has inherited the descriptor, keep it
    open. The result is None while another holds it. Such a file is for its holder alone to read.
    """
    if sys.platform == "win32":  # there, the lock on a byte ends with the process that took it
        try:
            return open(win32.open_as_only_writer(str(path)), "a+b", buffering=0)
        except OSError as error:
            if error.winerror == win32.ERROR_SHARING_VIOLATION:
                return None
            raise
    file = path.open("a+b", buffering=0)
    with contextlib.suppress(BlockingIOError, PermissionError, FileNotFoundError):
        _flock_if_supported(file.fileno())
        if os.path.samestat(os.fstat(file.fileno()), path.stat()):  # else its holder removed it
            return file
    file.close()
    return None


def _flock_if_supported(descriptor: int) -> None:
    if sys.platform != "win32":
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if isinstance(error, BlockingIOError | PermissionError):
                raise


def remove_lock_file(path: Path) -> None:
    """Remove a lock file that we hold, so that its name is free even if a child keeps it open."""
    if sys.platform == "win32":  # there, a deleted file may keep its name until it is closed
        path = path.rename(path.with_name(f".pdfo-py-{secrets.token_hex(4)}.old"))
    path.unlink()


def after_fork_in_child(action: Callable[[], None]) -> None:
    """Have `action` called in every forked child, on the systems that can fork."""
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=action)
