"""``pdfo-py minimize``: optimise the numbers that a program prints or writes."""

import contextlib
from argparse import Namespace
from typing import Any

from pdfo_py.cli.arguments import shared_options
from pdfo_py.cli.minimize.check import check
from pdfo_py.cli.minimize.evaluations import Evaluations
from pdfo_py.cli.minimize.formats import with_formats
from pdfo_py.cli.minimize.goal import Goal
from pdfo_py.cli.minimize.journal import MinimizeRecord, facts_of, watched_files
from pdfo_py.cli.minimize.preparation import own_files, set_up_program
from pdfo_py.cli.minimize.report import as_json, as_table
from pdfo_py.cli.minimize.variables import (
    Variable,
    far_from_start,
    read_variables,
    search_options,
    start_of,
)
from pdfo_py.cli.minimize.warm_start import WarmStart
from pdfo_py.cli.output.pictures import save_plot
from pdfo_py.cli.output.summary import note_stored, show
from pdfo_py.cli.record import check_journal
from pdfo_py.cli.session import Session, SessionResult, check_method, plan_for
from pdfo_py.formats.messages import Place
from pdfo_py.programs.program import Program

ADVICE = "--check runs it once, and shows what it prints."


def execute(arguments: Namespace) -> int:
    check_method(arguments.method)
    variables = read_variables(arguments.var)
    names = [each.name for each in variables]
    goal, program = Goal(names, arguments), set_up_program(arguments, names)
    has_equality = any(each.relation == "=" for each in goal.conditions)
    variables = with_formats(variables, program.formats, has_equality)
    program.texts = {each.name: each.text for each in variables}
    goal.refuse_words([each.name for each in variables if each.has_words])
    options = search_options(variables, arguments.tol) | goal.options(arguments.method)
    options |= {"method": arguments.method, "maximize": arguments.maximize}
    options |= shared_options(arguments)
    if arguments.aggregate:
        options["aggregate"] = arguments.aggregate
    plan_for(start_of(variables), options, Place("--method"))  # it may refuse so many variables
    if arguments.check:
        return check(program, goal, [each.start for each in variables])
    outcome, evaluations = _solve(arguments, variables, program, goal, options)
    show((as_json if arguments.json else as_table)(outcome, variables, evaluations))
    if arguments.plot:
        save_plot(outcome.result, arguments.plot)
    return outcome.code


def _solve(
    arguments: Namespace,
    variables: list[Variable],
    program: Program,
    goal: Goal,
    options: dict[str, Any],
) -> tuple[SessionResult, Evaluations]:
    """Run the search, from the values in the journal and in the warm start."""
    facts, files = facts_of(arguments, program, goal), watched_files(arguments, program)
    if words := {each.name: [*each.choices.values()] for each in variables if each.has_words}:
        facts["choices"] = words
    record, earlier = MinimizeRecord(arguments, facts, files), []
    if path := arguments.warm_start:
        check_journal(arguments.journal, [path])
        warm_start = WarmStart(path, goal, facts, None if arguments.trust_journal else files)
        earlier, options["warm_start"] = warm_start.evaluations, warm_start.option()
    with record.in_use(), contextlib.ExitStack() as cleanup:
        program.workspace.open(cleanup)
        evaluations = Evaluations(variables, program, goal, record, earlier)
        if (workers := arguments.workers or 1) > 1:
            evaluations.watch_sharing(own_files(arguments))
        hooks = evaluations.directory, evaluations.on_best, evaluations.conclude
        far = far_from_start(variables)
        session = Session(
            program.names, program.launcher, workers, far, ADVICE, *hooks, program.texts
        )
        options |= record.options(evaluations.notes, evaluations.received)
        outcome = session.solve(evaluations, start_of(variables), **options)
        evaluations.round_answer(outcome.result)
        if evaluations.directories:
            evaluations.directories.thin_out(tuple(outcome.result.x.tolist()), is_final=True)
    note_stored(outcome.result, len(earlier), path)
    return outcome, evaluations
