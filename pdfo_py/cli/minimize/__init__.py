"""``pdfo-py minimize``: optimise the numbers that a program prints or writes."""

import contextlib
from argparse import Namespace

import numpy as np

from pdfo_py.cli.arguments import shared_options
from pdfo_py.cli.minimize.check import check
from pdfo_py.cli.minimize.evaluations import Evaluations
from pdfo_py.cli.minimize.goal import Goal
from pdfo_py.cli.minimize.journal import MinimizeRecord, facts_of, watched_files
from pdfo_py.cli.minimize.preparation import own_files, set_up_program
from pdfo_py.cli.minimize.report import as_json, as_table
from pdfo_py.cli.minimize.variables import far_from_start, read_variables, search_options
from pdfo_py.cli.minimize.warm_start import WarmStart
from pdfo_py.cli.output.pictures import save_plot
from pdfo_py.cli.output.summary import note_stored, show
from pdfo_py.cli.record import check_journal
from pdfo_py.cli.session import Session, check_method, plan_for
from pdfo_py.formats.messages import Place

ADVICE = "--check runs it once, and shows what it prints."


def execute(arguments: Namespace) -> int:
    check_method(arguments.method)
    variables = read_variables(arguments.var)
    names, start = [each.name for each in variables], np.array([each.start for each in variables])
    goal, program = Goal(names, arguments), set_up_program(arguments, names)
    options = search_options(variables, arguments.tol) | goal.options(arguments.method)
    options |= {"method": arguments.method, "maximize": arguments.maximize}
    options |= shared_options(arguments)
    if arguments.aggregate:
        options["aggregate"] = arguments.aggregate
    plan_for(start, options, Place("--method"))  # it may refuse so many variables
    if arguments.check:
        return check(program, goal, start.tolist())

    facts, files = facts_of(arguments, program, goal), watched_files(arguments, program)
    record, workers = MinimizeRecord(arguments, facts, files), arguments.workers or 1
    earlier = []
    if arguments.warm_start:
        check_journal(arguments.journal, [arguments.warm_start])
        warm = WarmStart(
            arguments.warm_start, goal, facts, None if arguments.trust_journal else files
        )
        earlier, options["warm_start"] = warm.evaluations, warm.option()
    with record.in_use(), contextlib.ExitStack() as cleanup:
        program.workspace.open(cleanup)
        evaluations = Evaluations(
            program, goal, record, earlier, files, workers, own_files(arguments)
        )
        hooks = evaluations.directory, evaluations.on_best, evaluations.conclude
        far = far_from_start(variables)
        session = Session(names, program.launcher, workers, far, ADVICE, *hooks)
        outcome = session.solve(evaluations, start, **options, **record.options(evaluations.notes))
        if evaluations.directories:
            evaluations.directories.thin_out(tuple(outcome.result.x.tolist()), is_final=True)
    note_stored(outcome.result, len(earlier), arguments.warm_start)
    show((as_json if arguments.json else as_table)(outcome, variables, evaluations))
    if arguments.plot:
        save_plot(outcome.result, arguments.plot, names)
    return outcome.code
