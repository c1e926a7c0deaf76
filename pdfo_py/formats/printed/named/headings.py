"""What a labelled number stands under: the keys round it in JSON, or the title of its section."""

import re
from collections.abc import Collection

from pdfo_py.formats.printed.numbers import Found

MOST_LINES_ABOVE = 200
# Python prints a dict as JSON would be, but with single quotes.
_JSON_TOKEN = re.compile(r"""(?:"((?:[^"\\\n]|\\.)*+)"|'([^'\n]*+)')(\s*+:)?|[{}\[\]]""")
# The start of a line, up to a mark that no number follows: "limits: ", "[train] " or "beam,".
_LINE_HEADING = re.compile(
    r"[\s|]*+((?:\[[^\]]*+\]|[^=:,;|]*?(?::|[;|]|,(?! )|\S(?=\s\s)))(?!\s*+[-+.]?[0-9]))"
)
_SECTION = re.compile(r"\s*+(?:\[[^\]0-9]++\]|[-=*#]{2,}[^=]*?[^\W\d][^=]*?[-=*#]{2,})\s*+")


def enclosing_keys(text: str, positions: Collection[int]) -> dict[int, list[str]]:
    """Return the outer keys, outermost first, for those positions that lie within a JSON key."""
    waiting, keys = sorted(positions, reverse=True), {}
    stack: list[str] = []
    key = ""
    for token in _JSON_TOKEN.finditer(text):
        while waiting and waiting[-1] < token.end():
            if (position := waiting.pop()) >= token.start() and token[3] and stack:
                keys[position] = [each for each in stack if each]
        if not waiting:
            break
        if token[0] in "{[":
            stack.append(key)
        elif token[0] in "}]" and stack:
            stack.pop()
        key = (token[1] or token[2] or "") if token[3] else ""
    return keys


def heading_of(text: str, position: int) -> str:
    """Return what heads the line of `position`, or else the section, or an empty string."""
    place = Found.at(text, position, position)
    if own := _LINE_HEADING.match(place.line[: place.start][:200]):
        return own[1]
    line_start = position - place.start
    above = text[max(0, line_start - 100 * MOST_LINES_ABOVE) : line_start].splitlines()
    indent = indent_below = _indent(place.line)
    for line in filter(str.strip, reversed(above[-MOST_LINES_ABOVE:])):
        is_title = line.rstrip().endswith(":") and _indent(line) <= indent
        if is_title and indent_below > indent == _indent(line):  # its block has ended
            return ""
        is_outdented = _indent(line) < indent and not re.search("[0-9]", line)
        if is_title or is_outdented or _SECTION.fullmatch(line):
            return line.strip()
        indent_below = _indent(line)
    return ""


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip())
