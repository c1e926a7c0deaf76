"""The column under a header, in CSV or in a table that is laid out with spaces or bars."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from pdfo_py.formats.faults import SureFault
from pdfo_py.formats.messages import quoted
from pdfo_py.formats.printed.labels import UNIT, is_unit, unit_in_label, unit_of
from pdfo_py.formats.printed.named.mention import Mention, label_from
from pdfo_py.formats.printed.numbers import ONE_NUMBER, Found

DELIMITERS = "|│┃;,\t&"
LONGEST_HEADER = 20_000  # characters
MOST_LINES_BELOW_HEADER = 2  # with units or further names, before the first row
# In CSV, a cell in quotes may go on over several lines.
_LINE = re.compile(r'^(?:[^"\n]++|(?<![^,;\t\n])"[^"]{0,2000}+"|")*+$', re.MULTILINE)
_RULE = re.compile(r"(?:[-=+|:_~#*,;\s\u2500-\u257f]|\\\w++)*+")
_COMMENT_MARK = re.compile(r"\s*+(?:[#%!]++|//)\s*+")
_WORD = r"""(?:"[^"]*+"|[^\s]++)"""
# A unit in brackets stays with its name, and ngspice follows a real part with ",".
_NARROW_CELL = re.compile(rf"{_WORD}(?: [(\[][^)\]]*+[)\]]|(?<=[0-9],)\s++\S++)?")
_WIDE_CELL = re.compile(r"\S++(?: \S++)*+")
_MISSING = re.compile(r"|-++|\*++|n/?a|none|null|<na>|#\S++", re.IGNORECASE)
_UNIT_IN_HEADER = rf"\)?(?: ?[(\[][^)\]]*+[)\]]|(?:[_/]| in | ){UNIT})?$"
_NO_DIGITS = str.maketrans("123456789", "0" * 9)
_WRAPPED = re.compile(r"(?:[\w.]++\(|[$€£])?")


def in_a_header(name: re.Match[str]) -> Mention | None:
    """Return the column under the name, if its line is the header of a table."""
    text, position = name.string, name.start()
    header = Found.at(text, position, position)
    below = position - header.start + len(header.line) + 1
    if len(header.line) > LONGEST_HEADER:
        return None
    outside_quotes = re.sub(r'"[^"]*+"|\([^)]*+\)|\[[^\]]*+\]', "", header.line)
    if re.search(r"=|[:{]\s*$", outside_quotes):
        return None
    for delimiter in [*(mark for mark in DELIMITERS if mark in outside_quotes), None]:
        table = _Table(header, delimiter)
        if table.names and (column := table.column(name[0], _lines_from(text, below))):
            return column
    return None


class _Cells(Sequence[Found]):
    """A column whose rows are split only when needed: mostly, that is the last one alone."""

    def __init__(self, rows: list[str], number_in: Callable[[str], Found]) -> None:
        self._rows, self._number_in = rows, number_in

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: Any) -> Any:
        return self._number_in(self._rows[index])


class _Table:
    """A header line, and one way to split it and the lines below it into cells."""

    def __init__(self, header: Found, delimiter: str | None) -> None:
        self._position, self._delimiter = header.start, delimiter
        self._line = header.line
        mark = _COMMENT_MARK.match(header.line)
        self._header = " " * mark.end() + header.line[mark.end() :] if mark else header.line
        self._header = self._header.removesuffix("\\")  # pandas continues a wide table below
        self.names = self._cells(self._header)
        if delimiter is None:
            self.names = _matches(_WIDE_CELL, self._header)
        if 2 * sum(map(_is_number, self.names)) >= len(self.names):
            self.names = []

    def column(self, name: str, lines: Iterator[str]) -> Mention | None:
        """Return the name's column, if the lines below the header begin with rows."""
        between: list[list[Found]] = []
        for line in (line for line in lines if not _RULE.fullmatch(line)):
            cells = self._cells(line)
            if (place := self._place_in(cells)) is not None:
                break
            between.append(cells)
            if len(between) > MOST_LINES_BELOW_HEADER or any(map(_is_number, cells)):
                return None
        else:
            return None
        index, header = place
        if between and len(cells) == 1:
            return None
        units = [row[index].word.strip("()[]") for row in between if len(row) == len(cells)]
        rows = [line, *self._further_rows(lines, cells)]
        numbers = _Cells(rows, lambda row: self._number_at(index, row))
        unit = next(filter(is_unit, units), unit_in_label(header.word))
        return Mention(
            name,
            label_from(header.word),
            numbers,
            f"{unit} {_unit_in(numbers[-1])}".strip(),
            is_readable=bool(
                re.search(rf"(?<![\w.]){re.escape(name)}{_UNIT_IN_HEADER}", header.word)
            ),
            note=f"the last row of the column {header.word!r}",
            column_pattern=self._pattern(index, len(cells)),
            row=self._cells(rows[-1]),
            header=self._line,
        )

    def _place_in(self, row: list[Found]) -> tuple[int, Found] | None:
        """Return the index of the wanted cell and its header, if `row` is a row of this table."""
        if not any(map(_is_number, row)):
            return None
        if self._delimiter is None:
            return self._place_among_spaces(row)
        names = self.names
        # R leaves out the header of its row names, and a line may end with its delimiter.
        extra = len(row) - len(names)
        if extra == 1 and row[0].line.startswith('"') and row[-1].word:
            return self._wanted(names, 1)
        unmatched = [*row[len(names) :], *names[len(row) :]]
        return None if any(cell.word for cell in unmatched) else self._wanted(names, 0)

    def _place_among_spaces(self, row: list[Found]) -> tuple[int, Found] | None:
        """Names may hold spaces, and pandas and R begin each row with a cell that has no name."""
        narrow = _matches(_NARROW_CELL, self._header)
        is_numeric = all(_is_number(cell) or _MISSING.fullmatch(cell.word) for cell in row[1:])
        is_laid_out = len(self.names) > 1 or len(row) == 1
        has_index = row[0].end <= narrow[0].start or row[0].line.startswith('"')
        for names in (self.names, narrow):
            extra = len(row) - len(names)
            if (is_numeric or is_laid_out) and (extra == 0 or (extra == 1 and has_index)):
                return self._wanted(names, extra)
        return None

    def _wanted(self, names: Sequence[Found], extra: int) -> tuple[int, Found] | None:
        places = (i for i, name in enumerate(names) if name.start <= self._position < name.end)
        return next(((i + extra, names[i]) for i in places), None)

    def _further_rows(self, lines: Iterator[str], first: list[Found]) -> Iterator[str]:
        """Yield the rows up to the end of the table. Lines of a log may stand among them."""
        has_gap, doubtful = False, None
        row_shapes: set[str] = set()  # a long table has few, so few rows need to be split
        for line in lines:
            if _RULE.fullmatch(line):
                has_gap = True
            elif (shape := line.translate(_NO_DIGITS)) in row_shapes or self._is_like(line, first):
                if doubtful is not None:
                    raise SureFault(
                        f"{quoted(doubtful)} stands among the rows of the table, and may be the "
                        "header of another one. Capture the number with a pattern"
                    )
                has_gap = False
                row_shapes.add(shape)
                yield line
            elif has_gap or len(first) == 1 or line.split() == self._header.split():
                return
            elif len(cells := self._cells(line)) == len(first) > 1:
                doubtful = doubtful if any(map(_is_number, cells)) else line

    def _is_like(self, line: str, first: list[Found]) -> bool:
        """Return whether the line is a further row, perhaps one that failed or was cut short."""
        cells = self._cells(line)
        if not cells or (re.search(r"=|:\s", line) and not re.search("[=:]", first[0].line)):
            return False
        pairs = [(new, old) for new, old in zip(cells, first, strict=False) if _is_number(old)]
        numbers = sum(_is_number(new) or bool(_MISSING.fullmatch(new.word)) for new, _ in pairs)
        if len(first) == 1:
            return len(cells) == numbers == 1
        if self._delimiter and len(cells) > 1:
            return numbers > 0 and not any(cell.word for cell in cells[len(first) :])
        if len(cells) == len(first):
            return 2 * numbers > len(pairs) or (
                numbers > 0 and pairs[0][0] is cells[0] and _is_number(cells[0])
            )
        return 1 < len(cells) < len(first) and all(map(_is_number, cells))

    def _number_at(self, index: int, row: str) -> Found:
        cells = self._cells(row)
        return _number_in(cells[index]) if index < len(cells) else Found(row, 0, 0)

    def _cells(self, line: str) -> list[Found]:
        if self._delimiter is None:
            return _matches(_NARROW_CELL, line)
        mark = "|│┃" if self._delimiter in "|│┃" else self._delimiter
        cell = rf'(?:^|(?<=[{mark}]))(?: *+"(?:[^"]|"")*+")?[^{mark}]*+'
        return [_stripped(Found(line, *each.span())) for each in re.finditer(cell, line)]

    def _pattern(self, index: int, count: int) -> str:
        if self._delimiter is None:
            return (
                rf"^ *(?:\S+[ \t]+){{{index}}}([-+.\d]\S*)(?:[ \t]+\S+){{{count - index - 1}}}\s*$"
            )
        mark = r"\t" if self._delimiter == "\t" else self._delimiter
        return rf"^(?:[^{mark}\n]*[{mark}]){{{index}}} *([-+.\d][^{mark}\s]*)"


def _lines_from(text: str, position: int) -> Iterator[str]:
    return (line[0].replace("\n", " ") for line in _LINE.finditer(text, position))


def _matches(cell: re.Pattern[str], line: str) -> list[Found]:
    return [_stripped(Found(line, *each.span())) for each in cell.finditer(line)]


def _stripped(cell: Found) -> Found:
    """Return the cell without the spaces and quotes round it."""
    content = cell.word.strip(' \t"\\\N{NO-BREAK SPACE}')
    start = cell.start + cell.word.find(content)
    return Found(cell.line, start, start + len(content))


def _number_in(cell: Found) -> Found:
    """Return the number with which the cell begins, or the whole cell if it has none."""
    wrapper = _WRAPPED.match(cell.word)
    number = ONE_NUMBER.match(cell.line, cell.start + (wrapper.end() if wrapper else 0), cell.end)
    if number is None or re.match(r",\s", cell.line[number.end() : cell.end]):  # a complex one
        return cell
    found = Found(cell.line, *number.span())
    spaced = found.with_its_spaces() if found.after.startswith(" ") else None
    return spaced if spaced and cell.start <= spaced.start < spaced.end <= cell.end else found


def _unit_in(cell: Found) -> str:
    """Return the unit after the number. The other cells of the row are no label for it."""
    return unit_of(Found(cell.line[cell.start :], 0, cell.end - cell.start))


def _is_number(cell: Found) -> bool:
    wrapper = _WRAPPED.match(cell.word)
    return ONE_NUMBER.match(cell.word, wrapper.end() if wrapper else 0) is not None
