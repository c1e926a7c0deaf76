"""The items of a printed vector, without the positions and sizes that programs print with them."""

import itertools
import re
from collections.abc import Callable, Sequence

from pdfo_py.formats.faults import SureFault
from pdfo_py.formats.messages import quoted
from pdfo_py.formats.printed.labels import words_of
from pdfo_py.formats.printed.numbers import NUMBER, Found, finite, numbers_in

R_POSITION = re.compile(r"^\s*\[([0-9]+),?\](?=\s)")
OCTAVE_COLUMNS = re.compile(r"^\s*Columns? ([0-9]+)(?: (?:through|and) [0-9]+)?:?\s*$")
# R's columns, and the sizes that NumPy, pandas and Julia add.
_SIZES = (
    r"\[,[0-9]+\]|shape=\([0-9, ]*\)|^(?:Name|Length): .*dtype.*|^[0-9]+(?:-element|×[0-9]+) .*"
)
_NO_ITEM = re.compile(f"{R_POSITION.pattern}|{OCTAVE_COLUMNS.pattern}|{_SIZES}")
_DOTS = re.compile(r"(?:^|[\s\[,])(?:\.\.\.?|…|⋮)(?:[\s,\]]|$)")
# As R, Node and pandas say it; and Fortran writes three zeros as 3*0.0.
_SHORTENED = re.compile(r"max\.print|more items|Length: .*dtype|(?<![\w.])[0-9]+\*[-+.0-9]")


def values_in(lines: Sequence[str]) -> list[Found]:
    """Return the numbers of these lines, without those that are positions or sizes."""
    numbers = []
    for line in lines:
        blanked = _NO_ITEM.sub(lambda match: " " * len(match[0]), line)
        numbers += [Found(line, each.start, each.end) for each in numbers_in(blanked)]
    return numbers


def require_all_printed(lines: Sequence[str]) -> None:
    """Raise if an item has overflowed its field, or if the program has left some out."""
    for line in lines:
        if stars := re.search(r"\*{4,}", line):
            finite(None, stars[0])
        is_prose = len(lines) == 1 and words_of(line) and "[" not in line  # "misfits ... 1 2"
        if _SHORTENED.search(line) or (_DOTS.search(line) and not is_prose):
            raise SureFault(
                f"the program has shortened the vector, in {quoted(line.strip(), 100)}. Make it "
                "print every number; in Python, print(*vector) does"
            )


def last_lines(lines: list[str], belongs: Callable[[str], bool]) -> list[str]:
    """Return the last lines, as far up as each belongs."""
    start = len(lines)
    while start and belongs(lines[start - 1]):
        start -= 1
    return lines[start:]


def is_bare(line: str) -> bool:
    """Return whether the line holds only numbers, or marks that stand in their place."""
    return re.fullmatch(r"(?:[\s,;]|\*{4,}+|\.\.\.?|⋮)*+", NUMBER.sub(" ", line)) is not None


def is_numbered(lines: list[str]) -> bool:
    """Return whether each line is a position and a value, as in `1 0.25`, `2 0.5` and so on."""
    rows = [line.replace(",", " ").split() for line in lines]
    are_pairs = len(rows) > 1 and all(len(row) == 2 for row in rows)
    return are_pairs and rows[0][0] in ("0", "1") and counts_upwards([row[0] for row in rows])


def counts_upwards(words: Sequence[str]) -> bool:
    """Return whether each word is the whole number after the one before it."""
    is_whole = all(word.isdecimal() and len(word) < 10 for word in words)
    return is_whole and all(int(b) == int(a) + 1 for a, b in itertools.pairwise(words))
