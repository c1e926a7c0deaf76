"""The minima of a search with ``--global``, as a table or for JSON."""

from collections.abc import Callable, Mapping
from typing import Any

from pdfo_py import Result
from pdfo_py.cli.output.summary import number, table
from pdfo_py.formats.messages import printable

MOST_ROWS, MOST_VARIABLES = 10, 6  # in the table; JSON has all

PointByName = Callable[[Any], Mapping[str, Any]]


def minima_table(result: Result, by_name: PointByName) -> list[str]:
    """Return the table as a list of one paragraph, or an empty list if it would have one row."""
    minima = result.get("minima", [])
    if len(minima) < 2:
        return []
    names = list(by_name(minima[0].x))[:MOST_VARIABLES]
    rows = [["minimum", "objective", "runs", "tested", *map(printable, names)]]
    for rank, each in enumerate(minima[:MOST_ROWS], 1):
        point, tested = by_name(each.x), "yes" if each.is_confirmed else "no"
        values = [_short(point[name]) for name in names]
        rows.append([str(rank), number(each.fun), str(each.count), tested, *values])
    rest = len(minima) - MOST_ROWS
    return [table(rows) + (f"\nand {rest} more; --json lists all" if rest > 0 else "")]


def minima_json(result: Result, by_name: PointByName) -> dict[str, Any]:
    """Return the field `minima`, or no field if the run had only one start."""
    if "minima" not in result:
        return {}
    entries = [
        {
            "x": by_name(each.x),
            "fun": float(each.fun),
            "count": each.count,
            "is_confirmed": each.is_confirmed,
        }
        for each in result.minima
    ]
    return {"minima": entries}


def _short(value: Any) -> str:
    return f"{value + 0.0:.5g}" if isinstance(value, float) else printable(str(value))
