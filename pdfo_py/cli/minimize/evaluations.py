"""The evaluations of one ``minimize``: running the program, and keeping what each one gave."""

import contextlib
import math
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pdfo_py import EvaluationFailed, Result
from pdfo_py.cli.minimize.goal import Goal
from pdfo_py.cli.minimize.journal import MinimizeRecord
from pdfo_py.cli.minimize.scatter import is_independent, lies_beside
from pdfo_py.cli.minimize.variables import Variable, as_received
from pdfo_py.cli.minimize.warm_start import EarlierEvaluation
from pdfo_py.cli.stored import directory_of, is_unclear
from pdfo_py.formats.faults import Unclear, Unread
from pdfo_py.formats.matrix import Array
from pdfo_py.programs.program import Program
from pdfo_py.programs.sharing import Point, SharingWatch, Values


class Evaluations:
    """The function that the solver calls, perhaps from several threads."""

    def __init__(
        self,
        variables: Sequence[Variable],
        program: Program,
        goal: Goal,
        record: MinimizeRecord,
        warm_start: Sequence[EarlierEvaluation],
    ) -> None:
        self._variables, self.program, self.goal = variables, program, goal
        self.directories, self._files = program.workspace.directories, record.files
        stored = [*warm_start, *(EarlierEvaluation.of(entry, goal) for entry in record.worked)]
        self._stored = {self._point(np.array(each.point)): each for each in stored}
        self._values = {point: each.values(goal) for point, each in self._stored.items()}
        self._outputs = {point: each.outputs for point, each in self._stored.items()}
        self._unclear = {
            self._point(each.x): each.reason for each in record.entries if is_unclear(each)
        }
        self._stored_surroundings = record.surroundings
        has_varied = len({entry.fun for entry in record.worked}) > 1
        goal.outputs.resume(record.surroundings, has_varied, record.knows_its_command)
        self._sharing: SharingWatch | None = None
        if self.directories:
            places = {self._point(entry.x): directory_of(entry) for entry in record.worked}
            self.directories.adopt({point: path for point, path in places.items() if path})

    def watch_sharing(self, own_files: Collection[Path]) -> None:
        """See to it that several workers do not spoil each other's values unnoticed."""
        has_one_directory = not self.program.workspace.is_private
        self._sharing = SharingWatch(self._measure, own_files, has_one_directory)

    def __call__(self, x: Array) -> Any:
        point = self._point(x)
        if point not in self._values:  # several x may round to one point
            self._values[point] = (self._sharing or self._measure)(point)
        return self.goal.answer([*point, *self._values[point]])

    def received(self, x: Array) -> Array:
        """Return the point as the program gets it, which is what is stored and reported."""
        return as_received(self._variables, x)

    def round_answer(self, result: Result) -> None:
        """Make the result's point the one that the program got, with that point's violation."""
        x = self.received(result.x)
        if (x != result.x).any() and not self.goal.linked:  # else the solver saw the rounded one's
            slacks = ((each.slack(x.tolist()), each.most_slack) for each in self.goal.conditions)
            result["maxcv"] = max([0.0, *(max(-slack, slack - most) for slack, most in slacks)])
        result["x"] = result["x_vector"] = x

    def outputs(self, x: Array) -> dict[str, float]:
        return self._outputs.get(self._point(x), {})

    def directory(self, x: Array) -> Path | None:
        return self.directories.of(self._point(x)) if self.directories else None

    def guessed_line(self) -> str | None:
        """Return the line whose last number was taken as the objective, if it had several.

        No check can know that this number was meant, so the user is shown it.
        """
        watch = self.goal.outputs.last_number
        return watch.choice() if watch else None

    def notes(self, x: Array) -> dict[str, Any]:
        """Return what the journal keeps about the evaluation at x."""
        notes = {
            "outputs": self.outputs(x),
            "directory": str(self.directory(x) or ""),
            "shared": self._sharing and self._sharing.had_company(self._point(x)),
            "unclear": self._point(x) in self._unclear,
        }
        if (surroundings := self.goal.outputs.surroundings()) != self._stored_surroundings:
            notes["surroundings"] = self._stored_surroundings = surroundings
        return notes

    def on_best(self, x: Array) -> None:
        if self.directories:
            self.directories.thin_out(self._point(x))

    def conclude(self, result: Result) -> None:
        """Make the checks that need the whole run."""
        if result.success:
            self._refuse_misreadings(result)
            self._confirm_stored(result)
        if not math.isfinite(result.fun):
            return
        if self._sharing:
            self._sharing.conclude(self._point(result.x))
        if self.directories and self.directories.keep != "none" and not self.directory(result.x):
            # Under noise the answer may be a point that once seemed beaten.
            with contextlib.suppress(EvaluationFailed):
                self._measure(self._point(result.x))

    def _refuse_misreadings(self, result: Result) -> None:
        outputs = self.goal.outputs
        outputs.conclude()
        if outputs.last_number and is_independent(result):
            outputs.last_number.refuse_independent()
        for point, reason in self._unclear.items():
            if lies_beside(np.array(point), result):
                raise Unread(f"a value close to the best point could not be read: {reason}")

    def _confirm_stored(self, result: Result) -> None:
        """After an edit, run the answer again if it was stored, or else the latest stored point."""
        if not (self._files and self._files.edited and self._stored):
            return
        stored = self._stored.get(self._point(result.x)) or [*self._stored.values()][-1]
        now = []
        with contextlib.suppress(EvaluationFailed):
            values, count = self._measure(tuple(stored.point)), len(self.goal.named)
            named = dict(zip(self.goal.named, values, strict=False))
            now = [*(named[name] for name in stored.outputs if name in named), *values[count:]]
        self._files.require_same([*stored.outputs.values(), *stored.rest], now, result.noise)

    def _measure(self, point: Point) -> Values:
        outputs = self.goal.outputs
        with self.program.run(point) as text:
            try:
                readings = outputs.read(text, self.program.source, point)
            except Unclear as failure:
                self._unclear[point] = str(failure)
                raise
            self.goal.answer([*point, *readings.values])  # if this fails, so has the directory
        self._unclear.pop(point, None)  # another try has worked
        names = (name for name in self.goal.named if name != outputs.vector_name)
        self._outputs.setdefault(point, {name: readings.numbers[name].value for name in names})
        return tuple(readings.values)

    def _point(self, x: Array) -> Point:
        return tuple(self.received(x).tolist())
