"""The short table, or the JSON, that ends a run."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from pdfo_py import Result
from pdfo_py.formats.messages import counted
from pdfo_py.system.streams import encodable

JSON_VERSION = 1


def table(rows: Sequence[Sequence[str]]) -> str:
    """Return the rows as left-aligned columns. A short row has empty cells at its end."""
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(max(map(len, rows)))]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def number(value: float) -> str:
    return f"{value + 0.0:.10g}"  # adding zero turns -0 into 0


def summary(result: Result, values: Sequence[Sequence[str]]) -> str:
    """Return the summary of a run.

    `values` are rows that describe the best point, if there is one.
    """
    rows = list(values)
    if values and result.maxcv > result.feasibility_tol:
        rows.append(("constraint violation", f"{result.maxcv:.3g}"))
    counts = f"{counted(result.nfev, 'evaluation')} by {result.method}, {result.nfail} failed."
    return "\n".join([result.message, counts, *(["", table(rows)] if rows else [])])


def json_summary(result: Result, point: Mapping[str, Any], more: Mapping[str, Any]) -> str:
    """Return the result as JSON. `point` and the fields in `more` are null if no point worked."""
    fields = {
        "version": JSON_VERSION,
        "success": bool(result.success),
        "status": int(result.status),
        "message": result.message,
        "x": point,
        "fun": float(result.fun),
        "maxcv": float(result.maxcv) if math.isfinite(result.maxcv) else None,
        "nfev": int(result.nfev),
        "nfail": int(result.nfail),
        "method": result.method,
        **more,
    }
    if not math.isfinite(result.fun):
        fields |= dict.fromkeys(["x", "fun", *more])
    return json.dumps(fields, indent=2, allow_nan=False)


def note_stored(result: Result, count: int, source: object) -> None:
    """Add to the message how many values the run took from a database or a warm start."""
    if count:
        result["message"] += f" {counted(count, 'stored value')} came from {source}."


def bound_note(value: float, lower: float, upper: float) -> str:
    if value in (lower, upper):
        return f"at its {'lower' if value == lower else 'upper'} bound"
    return ""


def show(report: str) -> None:
    """Print on standard output, even if its encoding lacks a letter of a variable's name."""
    print(encodable(report), flush=True)


def sections(rows_by_title: Mapping[str, Sequence[Sequence[str]]]) -> str:
    """Return an indented table under each title that has rows."""
    return "\n\n".join(
        f"{title}\n  " + table(rows).replace("\n", "\n  ")
        for title, rows in rows_by_title.items()
        if rows
    )
