"""The files that a benchmark leaves: pictures, a CSV of every run, and one HTML page."""

import base64
import re
from html import escape
from pathlib import Path
from typing import Any

from pdfo_py.formats.spreadsheets import quoted_cell

from ..comparison import Comparison
from ..contenders import label
from .figures import AXIS_LABELS, assign_styles, draw_profiles
from .summary import KEY, View, describe, leading_tables, mishaps, per_problem, tau_text

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c1c1c; background: #fff;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ccc }
nav a { margin-right: 1.2rem } a { color: #0060a0 }
img { display: block; max-width: 100%; margin: 1rem 0 }
.scroll { overflow-x: auto } .caption { font-weight: 600; margin: 1.5rem 0 .3rem }
.note { color: #555; font-size: .9rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .9rem }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #e4e4e4 }
th { border-bottom-color: #555; vertical-align: bottom } td { white-space: nowrap }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
td.best { font-weight: 700; background: #e8f2fa } summary { cursor: pointer; margin: .4rem 0 }
"""
CSV_FIELDS = "solver problem condition repeat status nfev nfail seconds start_value best returned"
CLAIM_FIELDS = ["success", "polished", "false_success"]


def write_everything(view: View, directory: Path) -> Path:
    directory.mkdir(parents=True, exist_ok=True)
    _write_csv(view, directory / "runs.csv")
    styles = assign_styles(view.solvers)
    sections = {
        "Ranking": _ranking(view),
        "Profiles": "".join(_pictures(c, view.taus, styles, directory) for c in view.comparisons),
        "Problems": "".join(
            f"<details{' open' * (len(view.comparisons) == 1)}><summary>{escape(describe(c))}"
            f"</summary>{per_problem(c, view.main_tau).html()}</details>"
            for c in view.comparisons
        ),
        "Versions and seeds": _provenance(view),
    }
    links = "".join(f'<a href="#{_slug(title)}">{title}</a>' for title in sections)
    body = "".join(
        f'<h2 id="{_slug(title)}">{title}</h2>{html}' for title, html in sections.items()
    )
    report = directory / "report.html"
    report.write_text(
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Solver benchmark</title><style>{STYLE}</style></head>"
        f"<body><h1>Solver benchmark</h1><nav>{links}</nav>{body}</body></html>\n",
        encoding="utf-8",
    )
    return report


def _ranking(view: View) -> str:
    tables = "".join(table.html() for table in leading_tables(view))
    return tables + "".join(f'<p class="note">{escape(line)}</p>' for line in [KEY, *mishaps(view)])


def _pictures(comparison: Comparison, taus: list[float], styles: Any, directory: Path) -> str:
    """Save both profiles as PNG and SVG, and return the HTML that embeds them."""
    html = f"<h3>{escape(comparison.title)}</h3>"
    for kind in AXIS_LABELS:
        figure = draw_profiles(comparison, kind, taus, styles)
        stem = f"{kind}-{_slug(comparison.title)}"
        figure.savefig(directory / f"{stem}.png", dpi=150)
        figure.set_layout_engine("none")  # It is laid out now; doing so again takes as long.
        figure.savefig(directory / f"{stem}.svg", metadata={"Date": None})
        data = base64.b64encode((directory / f"{stem}.svg").read_bytes()).decode()
        text = escape(f"{kind} profiles, {comparison.title}")
        html += f'<img alt="{text}" src="data:image/svg+xml;base64,{data}">'
    return html


def _provenance(view: View) -> str:
    header = view.store.header
    html = (
        f"<p>Seed {escape(str(header['seed']))}. The random numbers of a run come from this seed, "
        "the problem's name and the number of the repeat. The budget is "
        f"{escape(str(header['budget']))} n evaluations.</p><ul>"
    )
    for session in view.store.sessions:
        versions = ", ".join(f"{name} {version}" for name, version in session["versions"].items())
        limit = session["time_limit"]
        line = (
            f"{session['started']}: {', '.join(map(label, session['solvers']))}. "
            f"Repeats: {session['repeats']}. Time limit: {f'{limit:g} s' if limit else 'none'}. "
            f"{session['hardware']}. {versions}."
        )
        html += f"<li>{escape(line)}</li>"
    return html + "</ul>"


def _write_csv(view: View, path: Path) -> None:
    scored, false = {}, {}
    for comparison in view.comparisons:
        costs = [comparison.costs(tau) for tau in view.taus]
        for i, row in enumerate(comparison.rows):
            for j, run in enumerate(row.runs):
                scored[run.key] = [row.least, *(f"{table[i, j]:.10g}" for table in costs)]
                false[run.key] = row.is_false_success(run, view.main_tau)
    fields, titles = CSV_FIELDS.split(), [f"cost_{tau_text(tau)}" for tau in view.taus]
    with open(path, "w", newline="", encoding="utf-8") as file:
        file.write(_csv_line([*fields, "n", "type", "least", *titles, "message", *CLAIM_FIELDS]))
        for run in view.store.runs.values():
            facts = view.store.problems[run.problem]
            figures = scored.get(run.key, [""] * (1 + len(titles)))
            cells = [*(getattr(run, name) for name in fields), facts["n"], facts["type"], *figures]
            claim = [run.claimed, run.polished, false.get(run.key)]
            file.write(_csv_line([*cells, run.message, *claim]))


def _csv_line(cells: list[Any]) -> str:
    texts = ("" if cell is None else str(_inert(cell)) for cell in cells)
    return ",".join(map(quoted_cell, texts)) + "\r\n"


def _inert(cell: Any) -> Any:
    """Keep a spreadsheet from running text as a formula."""
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
    return f"'{cell}" if risky else cell


def _slug(title: str) -> str:
    return re.sub(r"[^a-z0-9.]+", "-", title.lower()).strip("-")
