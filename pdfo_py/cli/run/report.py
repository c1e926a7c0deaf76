"""The end of ``run``: the summary, the trace and the result file."""

import math

import numpy as np

from pdfo_py.cli.output.minima import minima_json, minima_table
from pdfo_py.cli.output.summary import bound_note, json_summary, number, show, summary
from pdfo_py.cli.run.objective import Objective
from pdfo_py.cli.session import SessionResult
from pdfo_py.formats.condor import reports
from pdfo_py.formats.condor.problem import CondorProblem
from pdfo_py.formats.files import replace_file
from pdfo_py.formats.matrix import Array

ACTIVE = 1e-5  # how near to a bound, relative to its size, counts as on it


def report(objective: Objective, outcome: SessionResult, as_json: bool) -> None:
    problem, result, trace = objective.problem, outcome.result, objective.trace
    config = problem.config
    row = _solution_row(objective, result.x) if outcome.has_point else None

    def by_name(x: Array) -> dict[str, float]:
        return dict(zip(config.variables, problem.design(x), strict=True))

    if as_json:
        values = iter(row or [])
        point, outputs = (
            dict(zip(n, values, strict=False)) for n in (config.variables, config.indexes)
        )
        more = {"outputs": outputs} if config.indexes else {}
        show(json_summary(result, point, more | minima_json(result, by_name)))
    else:
        text = summary(result, _values(problem, row, result.fun) if row else [])
        show("\n\n".join([text, *minima_table(result, by_name)]))
    tolerance = max(ACTIVE, config.parameters.radius_final)
    problem.warn_of_computed_bounds(problem.design(result.x), tolerance)
    trace.finish(reports.sensitivities(problem, result))
    if config.result:  # without a solution too, or an earlier run's would pass for this one's
        row = row or [math.nan] * len(config.variables + config.indexes)
        content = reports.result_file(problem, result, row, trace.evaluations_until(result.x))
        replace_file(config.result.path, content)


def _solution_row(objective: Objective, x: Array) -> list[float]:
    problem, database = objective.problem, objective.database
    design = problem.design(x)
    if not problem.config.indexes:
        return design
    if row := database.find(design) or objective.stored.get(tuple(x.tolist())):
        return row
    usable = problem.usable(database.rows)  # its other variables match only to rounding
    return usable[np.abs(usable[:, problem.free] - x).sum(axis=1).argmin()].tolist()


def _values(problem: CondorProblem, row: list[float], best: float) -> list[tuple[str, ...]]:
    config, given = problem.config, problem.config.constraints
    values: list[tuple[str, ...]] = [("objective", number(best))]
    if len(config.objectives) > 1:
        values += [(f"  {name}", number(formula(row))) for name, formula in config.objectives]
    for i, name in enumerate(config.variables):
        note = "fixed" if i in problem.fixed else bound_note(row[i], given.lower[i], given.upper[i])
        values.append((name, number(row[i]), note))
    return values
