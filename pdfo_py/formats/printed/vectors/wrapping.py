"""Finding where the last vector in a text begins, from the marks that programs print."""

import itertools
import re
from collections.abc import Sequence

from pdfo_py.formats.printed.closing import is_bookkeeping, is_run_time
from pdfo_py.formats.printed.numbers import Found, numbers_in, value_of
from pdfo_py.formats.printed.reading import NothingToRead
from pdfo_py.formats.printed.vectors.items import (
    OCTAVE_COLUMNS,
    R_POSITION,
    counts_upwards,
    is_bare,
    is_numbered,
    last_lines,
    require_all_printed,
    values_in,
)
from pdfo_py.formats.printed.vectors.layout import unmarked_start

_COMMON_FACTOR = re.compile(r"\s*(?:(\S+) \*|Common scale factor is (\S+))\s*")
_PANDAS_FOOTER = re.compile(r"(?:Name: .*, )?(?:Length: [0-9]+, )?dtype: \w+")


def last_vector(
    lines: list[str], source: str, variables: Sequence[float], length: int | None
) -> tuple[list[Found], float]:
    """Return the numbers of the last vector, and the factor by which they are multiplied."""
    end = _end_of_results(lines, source)
    lines, footer = lines[:end], "".join(lines[end : end + 1])
    if _PANDAS_FOOTER.fullmatch(footer):  # each row is an index and a value
        rows = last_lines(lines, lambda line: len(line) == len(lines[-1]))
        require_all_printed([*rows, footer])
        return [found for row in rows for found in values_in([row])[-1:]], 1.0
    if rows := _rows_under_names(lines):
        return _items(rows)
    start = _marked_start(lines)
    if start is None:
        start = unmarked_start(lines, variables, length)
    has_factor = start and _COMMON_FACTOR.fullmatch(lines[start - 1])
    return _items(lines[start - 1 if has_factor else start :])


def _end_of_results(lines: list[str], source: str) -> int:
    """Return how many lines there are down to the last with numbers, but for a closing time."""
    last = None
    for i in reversed(range(len(lines))):
        if numbers := values_in([lines[i]]):
            if not all(is_run_time(each) or is_bookkeeping(each) for each in numbers):
                return i + 1
            last = last or i + 1
    if last is None:
        raise NothingToRead(f"the program printed no number in {source}")
    return last


def vector_from(first: Found, text: str) -> tuple[list[Found], float]:
    """Return likewise the vector that begins at `first`, or below it if that place is empty."""
    rows = [" " * first.start + first.line[first.start :]]
    if not _is_part_of_a_vector(rows[0]) or (first.is_assigned and len(values_in(rows)) == 1):
        return [first], 1.0
    rows, has_gap = [row for row in rows if row.strip()], False
    below = text[text.rfind(first.line) :].splitlines()[1:]
    for line in itertools.takewhile(_is_part_of_a_vector, below):
        if line.strip() and has_gap and rows and not _goes_on(rows[-1], line):
            break
        has_gap = not line.strip()
        rows += [] if has_gap else [line]
    return _items(rows)


def _goes_on(above: str, below: str) -> bool:
    """Return whether Octave has put an empty line between two parts of one vector."""
    if columns := OCTAVE_COLUMNS.match(below):
        return columns[1] != "1" or _COMMON_FACTOR.fullmatch(above) is not None
    return bool(OCTAVE_COLUMNS.match(above) or _COMMON_FACTOR.fullmatch(above))


def _items(rows: list[str]) -> tuple[list[Found], float]:
    """Return the numbers of a vector's lines, and the factor that Octave may print above them."""
    if factor := _COMMON_FACTOR.fullmatch("".join(rows[:1])):
        return _items(rows[1:])[0], value_of(factor[1] or factor[2]) or 1.0
    require_all_printed(rows)
    return values_in(rows)[1::2] if is_numbered(rows) else values_in(rows), 1.0


def _is_part_of_a_vector(line: str) -> bool:
    unmarked = OCTAVE_COLUMNS.sub("", R_POSITION.sub("", line))
    return is_bare(unmarked) or _COMMON_FACTOR.fullmatch(line) is not None


def _marked_start(lines: list[str]) -> int | None:
    """Return the vector's first line, if brackets or printed positions show it."""
    if R_POSITION.match(lines[-1]):
        positions = ((i, R_POSITION.match(lines[i])) for i in reversed(range(len(lines))))
        return next((i for i, mark in positions if mark and mark[1] == "1"), None)
    depth = 0
    for i in reversed(range(len(lines))):
        depth += sum(map(lines[i].count, "])")) - sum(map(lines[i].count, "[("))
        if depth <= 0:
            if i < len(lines) - 1 or re.search(r"\[[^\]]*[0-9][\s,][^\]]*\]", lines[i]):
                return i
            break
    block = last_lines(lines, lambda line: is_bare(line) or bool(OCTAVE_COLUMNS.fullmatch(line)))
    start = len(lines) - len(block)
    for i in reversed(range(start, len(lines))):
        if (columns := OCTAVE_COLUMNS.fullmatch(lines[i])) and columns[1] == "1":
            return i
    above = lines[start - 1].rstrip() if start else ""
    is_announced = above.endswith(("=", "[")) or _COMMON_FACTOR.fullmatch(above)
    return start if block and is_announced else None


def _rows_under_names(lines: list[str]) -> list[str]:
    """Return the last rows of values if each stands under a row of names, as R prints them."""
    rows = []
    for values, names in zip(lines[::-2], lines[-2::-2], strict=False):
        is_aligned = len(names) == len(values) and names.endswith(" ") and is_bare(values)
        if not is_aligned or not counts_upwards([each.word for each in numbers_in(names)]):
            break
        rows.append(values)
    return rows[::-1]
