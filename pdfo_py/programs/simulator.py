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
from pdfo_py.formats.files import read_bytes
from pdfo_py.formats.messages import InputError, say
from pdfo_py.programs.nodes import Station
from pdfo_py.programs.pending import SUFFIX, Claim
from pdfo_py.programs.processes import MAX_OUTPUT_BYTES, Launcher, Stopped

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

    def ask(self, station: Station, design: list[float]) -> None:
        station.output.unlink(missing_ok=True)
        station.input.write_bytes(write_input(design))

    def answer(
        self, station: Station, claim: Claim | None = None, directory: Path | None = None
    ) -> list[float]:
        started = time.monotonic()
        inherit = [claim.file.fileno()] if claim else []
        with self.launcher.run(station.command_line, directory=directory, inherit=inherit):
            if self.answers_at_once is not False and station.output.exists():
                with contextlib.suppress(ShortOutput):
                    values = self._read(station.output)
                    self.answers_at_once = True
                    return values
            elif claim and not self.answers_at_once:
                claim.mark_submitted()
            return self._await_output(station.output, started)

    def _await_output(self, output: Path, started: float) -> list[float]:
        """As CONDOR does: until the file is there and its size has stopped changing."""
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
            return EvaluationFailed(reason) if self.launcher.timeout else InputError(reason)
        return EvaluationFailed(reason)

    def _read(self, output: Path) -> list[float]:
        try:
            data = read_bytes(output, MAX_OUTPUT_BYTES)
        except (OSError, InputError) as error:
            raise EvaluationFailed(f"the output cannot be read: {error}") from None
        return read_output(data, self.names)


def _size(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return None


class LocalSimulators:
    """Hands each calling thread a free station, and stores the result in the database."""

    def __init__(self, stations: list[Station], exchange: Exchange, database: Database) -> None:
        self.stations, self.exchange, self.database = stations, exchange, database
        self._free: queue.SimpleQueue[tuple[Station, Station, Claim]] = queue.SimpleQueue()
        self._spare_numbers = itertools.count(len(stations) + 1)
        self._held: list[tuple[Station, Claim]] = []

    def open(self, cleanup: contextlib.ExitStack) -> None:
        """Claim the stations, and take up what the simulators of a killed run left there."""
        cleanup.callback(self._release)
        for station in self.stations:
            if station.node_xml:
                station.xml.write_bytes(station.node_xml)
            self._occupy(station, station)
        for output in self._other_outputs():
            if claim := Claim.try_on(output):
                if claim.note.get("database") == str(self.database.path):
                    self._recover(claim)
                claim.release()

    def __call__(self, design: list[float]) -> list[float]:
        """The row of this point."""
        try:
            original, station, claim = self._free.get_nowait()
        except queue.Empty:  # there is a station for each thread, until an error ends the run
            raise Stopped from None
        try:
            self.exchange.ask(station, design)
            claim.begin(design, station.input, self.database.path)
            row = design + self.exchange.answer(station, claim)
        except EvaluationFailed as failure:
            has_answered = station.output.exists() and not isinstance(failure, ShortOutput)
            if has_answered or not claim.job_is_outstanding:
                claim.clear()
                self._free.put((original, station, claim))
            else:
                self._occupy(original, None)  # a late output must not answer another point
            raise
        self.database.add(row)
        claim.clear()
        self._free.put((original, station, claim))
        return row

    def _occupy(self, original: Station, station: Station | None) -> None:
        """Make a station free for use, under other file names if a job may write to these."""
        while True:
            station = station or original.numbered(next(self._spare_numbers))
            claim = Claim.wait_for(station.output)
            self._held.append((station, claim))
            self._recover(claim)
            if not claim.job_is_outstanding:
                break
            say(
                f"warning: a job submitted earlier may still write {station.output}, so other "
                f"file names are used; if it is gone, delete {claim.path}"
            )
            station = None
        self._free.put((original, station, claim))

    def _recover(self, claim: Claim) -> None:
        size, path = len(self.database.config.variables), self.database.path
        row = claim.finished_row(path, size, self.exchange.names) if path else None
        if row and not self.database.find(row[:size]):
            self.database.add(row)
            say(f"added the finished evaluation in {claim.output} to the database")
        if claim.output.exists() or not claim.job_is_outstanding or self.exchange.answers_at_once:
            claim.clear()

    def _other_outputs(self) -> set[Path]:
        """Where an earlier run, with other workers, left a note."""
        outputs = set()
        for station in self.stations:
            stem = glob.escape(station.output.name.split(".")[0])
            notes = station.output.parent.glob(f"{stem}*{SUFFIX}")
            outputs |= {note.with_suffix("") for note in notes}
        return outputs - {claim.output for _, claim in self._held}

    def _release(self) -> None:
        for station, claim in self._held:
            with contextlib.suppress(OSError):  # then the note stays, for the next run
                self._recover(claim)
                if station.is_numbered and not claim.note:
                    station.input.unlink(missing_ok=True)
                    station.output.unlink(missing_ok=True)
            claim.release()
