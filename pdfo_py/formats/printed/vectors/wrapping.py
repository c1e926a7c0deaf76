"""Finding where the last vector in a text begins, from its brackets, positions or layout."""

import itertools
import re
from collections.abc import Callable, Sequence

from pdfo_py.formats.faults import SureFault
from pdfo_py.formats.messages import counted, quoted
from pdfo_py.formats.printed.labels import words_of
from pdfo_py.formats.printed.numbers import NUMBER, Found, numbers_in, value_of
from pdfo_py.formats.printed.proposals import flag, line_pattern
from pdfo_py.formats.printed.reading import NothingToRead
from pdfo_py.formats.printed.vectors.items import (
    OCTAVE_COLUMNS,
    R_POSITION,
    require_all_printed,
    values_in,
)

NARROWEST_WRAP = 40  # characters; no program wraps its lines sooner
ALL_ROWS = flag("--pattern ", r"^([-+.,\d \teEdD]+)$")
LAST_ROW = flag("--pattern ", r"^(.+)\s*\Z")

_COMMON_FACTOR = re.compile(r"\s*(?:(\S+) \*|Common scale factor is (\S+))\s*")
_PANDAS_FOOTER = re.compile(r"(?:Name: .*, )?(?:Length: [0-9]+, )?dtype: \w+")
_ITERATION = re.compile(r"\b(?:it|iter|iteration|step|epoch|cycle|pass)\b", re.IGNORECASE)


def last_vector(
    lines: list[str], source: str, variables: Sequence[float], length: int | None
) -> tuple[list[Found], float]:
    """Return the numbers of the last vector, and the factor by which they are multiplied."""
    numbered = (i for i in reversed(range(len(lines))) if values_in([lines[i]]))
    if (end := next(numbered, -1) + 1) == 0:
        raise NothingToRead(f"the program printed no number in {source}")
    lines, footer = lines[:end], "".join(lines[end : end + 1])
    if _PANDAS_FOOTER.fullmatch(footer):  # each row is an index and a value
        rows = _ending(lines, lambda line: len(line) == len(lines[-1]))
        require_all_printed([*rows, footer])
        return [found for row in rows for found in values_in([row])[-1:]], 1.0
    if rows := _rows_under_names(lines):
        return _items(rows)
    start = _marked_start(lines)
    if start is None:
        start = _unmarked_start(lines, variables, length)
    has_factor = start and _COMMON_FACTOR.fullmatch(lines[start - 1])
    return _items(lines[start - 1 if has_factor else start :])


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
    return values_in(rows)[1::2] if _is_numbered(rows) else values_in(rows), 1.0


def _is_part_of_a_vector(line: str) -> bool:
    unmarked = OCTAVE_COLUMNS.sub("", R_POSITION.sub("", line))
    return _is_bare(unmarked) or _COMMON_FACTOR.fullmatch(line) is not None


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
    block = _ending(lines, lambda line: _is_bare(line) or bool(OCTAVE_COLUMNS.fullmatch(line)))
    start = len(lines) - len(block)
    for i in reversed(range(start, len(lines))):
        if (columns := OCTAVE_COLUMNS.fullmatch(lines[i])) and columns[1] == "1":
            return i
    above = lines[start - 1].rstrip() if start else ""
    is_announced = above.endswith(("=", "[")) or _COMMON_FACTOR.fullmatch(above)
    return start if block and is_announced else None


def _unmarked_start(lines: list[str], variables: Sequence[float], length: int | None) -> int:
    """Return the vector's first line, judging by the layout. Raise if that does not tell."""
    block = _ending(lines, _is_bare)
    if not block:
        _require_lone_line(lines, variables)
        return len(lines) - 1
    start = len(lines) - len(block)
    if start and _is_full(lines[start - 1], block) and len(numbers_in(lines[start - 1])) > 1:
        block = lines[start - 1 :]  # the label, and the first numbers
    if len(block) > 1 and len(numbers_in(block[-1])) > 1 and _is_echo(block[0], variables):
        block = block[1:]
    counts = [len(numbers_in(line)) for line in block]
    if len(block) == 1 or max(counts) == 1 or _is_numbered(block) or sum(counts) == length:
        return len(lines) - len(block)
    if counts[-1] == length:
        return len(lines) - 1
    if _is_wrapped(block, counts):
        return len(lines) - len(block)
    if counts[-2] < counts[-1] and not _is_full(block[-2], block[-1:]):
        return len(lines) - 1
    raise SureFault(
        f"the last {len(block)} lines, down to {quoted(block[-1].strip())}, hold only numbers. "
        f"Say which are the vector:\n  {ALL_ROWS}  reads all {sum(counts)}"
        f"\n  {LAST_ROW}  reads the last line's {counts[-1]}"
    )


def _is_wrapped(block: list[str], counts: list[int]) -> bool:
    """Return whether the lines are one vector. Equal rows may also be a table, or iterations."""
    if len(set(counts)) == 1:
        return False
    if len(set(counts[:-1])) == 1 and counts[-1] < counts[0]:
        return len(block) > 2 or counts[0] > 4 or len(block[0]) >= NARROWEST_WRAP
    return all(
        _is_full(line, block[i + 1 :], max(map(len, block))) for i, line in enumerate(block[:-1])
    )


def _is_full(line: str, below: list[str], width: int = 0) -> bool:
    """Return whether the line ends with a number, and had no room for the next one."""
    width = max(width, len(line), *map(len, below))
    numbers = numbers_in(line)
    ends_with_number = bool(numbers) and not numbers[-1].after.strip(" ,;")
    room = width - len(line.rstrip())
    return ends_with_number and width >= NARROWEST_WRAP and room <= len(below[0].split()[0]) + 2


def _require_lone_line(lines: list[str], variables: Sequence[float]) -> None:
    """Refuse a labelled last line if the line above looks like an earlier part of the vector."""
    if len(lines) < 2 or _ITERATION.search(lines[-1]) or _is_echo(lines[-2], variables):
        return
    last, above = numbers_in(lines[-1]), numbers_in(lines[-2])
    marks = [re.sub(r"[-+.\w\s]+", "", line) for line in lines[-2:]]
    upper_words, words = (words_of(re.sub("[0-9]", "", line)) for line in lines[-2:])
    label = line_pattern(_value_among(last).before.removesuffix("-"))
    if upper_words == words:  # "r2 = 0.5" below "r1 = 0.25", unless each line is a whole vector
        has_same_label = lines[-2].startswith(re.split("(?<=[=:])", lines[-1])[0])
        if not above or (len(last) == len(above) > 2 and has_same_label):
            return
        label = re.sub(r"[0-9]+", r"\\d+", label)
    elif len(last) == len(above) == 1 and marks[0] == marks[1] and not above[0].is_whole:
        label = rf"{re.escape(marks[1][-1:]) or '[a-z] '}\s*"  # "drag = 0.5" below "lift = 0.25"
    else:
        return
    capture = r"(\S+)" if len(last) == len(above) <= 2 else "(.+)"
    raise SureFault(
        f"{quoted(lines[-2].strip())} and {quoted(lines[-1].strip())} may both belong to the "
        f"vector. If they do, give {flag('--pattern ', label + capture)}; if not, give a "
        f"pattern for the {counted(len(last), 'number')} of the last line"
    )


def _value_among(numbers: list[Found]) -> Found:
    """Return the first number of a line that is not a position."""
    return next((each for each in numbers if not each.is_whole), numbers[-1])


def _rows_under_names(lines: list[str]) -> list[str]:
    """Return the last rows of values if each stands under a row of names, as R prints them."""
    rows = []
    for values, names in zip(lines[::-2], lines[-2::-2], strict=False):
        is_aligned = len(names) == len(values) and names.endswith(" ") and _is_bare(values)
        if not is_aligned or not _are_names(names):
            break
        rows.append(values)
    return rows[::-1]


def _are_names(line: str) -> bool:
    """Return whether the line has words alone, or counts upwards."""
    words = [each.word for each in numbers_in(line)]
    if not all(map(str.isdecimal, words)):
        return False
    return all(int(b) == int(a) + 1 for a, b in itertools.pairwise(words))


def _ending(lines: list[str], belongs: Callable[[str], bool]) -> list[str]:
    """Return the last lines, as far up as each belongs."""
    start = len(lines)
    while start and belongs(lines[start - 1]):
        start -= 1
    return lines[start:]


def _is_bare(line: str) -> bool:
    """Return whether the line holds only numbers, or marks that stand in their place."""
    return re.fullmatch(r"(?:[\s,;]|\*{4,}+|\.\.\.?|⋮)*+", NUMBER.sub(" ", line)) is not None


def _is_numbered(lines: list[str]) -> bool:
    """Return whether each line is a position and a value, as in `1 0.25`, `2 0.5` and so on."""
    rows = [line.replace(",", " ").split() for line in lines]
    if len(rows) < 2 or any(len(row) != 2 for row in rows) or rows[0][0] not in ("0", "1"):
        return False
    return all(row[0] == str(i) for i, row in enumerate(rows, int(rows[0][0])))


def _is_echo(line: str, variables: Sequence[float]) -> bool:
    values = [value_of(each.word) or 0.0 for each in numbers_in(line)]
    if len(values) != len(variables):
        return False
    return all(abs(a - b) <= 1e-3 * abs(b) for a, b in zip(values, variables, strict=True))
