"""Judging by the layout alone where the last vector begins, and refusing if that is unclear."""

import re
from collections.abc import Sequence

from pdfo_py.formats.faults import SureFault
from pdfo_py.formats.messages import counted, quoted
from pdfo_py.formats.printed.labels import words_of
from pdfo_py.formats.printed.numbers import Found, numbers_in, value_of
from pdfo_py.formats.printed.proposals import flag, line_pattern
from pdfo_py.formats.printed.vectors.items import (
    counts_upwards,
    is_bare,
    is_numbered,
    last_lines,
)

NARROWEST_WRAP = 40  # characters; no program wraps its lines sooner
ALL_ROWS = flag("--pattern ", r"^([-+.,\d \teEdD]+)$")
LAST_ROW = flag("--pattern ", r"^(.+)\s*\Z")

_ITERATION = re.compile(r"\b(?:it|iter|iteration|step|epoch|cycle|pass)\b", re.IGNORECASE)


def unmarked_start(lines: list[str], variables: Sequence[float], length: int | None) -> int:
    """Return the vector's first line, judging by the layout. Raise if that does not tell."""
    block = last_lines(lines, is_bare)
    if not block:
        _require_lone_line(lines, variables)
        return len(lines) - 1
    start = len(lines) - len(block)
    if start and _is_full(lines[start - 1], block) and len(numbers_in(lines[start - 1])) > 1:
        block = lines[start - 1 :]  # the label, and the first numbers
    if len(block) > 1 and len(numbers_in(block[-1])) > 1 and _is_echo(block[0], variables):
        block = block[1:]
    counts = [len(numbers_in(line)) for line in block]
    if len(block) == 1 or max(counts) == 1 or is_numbered(block) or sum(counts) == length:
        return len(lines) - len(block)
    is_below_a_log = len(block) > 2 and counts_upwards([row.split()[0] for row in block[:-1]])
    if counts[-1] == length or (is_below_a_log and counts[-1] != counts[-2]):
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


def _is_echo(line: str, variables: Sequence[float]) -> bool:
    values = [value_of(each.word) or 0.0 for each in numbers_in(line)]
    if len(values) != len(variables):
        return False
    return all(abs(a - b) <= 1e-3 * abs(b) for a, b in zip(values, variables, strict=True))
