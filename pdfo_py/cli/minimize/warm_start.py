"""``--warm-start``: the evaluations in another run's journal or in a table, under today's goal."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pdfo_py import EvaluationFailed
from pdfo_py.cli.minimize.goal import Goal
from pdfo_py.cli.record import SCRIPTS, TRUST_ADVICE
from pdfo_py.cli.stored import (
    outputs_of,
    rewritten_files,
    stored_entries,
    with_words,
    words_of,
)
from pdfo_py.formats.condor.matrices import MAX_MATRIX_BYTES
from pdfo_py.formats.experiments import Experiments, is_journal
from pdfo_py.formats.files import read_bytes
from pdfo_py.formats.messages import Place, counted, printable
from pdfo_py.journal.entries import Entry, recorded_facts
from pdfo_py.programs.watched_files import WatchedFiles


class EarlierEvaluation(NamedTuple):
    """One earlier evaluation."""

    point: list[float]
    outputs: dict[str, float]  # by name
    rest: list[float]  # the vector, or the objective if no formula gives it

    @classmethod
    def of(cls, entry: Entry, goal: Goal) -> "EarlierEvaluation":
        """Return a line of the run's own journal."""
        vector = [entry.fun] if entry.outputs is None else entry.outputs.tolist()
        return cls(entry.x.tolist(), outputs_of(entry), [] if goal.formula else vector)

    def values(self, goal: Goal) -> tuple[float, ...]:
        """Return the numbers as they are read. An output that no formula uses may be lacking."""
        return (*(self.outputs.get(name, 0.0) for name in goal.named), *self.rest)


class WarmStart:
    """Formulas are worked out afresh, so the objective and the constraints may have changed."""

    def __init__(
        self, path: Path, goal: Goal, facts: Mapping[str, Any], files: WatchedFiles | None
    ) -> None:
        """Read a file of earlier evaluations.

        `facts` describe today's run. Without `files`, the user vouches for the values.
        """
        self._goal, self._names, self._place = goal, facts["names"], Place(str(path))
        self._words = facts.get("choices", {})
        data = read_bytes(path, MAX_MATRIX_BYTES)
        found = (
            self._from_journal(path, facts, files) if is_journal(data) else self._from_table(data)
        )
        self.evaluations: list[EarlierEvaluation] = []
        self._answers: list[Any] = []
        for each in found:
            self._add(each)
        if not self.evaluations:
            raise self._place.error("it holds no evaluation that has worked")
        if left_out := len(found) - len(self.evaluations):
            self._place.warn(f"left out {counted(left_out, 'row')} without all the numbers")

    def option(self) -> tuple[Any, ...]:
        """Return the option `warm_start` of `solve`."""
        points = [each.point for each in self.evaluations]
        if self._goal.linked:
            return points, *map(np.array, zip(*self._answers, strict=True))
        return points, np.array(self._answers)

    def _add(self, stored: EarlierEvaluation) -> None:
        row = [*stored.point, *stored.values(self._goal)]
        if all(map(math.isfinite, row)):
            with contextlib.suppress(EvaluationFailed):  # today's formulas have no value there
                self._answers.append(self._goal.answer(row))
                self.evaluations.append(stored)

    def _from_journal(
        self, path: Path, facts: Mapping[str, Any], files: WatchedFiles | None
    ) -> list[EarlierEvaluation]:
        entries = stored_entries(path)
        recorded = recorded_facts(entries)
        if files:
            self._require_same_program(facts, recorded)
            files.compare(recorded.get(SCRIPTS), rewritten_files(entries), self._place)
        names = recorded.get("names", self._names)
        if entries and (
            entries[0].x.size != len(self._names) or sorted(map(str, names)) != sorted(self._names)
        ):
            raise self._place.error(f"its variables are not {', '.join(self._names)}")
        has_own_objective = not (recorded.get("objective") or recorded.get("aggregate"))
        found, words = [], words_of(entries)
        for entry in (entry for entry in entries if entry.reason is None):
            row = outputs_of(entry) | self._numbers(names, with_words(entry.x, names, words))
            vector = [] if entry.outputs is None else entry.outputs.tolist()
            found.append(self._stored(row, vector, entry.fun if has_own_objective else None))
        return found

    def _numbers(self, names: Sequence[str], values: Sequence[float | str]) -> dict[str, float]:
        """Return today's number for each variable. It is NaN for a word that is no choice now."""
        numbers = {}
        for name, value in zip(names, values, strict=True):
            if (words := self._words.get(name)) is not None:
                numbers[name] = float(words.index(value)) if value in words else math.nan
            else:
                numbers[name] = math.nan if isinstance(value, str) else value
        return numbers

    def _require_same_program(self, facts: Mapping[str, Any], recorded: Mapping[str, Any]) -> None:
        for name in ("command", "template", "output", "pattern", "read"):
            now, then = facts[name], recorded.get(name, facts[name])
            if name == "read" and isinstance(then, dict):  # it may have read more, or fewer
                then = {output: then.get(output, regex) for output, regex in now.items()}
            if then != now:
                raise self._place.error(
                    f"its values answer another question ({name}: {printable(repr(then))} there, "
                    f"{now!r} now). {TRUST_ADVICE}"
                )

    def _from_table(self, data: bytes) -> list[EarlierEvaluation]:
        """Return the evaluations in a table.

        The header names the variables and the outputs, as `convert` writes it.
        """
        table = Experiments(self._place, [*self._names, *self._goal.named], self._words)
        table.read_file(data)
        ours, objective = {*self._names, *self._goal.named}, table.objective
        others = table.columns.keys() - ours
        items = [name for i in range(len(others)) if (name := f"r{i}") in others]
        found = []
        for i in np.flatnonzero(~table.failed).tolist():
            row = {name: float(column[i]) for name, column in table.columns.items()}
            value = None if objective is None else float(objective[i])
            found.append(self._stored(row, [row[name] for name in items], value))
        return found

    def _stored(
        self, row: Mapping[str, float], vector: Sequence[float], objective: float | None
    ) -> EarlierEvaluation:
        goal = self._goal
        for name in [*self._names, *goal.named]:
            if name not in row and name not in goal.unused:
                raise self._place.error(f"it has no values of {name}")
        rest = list(vector) if goal.aggregate else [] if objective is None else [objective]
        if not (rest or goal.formula):
            lacking = "vector (the columns r0, r1...)" if goal.aggregate else "objective (fun)"
            raise self._place.error(f"it has no values of the {lacking}")
        named = {name: row[name] for name in goal.named if name in row}
        return EarlierEvaluation(
            [row[name] for name in self._names], named, [] if goal.formula else rest
        )
