"""``pdfo-py run`` on a `.nl` or SIF file."""

import math
from argparse import Namespace
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

from pdfo_py.cli.arguments import shared_options
from pdfo_py.cli.exits import Exit
from pdfo_py.cli.output.minima import minima_json, minima_table
from pdfo_py.cli.output.summary import bound_note, json_summary, number, sections, show, summary
from pdfo_py.cli.record import check_journal
from pdfo_py.cli.session import Session, SessionResult, plan_for
from pdfo_py.formats.messages import Place, printable
from pdfo_py.formats.model import Model, some
from pdfo_py.formats.model_files import parse_parameters, read_model
from pdfo_py.journal.journal import JournalFile
from pdfo_py.planning.plan import Plan
from pdfo_py.problem_file import interpreted, solver_arguments
from pdfo_py.programs.processes import Launcher
from pdfo_py.result import Result
from pdfo_py.status import MESSAGES, Status

MOST_ROWS = 200  # of a table that --check prints

Row = tuple[str, ...]


def execute(arguments: Namespace) -> int:
    for flag in ("workers", "timeout", "scheduler"):
        if getattr(arguments, flag) is not None:
            Place(f"--{flag}").warn("it has no effect, since this file needs no simulator")
    model = read_model(arguments.config, parse_parameters(arguments.param, Place("--param")))
    options = {"method": arguments.method} | shared_options(arguments)
    if arguments.journal:
        check_journal(arguments.journal, [arguments.config])
        options["journal"] = JournalFile(arguments.journal, {"names": model.names})
    if arguments.check:
        show(sections(_description(model)))  # first, since solving it may be refused
        show("\n" + sections({"Solver": _solver(_plan(model, options))}))
        return Exit.SUCCESS
    outcome = solve_model(model, options)
    result = outcome.result

    def by_name(x: Any) -> dict[str, float]:
        return dict(zip(model.names, x.tolist(), strict=True))

    if arguments.json:
        show(json_summary(result, by_name(result.x), minima_json(result, by_name)))
    else:
        text = summary(result, _values(model, outcome) if outcome.has_point else [])
        show("\n\n".join([text, *minima_table(result, by_name)]))
    return outcome.code


def solve_model(model: Model, options: dict[str, Any]) -> SessionResult:
    """A bad option is an `InputError`, and after Ctrl-C the outcome is the best point so far."""
    _plan(model, options)
    session = Session(model.names, Launcher(None), 1)
    outcome = session.solve(model.fun, **solver_arguments(model, options))
    interpreted(outcome.result, model)
    if culprits := _culprits(model, outcome.result):
        found = outcome.result.message if outcome.result.nfev else MESSAGES[Status.INFEASIBLE]
        outcome.result["message"] = f"{found} The trouble lies in {some(culprits, 10)}."
    return outcome


def _culprits(model: Model, result: Result) -> list[str]:
    """Of an infeasible problem, by name: the result counts the rows of each kind from 0."""
    rows = model.constraint_names
    nonlinear = sum(len(c.lb) for c in model.constraints if not isinstance(c, LinearConstraint))
    return [
        *(rows[i] for i in result.get("infeasible_nonlinear_constraints", ())),
        *(rows[nonlinear + i] for i in result.get("infeasible_linear_constraints", ())),
        *(f"the whole values of {model.names[j]}" for j in result.get("infeasible_variables", ())),
        *(f"the bounds of {model.names[j]}" for j in result.get("infeasible_bounds", ())),
    ]


def _plan(model: Model, options: dict[str, Any]) -> Plan:
    arguments = solver_arguments(model, {"method": None, **options})
    arguments.pop("cheap_constraints", None)  # the search for a feasible start takes time
    return plan_for(arguments.pop("x0"), arguments, Place(model.source))


def _values(model: Model, outcome: SessionResult) -> list[Row]:
    rows: list[Row] = [("objective", number(outcome.result.fun))]
    bounds = model.bounds
    for name, x, lower, upper in zip(
        model.names, outcome.result.x, bounds.lb, bounds.ub, strict=True
    ):
        note = "fixed" if lower == upper else bound_note(x, lower, upper)
        rows.append((printable(name), number(x), note))
    return rows


def _description(model: Model) -> dict[str, list[Row]]:
    start = np.clip(model.x0, model.bounds.lb, model.bounds.ub)
    sense = "maximise" if model.maximize else "minimise"
    objective = f"{sense}; {_value(model.fun(start))} at the start"
    variables = zip(model.names, model.x0, model.bounds.lb, model.bounds.ub, strict=True)
    integers = [model.names[j] for j in model.integers]
    return {
        "Problem": [
            ("name", printable(model.name)),
            ("variables", str(len(model.names))),
            *([("integers", some(integers))] if integers else []),
            ("constraints", str(len(model.constraint_names))),
            ("objective", "none: find a feasible point" if model.fun.is_constant else objective),
        ],
        "Parameters": [(printable(name), number(v)) for name, v in model.parameters.items()],
        "Variables": _shortened(
            ("name", "start", "lower", "upper"),
            ((printable(name), *map(number, numbers)) for name, *numbers in variables),
            len(model.names),
        ),
        "Subject to": _shortened(
            ("name", "kind", "at the start", "lower", "upper"),
            _constraints(model, start),
            len(model.constraint_names),
        ),
    }


def _constraints(model: Model, start: Any) -> Iterator[Row]:
    names = map(printable, model.constraint_names)
    for each in model.constraints:
        is_linear = isinstance(each, LinearConstraint)
        with np.errstate(all="ignore"):
            values = each.A @ start if is_linear else each.fun(start)
        for value, lower, upper in zip(values, each.lb, each.ub, strict=True):
            kind = "linear" if is_linear else "nonlinear"
            yield next(names), kind, _value(value), number(lower), number(upper)


def _value(value: float) -> str:
    return "undefined" if math.isnan(value) else number(value)


def _shortened(titles: Row, rows: Iterable[Row], count: int) -> list[Row]:
    rest = [(f"and {count - MOST_ROWS} more",)] if count > MOST_ROWS else []
    return [titles, *islice(rows, MOST_ROWS), *rest] if count else []


def _solver(plan: Plan) -> list[Row]:
    notes = [*plan.changes, *plan.warnings]
    if plan.standard.conflicts:
        notes.append("the bounds and linear constraints contradict each other")
    return [
        ("method", plan.method),
        ("evaluations", f"at most {plan.options.maxfev}"),
        *(("note", note) for note in notes),
    ]
