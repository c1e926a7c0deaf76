"""The function that ``run`` minimises: the formulas, on a stored or a simulated row."""

import math
from collections.abc import Callable
from typing import Any

from pdfo_py import EvaluationFailed
from pdfo_py.cli.run.stores import DatabaseRecord
from pdfo_py.formats.condor import reports
from pdfo_py.formats.condor.database import Database
from pdfo_py.formats.condor.problem import CondorProblem
from pdfo_py.formats.matrix import Array

Simulate = Callable[[list[float]], list[float]]


class Objective:
    """The function that the solver calls, perhaps from several threads."""

    def __init__(
        self,
        problem: CondorProblem,
        database: Database,
        simulate: Simulate | None,
        origin: DatabaseRecord,
    ) -> None:
        self.problem, self.database, self.simulate = problem, database, simulate
        self.trace = reports.Trace(problem)
        self.stored: dict[tuple[float, ...], list[float]] = {}  # rows, by their free variables
        self._origin = origin

    def __call__(self, x: Array) -> Any:
        try:
            row = self._row(x)
            objectives, slacks = self.problem.objectives(row), self.problem.slacks(row)
            self._require_defined(objectives, slacks)
        except EvaluationFailed:
            self.trace.add(x, None)
            raise
        self.trace.add(x, objectives)
        told = [row[i] for i in self.problem.outputs] or sum(objectives)
        return (told, slacks) if self.problem.linked else told

    def notes(self, x: Array) -> dict[str, Any]:
        """Return the index variables of a point, for the journal."""
        config, row = self.problem.config, self.database.find(self.problem.design(x)) or []
        return {"outputs": dict(zip(config.indexes, row[len(config.variables) :], strict=False))}

    def _row(self, x: Array) -> list[float]:
        design = self.problem.design(x)
        for i in self.problem.defined:
            if math.isnan(design[i]):
                raise EvaluationFailed(f"{self.problem.config.variables[i]} cannot be computed")
        if self.simulate is None:
            return design
        if row := self.database.find(design):
            return row
        row = self.simulate(design)
        self._origin.note_rewritten()
        return row

    def _require_defined(self, objectives: list[float], slacks: list[float]) -> None:
        formulas = [formula for _, formula in self.problem.config.objectives]
        for formula, value in zip(
            [*formulas, *self.problem.conditions], objectives + slacks, strict=True
        ):
            if not math.isfinite(value):
                raise EvaluationFailed(f"{formula} cannot be computed")
