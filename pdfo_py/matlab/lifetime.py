"""Starting Python's side, and leaving nothing behind whichever process ends first.

There are two processes. The server runs the solver, and may be deaf for long. The warden only
waits: when MATLAB or the server has gone, it ends the server and removes the folder. If the warden
goes first, the server does that itself. So to MATLAB, Python has died when the folder is gone.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import psutil

from ..system.processes import is_alive
from . import FUNCTIONS

WATCH_SECONDS = 0.1
STOP_SECONDS = 5.0
WARDEN = "warden"  # the file with its process id; MATLAB looks for it too
_SHELLS = ("sh", "bash", "dash", "zsh", "csh", "tcsh", "fish", "cmd")


def start(functions: Path) -> Path:
    """Start a warden for the MATLAB that runs this command, and return the folder."""
    if not functions.samefile(FUNCTIONS):
        sys.exit(f"this Python has another pdfo-py, whose functions are in {FUNCTIONS}")
    for package in ("numpy", "scipy", "numba"):
        if find_spec(package) is None:
            sys.exit(f"this Python lacks {package}")
    matlab = _matlab().pid
    folder = Path(tempfile.mkdtemp(prefix="pdfo-py-"))
    try:
        _spawn("watch", folder, str(matlab), stdin=subprocess.DEVNULL, note=folder / WARDEN)
    except BaseException:
        _remove(folder)
        raise
    return folder


def watch(folder: Path, matlab: int) -> None:
    """The life of the warden."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        caller = psutil.Process(matlab)
        server = _spawn("serve", folder, stdin=subprocess.PIPE)
        while is_alive(caller) and server.poll() is None and folder.exists():
            time.sleep(WATCH_SECONDS)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _end_children()
        _remove(folder)


def follow_warden(folder: Path) -> None:
    """End the server when its standard input closes, which only the warden's death does."""

    def follow() -> None:
        os.read(0, 1)
        _end_children()
        _remove(folder)
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


def check(folder: Path) -> None:
    """Remove the folder if both processes were killed at once, so that neither could."""
    if _warden(folder) is None:
        _remove(folder)


def stop(folder: Path) -> None:
    """Return when the processes and the folder are gone."""
    if (warden := _warden(folder)) is not None:
        with contextlib.suppress(psutil.Error):
            warden.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        while is_alive(warden) and time.monotonic() < deadline:
            time.sleep(0.005)
    _remove(folder)


def _spawn(
    command: str, folder: Path, *more: str, stdin: int, note: Path | None = None
) -> "subprocess.Popen[bytes]":
    """A process that Ctrl-C in MATLAB's terminal does not reach. `note` is given its id."""
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __package__, command, str(folder), *more],
        stdin=stdin,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=_environment(),
        **apart,
    )
    if note is not None:
        note.write_text(str(process.pid))
    return process


def _environment() -> dict[str, str]:
    """MATLAB puts its own C++ library first, and that may be too old for SciPy and numba."""
    environment = dict(os.environ)
    if folders := environment.get("LD_LIBRARY_PATH"):
        others = [folder for folder in folders.split(":") if "/glnxa64" not in folder]
        environment["LD_LIBRARY_PATH"] = ":".join(others)
    return environment


def _matlab() -> psutil.Process:
    """The nearest ancestor that is MATLAB or Octave, or else that is not a shell."""
    names = {}
    for ancestor in psutil.Process().parents():
        with contextlib.suppress(psutil.Error):
            names[ancestor] = ancestor.name().lower().removesuffix(".exe")
    known = [ancestor for ancestor, name in names.items() if name.startswith(("matlab", "octave"))]
    return (known or [ancestor for ancestor, name in names.items() if name not in _SHELLS])[0]


def _warden(folder: Path) -> psutil.Process | None:
    with contextlib.suppress(OSError, ValueError, psutil.Error):
        process = psutil.Process(int((folder / WARDEN).read_text()))
        if str(folder) in process.cmdline():  # else its id has passed to a stranger
            return process
    return None


def _end_children() -> None:
    me = psutil.Process()
    children = me.children()
    for process in me.children(recursive=True):
        with contextlib.suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(children, STOP_SECONDS)


def _remove(folder: Path) -> None:
    for _ in range(3):  # MATLAB may be adding a message
        shutil.rmtree(folder, ignore_errors=True)
