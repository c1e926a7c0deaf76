"""Finding the numbers in a program's text, and reading them with either decimal mark."""

import math
import re
from dataclasses import dataclass

from pdfo_py import EvaluationFailed
from pdfo_py.formats.faults import Fault
from pdfo_py.formats.messages import quoted
from pdfo_py.formats.text import (
    BARE_EXPONENT,
    MAYBE_THOUSANDS,
    MINUS_SIGN,
    UNSIGNED_NUMBER,
    to_number,
)

USE_A_POINT = "make the program print decimal points (LC_ALL=C often does)"
# NaN counts, or the number before it would be taken for the answer.
ANY_NUMBER = rf"(?:{BARE_EXPONENT}|[0-9]\.#[A-Z]++|{UNSIGNED_NUMBER}|(?i:nan|infinity|inf)\b)"
# Not the 2 of "x2" or of "m^2".
NUMBER = re.compile(rf"(?:[-+]|(?<![\w^])(?<![0-9]\.)(?<!\^-))(?<!\^-){ANY_NUMBER}")

_EXPONENT = r"(?:[eEdD][-+]?[0-9]++)?"
# By decimal mark: 1,234.5 and 1.234,5.
_SPELLINGS = {
    mark: rf"(?:[0-9]{{1,3}}(?:\{group}[0-9]{{3}})++(?:\{mark}[0-9]++)?|[0-9]*+\{mark}[0-9]++)"
    for mark, group in (".,", ",.")
}
_WITH_COMMA = re.compile(
    rf"(?<![\w.,])(?=[0-9][0-9.]*+,[0-9])(?:{_SPELLINGS['.']}|{_SPELLINGS[',']}){_EXPONENT}"
    r"(?![0-9]|[.,][0-9])"
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*+[A-Za-z]")
NEARBY = 60  # characters; no number is longer


@dataclass(frozen=True)
class Found:
    """A number's place in its line."""

    line: str
    start: int
    end: int

    @property
    def word(self) -> str:
        return self.line[self.start : self.end]

    @property
    def quoted_line(self) -> str:
        """Of a long line, the part round the number."""
        start = max(0, self.start - 100)
        return quoted("..." * bool(start) + self.line[start:].strip(), 160)

    def with_its_comma(self) -> str | None:
        """The longer number, such as 3,14 or 1,234.5, of which this may be a piece."""
        for each in _WITH_COMMA.finditer(self.line, max(0, self.start - NEARBY), self.end + NEARBY):
            if each.start() < self.end and each.end() > self.start:
                return each[0]
        return None


def plain(text: str) -> str:
    """Without a terminal's colours, and with ordinary minus signs."""
    return _COLOUR.sub("", text).replace(MINUS_SIGN, "-")


def numbers_in(line: str) -> list[Found]:
    return [Found(line, *number.span()) for number in NUMBER.finditer(line)]


def finite(value: float | None, word: str) -> float:
    if value is not None and math.isfinite(value):
        return value
    # Stars are Fortran's overflow, and 1.#INF is Windows'.
    is_a_result = value is not None or "*" in word or "#" in word or word.isalpha()
    kind = EvaluationFailed if is_a_result else Fault
    raise kind(f"the program gave {quoted(word)}, which is not a finite number")


class DecimalMark:
    """Reads words that are each one number, and learns from them what 1,234 means."""

    def __init__(self) -> None:
        self.settled: str | None = None

    def read(self, word: str) -> float:
        if MAYBE_THOUSANDS.fullmatch(word):
            return finite(_with_mark(word, self._mark_of_unclear(word)), word)
        if "," not in word:
            if (value := to_number(word)) is not None and "." in word:
                self.settled = self.settled or "."
            return finite(value, word)
        for mark, spelling in _SPELLINGS.items():
            if re.fullmatch(rf"[-+]?{spelling}{_EXPONENT}", word) and not _leads_with_zero(
                word, mark
            ):
                self.settled = self.settled or mark
                if mark != self.settled:
                    raise self._contradiction(word)
                return finite(_with_mark(word, mark), word)
        return finite(None, word)

    def _mark_of_unclear(self, word: str) -> str:
        if "." in word and self.settled == ",":
            raise self._contradiction(word)
        if "," in word and self.settled is None:
            raise Fault(
                f"in {quoted(word)} the comma may mark decimals or thousands; "
                f"print more digits, or {USE_A_POINT}"
            )
        return self.settled or "."

    def _contradiction(self, word: str) -> Fault:
        return Fault(f"{quoted(word)} is unclear: other values mark decimals with {self.settled!r}")


def _leads_with_zero(word: str, mark: str) -> bool:
    """In 0,500 the comma cannot separate thousands."""
    return mark == "." and word.lstrip("+-").startswith("0")


def _with_mark(word: str, mark: str) -> float | None:
    return to_number(word.replace("," if mark == "." else ".", "").replace(",", "."))
