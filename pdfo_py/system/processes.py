"""Starting processes, waiting for them, and ending them with all that they have started."""

import contextlib
import math
import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from multiprocessing import connection
from typing import Any

import psutil

if sys.platform == "win32":
    import msvcrt

    from . import win32

KILL_SECONDS = 5.0  # the longest wait for killed processes to go
# Windows waits on at most 63 handles at once, and Ctrl-C does not end a wait there.
MOST_HANDLES = 60
WAIT_SLICE_SECONDS = 0.1
POLL_SECONDS = 0.002


class Family:
    """A child of ours and its descendants, even those whose parents have gone.

    On Windows they are a job object. Elsewhere the child leads a process group.
    """

    def __init__(self, pid: int, ends_with_us: bool = False) -> None:
        """`ends_with_us` asks the system to end them when we end; the attribute says if it will."""
        self.pid = pid
        self._job: Any = None
        if sys.platform == "win32":
            with contextlib.suppress(OSError):  # a job that we are in may forbid another
                self._job = win32.Job(pid, ends_with_us)
        self.ends_with_us = ends_with_us and self._job is not None

    def kill(self) -> None:
        """Kill them all. The caller still has to wait for the child."""
        if self._job is not None:
            self._job.kill(KILL_SECONDS)
            return
        leader = find_process(self.pid)
        with contextlib.suppress(psutil.Error):
            if leader is not None and leader.ppid() != os.getpid():  # a stranger has its id now
                return
        kill_tree(self.pid, leader)


def start_family(
    command: Sequence[str] | str, inherit: Sequence[int] = (), **options: Any
) -> tuple["subprocess.Popen[bytes]", Family]:
    """Start a program that Ctrl-C does not reach, and return it with its family.

    It inherits the file descriptors `inherit`. The `options` are those of `subprocess.Popen`.
    """
    if sys.platform == "win32":
        handles = [msvcrt.get_osfhandle(descriptor) for descriptor in inherit]
        for handle in handles:
            os.set_handle_inheritable(handle, True)
        process = subprocess.Popen(
            command,
            startupinfo=subprocess.STARTUPINFO(lpAttributeList={"handle_list": handles}),
            # It must be in its job before it can start anything.
            creationflags=subprocess.CREATE_NEW_PROCESS_GROUP | win32.CREATE_SUSPENDED,
            **options,
        )
        try:
            family = Family(process.pid)
            win32.resume(process.pid)
        except BaseException:
            process.kill()
            raise
    else:
        process = subprocess.Popen(command, pass_fds=inherit, start_new_session=True, **options)
        family = Family(process.pid)
    return process, family


def start_in_background(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a helper of ours that has no terminal, so that Ctrl-C and a hang-up miss it."""
    if sys.platform == "win32":
        return subprocess.Popen(command, creationflags=subprocess.CREATE_NO_WINDOW, **options)
    return subprocess.Popen(command, start_new_session=True, **options)


def become_family_leader() -> None:
    """In a child that `start_family` did not start: leave Ctrl-C to the parent, which ends us."""
    if sys.platform == "win32":
        with contextlib.suppress(OSError):
            win32.ignore_ctrl_c()
    else:
        os.setsid()


def wait_for_exit(process: "subprocess.Popen[bytes]", timeout: float | None) -> int | None:
    """Return the exit status, or None after `timeout` seconds. Ctrl-C interrupts the wait."""
    deadline = time.monotonic() + (math.inf if timeout is None else timeout)
    while True:
        seconds = max(deadline - time.monotonic(), 0.0)
        if sys.platform == "win32":
            seconds = min(seconds, WAIT_SLICE_SECONDS)
        try:
            return process.wait(None if seconds == math.inf else seconds)
        except subprocess.TimeoutExpired:
            if time.monotonic() >= deadline:
                return None


def wait_for_any(pipes: Sequence[Any], timeout: float) -> list[Any]:
    """Return the pipes that can be read, as soon as there is one or the time is over."""
    if sys.platform != "win32" or len(pipes) <= MOST_HANDLES:
        return connection.wait(pipes, timeout)
    groups = [pipes[first : first + MOST_HANDLES] for first in range(0, len(pipes), MOST_HANDLES)]
    deadline = time.monotonic() + timeout
    while True:
        ready = [pipe for group in groups for pipe in connection.wait(group, 0)]
        if ready or time.monotonic() >= deadline:
            return ready
        time.sleep(POLL_SECONDS)


def find_process(pid: int) -> psutil.Process | None:
    """Return the process that has this id now, if there is one."""
    try:
        return psutil.Process(pid)
    except psutil.Error:
        return None


def is_alive(process: psutil.Process | None) -> bool:
    """Return whether it still runs. One that has exited, and is not yet waited for, does not."""
    with contextlib.suppress(psutil.Error):
        if process is not None and process.is_running():
            # Windows has no zombies, and lists every process to tell the status of one.
            return sys.platform == "win32" or bool(process.status() != psutil.STATUS_ZOMBIE)
    return False


def kill_tree(pid: int, leader: psutil.Process | None) -> None:
    """Kill a process, its descendants, and the orphans that are still in the group it leads."""
    family = []
    with contextlib.suppress(psutil.Error):
        family = [] if leader is None else [leader, *leader.children(recursive=True)]
    for process in family:
        with contextlib.suppress(psutil.Error):
            process.kill()
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def peak_memory() -> int:
    """Return the most memory that this process has held at once, in bytes."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak
