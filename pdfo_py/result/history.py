"""The history of a run as named columns, for `Result.to_frame` and for the report."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..formats.matrix import own_column
from ..preprocessing.arrays import Array
from .fields import (
    ConstraintLimits,
    choice_at,
    choices_of,
    constraint_name,
    names_of,
    numbered,
)

if TYPE_CHECKING:
    from pandas import DataFrame


def history_frame(result: Mapping[str, Any]) -> "DataFrame":
    """Return the history as a pandas table, whose index counts the evaluations from 1."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_frame() needs pandas: pip install pandas") from error
    numbers = evaluation_numbers(result)
    if result["nfev"] and not numbers:
        raise ValueError("to_frame() needs the points, and this run had x_history=False")
    columns = history_columns(result)
    index = pandas.RangeIndex(numbers, name=own_column("evaluation", columns))
    return pandas.DataFrame(columns, index=index)


def evaluation_numbers(result: Mapping[str, Any]) -> range:
    """Return the number, from 1, of each evaluation whose point is in `x_history`."""
    return range(result["nfev"] - len(result["x_history"]) + 1, result["nfev"] + 1)


def history_columns(result: Mapping[str, Any], with_outputs: bool = True) -> dict[str, Any]:
    """Return an array for each variable and each value, with an entry for each kept point."""
    points, names = np.asarray(result["x_history"]), names_of(result)
    kept = slice(result["nfev"] - len(points), None)
    columns = dict(zip(names, points.T, strict=True))
    for i, choices in choices_of(result).items():
        chosen = (choice_at(choices, number) for number in points[:, i].tolist())
        columns[names[i]] = np.fromiter(chosen, dtype=object, count=len(points))

    values, violations = result["fun_history"], result["maxcv_history"]
    ours = {"fun": values[kept], **_constraint_columns(result, points)}
    if len(ours) > 1 or violations.any():
        ours["maxcv"] = violations[kept]
    if with_outputs and "output_history" in result:
        outputs = result["output_history"].T
        ours |= dict(zip(numbered("outputs", len(outputs)), outputs, strict=True))
    if "run_history" in result:
        ours["run"] = result["run_history"][kept]
    ours["failed"] = np.isnan(values[kept])
    ours["failed"] |= np.isin(np.arange(len(values)), list(result.get("failures", ())))[kept]
    return columns | {own_column(name, names): column for name, column in ours.items()}


def _constraint_columns(result: Mapping[str, Any], points: Array) -> dict[str, Array]:
    nonlinear, columns = result["constraint_history"], dict[str, Array]()
    unnamed = [
        ConstraintLimits(constraint_name(k), *np.zeros((2, table.shape[1])))
        for k, table in enumerate(nonlinear)
    ]
    tables = iter(nonlinear)
    for limits in result.get("constraint_limits", unnamed):
        if limits.matrix is None:
            rows = next(tables, np.full((len(points), limits.lower.size), np.nan)).T
        else:
            with np.errstate(all="ignore"):
                rows = limits.matrix @ points.T
        columns |= dict(zip(limits.row_names, rows, strict=True))
    return columns
