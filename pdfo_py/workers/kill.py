"""Ending a process together with all that it started."""

import contextlib
import os
import signal
import sys

import psutil


def kill_family(pid: int) -> None:
    """Kill our child, its descendants, and the orphans that are still in the group that it leads.

    A process may pass its own pid. It then goes last.
    """
    family = []
    with contextlib.suppress(psutil.Error):
        leader = psutil.Process(pid)
        family = leader.children(recursive=True)
        if leader.ppid() == os.getpid():  # else it is we, or the pid has passed to a stranger
            family.insert(0, leader)
        elif pid != os.getpid():
            return
    for process in family:
        with contextlib.suppress(psutil.Error):
            process.kill()
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)
