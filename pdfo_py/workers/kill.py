"""Ending a process together with all that it started. Run as a script, this is the guardian."""

import contextlib
import os
import signal
import sys
import threading

import psutil

WATCH_SECONDS = 0.1


def kill_family(pid: int) -> None:
    """Kill our child, its descendants, and the orphans that are still in the group it leads."""
    leader = _process(pid)
    with contextlib.suppress(psutil.Error):
        if leader is not None and leader.ppid() != os.getpid():  # the pid has passed to a stranger
            return
    _kill(pid, leader)


def _process(pid: int) -> psutil.Process | None:
    try:
        return psutil.Process(pid)
    except psutil.Error:
        return None


def _kill(pid: int, leader: psutil.Process | None) -> None:
    family = []
    with contextlib.suppress(psutil.Error):
        family = [] if leader is None else [leader, *leader.children(recursive=True)]
    for process in family:
        with contextlib.suppress(psutil.Error):
            process.kill()
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def _guard(parent: psutil.Process | None) -> None:
    """Each line of input lists the parent's workers. When it has gone, kill those of the last."""
    workers: dict[int, psutil.Process | None] = {}

    def listen() -> None:
        nonlocal workers
        for line in sys.stdin:
            workers = {pid: workers.get(pid) or _process(pid) for pid in map(int, line.split())}

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    listener.join(WATCH_SECONDS)
    # The end of the input is not enough: a fork of the parent may keep the pipe open.
    while listener.is_alive() and is_alive(parent):
        listener.join(WATCH_SECONDS)
    for pid, worker in workers.items():
        if _process(pid) in (worker, None):
            _kill(pid, worker)
    os._exit(0)


def is_alive(process: psutil.Process | None) -> bool:
    with contextlib.suppress(psutil.Error):
        if process is not None and process.is_running():
            return bool(process.status() != psutil.STATUS_ZOMBIE)
    return False


if __name__ == "__main__":
    _guard(_process(int(sys.argv[1])))
