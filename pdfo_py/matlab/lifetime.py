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

import psutil

from ..system.processes import find_process, is_alive, start_in_background
from . import FUNCTIONS

WATCH_SECONDS = 0.1
STOP_SECONDS = 5.0
WARDEN = "warden"  # the file with its process id; MATLAB looks for it too
STOP = "stop"  # a file that asks the warden to finish: on Windows, a signal could only kill it
_SHELLS = ("sh", "bash", "dash", "ksh", "zsh", "csh", "tcsh", "fish", "cmd", "powershell", "pwsh")


def start(functions: Path) -> Path:
    """Start a warden for the MATLAB that runs this command, and return the folder."""
    if not functions.samefile(FUNCTIONS):
        sys.exit(f"this Python has another pdfo-py, whose functions are in {FUNCTIONS}")
    for package in ("numpy", "scipy"):
        if find_spec(package) is None:
            sys.exit(f"this Python lacks {package}")
    matlab = _matlab().pid
    folder = Path(tempfile.mkdtemp(prefix="pdfo-py-"))
    try:
        warden = _spawn("watch", folder, matlab)
        (folder / WARDEN).write_text(str(warden.pid), encoding="ascii")
    except BaseException:
        _remove(folder)
        raise
    return folder


def watch(folder: Path, matlab: int) -> None:
    """Run the warden: start the server, and end it when MATLAB has gone."""
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        caller = psutil.Process(matlab)
        server = _spawn("serve", folder, os.getpid())
        while is_alive(caller) and server.poll() is None and _is_wanted(folder):
            time.sleep(WATCH_SECONDS)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        _end_children()
        _remove(folder)


def follow_warden(folder: Path, warden: int) -> None:
    """In the server, start a thread that ends it when the warden has died.

    The thread must not wait on standard input: on Windows, no DLL can be loaded meanwhile.
    """
    process = find_process(warden)

    def follow() -> None:
        while is_alive(process):
            time.sleep(WATCH_SECONDS)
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
        with contextlib.suppress(OSError):
            (folder / STOP).touch()
        deadline = time.monotonic() + STOP_SECONDS
        while is_alive(warden) and time.monotonic() < deadline:
            time.sleep(0.005)
    _remove(folder)


def _is_wanted(folder: Path) -> bool:
    return folder.exists() and not (folder / STOP).exists()


def _spawn(command: str, folder: Path, followed: int) -> "subprocess.Popen[bytes]":
    """Start the warden or the server, which is to end when the process `followed` does."""
    return start_in_background(
        [sys.executable, "-P", "-m", __package__, command, str(folder), str(followed)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=_environment(),
        cwd=folder.parent,  # Windows would not let the user rename or delete MATLAB's folder
    )


def _environment() -> dict[str, str]:
    """Return our environment, made fit for a Python that runs in another folder."""
    environment = dict(os.environ)
    # MATLAB puts its own C++ library first, and that may be too old for SciPy and numba.
    if folders := environment.get("LD_LIBRARY_PATH"):
        others = [folder for folder in folders.split(":") if "/glnxa64" not in folder]
        environment["LD_LIBRARY_PATH"] = ":".join(others)
    for name in ("PYTHONPATH", "NUMBA_CACHE_DIR"):
        if paths := environment.get(name):
            environment[name] = os.pathsep.join(map(os.path.abspath, paths.split(os.pathsep)))
    return environment


def _matlab() -> psutil.Process:
    """Return the nearest ancestor that is MATLAB or Octave, or else that is no mere go-between."""
    callers = []
    for ancestor in psutil.Process().parents():
        with contextlib.suppress(psutil.Error, OSError, IndexError):
            words = ancestor.cmdline()
            name = Path(words[0]).name.lower().removesuffix(".exe")
            if name.startswith(("matlab", "octave")):
                return ancestor
            # On Windows, a virtual environment's python.exe only starts the real one.
            if name not in _SHELLS and words[-len(sys.orig_argv) + 1 :] != sys.orig_argv[1:]:
                callers.append(ancestor)
    if not callers:
        sys.exit("the MATLAB process that runs this command cannot be found")
    return callers[0]


def _warden(folder: Path) -> psutil.Process | None:
    with contextlib.suppress(OSError, ValueError, psutil.Error):
        process = psutil.Process(int((folder / WARDEN).read_text(encoding="ascii")))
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
