"""Finding the numbers in a program's text, and reading them however they are spelt."""

import math
import re
from dataclasses import dataclass

from pdfo_py import EvaluationFailed
from pdfo_py.formats.faults import Fault, Unclear
from pdfo_py.formats.messages import quoted
from pdfo_py.formats.text import BARE_EXPONENT, MAYBE_THOUSANDS, MINUS_SIGN, to_number

USE_A_POINT = "make the program print decimal points (LC_ALL=C often does)"
NEARBY = 60  # characters; no number is longer
MOST_CHARACTERS = 20_000  # of a log's end, that are compared from one evaluation to the next

# Unlike a plain space, these never stand between two numbers.
_THOUSANDS_MARKS = "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'’_"
_GROUPED = rf"[0-9]{{1,3}}(?:[{_THOUSANDS_MARKS}][0-9]{{3}})++(?![0-9])"
_DIGITS = rf"(?:(?:{_GROUPED}|[0-9]++)(?:\.[0-9]*+)?|\.[0-9]++)"
_RAISED = "⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹"
_TIMES_TEN = r" ?[x×*·] ?10"
# As in 1.5e3, 1.5 E+03, 1.5E 03, 1.5 x 10^3 and 1.5×10³.
_EXPONENT = (
    r"(?:[eEdD][-+]?[0-9]++|(?: {1,2}[eEdD][-+]|[ED] [-+]?| [ED](?=0))[0-9]{1,3}(?![\w.=])"
    r"| [eE][0-9]{1,3}(?![\w.]| *[-+=:0-9])"
    rf"|{_TIMES_TEN}(?:(?:\^|\*\*)(?:[-+]?[0-9]++|[({{][-+]?[0-9]++[)}}])|[{_RAISED}]++))"
)
# Accounting programs put the sign last.
_ENDING = rf"{_EXPONENT}?(?:-(?![^\s,;|\"]))?"
# NaN counts, or the number before it would be taken for the answer.
_UNSIGNED = rf"(?:{BARE_EXPONENT}|[0-9]\.#[A-Z]++|{_DIGITS}{_ENDING}|(?i:nan|infinity|inf)\b)"
_SIGN = r"(?:(?:(?<=[=:])|(?<=[=:] ))- {1,2}|-[$€£]|[-+])"
# Not the 2 of "x2" or of "m^2".
NUMBER = re.compile(rf"(?:{_SIGN}|(?<![\w^])(?<![0-9]\.)(?<!\^-))(?<!\^-){_UNSIGNED}")
# Where exactly one number is expected, a comma between digits belongs to it.
ONE_NUMBER = re.compile(
    rf"{_SIGN}?(?:(?:{_GROUPED}|[0-9]++)(?:[.,][0-9]++)++(?:[-+][0-9]{{3}}\b|{_ENDING})|{_UNSIGNED})"
)
_SPACED = re.compile(
    rf"{_SIGN}?[1-9][0-9]{{0,2}}(?: [0-9]{{3}})++(?![0-9])(?:[.,][0-9]++)?{_ENDING}"
)

_PLAIN_EXPONENT = r"(?:[eEdD][-+]?[0-9]++)?"
# By decimal mark: 1,234.5 and 1.234,5.
_SPELLINGS = {
    mark: rf"(?:[0-9]{{1,3}}(?:\{group}[0-9]{{3}})++(?:\{mark}[0-9]++)?|[0-9]*+\{mark}[0-9]++)"
    for mark, group in (".,", ",.")
}
_WITH_COMMA = re.compile(
    rf"(?<![\w.,])(?=[0-9][0-9.]*+,[0-9])(?:{_SPELLINGS['.']}|{_SPELLINGS[',']}){_PLAIN_EXPONENT}"
    r"(?![0-9]|[.,][0-9])"
)
_COLOUR = re.compile(r"\x1b\[[0-9;]*+[A-Za-z]")
_DASH_AS_MINUS = re.compile(r"(?<!\w)[\N{EN DASH}\N{NON-BREAKING HYPHEN}](?=\.?[0-9])")
_LOWERED = str.maketrans(_RAISED, "-+0123456789", _THOUSANDS_MARKS + " (){}$€£")


@dataclass(frozen=True)
class Found:
    """A number's place in its line."""

    line: str
    start: int
    end: int

    @classmethod
    def at(cls, text: str, start: int, end: int) -> "Found":
        """Return the place of `text[start:end]`, where the text may have many lines."""
        first, last = text.rfind("\n", 0, start) + 1, text.find("\n", end)
        return cls(text[first : last if last >= 0 else None], start - first, end - first)

    @property
    def word(self) -> str:
        return self.line[self.start : self.end]

    @property
    def before(self) -> str:
        """The nearby text of the line that precedes the number."""
        return self.line[max(0, self.start - 2 * NEARBY) : self.start]

    @property
    def after(self) -> str:
        """The nearby text of the line that follows the number."""
        return self.line[self.end : self.end + 2 * NEARBY]

    @property
    def is_whole(self) -> bool:
        """Whether it is written as an integer, as counts and error codes are."""
        return self.word.lstrip("+-").isdecimal()

    @property
    def is_assigned(self) -> bool:
        """Whether it follows an equals sign or a colon."""
        return self.before.rstrip().endswith(("=", ":"))

    @property
    def quoted_line(self) -> str:
        """Of a long line, the part round the number."""
        start = max(0, self.start - 100)
        return quoted("..." * bool(start) + self.line[start : start + 300].strip(), 160)

    def with_its_comma(self) -> str | None:
        """Return the longer number, such as 3,14 or 1,234.5, of which this may be a piece."""
        for each in _WITH_COMMA.finditer(self.line, max(0, self.start - NEARBY), self.end + NEARBY):
            if each.start() < self.end and each.end() > self.start:
                return each[0]
        return None

    def with_its_spaces(self) -> "Found | None":
        """Return the longer number, such as 1 234.5, of which this may be a piece."""
        for piece in NUMBER.finditer(self.line, max(0, self.start - NEARBY), self.end):
            whole = _SPACED.match(self.line, piece.start())
            if whole and whole.end() >= self.end:
                return Found(self.line, *whole.span())
        return None


def plain(text: str) -> str:
    """Return the text without a terminal's colours, and with ordinary minus signs."""
    text = _COLOUR.sub("", text)
    return text if text.isascii() else _DASH_AS_MINUS.sub("-", text.replace(MINUS_SIGN, "-"))


def numbers_in(line: str) -> list[Found]:
    return [Found(line, *number.span()) for number in NUMBER.finditer(line)]


def earlier_numbers(text: str) -> list[Found]:
    """Return the numbers near the end of the text, without the last one."""
    end = text.rstrip()[-MOST_CHARACTERS:]
    return [found for line in end.splitlines() for found in numbers_in(line)][:-1]


def usual_spelling(word: str) -> str:
    """Return a number with its sign first, no marks of thousands, and an exponent after `e`."""
    word = re.sub("^- ++", "-", word)
    if not (ONE_NUMBER.fullmatch(word) or _SPACED.fullmatch(word)):
        return word
    word = re.sub(rf"{_TIMES_TEN}(?:\^|\*\*)?", "e", word).translate(_LOWERED)
    return f"-{word[:-1]}" if word.endswith("-") else word


def value_of(word: str) -> float | None:
    """Return the number that a word with a decimal point spells, or None."""
    return to_number(usual_spelling(word))


def finite(value: float | None, word: str) -> float:
    """Return the value, or fail the evaluation that printed `word` in place of a number."""
    if value is not None and math.isfinite(value):
        return value
    reason = f"the program gave {quoted(word)}, which is not a finite number"
    if not word.strip():
        raise EvaluationFailed("the program left the place of the number empty")
    # Stars are Fortran's overflow, and 1.#INF is Windows'.
    if value is not None or "*" in word or "#" in word or word.isalpha():
        raise EvaluationFailed(reason)
    raise (Unclear if re.search("[0-9]", word) else Fault)(reason)


class DecimalMark:
    """Reads words that are each one number, and learns from them what 1,234 means."""

    def __init__(self) -> None:
        self.settled: str | None = None

    def read(self, printed: str) -> float:
        word = usual_spelling(printed)
        if MAYBE_THOUSANDS.fullmatch(word):
            return finite(_with_mark(word, self._mark_of_unclear(word)), printed)
        if (mark := self.learn_from(word)) is None or "," not in word:
            return finite(to_number(word), printed)
        if mark != self.settled:
            raise self._contradiction(printed)
        return finite(_with_mark(word, mark), printed)

    def learn_from(self, word: str) -> str | None:
        """Return the decimal mark that the word shows beyond doubt. The first one is remembered."""
        shown = None
        if "," not in word:
            shown = "." if "." in word and to_number(word) is not None else None
        for mark, spelling in _SPELLINGS.items() if "," in word else ():
            is_spelt_so = re.fullmatch(rf"[-+]?{spelling}{_PLAIN_EXPONENT}", word)
            if is_spelt_so and not _leads_with_zero(word, mark):
                shown = shown or mark
        if MAYBE_THOUSANDS.fullmatch(word):
            return None
        self.settled = self.settled or shown
        return shown

    def _mark_of_unclear(self, word: str) -> str:
        if "." in word and self.settled == ",":
            raise self._contradiction(word)
        if "," in word and self.settled is None:
            raise Unclear(
                f"in {quoted(word)} the comma may mark decimals or thousands; "
                f"print more digits, or {USE_A_POINT}"
            )
        return self.settled or "."

    def _contradiction(self, word: str) -> Fault:
        return Unclear(
            f"{quoted(word)} is unclear: other values mark decimals with {self.settled!r}"
        )


def _leads_with_zero(word: str, mark: str) -> bool:
    """Return whether a number is like 0,500, whose comma cannot separate thousands."""
    return mark == "." and word.lstrip("+-").startswith("0")


def _with_mark(word: str, mark: str) -> float | None:
    return to_number(word.replace("," if mark == "." else ".", "").replace(",", "."))
