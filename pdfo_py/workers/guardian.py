"""A process that ends our workers if we are killed outright, where the system will not do that.

A worker cannot be left to notice: in a call that holds the GIL, none of its threads runs.
"""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Iterable

import psutil

from ..system.processes import Family, find_process, is_alive, kill_tree, start_in_background

WATCH_SECONDS = 0.1


class Guardian:
    """Our side of the guardian, whose process starts with the first worker that needs it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def watch(self, workers: Iterable[Family]) -> None:
        """Tell the guardian that these are all our workers now."""
        pids = [worker.pid for worker in workers if not worker.ends_with_us]
        if pids and self._process is None:
            self._process = start_in_background(
                [sys.executable, "-P", "-m", __name__, str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                bufsize=0,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            )
        if self._process is not None and self._process.stdin is not None:
            with contextlib.suppress(OSError):  # the run is worth going on with, even unguarded
                self._process.stdin.write(" ".join(map(str, pids)).encode() + b"\n")

    def dismiss(self) -> None:
        if self._process is not None:
            with self._process:
                self._process.kill()


def _guard(parent: psutil.Process | None) -> None:
    """Kill the parent's workers when it has gone. Each line of input lists the present ones."""
    workers: dict[int, psutil.Process | None] = {}

    def listen() -> None:
        nonlocal workers
        for line in sys.stdin:
            workers = {pid: workers.get(pid) or find_process(pid) for pid in map(int, line.split())}

    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    listener.join(WATCH_SECONDS)
    # The end of the input is not enough: a fork of the parent may keep the pipe open.
    while listener.is_alive() and is_alive(parent):
        listener.join(WATCH_SECONDS)
    for pid, worker in workers.items():
        if find_process(pid) in (worker, None):
            kill_tree(pid, worker)
    os._exit(0)


if __name__ == "__main__":
    _guard(find_process(int(sys.argv[1])))
