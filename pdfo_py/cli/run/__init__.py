"""``pdfo-py run``: solve the problem in a CONDOR configuration file, or pass another on."""

import contextlib
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path

from pdfo_py.cli import run_model
from pdfo_py.cli.exits import Exit
from pdfo_py.cli.output.description import describe
from pdfo_py.cli.output.summary import show
from pdfo_py.cli.record import check_journal
from pdfo_py.cli.run.objective import Objective
from pdfo_py.cli.run.report import report
from pdfo_py.cli.run.solving import checked_plan, far_from_start, solve_from_stores
from pdfo_py.cli.run.stores import DatabaseRecord, simulator_files
from pdfo_py.cli.session import Session, check_method
from pdfo_py.formats.condor.config import Config, read_config
from pdfo_py.formats.condor.database import Database
from pdfo_py.formats.condor.problem import CondorProblem
from pdfo_py.formats.messages import Place
from pdfo_py.formats.model_files import format_of
from pdfo_py.programs.cluster import ClusterSimulators
from pdfo_py.programs.nodes import Worker, check_files, local_workers, remote_nodes
from pdfo_py.programs.processes import Launcher
from pdfo_py.programs.simulator import Exchange, LocalSimulators

ADVICE = "--check shows the command that starts it."


def execute(arguments: Namespace) -> int:
    check_method(arguments.method)
    if format_of(arguments.config):
        return run_model.execute(arguments)
    if arguments.param:
        raise Place("--param").error("an XML file has no parameters to set")
    arguments.method = arguments.method or "condor"
    return _run_configuration(arguments)


def _run_configuration(arguments: Namespace) -> int:
    config = read_config(arguments.config, arguments.maxfev)
    is_local = bool(config.indexes) and arguments.scheduler is None
    workers = local_workers(config, arguments.workers) if is_local else []
    check_files(config, workers)
    check_journal(arguments.journal, [config.path, *_files_of(config, workers)])
    database, launcher = Database(config), Launcher(arguments.timeout)
    simulators = _simulators(config, arguments, workers, database, launcher)
    files = simulator_files(config, workers)
    origin = DatabaseRecord(config, files, arguments.trust_journal)
    if arguments.check:
        database.read()
        origin.check(len(database.rows) > 0)
        problem = CondorProblem(config, database.rows)
        plan = checked_plan(problem, arguments.method)
        show(describe(problem, plan, workers, len(problem.usable(database.rows))))
        return Exit.SUCCESS
    with contextlib.ExitStack() as cleanup:
        database.open(cleanup)
        origin.check(len(database.rows) > 0)
        origin.save()
        if simulators:
            simulators.open(cleanup)
        problem = CondorProblem(config, database.rows)
        checked_plan(problem, arguments.method)
        objective = Objective(problem, database, simulators, origin)
        cleanup.callback(objective.trace.close)
        at_a_time: int | Callable[[], int] = len(workers) or 1
        if isinstance(simulators, ClusterSimulators):
            at_a_time = arguments.workers or simulators.capacity
        names = [config.variables[i] for i in problem.free]
        session = Session(names, launcher, at_a_time, far_from_start(problem), ADVICE)
        outcome = solve_from_stores(session, objective, files, arguments)
    report(objective, outcome, arguments.json)
    return outcome.code


def _files_of(config: Config, workers: list[Worker]) -> list[Path]:
    named = filter(None, (config.database, config.ascii_database, config.trace, config.result))
    exchanged = (path for worker in workers for path in (worker.input, worker.output))
    return [*(each.path for each in named), *exchanged]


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
