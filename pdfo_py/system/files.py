"""Operations on files that need more than the obvious call on some system."""

import contextlib
import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import IO, Any, TypeVar

if sys.platform == "win32":
    import _winapi

    from . import win32
elif sys.platform == "darwin":
    import fcntl

BINARY = getattr(os, "O_BINARY", 0)  # without this flag of `os.open`, Windows changes line ends
BUSY_SECONDS = 2.0

Result = TypeVar("Result")


def when_not_busy(action: Callable[..., Result], *arguments: Any, **keywords: Any) -> Result:
    """Call an action that replaces or deletes a file, and return its result.

    Windows refuses that while anyone has the file open, as a virus scanner has for a moment after
    every write. So there the action is tried again for a while.
    """
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            return action(*arguments, **keywords)
        except OSError as error:
            if not may_be_busy(error) or time.monotonic() > deadline:
                raise
        time.sleep(0.01)


def may_be_busy(error: Exception) -> bool:
    """Return whether the error may only mean that another program has the file open."""
    return sys.platform == "win32" and isinstance(error, PermissionError)


def open_to_peek(path: str) -> IO[bytes]:
    """Open a file for reading, so that the program that owns it can still rename or delete it."""
    if sys.platform == "win32":
        return open(win32.open_as_onlooker(path), "rb")
    return open(path, "rb")


def can_read(path: Path) -> bool:
    """Return whether this is a plain file that can be opened now, by trying it."""
    with contextlib.suppress(OSError):
        if os.path.isfile(path):
            path.open("rb").close()
            return True
    return False


def can_write(path: Path) -> bool:
    """Return whether the file can be written, or a file be made in the folder, by trying it.

    `os.access` calls every folder on Windows writable, and is often wrong on a network.
    """
    try:
        if path.is_dir():
            probe = path / f".pdfo-py-{secrets.token_hex(4)}.part"
            probe.touch(exist_ok=False)
            with contextlib.suppress(OSError):
                when_not_busy(probe.unlink)
        elif path.is_file():
            os.close(os.open(path, os.O_WRONLY))
        else:  # opening a pipe would block, or end its reader's input
            return os.access(path, os.W_OK)
    except OSError:
        return False
    return True


def flush_to_disk(descriptor: int) -> None:
    """Return when what was written would survive a loss of power."""
    os.fsync(descriptor)
    if sys.platform == "darwin":  # there, `fsync` leaves it in the drive's cache
        with contextlib.suppress(OSError):  # not every file system can do this
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def comparable_name(path: Path) -> str:
    """Return the real path, in lower case on the systems whose file names usually ignore case."""
    name = os.path.realpath(path)
    return name.lower() if sys.platform in ("win32", "darwin") else name


def is_for_another_system(name: str) -> bool:
    """Return whether the path has a Windows drive, though this is not Windows."""
    return sys.platform != "win32" and bool(PureWindowsPath(name).drive) and name[0] != "/"


def is_link(path: Path) -> bool:
    """Return whether the path is a symbolic link, or a junction as Windows has for folders."""
    if sys.platform == "win32":
        with contextlib.suppress(OSError):
            if path.lstat().st_reparse_tag == stat.IO_REPARSE_TAG_MOUNT_POINT:
                return True
    return os.path.islink(path)


def is_hidden(path: Path) -> bool:
    """Return whether a listing leaves it out, for its name or for a mark that Windows keeps."""
    if sys.platform == "win32":
        with contextlib.suppress(OSError):
            if path.lstat().st_file_attributes & stat.FILE_ATTRIBUTE_HIDDEN:
                return True
    return path.name.startswith(".")


def make_link(target: Path, link: Path) -> bool:
    """Make `link` lead to the absolute path `target` in any way, and return whether that worked.

    Windows keeps symbolic links for privileged users. Others can link a folder on a local drive by
    a junction, and a file on the same drive by a hard link.
    """
    is_folder = os.path.isdir(target)
    with contextlib.suppress(OSError):
        link.symlink_to(target, is_folder)
        return True
    with contextlib.suppress(OSError):
        return (
            _make_junction(target.resolve(), link) if is_folder else _make_hard_link(target, link)
        )
    return False


def _make_junction(target: Path, link: Path) -> bool:
    if sys.platform == "win32" and not target.drive.startswith("\\"):  # it cannot lead to a share
        try:
            _winapi.CreateJunction(str(target), str(link))
            return True
        except FileExistsError:
            raise
        except OSError:
            link.rmdir()  # the attempt leaves an empty folder
    return False


def _make_hard_link(target: Path, link: Path) -> bool:
    # A link is the same file. If Windows would not delete the one, we could not remove the other.
    if sys.platform == "win32" and not win32.could_delete(str(target)):
        return False
    os.link(target.resolve(), link)
    return True


def remove_tree(folder: Path) -> None:
    """Remove what can be removed of a folder of ours. Links are removed, never followed."""
    shutil.rmtree(folder, ignore_errors=True)
    if sys.platform == "win32" and os.path.lexists(folder):
        _allow_deleting(folder)
        shutil.rmtree(folder, ignore_errors=True)


def _allow_deleting(path: Path) -> None:
    """Clear the read-only marks in a tree, but not on what has another name elsewhere."""
    with contextlib.suppress(OSError):
        if is_link(path) or (path.is_file() and path.stat().st_nlink > 1):
            return
        path.chmod(stat.S_IRWXU)
        for entry in path.iterdir() if path.is_dir() else ():
            _allow_deleting(entry)
