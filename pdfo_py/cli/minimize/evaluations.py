"""The evaluations of one ``minimize``: running the program, and keeping what each one gave."""

import contextlib
import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

from pdfo_py import EvaluationFailed, Result
from pdfo_py.cli.minimize.goal import UNNAMED, Goal
from pdfo_py.cli.minimize.journal import Record
from pdfo_py.cli.minimize.scatter import is_independent
from pdfo_py.cli.stored import directory_of, outputs_of
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.printed.closing import LastNumberWatch
from pdfo_py.programs.program import Program
from pdfo_py.programs.sharing import Point, SharingWatch, Values


class Evaluations:
    """The function that the solver calls, perhaps from several threads."""

    def __init__(
        self,
        program: Program,
        goal: Goal,
        record: Record,
        workers: int,
        own_files: Collection[Path],
    ) -> None:
        self.program, self.goal = program, goal
        self.directories = program.workspace.directories
        self._outputs = {_point(entry.x): outputs_of(entry) for entry in record.worked}
        self._last_number = self._sharing = None
        if goal.takes_last_number:
            has_varied = len({entry.fun for entry in record.worked}) > 1
            was_watched = bool(record.worked) and record.knows_its_command
            self._last_number = LastNumberWatch(goal.size, has_varied, was_watched)
        if workers > 1:
            self._sharing = SharingWatch(self._measure, own_files, not program.workspace.is_private)
        if self.directories:
            places = {_point(entry.x): directory_of(entry) for entry in record.worked}
            self.directories.adopt({point: path for point, path in places.items() if path})

    def __call__(self, x: Array) -> Any:
        point = _point(x)
        return self.goal.answer([*point, *(self._sharing or self._measure)(point)])

    def outputs(self, x: Array) -> dict[str, float]:
        return self._outputs.get(_point(x), {})

    def directory(self, x: Array) -> Path | None:
        return self.directories.of(_point(x)) if self.directories else None

    def guessed_line(self) -> str | None:
        """No check can know that the last of several numbers was meant, so the user is shown it."""
        return self._last_number.choice() if self._last_number else None

    def notes(self, x: Array) -> dict[str, Any]:
        """For the journal."""
        notes = {
            "outputs": self.outputs(x),
            "directory": str(self.directory(x) or ""),
            "shared": self._sharing and self._sharing.had_company(_point(x)),
        }
        return {name: note for name, note in notes.items() if note}

    def on_best(self, x: Array) -> None:
        if self.directories:
            self.directories.thin_out(_point(x))

    def conclude(self, result: Result) -> None:
        """The checks that need the whole run."""
        if self._last_number and result.success:
            self._last_number.conclude()
            if is_independent(result):
                self._last_number.refuse_independent()
        if not math.isfinite(result.fun):
            return
        if self._sharing:
            self._sharing.conclude(_point(result.x))
        if self.directories and self.directories.keep != "none" and not self.directory(result.x):
            # Under noise the answer may be a point that once seemed beaten.
            with contextlib.suppress(EvaluationFailed):
                self._measure(_point(result.x))

    def _measure(self, point: Point) -> Values:
        with self.program.run(point) as text:
            readings = self.goal.read(text, self.program.source)
            if self._last_number:
                self._last_number.see(text, readings[UNNAMED].found, point)
            values = tuple(reading.value for reading in readings.values())
            self.goal.answer([*point, *values])  # if this fails, the directory is a failed one
        self._outputs.setdefault(point, {name: readings[name].value for name in self.goal.named})
        return values


def _point(x: Array) -> Point:
    return tuple(x.tolist())
