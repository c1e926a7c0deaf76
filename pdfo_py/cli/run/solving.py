"""From a configuration and its stored rows to the options of `solve`, and its outcome."""

import contextlib
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from pdfo_py import EvaluationFailed, LinkedConstraint, Result
from pdfo_py.cli.arguments import shared_options
from pdfo_py.cli.output.summary import note_stored
from pdfo_py.cli.run.objective import Objective
from pdfo_py.cli.run.stores import journal_record
from pdfo_py.cli.session import Session, SessionResult, cheap_constraint_options, plan_for
from pdfo_py.cli.stored import outputs_of
from pdfo_py.formats.condor.problem import CondorProblem
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import Place
from pdfo_py.planning.plan import Plan
from pdfo_py.programs.breakage import far_points
from pdfo_py.programs.watched_files import WatchedFiles


def solve_from_stores(
    session: Session, objective: Objective, files: WatchedFiles | None, arguments: Namespace
) -> SessionResult:
    """Solve the problem, from the values in its journal and its database."""
    problem, config = objective.problem, objective.problem.config
    record = journal_record(problem, files, arguments)
    in_journal = {tuple(entry.x.tolist()): outputs_of(entry) for entry in record.worked}
    usable = problem.usable(objective.database.rows).tolist()
    stored = objective.stored = {tuple(row[i] for i in problem.free): row for row in usable}
    in_database = [row for x, row in stored.items() if x not in in_journal]
    for x, outputs in in_journal.items():
        if len(x) == len(problem.free):  # else the journal is about to be refused
            stored[x] = [*problem.design(np.array(x)), *outputs.values()]

    def confirm(result: Result) -> None:
        """After an edit, simulate the answer again, or else the latest stored point."""
        if result.success and files and files.edited and stored and objective.simulate:
            row, now = stored.get(tuple(result.x.tolist())) or [*stored.values()][-1], []
            with contextlib.suppress(EvaluationFailed):
                now = objective.simulate(row[: len(config.variables)])
            files.require_same(row, now, result.noise)

    options = _options(problem, arguments.method) | shared_options(arguments)
    options |= _hot_start(problem, in_database) | record.options(objective.notes)
    with record.in_use():
        session = replace(session, conclude=confirm)
        outcome = session.solve(objective, problem.start[problem.free], **options)
    note_stored(outcome.result, len(in_database), "the database")
    return outcome


def _options(problem: CondorProblem, method: str) -> dict[str, Any]:
    given, parameters = problem.config.constraints, problem.config.parameters
    options: dict[str, Any] = {
        "method": method,
        "bounds": Bounds(given.lower[problem.free], given.upper[problem.free]),
        "constraints": [],
        "radius_init": parameters.radius_init,
        "radius_final": parameters.radius_final,
        "scale": problem.scale(),
    }
    if problem.outputs:
        options["aggregate"] = problem.aggregate
    if parameters.maxfev:
        options["maxfev"] = parameters.maxfev
    if problem.linked:
        most = np.array([condition.most_slack for condition in problem.conditions])
        options["constraints"] = [LinkedConstraint(np.zeros_like(most), most)]
    elif problem.conditions:
        options |= cheap_constraint_options(problem.conditions, problem.design, method)
    rows, limits = problem.linear_inequalities()
    if len(rows):
        options["constraints"].insert(0, LinearConstraint(rows, limits, np.inf))
    return options


def far_from_start(problem: CondorProblem) -> list[Array]:
    given, free = problem.config.constraints, problem.free
    step = problem.config.parameters.radius_init * problem.scale()
    return far_points(problem.start[free], step, given.lower[free], given.upper[free])


def checked_plan(problem: CondorProblem, method: str) -> Plan:
    config = problem.config
    options = _options(problem, method)
    plan = plan_for(problem.start[problem.free], options, Place(config.root.place.source))
    if conflicts := plan.standard.conflicts:
        rows = np.flatnonzero(problem.still_linear)[conflicts.get("linear_constraints", [])]
        culprits = [str(problem.linear_condition(i)) for i in rows]
        bounded = (config.variables[problem.free[i]] for i in conflicts.get("bounds", []))
        culprits += [f"the bounds of {name}" for name in bounded]
        raise config.place_of("constraints").error(f"no point meets {' and '.join(culprits)}")
    return plan


def _hot_start(problem: CondorProblem, rows: list[list[float]]) -> dict[str, Any]:
    """Return the option `warm_start`, from the stored index variables and today's formulas."""
    if not rows:
        return {}
    usable = np.array(rows)
    if problem.outputs:
        known = [usable[:, problem.free], usable[:, problem.outputs]]
    else:
        known = [usable[:, problem.free], np.array([sum(problem.objectives(row)) for row in rows])]
    if problem.linked:
        known.append(np.array([problem.slacks(row) for row in rows]))
    return {"warm_start": tuple(known)}
