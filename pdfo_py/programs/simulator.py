"""Evaluations by a simulator on this machine, through CONDOR's files."""

import contextlib
import glob
import itertools
import queue
import time
from pathlib import Path

from pdfo_py import EvaluationFailed
from pdfo_py.formats.condor.database import Database
from pdfo_py.formats.condor.protocol import ShortOutput, read_output, write_input
from pdfo_py.formats.faults import Fault
from pdfo_py.formats.files import read_bytes
from pdfo_py.formats.messages import InputError, say
from pdfo_py.programs.nodes import Worker
from pdfo_py.programs.pending import SUFFIX, PendingFile
from pdfo_py.programs.processes import MAX_OUTPUT_BYTES, Launcher, Stopped
from pdfo_py.system.files import may_be_busy, when_not_busy

# Seconds to wait for an output after the simulator has exited, if there is no --timeout.
LEAST_PATIENCE = 10.0
MOST_UNANSWERED = 3
QUIET_SECONDS = 5.0  # a longer wait is explained, once


class Exchange:
    """One point out, and its index variables back.

    An executable that exits without an output has either failed or submitted a batch job. The
    evaluations so far tell which: one that has always answered before its exit has failed.
    """

    def __init__(self, names: tuple[str, ...], poll: float, launcher: Launcher) -> None:
        self.names, self.poll, self.launcher = names, poll, launcher
        self.answers_at_once: bool | None = None  # not known before the first output
        self.slowest = 0.0
        self.unanswered = 0
        self.has_said_so = False

    def ask(self, worker: Worker, design: list[float]) -> None:
        when_not_busy(worker.output.unlink, missing_ok=True)
        worker.input.write_bytes(write_input(design))

    def answer(
        self, worker: Worker, pending: PendingFile | None = None, directory: Path | None = None
    ) -> list[float]:
        started = time.monotonic()
        inherit = [pending.file.fileno()] if pending else []
        with self.launcher.run(worker.command_line, directory=directory, inherit=inherit):
            if self.answers_at_once is not False and worker.output.exists():
                with contextlib.suppress(ShortOutput):
                    values = self._read(worker.output)
                    self.answers_at_once = True
                    return values
            elif pending and not self.answers_at_once:
                pending.mark_submitted()
            return self._await_output(worker.output, started)

    def _await_output(self, output: Path, started: float) -> list[float]:
        """Return the output's values once the file has stopped growing, as CONDOR does."""
        exited, patience = time.monotonic(), self._patience(started, output)
        size = _size(output)
        while True:
            if self.launcher.stopped.wait(self.poll):
                raise Stopped
            waited = time.monotonic() - exited
            last_size, size = size, _size(output)
            if size is None and waited > QUIET_SECONDS and not self.has_said_so:
                self.has_said_so = True
                say(f"the simulator has exited; waiting for a batch job to write {output}")
            if size is None and waited >= patience:
                raise self._missing(output, waited)
            if size is None or size != last_size:
                continue
            try:
                values = self._read(output)
            except ShortOutput:
                if waited >= patience:
                    self.unanswered += 1
                    raise
            else:
                self.answers_at_once, self.slowest = False, max(self.slowest, waited)
                return values

    def _patience(self, started: float, output: Path) -> float:
        if self.answers_at_once:
            return 0.0
        size = _size(output)
        # `job > OUTPUT &` leaves an empty file, and so does a crash: one wait tells which.
        if self.answers_at_once is None and size is not None and (size or self.unanswered):
            return 0.0
        if self.launcher.timeout:
            return self.launcher.timeout - (time.monotonic() - started)
        return max(LEAST_PATIENCE, 20 * self.poll, 10 * self.slowest)

    def _missing(self, output: Path, waited: float) -> Exception:
        reason = f"the simulator exited without writing {output}"
        if self.answers_at_once:
            return EvaluationFailed(reason)
        reason += f", and it did not appear in {waited:.1f} s"
        if not self.launcher.timeout:
            reason += "; if it submits a batch job, give the job's time with --timeout"
        self.unanswered += 1
        if self.answers_at_once is None and self.unanswered >= MOST_UNANSWERED:
            return Fault(reason) if self.launcher.timeout else InputError(reason)
        return Fault(reason)

    def _read(self, output: Path) -> list[float]:
        try:
            data = read_bytes(output, MAX_OUTPUT_BYTES)
        except (OSError, InputError) as error:
            # On Windows, a job that has not finished may keep readers out of its output.
            kind = ShortOutput if may_be_busy(error) else EvaluationFailed
            raise kind(f"the output cannot be read: {error}") from None
        return read_output(data, self.names)


def _size(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return None


class LocalSimulators:
    """Hands each calling thread a free worker, and stores the result in the database."""

    def __init__(self, workers: list[Worker], exchange: Exchange, database: Database) -> None:
        self.workers, self.exchange, self.database = workers, exchange, database
        self._free: queue.SimpleQueue[tuple[Worker, Worker, PendingFile]] = queue.SimpleQueue()
        self._spare_numbers = itertools.count(len(workers) + 1)
        self._locked: list[tuple[Worker, PendingFile]] = []

    def open(self, cleanup: contextlib.ExitStack) -> None:
        """Lock the workers' files, and take up what the simulators of a killed run left there."""
        cleanup.callback(self._release)
        for worker in self.workers:
            if worker.node_xml:
                worker.xml.write_bytes(worker.node_xml)
            self._make_ready(worker, worker)
        for output in self._other_outputs():
            if pending := PendingFile.try_on(output):
                if pending.note.get("database") == str(self.database.path):
                    self._recover(pending)
                pending.release()

    def __call__(self, design: list[float]) -> list[float]:
        """Evaluate this point, and return its row."""
        try:
            original, worker, pending = self._free.get_nowait()
        except queue.Empty:  # there is a worker for each thread, until an error ends the run
            raise Stopped from None
        try:
            self.exchange.ask(worker, design)
            pending.begin(design, worker.input, self.database.path)
            row = design + self.exchange.answer(worker, pending)
        except EvaluationFailed as failure:
            has_answered = worker.output.exists() and not isinstance(failure, ShortOutput)
            if has_answered or not pending.job_is_outstanding:
                pending.clear()
                self._free.put((original, worker, pending))
            else:
                self._make_ready(original, None)  # a late output must not answer another point
            raise
        self.database.add(row)
        pending.clear()
        self._free.put((original, worker, pending))
        return row

    def _make_ready(self, original: Worker, worker: Worker | None) -> None:
        """Make a worker free for use, under other file names if a job may write to these."""
        while True:
            worker = worker or original.numbered(next(self._spare_numbers))
            pending = PendingFile.wait_for(worker.output)
            self._locked.append((worker, pending))
            self._recover(pending)
            if not pending.job_is_outstanding:
                break
            say(
                f"warning: a job submitted earlier may still write {worker.output}, so other "
                f"file names are used; if it is gone, delete {pending.path}"
            )
            worker = None
        self._free.put((original, worker, pending))

    def _recover(self, pending: PendingFile) -> None:
        size, path = len(self.database.config.variables), self.database.path
        row = pending.finished_row(path, size, self.exchange.names) if path else None
        if row and not self.database.find(row[:size]):
            self.database.add(row)
            say(f"added the finished evaluation in {pending.output} to the database")
        if (
            pending.output.exists()
            or not pending.job_is_outstanding
            or self.exchange.answers_at_once
        ):
            pending.clear()

    def _other_outputs(self) -> set[Path]:
        """Return the outputs beside which an earlier run, with other workers, left a note."""
        outputs = set()
        for worker in self.workers:
            stem = glob.escape(worker.output.name.split(".")[0])
            notes = worker.output.parent.glob(f"{stem}*{SUFFIX}")
            outputs |= {note.with_suffix("") for note in notes}
        return outputs - {pending.output for _, pending in self._locked}

    def _release(self) -> None:
        for worker, pending in self._locked:
            with contextlib.suppress(OSError):  # then the note stays, for the next run
                self._recover(pending)
                if worker.is_numbered and not pending.note:
                    worker.input.unlink(missing_ok=True)
                    worker.output.unlink(missing_ok=True)
            pending.release()
