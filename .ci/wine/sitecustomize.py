"""Brings Wine 8 nearer to Windows. `.ci/windows` installs it, so every Python there runs it."""

import _winapi
import errno
import functools
import os
import time

ERROR_PRIVILEGE_NOT_HELD = 1314
TICK_SECONDS = 1 / 64


def refuse_symlink(source, target, *args, **kwargs):
    """Raise what Windows raises for an ordinary user. Wine claims success and makes nothing."""
    message = "A required privilege is not held by the client"
    raise OSError(errno.EINVAL, message, os.fspath(source), ERROR_PRIVILEGE_NOT_HELD)


def coarse_time(precise_time):
    """Return the time in Windows' ticks. Dask waits for ever to read the same time twice."""
    return precise_time() // TICK_SECONDS * TICK_SECONDS


time.time = functools.partial(coarse_time, time.time)
os.symlink = refuse_symlink
# Wine ends the process that calls this function. Without it, shutil copies by reading and writing.
del _winapi.CopyFile2
