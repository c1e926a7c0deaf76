"""The flags to propose when a name fits several numbers, or none."""

import re
from collections.abc import Sequence

from pdfo_py.formats.printed.named.mention import Mention
from pdfo_py.formats.printed.numbers import MOST_CHARACTERS, numbers_in
from pdfo_py.formats.printed.proposals import CAPTURE, choice, line_pattern, pattern_for, read_flag

MOST_SHOWN = 6


def flag_for(name: str, mention: Mention, text: str) -> str:
    """Return the flag that reads this mention's number under the name."""
    heading = mention.heading.split(".")[-1] if mention.is_key else mention.heading
    return read_flag(name, mention.column_pattern or pattern_for(mention.found, text, heading))


def choices_among(name: str, mentions: Sequence[Mention], text: str) -> str:
    """Return a line of a message for each of the last mentions."""
    rows = []
    for each in mentions[-MOST_SHOWN:]:
        where = f" under {each.heading!r}" if each.heading not in each.found.line else ""
        where = f" ({each.note})" if each.column_pattern else where
        rows.append(choice(flag_for(name, each, text), each.found) + where)
    return "".join(rows)


def choices_near(name: str, text: str) -> str:
    """Return such lines for the first numbers after the name, or else for the last numbers."""
    end = text[-MOST_CHARACTERS:]
    start = end.lower().rfind(name.lower())
    lines = end[end.rfind("\n", 0, max(start, 0)) + 1 :].splitlines()
    numbered = [(i, found) for i, line in enumerate(lines) for found in numbers_in(line)]
    if start >= 0 and numbered and (distance := numbered[0][0]) > 0:
        found, spelling = numbered[0][1], re.escape(end[start : start + len(name)])
        below = line_pattern(found.line[: found.start].removesuffix("-"))
        pattern = rf"{spelling}(?:.*\n){{{distance}}}\s*{below}{CAPTURE}"
        return choice(read_flag(name, pattern), found)
    numbers = [found for _, found in numbered]
    labelled = [each for each in numbers if each.is_assigned] or numbers
    chosen = numbers[:MOST_SHOWN] if start >= 0 else labelled[-MOST_SHOWN:]
    by_pattern = {pattern_for(each, end): each for each in chosen}
    return "".join(choice(read_flag(name, pattern), each) for pattern, each in by_pattern.items())
