"""The result of ``minimize``, as a table or as JSON."""

from pdfo_py.cli.minimize.evaluations import Evaluations
from pdfo_py.cli.minimize.variables import Variable
from pdfo_py.cli.output.minima import PointByName, minima_json, minima_table
from pdfo_py.cli.output.summary import bound_note, json_summary, number, summary
from pdfo_py.cli.session import SessionResult
from pdfo_py.formats.messages import counted, printable


def as_table(outcome: SessionResult, variables: list[Variable], evaluations: Evaluations) -> str:
    result = outcome.result
    if not outcome.has_point:
        return summary(result, [])
    rows: list[tuple[str, ...]] = [("objective", number(result.fun))]
    for each, value in zip(variables, result.x, strict=True):
        note = "" if each.choices else bound_note(value, each.lower, each.upper)
        rows.append((each.name, printable(each.text(value) or number(value), 200), note))
    rows += [
        (name, number(value), "output") for name, value in evaluations.outputs(result.x).items()
    ]
    parts = [summary(result, rows), *minima_table(result, _by_name(variables))]
    if evaluations.goal.aggregate and result.outputs is not None:
        count = counted(result.outputs.size, "number")
        parts.append(f"The objective is the aggregate '{evaluations.goal.aggregate}' of {count}.")
    if line := evaluations.guessed_line():
        parts.append(f"The objective is the last number, as in {line}; --pattern chooses another.")
    if directory := evaluations.directory(result.x):
        parts.append(f"The best evaluation is in {directory}")
    return "\n\n".join(parts)


def as_json(outcome: SessionResult, variables: list[Variable], evaluations: Evaluations) -> str:
    result = outcome.result
    point, more = _by_name(variables)(result.x), minima_json(result, _by_name(variables))
    if evaluations.goal.named:
        more["outputs"] = evaluations.outputs(result.x)
    if evaluations.goal.aggregate:
        more["vector"] = None if result.outputs is None else result.outputs.tolist()
    if evaluations.directories:
        directory = evaluations.directory(result.x)
        more["directory"] = directory and str(directory)
    return json_summary(result, point, more)


def _by_name(variables: list[Variable]) -> PointByName:
    return lambda x: {v.name: v.as_json(value) for v, value in zip(variables, x, strict=True)}
