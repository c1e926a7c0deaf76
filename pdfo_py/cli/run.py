"""``pdfo-py run``: solve the problem in a CONDOR configuration file, or pass another on."""

import contextlib
import math
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from pdfo_py import EvaluationFailed, LinkedConstraint
from pdfo_py.cli import run_model
from pdfo_py.cli.exits import Exit
from pdfo_py.cli.output.description import describe
from pdfo_py.cli.output.summary import bound_note, number, show, summary
from pdfo_py.cli.session import Outcome, Session, cheap_constraint_options, check_method, plan_for
from pdfo_py.formats.condor import reports
from pdfo_py.formats.condor.config import Config, read_config
from pdfo_py.formats.condor.database import Database
from pdfo_py.formats.condor.problem import Problem
from pdfo_py.formats.files import replace_file
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import Place
from pdfo_py.formats.model_files import format_of
from pdfo_py.planning.plan import Plan
from pdfo_py.programs.breakage import far_points
from pdfo_py.programs.cluster import ClusterSimulators
from pdfo_py.programs.nodes import Worker, check_files, local_workers, remote_nodes
from pdfo_py.programs.processes import Launcher
from pdfo_py.programs.simulator import Exchange, LocalSimulators

Simulate = Callable[[list[float]], list[float]]
ACTIVE = 1e-5  # how near to a bound, relative to its size, counts as on it
ADVICE = "--check shows the command that starts it."


def execute(arguments: Namespace) -> int:
    check_method(arguments.method)
    if format_of(arguments.config):
        return run_model.execute(arguments)
    if arguments.param:
        raise Place("--param").error("an XML file has no parameters to set")
    arguments.method = arguments.method or "condor"
    config = read_config(arguments.config, arguments.maxfev)
    is_local = bool(config.indexes) and arguments.scheduler is None
    workers = local_workers(config, arguments.workers) if is_local else []
    check_files(config, workers)
    database = Database(config)
    launcher = Launcher(arguments.timeout)
    simulators = _simulators(config, arguments, workers, database, launcher)
    if arguments.check:
        database.read()
        problem = Problem(config, database.rows)
        plan = _checked_plan(problem, arguments.method)
        show(describe(problem, plan, workers, len(problem.usable(database.rows))))
        return Exit.SUCCESS
    with contextlib.ExitStack() as cleanup:
        database.open(cleanup)
        if simulators:
            simulators.open(cleanup)
        problem = Problem(config, database.rows)
        _checked_plan(problem, arguments.method)
        objective = Objective(problem, database, simulators)
        cleanup.callback(objective.trace.close)
        at_a_time: int | Callable[[], int] = len(workers) or 1
        if isinstance(simulators, ClusterSimulators):
            at_a_time = arguments.workers or simulators.capacity
        names = [config.variables[i] for i in problem.free]
        session = Session(names, launcher, at_a_time, _far_from_start(problem), ADVICE)
        options = _options(problem, arguments.method) | _hot_start(problem, database.rows)
        options |= arguments.ftol
        outcome = session.solve(objective, problem.start[problem.free], **options)
    _report(objective, outcome)
    return outcome.code


def _simulators(
    config: Config,
    arguments: Namespace,
    workers: list[Worker],
    database: Database,
    launcher: Launcher,
) -> LocalSimulators | ClusterSimulators | None:
    if not config.indexes:
        return None
    if arguments.scheduler is not None:
        return ClusterSimulators(arguments.scheduler, remote_nodes(config), database, launcher)
    exchange = Exchange(config.indexes, config.parameters.poll, launcher)
    return LocalSimulators(workers, exchange, database)


class Objective:
    """The function that the solver calls, perhaps from several threads."""

    def __init__(self, problem: Problem, database: Database, simulate: Simulate | None) -> None:
        self.problem, self.database, self.simulate = problem, database, simulate
        self.trace = reports.Trace(problem)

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

    def _row(self, x: Array) -> list[float]:
        design = self.problem.design(x)
        for i in self.problem.defined:
            if math.isnan(design[i]):
                raise EvaluationFailed(f"{self.problem.config.variables[i]} cannot be computed")
        if self.simulate is None:
            return design
        return self.database.find(design) or self.simulate(design)

    def _require_defined(self, objectives: list[float], slacks: list[float]) -> None:
        formulas = [formula for _, formula in self.problem.config.objectives]
        for formula, value in zip(
            [*formulas, *self.problem.conditions], objectives + slacks, strict=True
        ):
            if not math.isfinite(value):
                raise EvaluationFailed(f"{formula} cannot be computed")


def _options(problem: Problem, method: str) -> dict[str, Any]:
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


def _far_from_start(problem: Problem) -> list[Array]:
    given, free = problem.config.constraints, problem.free
    step = problem.config.parameters.radius_init * problem.scale()
    return far_points(problem.start[free], step, given.lower[free], given.upper[free])


def _checked_plan(problem: Problem, method: str) -> Plan:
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


def _hot_start(problem: Problem, stored: Array) -> dict[str, Any]:
    """The stored index variables under today's formulas."""
    usable = problem.usable(stored)
    if not len(usable):
        return {}
    rows = usable.tolist()
    if problem.outputs:
        known = [usable[:, problem.free], usable[:, problem.outputs]]
    else:
        known = [usable[:, problem.free], np.array([sum(problem.objectives(row)) for row in rows])]
    if problem.linked:
        known.append(np.array([problem.slacks(row) for row in rows]))
    return {"warm_start": tuple(known)}


def _report(objective: Objective, outcome: Outcome) -> None:
    problem, result, trace = objective.problem, outcome.result, objective.trace
    config = problem.config
    row = _solution_row(objective, result.x) if outcome.has_point else None
    show(summary(result, _values(problem, row, result.fun) if row else []))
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
    if row := database.find(design):
        return row
    usable = problem.usable(database.rows)  # its other variables match only to rounding
    return usable[np.abs(usable[:, problem.free] - x).sum(axis=1).argmin()].tolist()


def _values(problem: Problem, row: list[float], best: float) -> list[tuple[str, ...]]:
    config, given = problem.config, problem.config.constraints
    values: list[tuple[str, ...]] = [("objective", number(best))]
    if len(config.objectives) > 1:
        values += [(f"  {name}", number(formula(row))) for name, formula in config.objectives]
    for i, name in enumerate(config.variables):
        note = "fixed" if i in problem.fixed else bound_note(row[i], given.lower[i], given.upper[i])
        values.append((name, number(row[i]), note))
    return values
