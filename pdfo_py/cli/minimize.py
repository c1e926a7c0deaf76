"""``pdfo-py minimize``: optimise the number that a program prints."""

import importlib.util
import json
import math
import re
from argparse import Namespace
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pdfo_py import Result
from pdfo_py.cli.session import Outcome, Session, cheap_constraint_options, check_method, plan_for
from pdfo_py.cli.summary import bound_note, number, show, summary
from pdfo_py.formats.files import identity, require_writable
from pdfo_py.formats.formulas import NAME, parse_conditions
from pdfo_py.formats.messages import Place, quoted
from pdfo_py.formats.text import Text, parse_number
from pdfo_py.programs.processes import Launcher
from pdfo_py.programs.program import Program
from pdfo_py.run.journal import JournalFile

JSON_VERSION = 1
FIRST_STEP = 0.1  # of each variable's size
PICTURES = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Variable:
    name: str
    start: float
    lower: float
    upper: float

    @property
    def size(self) -> float:
        """The start tells its order of magnitude, unless the bounds show it to be near zero."""
        width = self.upper - self.lower
        if 0 < width < math.inf:
            return min(width, max(abs(self.start), 1.0))
        return abs(self.start) or 1.0


def execute(arguments: Namespace) -> int:
    check_method(arguments.method)
    variables = _variables(arguments.var)
    names = [variable.name for variable in variables]
    options = _options(variables, arguments)
    launcher = Launcher(arguments.timeout)
    program = Program(arguments.command, names, arguments.template, arguments.pattern, launcher)
    _check_files(arguments)
    sign = -1.0 if arguments.maximize else 1.0
    session = Session(names, launcher, arguments.workers or 1, sign)
    start = np.array([variable.start for variable in variables])
    plan_for(start, options, Place("--method"))  # it may refuse so many variables
    outcome = session.solve(lambda x: sign * program(x.tolist()), start, **options)
    report = _as_json if arguments.json else _as_table
    show(report(outcome, variables, sign))
    if arguments.plot:
        _plot(outcome.result, arguments.plot, names, sign)
    return outcome.code


def _variables(specifications: list[str]) -> list[Variable]:
    variables: dict[str, Variable] = {}
    for specification in specifications:
        place = Place(f"--var {specification}")
        variable = _variable(specification, place)
        if variables.setdefault(variable.name, variable) is not variable:
            raise place.error(f"{variable.name} was given already")
    return list(variables.values())


def _variable(specification: str, place: Place) -> Variable:
    name, _, numbers = (part.strip() for part in specification.partition("="))
    words = [word.strip() for word in numbers.split(":")]
    if not words[0] or len(words) not in (1, 3):
        raise place.error("write NAME=START or NAME=START:LOWER:UPPER; a bound may be left empty")
    if not re.fullmatch(NAME, name):
        raise place.error(f"{quoted(name)} is not a name: a letter, then letters, digits or _")
    start = parse_number(words[0], place)
    low, high = words[1:] or ("", "")
    lower, upper = parse_number(low or "-inf", place), parse_number(high or "inf", place)
    if not math.isfinite(start):
        raise place.error("the start must be finite")
    if not lower <= upper:
        raise place.error(f"no value lies from {lower:g} to {upper:g}")
    if not lower <= start <= upper:
        raise place.error("the start is outside the bounds; the order is START:LOWER:UPPER")
    return Variable(name, start, lower, upper)


def _options(variables: list[Variable], arguments: Namespace) -> dict[str, Any]:
    options = {
        "method": arguments.method,
        "bounds": [(variable.lower, variable.upper) for variable in variables],
        "constraints": [],
        "scale": np.array([variable.size for variable in variables]),
        "radius_init": FIRST_STEP,
        "radius_final": arguments.tol,
        "maxfev": arguments.maxfev or 500 * len(variables),
    }
    positions = {variable.name: i for i, variable in enumerate(variables)}
    conditions = [
        condition
        for text in arguments.constraint
        for condition in parse_conditions(
            Text(text, Place(f"--constraint {quoted(text)}")), positions, implied=None
        )
    ]
    if conditions:
        options |= cheap_constraint_options(conditions, np.ndarray.tolist, arguments.method)
    if arguments.journal:  # with any of these changed, its numbers would mean something else
        about = {
            "names": list(positions),
            "maximize": arguments.maximize,
            "constraints": [str(condition).replace(" ", "") for condition in conditions],
        }
        options["journal"] = JournalFile(arguments.journal, about)
    return options


def _check_files(arguments: Namespace) -> None:
    if arguments.journal:
        require_writable(arguments.journal, Place("--journal"))
    if plot := arguments.plot:
        place = Place("--plot")
        if plot.suffix.lower() not in PICTURES:
            raise place.error(f"the file's name must end in one of {', '.join(PICTURES)}")
        if identity(plot) in map(identity, filter(None, (arguments.journal, arguments.template))):
            raise place.error(f"{plot} is also the journal or the template")
        if importlib.util.find_spec("matplotlib") is None:
            raise place.error("this needs matplotlib: install pdfo-py's 'plot' extra")
        require_writable(plot, place)


def _as_table(outcome: Outcome, variables: list[Variable], sign: float) -> str:
    result = outcome.result
    rows: list[tuple[str, ...]] = [("objective", number(sign * result.fun))]
    for variable, value in zip(variables, result.x, strict=True):
        rows.append(
            (variable.name, number(value), bound_note(value, variable.lower, variable.upper))
        )
    return summary(result, rows if outcome.has_point else [])


def _as_json(outcome: Outcome, variables: list[Variable], sign: float) -> str:
    result, found = outcome.result, outcome.has_point
    point = {each.name: float(value) for each, value in zip(variables, result.x, strict=True)}
    fields = {
        "version": JSON_VERSION,
        "success": bool(result.success),
        "status": int(result.status),
        "message": result.message,
        "x": point if found else None,
        "fun": sign * float(result.fun) if found else None,
        "maxcv": float(result.maxcv) if math.isfinite(result.maxcv) else None,
        "nfev": int(result.nfev),
        "nfail": int(result.nfail),
        "method": result.method,
    }
    return json.dumps(fields, indent=2, allow_nan=False)


def _plot(result: Result, path: Path, names: list[str], sign: float) -> None:
    from matplotlib import pyplot

    from pdfo_py.run.plotting import plot_result

    pyplot.switch_backend("agg")  # a display is neither needed nor always there
    figure = plot_result(result, names=names, maximize=sign < 0)
    figure.savefig(path)
    pyplot.close(figure)
