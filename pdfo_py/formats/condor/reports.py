"""CONDOR's trace file and result file (its guide, 2.6 and 2.1.10)."""

import math
import threading
from collections.abc import Sequence

import numpy as np

from pdfo_py import Result
from pdfo_py.formats.condor.database import MatrixFile
from pdfo_py.formats.condor.matrices import format_row, write_binary
from pdfo_py.formats.condor.problem import CondorProblem
from pdfo_py.formats.files import replace_file
from pdfo_py.formats.matrix import Array, Matrix
from pdfo_py.formats.text import format_number


class Trace:
    """A row for each evaluation of this run, on disk as it goes."""

    def __init__(self, problem: CondorProblem) -> None:
        config = problem.config
        variables = [config.variables[i] for i in problem.free]
        self.size = len(variables)
        self.parts = [name for name, _ in config.objectives] if len(config.objectives) > 1 else []
        sigmas = [f"SIG_{name}" for name in (*variables, "TOT")]
        self.names = (*variables, *sigmas, *self.parts, "AGGR.OBJ.", "ERROR")
        self.path = config.trace.path if config.trace else None
        self.rows: list[list[float]] = []
        self._file: MatrixFile | None = None
        self._lock = threading.Lock()

    def add(self, x: Array, objectives: Sequence[float] | None) -> None:
        """Add an evaluation to the trace. `objectives` is None for a failed evaluation."""
        if objectives is None:
            ending = [math.nan] * (len(self.parts) + 1) + [1.0]
        else:
            ending = [*objectives[: len(self.parts)], sum(objectives), 0.0]
        row = [*x, *[0.0] * (self.size + 1), *ending]
        with self._lock:
            self.rows.append(row)
            if self._file:
                self._file.append([row])
            elif self.path:  # not before now, so that a run that is refused keeps the last trace
                self._file = MatrixFile(self.path, durable=False)
                self._file.start_anew(Matrix(np.array(self.rows), self.names))

    def evaluations_until(self, x: Array) -> int:
        """Return the number of the evaluation at x, or 0 if the point came from the database."""
        point = x.tolist()
        return next((i for i, row in enumerate(self.rows, 1) if row[: self.size] == point), 0)

    def close(self) -> None:
        if self._file:
            self._file.close()

    def finish(self, sensitivities: Array | None) -> None:
        """Write the trace file. The sensitivities are those of the final model, in every row."""
        if self.path is None:
            return
        values = np.array(self.rows).reshape(-1, len(self.names))
        if sensitivities is not None:
            values[:, self.size : 2 * self.size + 1] = sensitivities
        replace_file(self.path, write_binary(Matrix(values, self.names)))


def sensitivities(problem: CondorProblem, result: Result) -> Array | None:
    """Return a sensitivity for each optimised variable, and then their sum."""
    if problem.config.sigma is None:
        return None
    if result.hess is None:
        return np.full(len(problem.free) + 1, np.nan)
    each = result.sensitivities(np.abs(problem.config.sigma[problem.free]))
    return np.append(each, np.nansum(each))


def result_file(
    problem: CondorProblem, result: Result, row: Sequence[float], until_best: int
) -> bytes:
    """Return the content of the result file.

    `row` is the solution's. What a method without a quadratic model cannot give is NaN.
    """
    size, given = len(problem.free), problem.config.constraints
    unknown = np.full((size, size), np.nan)
    blocks = {
        "dimension, evaluations, (evaluations up to the best point), best value": [
            f"{size}\t{result.nfev}\t({until_best})\t{format_number(result.fun)}"
        ],
        "solution": [format_row(row[: len(problem.config.variables)])],
    }
    if problem.config.indexes:
        blocks["database row of the solution"] = [format_row(row)]
    blocks["Hessian"] = list(map(format_row, unknown if result.hess is None else result.hess))
    blocks["gradient"] = [format_row(unknown[0] if result.jac is None else result.jac)]
    if np.isfinite([given.lower, given.upper]).any() or len(given.rows) or problem.conditions:
        blocks["multipliers: lower, upper, linear, nonlinear"] = [
            format_row(_multipliers(problem, result))
        ]
    if (amounts := sensitivities(problem, result)) is not None:
        blocks["sensitivities and their sum"] = [format_row(amounts)]
    lines = [line for title, rows in blocks.items() for line in (f";{title}", *rows)]
    return "".join(line + "\n" for line in lines).encode()


def _multipliers(problem: CondorProblem, result: Result) -> Array:
    """Return the multipliers in the file's order, with CONDOR's sign: that for c(x) >= 0."""
    still_linear, found = problem.still_linear, result.multipliers
    count = 2 * len(problem.free) + int(still_linear.sum()) + len(problem.conditions)
    if found is None:
        return np.full(count, np.nan)
    # The solver was given: rows that are still linear, the file's formulas, the other rows, and
    # the bounds of defined variables.
    sizes = [still_linear.sum(), len(problem.config.constraints.conditions), (~still_linear).sum()]
    kept, nonlinear, rewritten, bounds = np.split(
        np.concatenate([[], *found.constraints]), np.cumsum(sizes)
    )
    linear = np.empty(len(still_linear))
    linear[still_linear], linear[~still_linear] = kept, rewritten
    return np.concatenate([found.lower, -found.upper, linear, nonlinear, bounds]) + 0.0
