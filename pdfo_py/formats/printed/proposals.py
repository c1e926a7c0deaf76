"""Regular expressions to propose to a user whose number was not found, or not told from another."""

import re
from collections import deque

from pdfo_py.formats.printed.numbers import Found, numbers_in

CAPTURE = r"([-+.,\deEdD]+)"


def proposed_pattern(found: Found, text: str = "") -> str:
    """Return the flag that reads this number, quoted for a shell."""
    return flag("--pattern ", pattern_for(found, text))


def read_flag(name: str, expression: str) -> str:
    """Return the flag that reads a named output with this expression."""
    return flag("--read ", f"{name}={expression}")


def choice(remedy: str, found: Found) -> str:
    """Return a line of a message, with a flag and the number that it would read."""
    return f"\n  {remedy}  reads {found.word} in {found.quoted_line}"


def flag(start: str, expression: str) -> str:
    """Return `start` and the expression, in quotes that it cannot close."""
    return start + "'" + expression.replace("'", ".") + "'"


def pattern_for(found: Found, text: str = "", heading: str = "") -> str:
    """Return the simplest expression whose last match in `text` captures this number.

    `heading` is text that stands above or before the number, and above no other like it.
    """
    capture = r"(\S+)" if not found.after[:1].strip() else CAPTURE
    before = found.line[: found.start].removesuffix("-")
    earlier = numbers_in(before[-200:])
    label = before[-200:][earlier[-1].end if earlier else 0 :].lstrip(" \t,;")[-30:]
    if re.search(r"[^\W\d]", label):
        simplest = _spelt_out(label) + capture
    else:  # it is known by its column
        columns = r"\S+\s+" * (len((before + "0").split()) - 1)
        simplest = rf"^\s*{columns}{capture}" + r"\s*$" * (not found.after.strip())
    choices = [simplest, rf"^\s*{line_pattern(before[-200:])}{capture}"]
    if heading:
        choices.append(rf"{_spelt_out(heading.strip())}[\s\S]*?{simplest}")
    choices.append(rf"\A[\s\S]*?{simplest}")  # the first of several like it
    return next((each for each in choices if _finds(each, text, found)), choices[0])


def line_pattern(start: str) -> str:
    """Return an expression for the start of a line, in which each number may be any other."""
    pieces, position = [], 0
    for number in numbers_in(start):
        pieces += [_spelt_out(start[position : number.start]), r"\s*[-+.\deE]+\s*"]
        position = number.end
    pattern = "".join([*pieces, _spelt_out(start[position:])])
    return re.sub(r" ?(?:\\s\* ?)+", r"\\s*", pattern)


def _spelt_out(label: str) -> str:
    """Return an expression for the label and the space after it, which may be padding."""
    words = [re.sub(r"([][\\.^$*+?(){}|])", r"\\\1", word) for word in label.split()]
    is_padded = "\t" in label or "  " in label or not label[-1:].isspace()
    return "".join(word + (r"\s*" if is_padded else " ") for word in words)


def _finds(expression: str, text: str, found: Found) -> bool:
    last = deque(re.finditer(expression, text, re.MULTILINE), maxlen=1)
    if not last:
        return False
    place = Found.at(text, *last[0].span(1))
    return (place.line, place.start) == (found.line, found.start)
