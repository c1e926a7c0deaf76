"""A process that ends our workers if we are killed outright.

A worker cannot be left to notice: in a call that holds the GIL, none of its threads runs.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterable

from . import kill


class Guardian:
    def __init__(self) -> None:
        # Run as a script, it need not import NumPy. Ctrl-C and a signal to our group miss it.
        self._process = subprocess.Popen(
            [sys.executable, "-P", kill.__file__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,
        )

    def watch(self, pids: Iterable[int]) -> None:
        """These are all our workers now."""
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):  # the run is worth going on with, even unguarded
            self._process.stdin.write(" ".join(map(str, pids)).encode() + b"\n")

    def dismiss(self) -> None:
        with self._process:
            self._process.kill()
