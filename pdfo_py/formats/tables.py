"""Matrices as CSV, the way spreadsheets save it."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pdfo_py.formats.matrix import Matrix
from pdfo_py.formats.messages import Place, counted, quoted
from pdfo_py.formats.text import format_number, to_number

DELIMITERS = ",;\t"
SAMPLE_ROWS = 200  # enough to get past any title and to judge a delimiter
# A spreadsheet runs a cell that starts so as a formula, or drops its first character.
_ACTIVE_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'", " ")
_EXCEL_HINT = re.compile(r'\s*"?sep=(.)"?\n', re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class Row(NamedTuple):
    place: Place
    cells: list[str]  # stripped, and without empty ones at the end

    @property
    def numbers(self) -> int:
        return sum(to_number(cell.replace(",", ".")) is not None for cell in self.cells)

    @property
    def is_data(self) -> bool:
        return 2 * self.numbers > sum(map(bool, self.cells))


def read_csv(text: str, source: str) -> Matrix:
    """An optional title, an optional header, and rows of numbers."""
    if "\0" in text:
        raise Place(source).error("this is neither a CONDOR matrix nor CSV")
    if hint := _EXCEL_HINT.match(text):
        delimiter, text = hint[1], "\n" * hint[0].count("\n") + text[hint.end() :]
    else:
        delimiter = max(DELIMITERS, key=lambda mark: _fit(_rows(text, mark, source, SAMPLE_ROWS)))
    rows = _rows(text, delimiter, source)
    if not rows:
        raise Place(source).error("the file is empty")
    header, data = _split(rows)
    if header is None and not data:
        raise rows[0].place.error("this is neither a CONDOR matrix nor CSV with rows of numbers")
    if header:
        _warn_of_guesses(rows, header, data, text)
    width = len(header.cells) if header else max(len(row.cells) for row in data)
    margin = min(_leading_blanks(row) for row in ([header, *data] if header else data))
    decimal = _decimal_mark(data, delimiter)
    values = [_numbers(row, margin, width, decimal) for row in data]
    names = tuple(cell.removeprefix("'") for cell in header.cells[margin:]) if header else ()
    return Matrix(np.array(values, dtype=float).reshape(len(data), width - margin), names)


def _rows(text: str, delimiter: str, source: str, most: float = math.inf) -> list[Row]:
    """The rows that are not empty."""
    rows: list[Row] = []
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    except ValueError:
        raise Place(source, 1).error(f"{quoted(delimiter)} cannot separate cells") from None
    try:
        while len(rows) < most and (cells := next(reader, None)) is not None:
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(Place(source, reader.line_num), cells))
    except csv.Error as error:
        if most == math.inf:  # in a sample it only speaks against this delimiter
            raise Place(source, reader.line_num).error(f"unreadable CSV: {error}") from None
    return rows


def _fit(rows: list[Row]) -> tuple[int, bool, int]:
    """How well a delimiter explains a file: rows of numbers alone, then a header above them."""
    clean = sum(row.numbers == sum(map(bool, row.cells)) for row in rows)
    header, data = _split(rows)
    covers = header is not None and all(len(row.cells) <= len(header.cells) for row in data)
    return clean, covers and bool(data), len(header.cells) if header and not data else 0


def _split(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """The header and the data. What stands above them is a title."""
    first = next((i for i, row in enumerate(rows) if row.is_data), len(rows))
    while first and rows[first - 1].numbers:  # spoilt data, which must be reported
        first -= 1
    above, data = rows[:first], rows[first:]
    if not above:
        return None, data
    header = above[-1]
    if not data:  # a header alone is a matrix without rows; several lines of prose are not
        return (
            header if all(len(row.cells) < len(header.cells) for row in above[:-1]) else None
        ), []
    header = next((row for row in above[::-1] if len(row.cells) >= len(data[0].cells)), header)
    is_title = len(header.cells) == 1 < len(data[0].cells)
    return (None if is_title else header), data


def _warn_of_guesses(rows: list[Row], header: Row, data: list[Row], text: str) -> None:
    position = rows.index(header)
    for i, row in enumerate(rows[: len(rows) - len(data)]):
        if i > position or (i < position and len(row.cells) == len(header.cells)):
            row.place.warn(f"this row is skipped; the names are those on line {header.place.line}")
    if len(header.cells) == 1 and ";" not in text and any("," in row.cells[0] for row in data):
        header.place.warn("read as the name of one column of numbers with decimal commas")


def _leading_blanks(row: Row) -> int:
    return next(i for i, cell in enumerate(row.cells) if cell)


def _decimal_mark(data: list[Row], delimiter: str) -> str:
    """One mark for the whole file. In 1,234 and 1.234 it might also separate thousands."""
    marked = [
        (mark, cell, row.place)
        for row in data
        for cell in row.cells
        for mark in ".,"
        if mark in cell and to_number(cell.replace(",", ".")) is not None
    ]
    for mark, cell, _ in marked:
        if not _MAYBE_THOUSANDS.fullmatch(cell):
            return mark
    usual = "," if delimiter == ";" else "."
    for mark, cell, place in marked:
        if mark != usual:
            raise place.error(
                f"in {quoted(cell)}, {mark!r} may mark decimals or thousands; "
                "save the file with commas between cells and no thousands separators"
            )
    return usual


def _numbers(row: Row, margin: int, width: int, decimal: str) -> list[float]:
    if len(row.cells) != width:
        found = counted(len(row.cells) - margin, "value")
        raise row.place.error(f"the row has {found}, and should have {width - margin}")
    return [_number(cell, decimal, row.place) for cell in row.cells[margin:]]


def _number(cell: str, decimal: str, place: Place) -> float:
    if not cell:
        raise place.error("a cell is empty; write nan where there is no value")
    number = to_number(cell.replace(",", "."))
    if number is None:
        hint = "; save numbers without separators of thousands" * ("," in cell and "." in cell)
        raise place.error(f"{quoted(cell)} is not a number{hint}")
    if ("," if decimal == "." else ".") in cell and _MAYBE_THOUSANDS.fullmatch(cell):
        raise place.error(
            f"{quoted(cell)} is unclear: other numbers mark decimals with {decimal!r}"
        )
    return number


def write_csv(names: Sequence[str], rows: Iterable[Sequence[float | str]]) -> bytes:
    """Numbers are exact, and text stays text in a spreadsheet."""
    lines = [[name or " " for name in names]] if names else []  # an empty cell would be lost
    text = "".join(",".join(map(_cell, row)) + "\n" for row in (*lines, *rows))
    # Excel takes UTF-8 for a local code page unless the file starts with a byte-order mark.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="backslashreplace")


def _cell(content: float | str) -> str:
    if not isinstance(content, str):
        return str(content) if isinstance(content, int) else format_number(content, shortest=True)
    looks_numeric = to_number(content.replace(",", ".").strip()) is not None
    if content.startswith(_ACTIVE_STARTS) or content[:1].isspace() or looks_numeric:
        content = "'" + content
    # Semicolons and tabs too: a spreadsheet that splits at them would find a new cell's start.
    if re.search(r'[",;\t\r\n]', content):
        return '"' + content.replace('"', '""') + '"'
    return content
