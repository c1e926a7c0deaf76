"""Running the user's program: never through a shell, and never leaving it behind."""

import contextlib
import os
import subprocess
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
from pdfo_py.system import commands
from pdfo_py.system.processes import Family, start_family, wait_for_exit

MAX_OUTPUT_BYTES = 16 * MEGABYTE


class Stopped(Exception):
    """The run ended while this evaluation was under way. It says nothing about the point."""


@dataclass
class Printed:
    """The ends of a program's standard output and standard error."""

    output: str = ""
    errors: str = ""


def find_program(name: str, place: Place, look_first_in: Path | None = None) -> str:
    """Return the absolute path of a program that can be started, or raise InputError."""
    directory = look_first_in or Path.cwd()
    here = (directory / name).absolute()
    found = commands.program_at(here) if look_first_in else None
    if found := found or commands.locate_program(name):
        return str(found)
    if commands.program_at(here):
        raise place.error(f"{name} is not on the PATH; write ./{name}")
    if os.path.isfile(here):
        raise place.error(f"{name} is not executable; {commands.how_to_make_startable()}")
    raise place.error(f"there is no program {quoted(name, 200)} in {directory} or on the PATH")


class Launcher:
    """Runs programs from any number of threads, and can end them all."""

    def __init__(self, timeout: float | None) -> None:
        self.timeout = timeout
        self.stopped = threading.Event()
        self._lock = threading.Lock()
        self._running: set[Family] = set()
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
        """Run a program, and give the block what it printed. A bad exit or a timeout is a failure.

        If it fails, or the block does, whatever the program left running is ended too. `logs` keep
        both streams whole, and `printed` is filled in even after a failure.
        """
        printed = printed or Printed()
        with contextlib.ExitStack() as files:
            # Files, not pipes: a job left in the background would hold a pipe open.
            output, errors = (files.enter_context(_file_for(log)) for log in logs or (None, None))
            process, family = self._start(command, stdin, output, errors, directory, inherit)
            try:
                try:
                    status = self._wait(process, family)
                finally:
                    printed.output = tail(output, MAX_OUTPUT_BYTES)
                    printed.errors = tail(errors, 4096)
                if status != 0:
                    raise self._failure(command[0], status, printed)
                self._has_worked = True
                yield printed
            except BaseException:
                family.kill()
                process.wait()
                raise

    def _failure(self, program: str, status: int, printed: Printed) -> Exception:
        if self.stopped.is_set():
            return Stopped()
        failure = bad_exit(commands.describe_exit(status), printed.output, printed.errors)
        if status in commands.NOT_STARTED and not self._has_worked:
            return InputError(f"{program} cannot be started: {failure}")
        return failure

    def stop(self) -> None:
        with self._lock:
            self.stopped.set()
            for family in self._running:
                family.kill()

    def _start(
        self,
        command: Sequence[str],
        stdin: IO[bytes] | None,
        output: IO[bytes],
        errors: IO[bytes],
        directory: Path | None,
        inherit: Sequence[int],
    ) -> tuple[subprocess.Popen[bytes], Family]:
        with self._lock:
            if self.stopped.is_set():
                raise Stopped
            try:
                process, family = start_family(
                    commands.with_interpreter(command),
                    inherit,
                    stdin=stdin or subprocess.DEVNULL,
                    stdout=output,
                    stderr=errors,
                    cwd=directory,
                )
            except OSError as error:
                cause = commands.describe_failure_to_start(error)
                raise InputError(f"{command[0]} cannot be started: {cause}") from None
            self._running.add(family)
        return process, family

    def _wait(self, process: subprocess.Popen[bytes], family: Family) -> int:
        try:
            status = wait_for_exit(process, self.timeout)
        finally:
            with self._lock:
                self._running.discard(family)
        if status is None:
            raise EvaluationFailed(f"timed out after {self.timeout:g} s")
        return status


def _file_for(log: Path | None) -> IO[bytes]:
    return log.open("w+b") if log else tempfile.TemporaryFile()


def tail(file: IO[bytes], most: int) -> str:
    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    start = file.read(4)
    if size <= most:
        return decode(start + file.read())
    mark = next((mark for mark in BYTE_ORDER_MARKS.values() if start.startswith(mark)), b"")
    file.seek((size - most) // 4 * 4 + 4)  # not in the middle of a UTF-16 character
    return decode(mark + file.read())
