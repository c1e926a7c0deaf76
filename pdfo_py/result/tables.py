"""Tables of text, laid out for a terminal or as HTML."""

import html
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..formats.messages import printable

LONGEST_CELL = 2000  # characters
STYLE = (
    ".pdfo-py table{border-collapse:collapse;margin:.8em 0;table-layout:auto}"
    ".pdfo-py th,.pdfo-py td{padding:.2em .8em;text-align:right;vertical-align:top}"
    ".pdfo-py td{font-variant-numeric:tabular-nums;white-space:nowrap}"
    ".pdfo-py th{border-bottom:1px solid #888}"
    ".pdfo-py .text{text-align:left;white-space:normal;overflow-wrap:break-word;max-width:45em}"
)


class TextTable(NamedTuple):
    """Rows of plain text. A column that has no text in any row is left out."""

    header: Sequence[str]  # empty for a list of labels and values
    rows: Sequence[Sequence[str]]
    numeric: range = range(0)  # the columns that are aligned to the right
    footer: str = ""


Block = str | TextTable  # a string is a paragraph


def as_text(blocks: Iterable[Block]) -> str:
    """Return the blocks for a terminal, with an empty line between them."""
    return "\n\n".join(
        _clean(block) if isinstance(block, str) else _table_as_text(block) for block in blocks
    )


def as_html(blocks: Iterable[Block]) -> str:
    """Return the blocks as HTML, for an element of the class `pdfo-py`. All text is escaped."""
    return "\n".join(
        f"<p>{escaped(block)}</p>" if isinstance(block, str) else _table_as_html(block)
        for block in blocks
    )


def escaped(text: str) -> str:
    """Return HTML that shows the text as it is, also where a notebook would typeset `$...$`."""
    return html.escape(_clean(text)).replace("$", "<span>$</span>")


def _clean(text: str) -> str:
    return printable(re.sub(r"\s*\n\s*", " ", text), LONGEST_CELL)


def _filled_columns(table: TextTable) -> list[int]:
    return [i for i, column in enumerate(zip(*table.rows, strict=True)) if any(column)]


def _table_as_text(table: TextTable) -> str:
    rows = [table.header, *table.rows] if table.header else table.rows
    columns = []
    for i in _filled_columns(table):
        cells = [_clean(row[i]) for row in rows]
        justify, width = str.rjust if i in table.numeric else str.ljust, max(map(len, cells))
        columns.append([justify(cell, width) for cell in cells])
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    return "\n".join([*lines, table.footer] if table.footer else lines)


def _table_as_html(table: TextTable) -> str:
    columns = {i: "" if i in table.numeric else ' class="text"' for i in _filled_columns(table)}

    def line(row: Sequence[str], tag: str) -> str:
        cells = (f"<{tag}{kind}>{escaped(row[i])}</{tag}>" for i, kind in columns.items())
        return f"<tr>{''.join(cells)}</tr>"

    head = f"<thead>{line(table.header, 'th')}</thead>" if table.header else ""
    body = "\n".join(line(row, "td") for row in table.rows)
    footer = f"<p>{escaped(table.footer)}</p>" if table.footer else ""
    return f"<table>{head}<tbody>\n{body}\n</tbody></table>{footer}"
