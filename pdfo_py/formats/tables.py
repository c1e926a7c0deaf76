"""Reading a matrix from CSV, the way spreadsheets save it."""

import contextlib
import csv
import itertools
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pdfo_py.formats.matrix import Array, Matrix
from pdfo_py.formats.messages import InputError, Place, counted, quoted
from pdfo_py.formats.text import MAYBE_THOUSANDS, decode_lines, plain_numbers, to_number

DELIMITERS = ",;\t"
SAMPLE_ROWS = 200  # enough to get past any title and to judge a delimiter
SAMPLE_LINES, SAMPLE_CHARACTERS = 1000, 400_000
MOST_TITLE_ROWS = 100_000
_EMPTY_CELL = "a cell is empty; write nan where there is no value"
_EXCEL_HINT = re.compile(r'\s*"?sep=(.)"?\n', re.IGNORECASE)
_SYMBOL = (
    r"(?:[pnuµμmcdhkMG]?(?:m|g|s|N|Pa|J|W|V|A|K|F|H|T|C|Hz|[lL]|t|bar|mol|rad|[oO]hm|Ω|Wh|Nm|eV)"
    r"|deg ?[CF]?|°[CF]?|%|rpm|min|sec|hr?|in|ft|lbf?|psi|ksi|dB|EUR|USD|[€$£]|1)(?:\^?-?\d|[²³])?"
)
_UNIT = re.compile(rf"|-+|n/?a|\[.*\]|\(.*\)|{_SYMBOL}(?:[ ./*·-]{_SYMBOL}){{0,4}}")

CellReaders = Mapping[int, Callable[[str], float]]  # by column: from a word to a whole number
TextColumns = Callable[[Sequence[str]], CellReaders]  # it is given the header
Warn = Callable[[Place, str], None]


class TableRow(NamedTuple):
    source: str
    line: int
    cells: list[str]  # stripped, and without empty ones at the end
    length: int  # with those

    @property
    def place(self) -> Place:
        return Place(self.source, self.line)

    @property
    def numbers(self) -> int:
        return sum(to_number(cell.replace(",", ".")) is not None for cell in self.cells)

    @property
    def is_data(self) -> bool:
        return 2 * self.numbers > sum(map(bool, self.cells))


def read_csv(
    data: bytes, source: str, text: TextColumns | None = None, warn: Warn = Place.warn
) -> Matrix:
    """Read an optional title, an optional header, and rows of numbers.

    With `text`, a cell that is not a number becomes NaN, unless its column has a reader there.
    Few rows are held as text at once.
    """
    start = list(_limited(decode_lines(data), SAMPLE_LINES))
    if any("\0" in line for line in start):
        raise Place(source).error("this is neither a CONDOR matrix nor CSV")
    lines = decode_lines(data)
    if hint := _EXCEL_HINT.match("".join(start)):
        skipped = hint[0].count("\n")
        delimiter = hint[1]
        lines = itertools.chain("\n" * skipped, itertools.islice(lines, skipped, None))
    else:
        delimiter = max(DELIMITERS, key=lambda mark: _fit(_sample(start, mark, source)))
    rows = _rows(lines, delimiter, source)
    head = _head(rows)
    if not head:
        raise Place(source).error("the file is empty")
    header, first_data = _split(head)
    if header is None and not first_data:
        raise head[0].place.error("this is neither a CONDOR matrix nor CSV with rows of numbers")
    if header:
        header = _names_among(head[: len(head) - len(first_data)], header)
        _warn_of_guesses(head, header, first_data, b";" in data, warn)
    width = len(header.cells) if header else max(len(row.cells) for row in first_data)
    margin = min(map(_leading_blanks, [header, *first_data] if header else first_data))
    data_rows: Iterable[TableRow] = itertools.chain(first_data, rows)
    names = tuple(cell.removeprefix("'") for cell in header.cells[margin:]) if header else ()
    if text is not None:
        readers = text(names)
        data_rows = (_without_text(row, margin, width, readers) for row in data_rows)
    return Matrix(_values(data_rows, margin, width, _Marks(delimiter)), names)


def _limited(lines: Iterable[str], most: int) -> Iterator[str]:
    characters = 0
    for count, line in enumerate(itertools.islice(lines, most), 1):
        yield line
        characters += len(line)
        if characters > SAMPLE_CHARACTERS and count > 1:
            return


def _rows(lines: Iterable[str], delimiter: str, source: str) -> Iterator[TableRow]:
    """Yield the rows that are not empty."""
    try:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    except ValueError:
        raise Place(source, 1).error(f"{quoted(delimiter)} cannot separate cells") from None
    try:
        for cells in reader:
            cells, length = list(map(str.strip, cells)), len(cells)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield TableRow(source, reader.line_num, cells, length)
    except csv.Error as error:
        raise Place(source, reader.line_num).error(f"unreadable CSV: {error}") from None


def _sample(lines: list[str], delimiter: str, source: str) -> list[TableRow]:
    rows: list[TableRow] = []
    with contextlib.suppress(InputError):  # here it only speaks against this delimiter
        rows.extend(itertools.islice(_rows(lines, delimiter, source), SAMPLE_ROWS))
    return rows


def _head(rows: Iterator[TableRow]) -> list[TableRow]:
    """Return the rows above the numbers, and the first rows of these."""
    head, cells = [], 0
    for row in itertools.islice(rows, MOST_TITLE_ROWS):
        head.append(row)
        cells += len(row.cells)
        if (len(head) >= SAMPLE_ROWS or cells > SAMPLE_CHARACTERS / 4) and row.is_data:
            break
    return head


def _fit(rows: list[TableRow]) -> tuple[int, bool, int]:
    """Return how well a delimiter explains a file: by rows of numbers, then by a header."""
    clean = sum(row.numbers == sum(map(bool, row.cells)) for row in rows)
    header, data = _split(rows)
    covers = header is not None and all(len(row.cells) <= len(header.cells) for row in data)
    return clean, covers and bool(data), len(header.cells) if header and not data else 0


def _split(rows: list[TableRow]) -> tuple[TableRow | None, list[TableRow]]:
    """Return the header and the data. What stands above them is a title."""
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


def _names_among(above: list[TableRow], last: TableRow) -> TableRow:
    """Return the row of names among several full rows of words, and not the units below it."""
    full = [row for row in above if len(row.cells) == len(last.cells) and not row.numbers]
    for upper, lower in itertools.pairwise(full):
        if all(map(_UNIT.fullmatch, lower.cells)):
            return upper
    if (
        len(full) > 1
        and _adjoin(full[-2], last, above)
        and all(full[-2].cells[_leading_blanks(last) :])
    ):
        raise last.place.error(
            f"this row or line {full[-2].line} may hold the names; delete the other, "
            "or put units in brackets, or leave an empty row below a title"
        )
    return last


def _adjoin(upper: TableRow, lower: TableRow, rows: list[TableRow]) -> bool:
    """Return whether no empty row lies between these two."""
    return lower.line - upper.line == rows.index(lower) - rows.index(upper)


def _warn_of_guesses(
    rows: list[TableRow], header: TableRow, data: list[TableRow], has_semicolons: bool, warn: Warn
) -> None:
    position = rows.index(header)
    for i, row in enumerate(rows[: len(rows) - len(data)]):
        if i > position or (i < position and len(row.cells) == len(header.cells)):
            warn(row.place, f"this row is skipped; the names are those on line {header.place.line}")
    if len(header.cells) == 1 and not has_semicolons and any("," in row.cells[0] for row in data):
        warn(header.place, "read as the name of one column of numbers with decimal commas")


def _without_text(row: TableRow, margin: int, width: int, readers: CellReaders) -> TableRow:
    cells = row.cells[margin:] + [""] * (width - len(row.cells))
    numbers = ["nan" if to_number(cell.replace(",", ".")) is None else cell for cell in cells]
    for i, read in readers.items():
        numbers[i] = f"{read(cells[i]):.0f}"
    return row._replace(cells=row.cells[:margin] + numbers)


def _leading_blanks(row: TableRow) -> int:
    return next(i for i, cell in enumerate(row.cells) if cell)


class _Marks:
    """One decimal mark for the whole file. In 1,234 and 1.234 it might also separate thousands."""

    def __init__(self, delimiter: str) -> None:
        self.usual = "," if delimiter == ";" else "."
        self.settled: str | None = None
        self.unclear: dict[str, tuple[str, Place]] = {}  # the first such cell, by its mark

    def see(self, row: TableRow, joined: str) -> None:
        for mark in ".,":
            is_all_known = self.settled == mark or (self.settled and mark in self.unclear)
            if mark in joined and not is_all_known:
                for cell in (cell for cell in row.cells if mark in cell):
                    if not MAYBE_THOUSANDS.fullmatch(cell):
                        self.settled = self.settled or mark
                    elif mark not in self.unclear:
                        self.unclear[mark] = cell, row.place

    def check(self) -> None:
        for mark, (cell, place) in self.unclear.items():
            if self.settled and mark != self.settled:
                raise place.error(
                    f"{quoted(cell)} is unclear: other numbers mark decimals with {self.settled!r}"
                )
            if mark != (self.settled or self.usual):
                raise place.error(
                    f"in {quoted(cell)}, {mark!r} may mark decimals or thousands; "
                    "save the file with commas between cells and no thousands separators"
                )


def _values(rows: Iterable[TableRow], margin: int, width: int, marks: _Marks) -> Array:
    values = array("d")
    for row in rows:
        if len(row.cells) < width <= row.length:
            raise row.place.error(_EMPTY_CELL)
        if len(row.cells) != width or (margin and any(row.cells[:margin])):
            found = counted(len(row.cells) - min(margin, _leading_blanks(row)), "value")
            raise row.place.error(f"the row has {found}, and should have {width - margin}")
        cells, joined = row.cells[margin:], "".join(row.cells)
        pointed = [cell.replace(",", ".") for cell in cells] if "," in joined else cells
        values.extend(plain_numbers(pointed) or [_number(cell, row) for cell in cells])
        marks.see(row, joined)
    marks.check()
    return np.frombuffer(values).reshape(-1, width - margin)


def _number(cell: str, row: TableRow) -> float:
    if not cell:
        raise row.place.error(_EMPTY_CELL)
    number = to_number(cell.replace(",", "."))
    if number is None:
        hint = "; save numbers without separators of thousands" * ("," in cell and "." in cell)
        raise row.place.error(f"{quoted(cell)} is not a number{hint}")
    return number
