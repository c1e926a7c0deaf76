"""Choosing a number in a program's text: the last one, or the one that a pattern captures."""

import re
from collections import deque
from collections.abc import Iterator

from pdfo_py.formats.faults import SureFault, Unclear
from pdfo_py.formats.messages import Place, quoted
from pdfo_py.formats.printed.labels import label_of, unit_of
from pdfo_py.formats.printed.numbers import (
    NEARBY,
    NUMBER,
    USE_A_POINT,
    DecimalMark,
    Found,
    earlier_numbers,
    finite,
    numbers_in,
    value_of,
)
from pdfo_py.formats.printed.proposals import pattern_for, proposed_pattern, read_flag
from pdfo_py.formats.printed.reading import NothingToRead, Reading
from pdfo_py.formats.printed.spaces import FirstGroup

MOST_RIVALS = 200


class LastNumber:
    def __init__(self) -> None:
        self._has_seen_a_point = False

    def read(self, text: str, source: str) -> Reading:
        for line in reversed(text.splitlines()):
            if numbers := numbers_in(line):
                return unnamed_reading(self.value(numbers[-1]), numbers[-1], text)
        raise NothingToRead(f"the program printed no number in {source}")

    def remedy(self, found: Found, text: str) -> str:
        return proposed_pattern(found, text)

    def value(self, found: Found) -> float:
        """Return the number, unless it may be the decimals after a comma."""
        if longer := found.with_its_comma():
            whole = Found(found.line, found.line.rindex(longer), found.end)
            raise (Unclear if self._has_seen_a_point else SureFault)(
                f"{quoted(longer)} may be one number or two. If it is one, give "
                f"{proposed_pattern(whole)}, or {USE_A_POINT}"
            )
        self._has_seen_a_point |= "." in found.word
        return finite(value_of(found.word), found.word)


def unnamed_reading(value: float, found: Found, text: str) -> Reading:
    """Return the reading of a number that only its place has chosen: any other is its rival."""

    def rivals() -> dict[str, Found]:
        return {label_of(each): each for each in earlier_numbers(text)[-MOST_RIVALS:]}

    return Reading(value, found, label_of(found), unit_of(found), rivals=rivals)


class Pattern:
    """The capture of the last match is the number."""

    def __init__(self, expression: str, place: Place, name: str | None = None) -> None:
        """`name` is that of the output, if the pattern is not the objective's."""
        try:
            self.regex = re.compile(expression, re.MULTILINE)
        except (re.error, RecursionError, OverflowError) as error:
            raise place.error(f"not a regular expression: {error}") from None
        if self.regex.groups > 1:
            raise place.error("only one group may capture; write the others as (?:...)")
        self.place, self.mark, self._name = place, DecimalMark(), name
        self._spaces = FirstGroup()
        self._has_warned = False

    @property
    def spells_a_label(self) -> bool:
        """Whether the expression has words of its own, and not only classes of characters."""
        literal = re.sub(
            r"\\.|\[(?:\\.|[^\]])*+\]|\(\?\w++|\[?[eEdD]\]?[-+\[]", "", self.regex.pattern
        )
        return re.search(r"[^\W\d]", literal) is not None

    def read(self, text: str, source: str) -> Reading:
        *earlier, last = deque(self.matches(text, source), maxlen=MOST_RIVALS)
        found = self.whole(capture_of(last))
        if last.end() == last.end(self.regex.groups):  # else the pattern says what follows
            found = self._spaces.whole(found)
        return Reading(
            self.mark.read(found.word),
            found,
            _label_outside(last),
            unit_of(found),
            rivals=lambda: {_label_outside(each): capture_of(each) for each in earlier},
        )

    def remedy(self, found: Found, text: str) -> str:
        if self._name is None:
            return proposed_pattern(found, text)
        return read_flag(self._name, pattern_for(found, text))

    def matches(self, text: str, source: str) -> Iterator[re.Match[str]]:
        """Yield the matches that capture something. Without any, the evaluation fails."""
        matches = (match for match in self.regex.finditer(text) if match[self.regex.groups])
        if (first := next(matches, None)) is None:
            is_near = re.search(self.regex.pattern, text, re.MULTILINE | re.IGNORECASE)
            hint = ", but would in another letter case" * bool(is_near)
            raise NothingToRead(f"{self.place} matches nothing in {source}{hint}")
        yield first
        yield from matches

    def whole(self, found: Found) -> Found:
        """Return the whole number: `([0-9.]+)` drops a sign or an exponent, which nobody means."""
        expression = self.regex.pattern
        if "," in found.word or re.search(r"\{[0-9]", expression):  # it counts columns
            return found
        if "," not in expression and (longer := found.with_its_comma()):
            raise (Unclear if self.mark.settled == "." else SureFault)(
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
        if value_of(piece.word) != value_of(whole.word) and not self._has_warned:
            self._has_warned = True
            self.place.warn(f"it takes only {piece.word} of {whole.word}; the whole number is read")
        return whole


def capture_of(match: re.Match[str]) -> Found:
    """Return the place of what the match captured, without the space and commas round it."""
    word = match[match.re.groups]
    start = match.start(match.re.groups) + len(word) - len(word.lstrip())
    return Found.at(match.string, start, start + len(word.strip().rstrip(",;")))


def _label_outside(match: re.Match[str]) -> str:
    """Return the part of the label that precedes the match. What a pattern matches may vary."""
    return label_of(Found.at(match.string, match.start(), match.start()))


def _is_a_dash(line: str, position: int, expression: str) -> bool:
    """Return whether a minus joins two words, or is spelt out by the pattern before its group."""
    return line[position - 1 : position].isalnum() or re.search(r"-\??\(", expression) is not None
