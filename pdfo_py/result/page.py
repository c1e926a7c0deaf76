"""The report: one web page about a run, which needs no network and no other file."""

import base64
import hashlib
import html
import importlib.util
import io
import json
import os
import time
from collections.abc import Callable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.files import replace_file
from ..formats.matrix import own_column
from ..formats.messages import printable
from .failures import grouped
from .history import evaluation_numbers, history_columns
from .summary import number
from .tables import STYLE, Block, TextTable, as_html, escaped

SUFFIXES = (".html", ".htm")  # so that a slip cannot replace a journal
MOST_ROWS = 1000  # of the variables, or of the constraints
MOST_REASONS = 20
MOST_COLUMNS = 200  # of the history
MOST_CELLS = 2_500_000  # of the history: a page of about 35 MB
ROWS_WITHOUT_SCRIPT = 50
DIGITS = 10

Drawings = Mapping[str, Callable[[Any, Any], Any]]


def write_page(
    path: str | os.PathLike[str],
    result: Mapping[str, Any],
    summary: Callable[[int], list[Block]],
    drawings: Callable[[], Drawings],
    more_columns: Mapping[str, Any] | None = None,
) -> None:
    """Write the report of a result. A browser that reloads it never sees half a file.

    `summary` gives the tables of the answer. `drawings` is called only if matplotlib is there.
    """
    file = Path(path)
    if file.suffix.lower() not in SUFFIXES:
        raise ValueError(f"the name of a report must end in .html, and {file.name!r} does not")
    if not file.parent.is_dir():
        raise FileNotFoundError(f"the folder of the report, {file.parent}, does not exist")
    sections = {"Result": as_html(summary(MOST_ROWS))}
    if result["nfev"]:
        sections["Plots"] = _plots(result, drawings)
        sections["Failures"] = as_html([_failures(result)])
        sections["History"] = _history(result, more_columns or {})
    replace_file(file, _page(file.stem, sections).encode())


def _page(title: str, sections: Mapping[str, str]) -> str:
    files = resources.files(__package__)
    style, script = (files.joinpath(name).read_text("utf-8") for name in ("page.css", "page.js"))
    # The browser loads nothing, and runs no script but this one.
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
    policy += f"script-src 'sha256-{digest}'"
    body = "\n".join(f"<h2>{heading}</h2>\n{content}" for heading, content in sections.items())
    title = html.escape(printable(title))
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{STYLE}{style}</style>
</head>
<body class="pdfo-py">
<h1>{title}</h1>
<p class="note">Written by pdfo-py on {time.strftime("%Y-%m-%d at %H:%M %z")}.</p>
{body}
<script>{script}</script>
</body>
</html>
"""


def _plots(result: Mapping[str, Any], drawings: Callable[[], Drawings]) -> str:
    if importlib.util.find_spec("matplotlib") is None:
        return as_html(["Plots need matplotlib, from pdfo-py's 'plot' extra."])
    from .figures import Figure

    images = []
    for description, draw in drawings().items():
        draw(Figure(), result).savefig(picture := io.BytesIO(), format="png", dpi=130)
        data = base64.b64encode(picture.getvalue()).decode()
        images.append(f'<img alt="{description}" src="data:image/png;base64,{data}">')
    return "\n".join(images)


def _failures(result: Mapping[str, Any]) -> Block:
    if not (groups := grouped(result.get("failures", {}))):
        return f"{result['nfail'] or 'None'} of the evaluations failed."
    rows = [
        (str(len(indices)), str(indices[0] + 1), str(indices[-1] + 1), reason)
        for indices, reason in groups[:MOST_REASONS]
    ]
    if others := sum(len(group.indices) for group in groups[MOST_REASONS:]):
        rows.append((str(others), "", "", "for other reasons"))
    return TextTable(("count", "first", "last", "reason of the last one"), rows, range(3))


def _history(result: Mapping[str, Any], more_columns: Mapping[str, Any]) -> str:
    """Return the first rows as a table, and all rows as data through which the script pages."""
    if not len(result["x_history"]):
        return as_html(["The run kept no points, since it had x_history=False."])
    columns, remarks = _shown_columns(result, more_columns)
    cells = [_cells(column) for column in columns.values()]
    rows = list(zip(*(column[:ROWS_WITHOUT_SCRIPT] for column in cells), strict=True))
    data = {"names": list(map(printable, columns)), "columns": ["\t".join(each) for each in cells]}
    text = json.dumps(data).replace("<", "\\u003c")  # so that no text can end the element
    table = TextTable(list(columns), rows, range(len(columns) - 1))
    if len(cells[0]) > len(rows):
        table = table._replace(footer="The other rows need JavaScript.")
    return (
        "".join(f"<p>{escaped(remark)}</p>" for remark in remarks)
        + f'<div id="history">{as_html([table])}</div>\n'
        + f'<script id="history-data" type="application/json">{text}</script>'
    )


def _shown_columns(
    result: Mapping[str, Any], more_columns: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Return as much of the history as a browser can hold, and sentences on what is left out."""
    columns, numbers = history_columns(result, with_outputs=False), evaluation_numbers(result)
    columns.popitem()  # `failed`, which the reasons replace
    columns |= {own_column(name, columns): each for name, each in more_columns.items()}
    remarks, names = [], list(columns)
    names.insert(0, names.pop(result["x_history"].shape[1]))  # the objective
    if len(names) > MOST_COLUMNS:
        remarks.append(f"The table has the first {MOST_COLUMNS} of {len(names)} columns.")
    columns = {name: columns[name] for name in names[:MOST_COLUMNS]}
    numbers = numbers[-(MOST_CELLS // (len(columns) + 2)) :]
    if len(numbers) < result["nfev"]:
        remarks.append(f"The table has the last {len(numbers)} of {result['nfev']} evaluations.")
    failures = result.get("failures", {})
    reasons = np.array([failures.get(each - 1, "") for each in numbers], dtype=object)
    return {
        own_column("evaluation", columns): np.array(numbers),
        **{name: column[-len(numbers) :] for name, column in columns.items()},
        own_column("failure", columns): reasons,
    }, remarks


def _cells(column: Any) -> list[str]:
    """Return a column as text that has no tabs. A missing number is an empty cell."""
    if column.dtype == object:
        return [printable(str(each), 200) for each in column]
    return [number(each, DIGITS) if each == each else "" for each in column.tolist()]
