"""As much of a result as a journal holds, for the picture and the report of ``show``."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pdfo_py import Result
from pdfo_py.cli.output.progress import FEASIBLE
from pdfo_py.cli.stored import outputs_of, variable_names, words_of
from pdfo_py.formats.matrix import Array
from pdfo_py.journal.entries import Entry, latest_bounds, recorded_facts
from pdfo_py.result.fields import ConstraintLimits, constraint_name


def journal_result(entries: Sequence[Entry], best: int | None, title: str) -> Result:
    """Return the result whose point is the best line. The title stands in for the method."""
    shown, names, words = entries[best or 0], variable_names(entries), words_of(entries)
    met = [entry.maxcv for entry in entries if entry.feasible and entry.reason is None]
    choices = {name: words.get(name, words.get(f"x[{i}]")) for i, name in enumerate(names)}
    failures = failure_reasons(entries)
    return Result(
        x=shown.x,
        names=names,
        choices={name: each for name, each in choices.items() if each},
        bounds=latest_bounds(entries).T,
        fun=shown.fun,
        maxcv=0.0 if shown.feasible else shown.maxcv,
        maximize=shown.maximize,
        method=title,
        problem_type="nonlinear" if shown.constraints else None,
        nfev=len(entries),
        nfail=len(failures),
        failures=failures,
        feasibility_tol=max([FEASIBLE, *met]),
        x_history=np.array([entry.x for entry in entries]),
        fun_history=np.array([entry.fun if entry.reason is None else np.nan for entry in entries]),
        maxcv_history=np.array([entry.maxcv for entry in entries]),
        **_constraint_fields(entries, shown),
    )


def failure_reasons(entries: Sequence[Entry]) -> dict[int, str]:
    """Return the reason of each failed line, by its index."""
    return {i: entry.reason for i, entry in enumerate(entries) if entry.reason is not None}


def output_columns(entries: Sequence[Entry]) -> dict[str, Array]:
    """Return the values of each named output of the program, with NaN where a line lacks one."""
    rows = list(map(outputs_of, entries))
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: np.array([row.get(name, np.nan) for row in rows]) for name in names}


def condition_texts(entries: Sequence[Entry]) -> list[str]:
    """Return the command line's constraints. The journal has the margin by which each is met."""
    conditions = recorded_facts(entries).get("constraints")
    return list(map(str, conditions)) if isinstance(conditions, list) else []


def is_equality(condition: str) -> bool:
    return "<" not in condition and ">" not in condition


def _constraint_fields(entries: Sequence[Entry], shown: Entry) -> dict[str, Any]:
    """Return the constraints' values. Only the command line's journals have their limits."""
    tables, limits = [], []
    for k, values in enumerate(shown.constraints):
        missing, parts = np.full(values.size, np.nan), (each.constraints[k] for each in entries)
        tables.append(np.array([part if part.size == values.size else missing for part in parts]))
        unlimited = np.full(values.size, np.inf)
        limits.append(ConstraintLimits(constraint_name(k), -unlimited, unlimited))
    at_best, conditions = list(shown.constraints), condition_texts(entries)
    if conditions and [each.size for each in at_best] == [len(conditions)]:
        at_best, tables = list(at_best[0][:, None]), list(tables[0].T[:, :, None])
        limits = list(map(_margin_limits, conditions))
    return {"constraints": at_best, "constraint_limits": limits, "constraint_history": tables}


def _margin_limits(condition: str) -> ConstraintLimits:
    most = 0.0 if is_equality(condition) else np.inf
    return ConstraintLimits(f"margin of {condition}", np.zeros(1), np.array([most]))
