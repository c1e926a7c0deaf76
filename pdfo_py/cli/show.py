"""``pdfo-py show``: how a run stands, from its journal alone."""

import json
import math
import time
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pdfo_py.cli.exits import Exit
from pdfo_py.cli.journal_result import (
    condition_texts,
    failure_reasons,
    is_equality,
    journal_result,
    output_columns,
)
from pdfo_py.cli.output.pictures import check_plot, save_plot
from pdfo_py.cli.output.progress import FEASIBLE
from pdfo_py.cli.output.summary import number, show, table
from pdfo_py.cli.stored import (
    directory_of,
    outputs_of,
    stored_entries,
    variable_names,
    with_words,
    words_of,
)
from pdfo_py.formats.files import identity, require_writable
from pdfo_py.formats.messages import Place, counted, printable
from pdfo_py.journal.entries import Entry, within_latest_bounds
from pdfo_py.result.failures import grouped
from pdfo_py.result.page import SUFFIXES, write_page
from pdfo_py.result.summary import answer_tables
from pdfo_py.result.tables import Block, TextTable

JSON_VERSION = 1
SHOWN_FAILURES = 3
NO_VERDICT = "A journal does not say whether its run has ended, or whether it has converged."


def execute(arguments: Namespace) -> int:
    path: Path = arguments.journal
    if arguments.plot:
        check_plot(arguments.plot, [path])
    if arguments.report:
        _check_report(arguments.report, path)
    entries = _with_violations(stored_entries(path), Place(str(path)))
    best = _best(entries)
    show(_as_json(entries, best) if arguments.json else _as_text(entries, best))
    if arguments.plot and entries:
        save_plot(journal_result(entries, best, path.name), arguments.plot)
    elif arguments.plot:
        Place("--plot").warn("there is nothing to draw yet")
    if arguments.report:
        _save_report(entries, best, path, arguments.report)
    return Exit.SUCCESS


def _with_violations(entries: list[Entry], place: Place) -> list[Entry]:
    """Return the entries with their violations, which the lines of format 1 may lack.

    They are worked out from the constraints of the command line.
    """
    equalities = np.array(list(map(is_equality, condition_texts(entries))), bool)
    completed, is_unknown = [], False
    for entry in entries:
        if entry.feasible is None:
            slacks, violation = np.concatenate([[], *entry.constraints]), 0.0
            if slacks.size == equalities.size:
                violation = float(np.where(equalities, abs(slacks), -slacks).max(initial=0))
            else:
                is_unknown |= entry.reason is None
            entry = entry._replace(maxcv=violation, feasible=violation <= FEASIBLE)
        completed.append(entry)
    if is_unknown:
        place.warn("it does not hold the constraints' limits, so its best point may violate them")
    return completed


def _best(entries: Sequence[Entry]) -> int | None:
    """Return the best line within the bounds: by feasibility, violation and then value."""

    def rank(i: int) -> tuple[float, float]:
        entry = entries[i]
        return 0.0 if entry.feasible else entry.maxcv, -entry.fun if entry.maximize else entry.fun

    is_inside = within_latest_bounds(entries)
    worked = (i for i, entry in enumerate(entries) if entry.reason is None and is_inside[i])
    return min(worked, key=rank, default=None)


def _failures(entries: Sequence[Entry]) -> list[tuple[int, str]]:
    """Return the count and the latest reason for each kind of failure, the commonest first."""
    return [(len(group.indices), group.reason) for group in grouped(failure_reasons(entries))]


def _standing(entries: Sequence[Entry], best: int | None) -> list[str]:
    """Return sentences that say how far the run has come."""
    if not entries:
        return ["No evaluation has finished yet."]
    lines = [
        f"{counted(len(entries), 'evaluation')}, {len(failure_reasons(entries))} failed. "
        f"The last one ended {_duration(time.time() - entries[-1].time)} ago."
    ]
    if best is not None:
        verdict = "is the best" if entries[best].feasible else "is the least infeasible"
        lines.append(f"Evaluation {best + 1} {verdict} so far.")
    return lines


def _as_text(entries: Sequence[Entry], best: int | None) -> str:
    parts = ["\n".join(_standing(entries, best))]
    if best is not None:
        parts.append(table(_point(entries[best], _values(entries, best))))
    if failures := _failures(entries):
        shown = failures[:SHOWN_FAILURES]
        if others := sum(count for count, _ in failures[SHOWN_FAILURES:]):
            shown.append((others, "for other reasons"))
        rows = [(f"{count:6}", printable(reason, 300)) for count, reason in shown]
        parts.append(f"The commonest failures:\n{table(rows)}")
    return "\n\n".join(parts)


def _values(entries: Sequence[Entry], index: int) -> dict[str, float | str]:
    names = variable_names(entries)
    return dict(zip(names, with_words(entries[index].x, names, words_of(entries)), strict=True))


def _point(entry: Entry, values: dict[str, float | str]) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [("objective", number(entry.fun))]
    for name, value in values.items():
        rows.append(
            (printable(name), printable(value) if isinstance(value, str) else number(value))
        )
    rows += [
        (printable(name), number(value), "output") for name, value in outputs_of(entry).items()
    ]
    if not entry.feasible:
        rows.append(("constraint violation", f"{entry.maxcv:.3g}"))
    if (directory := directory_of(entry)) and directory.is_dir():
        rows.append(("directory", printable(str(directory), 1000)))
    return rows


def _duration(seconds: float) -> str:
    for unit, length in (("day", 86400), ("hour", 3600), ("minute", 60)):
        if 2 * length <= seconds < math.inf:
            return counted(round(seconds / length), unit)
    return f"{max(0.0, seconds):.0f} s"


def _as_json(entries: Sequence[Entry], best: int | None) -> str:
    failures = _failures(entries)
    fields: dict[str, object] = {"version": JSON_VERSION, "x": None, "fun": None, "maxcv": None}
    if best is not None:
        entry = entries[best]
        fields["x"] = _values(entries, best)
        numbers = {"fun": entry.fun, "maxcv": entry.maxcv}
        fields |= {name: value for name, value in numbers.items() if math.isfinite(value)}
        fields |= {"outputs": outputs} if (outputs := outputs_of(entry)) else {}
        if (directory := directory_of(entry)) and directory.is_dir():
            fields["directory"] = str(directory)
    fields["nfev"], fields["nfail"] = len(entries), sum(count for count, _ in failures)
    fields["failures"] = [{"count": count, "reason": reason} for count, reason in failures]
    return json.dumps(fields, indent=2)


def _save_report(entries: Sequence[Entry], best: int | None, journal: Path, path: Path) -> None:
    """Write the web page. A journal holds evaluations, and not the verdict of its run."""
    blocks: list[Block] = [*_standing(entries, best), NO_VERDICT]
    if not entries:
        write_page(path, {"nfev": 0}, lambda _: blocks, dict)
        return
    result, outputs = journal_result(entries, best, journal.name), output_columns(entries)

    def answer(most_rows: int) -> list[Block]:
        if best is None:
            return blocks
        named = [(name, number(value)) for name, value in outputs_of(entries[best]).items()]
        tables = [TextTable(("output", "value"), named, range(1, 2))] if named else []
        return [*blocks, *answer_tables(result, most_rows), *tables]

    write_page(path, result, answer, result._drawings, outputs)


def _check_report(path: Path, journal: Path) -> None:
    place = Place("--report")
    if path.suffix.lower() not in SUFFIXES:
        raise place.error("the file's name must end in .html")
    if identity(path) == identity(journal):
        raise place.error(f"{path} is also the journal")
    require_writable(path, place)
