"""The two ways to choose numbers in a program's text: the last ones, or by a pattern."""

import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from pdfo_py.formats.faults import Fault, SureFault
from pdfo_py.formats.messages import Place, quoted
from pdfo_py.formats.printed.numbers import (
    ANY_NUMBER,
    NEARBY,
    NUMBER,
    USE_A_POINT,
    DecimalMark,
    Found,
    finite,
    numbers_in,
)
from pdfo_py.formats.text import to_number


class NothingToRead(Fault):
    """The text lacks the number."""


@dataclass(frozen=True)
class Reading:
    value: float
    found: Found


class Reader(Protocol):
    def read(self, text: str, source: str) -> Reading:
        """`source` names the text in messages."""

    def read_all(self, text: str, source: str) -> list[Reading]:
        """A vector, of which `read` gives the last number."""


class LastNumber:
    def __init__(self) -> None:
        self._has_seen_a_point = False

    def read(self, text: str, source: str) -> Reading:
        return self._reading(_last_numbers(text, source)[-1])

    def read_all(self, text: str, source: str) -> list[Reading]:
        numbers = _last_numbers(text, source)
        if stars := re.search(r"\*{4,}", numbers[0].line):  # Fortran's overflow
            finite(None, stars[0])
        return [self._reading(number) for number in numbers]

    def _reading(self, last: Found) -> Reading:
        if longer := last.with_its_comma():
            whole = Found(last.line, last.line.rindex(longer), last.end)
            raise (Fault if self._has_seen_a_point else SureFault)(
                f"{quoted(longer)} may be one number or two. If it is one, give "
                f"{proposed_pattern(whole)}, or {USE_A_POINT}"
            )
        self._has_seen_a_point |= "." in last.word
        return Reading(finite(to_number(last.word), last.word), last)


def _last_numbers(text: str, source: str) -> list[Found]:
    for line in reversed(text.splitlines()):
        if numbers := numbers_in(line):
            return numbers
    raise NothingToRead(f"the program printed no number in {source}")


class Pattern:
    """The capture of each match is one number."""

    def __init__(self, expression: str, place: Place) -> None:
        try:
            self.regex = re.compile(expression, re.MULTILINE)
        except (re.error, RecursionError, OverflowError) as error:
            raise place.error(f"not a regular expression: {error}") from None
        if self.regex.groups > 1:
            raise place.error("only one group may capture; write the others as (?:...)")
        self.place, self.mark = place, DecimalMark()
        self._has_warned = False

    @classmethod
    def after_name(cls, name: str, place: Place) -> "Pattern":
        """For lines like `name = 4.5`, `"name": 4.5` and `name [kg] 4.5`."""
        label = rf"(?<![\w.]){re.escape(name)}(?![\w.])[\"']?[ \t]*+(?:[(\[][^)\]\n]*+[)\]])?"
        number = (
            rf"[-+]?(?:[0-9]++(?:[.,][0-9]++)++(?:[eEdD]?[-+][0-9]++|[eEdD][0-9]++)?|{ANY_NUMBER})"
        )
        # The stars of an overflow match too, or an earlier line would answer.
        return cls(rf"{label}[ \t]*+[=:,]?[ \t]*+({number}|\*++)", place)

    def read(self, text: str, source: str) -> Reading:
        return self._reading(deque(self._matches(text, source), maxlen=1)[0])

    def read_all(self, text: str, source: str) -> list[Reading]:
        return [self._reading(match) for match in self._matches(text, source)]

    def _matches(self, text: str, source: str) -> Iterator[re.Match[str]]:
        matches = (match for match in self.regex.finditer(text) if match[self.regex.groups])
        if (first := next(matches, None)) is None:
            is_near = re.search(self.regex.pattern, text, re.MULTILINE | re.IGNORECASE)
            hint = ", but would in another letter case" * bool(is_near)
            raise NothingToRead(f"{self.place} matches nothing in {source}{hint}")
        yield first
        yield from matches

    def _reading(self, match: re.Match[str]) -> Reading:
        found = self._whole(_capture(match))
        return Reading(self.mark.read(found.word), found)

    def _whole(self, found: Found) -> Found:
        """`([0-9.]+)` drops a sign, an exponent or a decimal comma, which nobody means to do."""
        expression = self.regex.pattern
        if "," in found.word or re.search(r"\{[0-9]", expression):  # it counts columns
            return found
        if "," not in expression and (longer := found.with_its_comma()):
            raise (Fault if self.mark.settled == "." else SureFault)(
                f"{self.place} takes only {quoted(found.word)} of {quoted(longer)}. If that is one "
                r"number, capture it with (\S+); if it is two, put the comma in the pattern"
            )
        for number in NUMBER.finditer(found.line, max(0, found.start - NEARBY), found.end + NEARBY):
            start, end = number.span()
            if found.line[start] in "+-" and _is_a_dash(found.line, start, expression):
                start += 1
            if start <= found.start < found.end <= end:
                return self._widened(found, Found(found.line, start, end))
        return found

    def _widened(self, piece: Found, whole: Found) -> Found:
        if to_number(piece.word) != to_number(whole.word) and not self._has_warned:
            self._has_warned = True
            self.place.warn(f"it takes only {piece.word} of {whole.word}; the whole number is read")
        return whole


def _capture(match: re.Match[str]) -> Found:
    text, word = match.string, match[match.re.groups]
    start = match.start(match.re.groups) + len(word) - len(word.lstrip())
    end = start + len(word.strip().rstrip(",;"))
    first, last = text.rfind("\n", 0, start) + 1, text.find("\n", end)
    return Found(text[first : last if last >= 0 else None], start - first, end - first)


def _is_a_dash(line: str, position: int, expression: str) -> bool:
    """It joins two words, or the pattern itself spells it out before its group."""
    return line[position - 1 : position].isalnum() or re.search(r"-\??\(", expression) is not None


def proposed_pattern(found: Found) -> str:
    """The flag that reads this number, quoted for a shell."""
    before, after = found.line[: found.start].removesuffix("-"), found.line[found.end :]
    earlier = numbers_in(before)
    label = before[earlier[-1].end if earlier else 0 :].lstrip(" \t,;")[-30:]
    capture = r"(\S+)" if not after[:1].strip() else r"([-+.,\deEdD]+)"
    if re.search(r"[^\W\d]", label):
        words = [re.sub(r"([][\\.^$*+?(){}|])", r"\\\1", word) for word in label.split()]
        is_padded = label.endswith(("  ", "\t")) or "  " in label or not label[-1].isspace()
        pattern = r"\s*".join([*words, capture]) if is_padded else " ".join([*words, capture])
    else:  # it is known by its column
        columns = r"\S+\s+" * (len((before + "0").split()) - 1)
        pattern = rf"^\s*{columns}{capture}" + r"\s*$" * (not after.strip())
    return "--pattern '" + pattern.replace("'", ".") + "'"
