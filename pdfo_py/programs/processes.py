"""Running the user's program: never through a shell, and never leaving it behind."""

import contextlib
import errno
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from pdfo_py import EvaluationFailed
from pdfo_py.formats.files import MEGABYTE
from pdfo_py.formats.messages import InputError, Place, quoted
from pdfo_py.formats.text import BYTE_ORDER_MARKS, decode
from pdfo_py.programs.diagnosis import bad_exit
from pdfo_py.workers.kill import kill_family

MAX_OUTPUT_BYTES = 16 * MEGABYTE
# What `env`, a shell and the dynamic loader exit with when they cannot run something.
NOT_STARTED = (126, 127)
SHELL = "/bin/sh"
OTHER_LANGUAGES = (".py", ".pl", ".rb", ".r", ".jl", ".m", ".js", ".awk", ".jar", ".bat", ".ps1")


class Stopped(Exception):
    """The run ended while this evaluation was under way. It says nothing about the point."""


@dataclass
class Printed:
    """The ends of a program's standard output and standard error."""

    output: str = ""
    errors: str = ""


def find_program(name: str, place: Place, look_first_in: Path | None = None) -> str:
    """The absolute path of a program that can be started."""
    directory = look_first_in or Path.cwd()
    here = directory / name
    found = shutil.which(str(here)) if look_first_in else None
    if found := found or shutil.which(name):
        return str(Path(found).absolute())
    if here.is_file() and os.access(here, os.X_OK):
        raise place.error(f"{name} is not on the PATH; write ./{name}")
    if here.is_file():
        raise place.error(f"{name} is not executable; use chmod +x, or name its interpreter first")
    raise place.error(f"there is no program {quoted(name, 200)} in {directory} or on the PATH")


class Launcher:
    """Runs programs from any number of threads, and can end them all."""

    def __init__(self, timeout: float | None) -> None:
        self.timeout = timeout
        self.stopped = threading.Event()
        self._lock = threading.Lock()
        self._running: set[subprocess.Popen[bytes]] = set()
        self._has_worked = False

    @contextlib.contextmanager
    def run(
        self,
        command: Sequence[str],
        stdin: IO[bytes] | None = None,
        directory: Path | None = None,
        inherit: Sequence[int] = (),
        logs: tuple[Path, Path] | None = None,
        printed: Printed | None = None,
    ) -> Iterator[Printed]:
        """Gives what the program printed. A bad exit or a timeout is a failure.

        If it fails, or the block does, whatever the program left running is ended too. `logs` keep
        both streams whole, and `printed` is filled in even after a failure.
        """
        printed = printed or Printed()
        with contextlib.ExitStack() as files:
            # Files, not pipes: a job left in the background would hold a pipe open.
            output, errors = (files.enter_context(_file_for(log)) for log in logs or (None, None))
            process = self._start(command, stdin, output, errors, directory, inherit)
            try:
                try:
                    status = self._wait(process)
                finally:
                    printed.output = tail(output, MAX_OUTPUT_BYTES)
                    printed.errors = tail(errors, 4096)
                if status != 0:
                    raise self._failure(command[0], status, printed)
                self._has_worked = True
                yield printed
            except BaseException:
                kill_family(process.pid)
                process.wait()
                raise

    def _failure(self, program: str, status: int, printed: Printed) -> Exception:
        if self.stopped.is_set():
            return Stopped()
        failure = bad_exit(_describe(status), printed.output, printed.errors)
        if status in NOT_STARTED and not self._has_worked:
            return InputError(f"{program} cannot be started: {failure}")
        return failure

    def stop(self) -> None:
        with self._lock:
            self.stopped.set()
            for process in self._running:
                kill_family(process.pid)

    def _start(
        self,
        command: Sequence[str],
        stdin: IO[bytes] | None,
        output: IO[bytes],
        errors: IO[bytes],
        directory: Path | None,
        inherit: Sequence[int],
    ) -> subprocess.Popen[bytes]:
        with self._lock:
            if self.stopped.is_set():
                raise Stopped
            try:
                process = subprocess.Popen(
                    [SHELL, *command] if _is_bare_script(command[0]) else command,
                    stdin=stdin or subprocess.DEVNULL,
                    stdout=output,
                    stderr=errors,
                    cwd=directory,
                    pass_fds=() if sys.platform == "win32" else inherit,
                    start_new_session=True,  # or Ctrl-C would look like a crash of the program
                )
            except OSError as error:
                raise InputError(f"{command[0]} cannot be started: {_explain(error)}") from None
            self._running.add(process)
        return process

    def _wait(self, process: subprocess.Popen[bytes]) -> int:
        try:
            return process.wait(None if self.timeout == math.inf else self.timeout)
        except subprocess.TimeoutExpired:
            raise EvaluationFailed(f"timed out after {self.timeout:g} s") from None
        finally:
            with self._lock:
                self._running.discard(process)


def _file_for(log: Path | None) -> IO[bytes]:
    return log.open("w+b") if log else tempfile.TemporaryFile()


def _is_bare_script(program: str) -> bool:
    """A text file without a #! line, which shells and `execlp` give to /bin/sh."""
    if sys.platform == "win32" or Path(program).suffix.lower() in OTHER_LANGUAGES:
        return False
    try:
        with open(program, "rb") as file:
            start = file.read(256)
    except OSError:
        return False
    # Where a byte-order mark or a blank line has pushed #! from its place, it names the language.
    first_line = start.lstrip(BYTE_ORDER_MARKS["utf-8"] + b" \t\r\n").partition(b"\n")[0]
    is_for_a_shell = not first_line.startswith(b"#!") or first_line.endswith(b"/sh")
    return b"\0" not in start and not start.startswith(b"#!") and is_for_a_shell


def tail(file: IO[bytes], most: int) -> str:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    start = file.read(4)
    if size <= most:
        return decode(start + file.read())
    mark = next((mark for mark in BYTE_ORDER_MARKS.values() if start.startswith(mark)), b"")
    file.seek((size - most) // 4 * 4 + 4)  # not in the middle of a UTF-16 character
    return decode(mark + file.read())


def _describe(status: int) -> str:
    if status > 0:
        return f"exit status {status}"
    return f"ended by signal {-status} ({signal.strsignal(-status)})"


def _explain(error: OSError) -> str:
    if error.errno == errno.ENOEXEC:
        return "it is not a program for this system; a script needs a #! line at its very start"
    if error.errno == errno.ENOENT:
        return "it or the interpreter on its #! line is missing (Windows line ends do that too)"
    return error.strerror or str(error)
