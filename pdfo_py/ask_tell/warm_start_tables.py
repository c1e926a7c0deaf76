"""`warm_start` from a pandas table, a dict of columns or a CSV file."""

import itertools
import math
import os
from typing import Any, NamedTuple

import numpy as np

from ..formats.experiments import Experiments
from ..formats.messages import InputError, Place, counted
from ..notes import Notes
from ..planning.plan import Plan
from ..preprocessing.arrays import Array
from ..preprocessing.constraints import Nonlinear
from ..result.fields import constraint_name


class TableRows(NamedTuple):
    """The rows of a table that have all their numbers, or are marked as failed."""

    points: Array
    values: Array
    constraints: dict[int, Array]  # by the index among the nonlinear ones, if the table has them
    outputs: Array | None


def read_table(plan: Plan, source: Any, data: bytes | None, notes: Notes) -> TableRows:
    """Return the experiments in a table. If `source` is a path, `data` is the file's content."""
    place = Place("warm_start" if data is None else f"warm_start {os.fspath(source)}")
    table = Experiments(place, plan.space.names, plan.space.choices())
    try:
        if data is None:
            table.read_frame(source)
        else:
            table.read_file(data, lambda at, cause: notes.warn(f"{at}: {cause}"))
        rows = _all_rows(plan, table, place)
    except InputError as error:
        raise ValueError(str(error)) from None
    results = [rows.values if rows.outputs is None else rows.outputs, *rows.constraints.values()]
    for each in results:
        each[table.failed] = math.nan
    is_lacking = np.isnan(np.column_stack(results)).any(axis=1) & ~table.failed
    has_no_point = ~np.isfinite(rows.points)
    is_whole = ~is_lacking & ~has_no_point.any(axis=1)
    if left_out := np.flatnonzero(~is_whole).tolist():
        names = itertools.compress(plan.space.names, has_no_point[left_out[0]])
        cause = f"data row {left_out[0] + 1} has no readable {next(names, 'result')}"
        if not is_whole.any():
            raise ValueError(f"{place}: no row has all its numbers; {cause}")
        notes.warn(f"{place}: left out {counted(len(left_out), 'row')}; {cause}")
    points = [plan.space.unround(point) for point in rows.points[is_whole]]
    return TableRows(
        np.array(points).reshape(-1, plan.space.size),
        rows.values[is_whole],
        {index: each[is_whole] for index, each in rows.constraints.items()},
        None if rows.outputs is None else rows.outputs[is_whole],
    )


def _all_rows(plan: Plan, table: Experiments, place: Place) -> TableRows:
    def lack(column: str) -> InputError:
        found = ", ".join(filter(None, table.columns))[:300] or "without names"
        return place.error(f"it has no column {column}; its columns are {found}")

    for name in plan.space.names:
        if name not in table.columns:
            raise lack(name)
    points = np.column_stack([table.columns[name] for name in plan.space.names])
    outputs = table.vector("outputs") if plan.aggregate else None
    if (values := table.objective if outputs is None else np.zeros(table.count)) is None:
        raise lack("fun, for the objective")
    constraints = {}
    nonlinear = [k for k, each in enumerate(plan.problem.given) if isinstance(each, Nonlinear)]
    for index, name in enumerate(map(constraint_name, nonlinear)):
        if (columns := table.vector(name)) is not None:
            constraints[index] = columns
        elif index in plan.evaluator.linked:
            raise lack(f"{name} or {name}[0], for the values of that LinkedConstraint")
    return TableRows(points, values.copy(), constraints, outputs)
