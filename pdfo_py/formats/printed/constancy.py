"""Checking that the label and the unit of a number stay those of the first good evaluation."""

import contextlib
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from pdfo_py import EvaluationFailed
from pdfo_py.formats.faults import Misread, Unclear
from pdfo_py.formats.messages import InputError
from pdfo_py.formats.printed.closing import is_bookkeeping, is_run_time
from pdfo_py.formats.printed.labels import (
    differ_by_a_prefix,
    is_cut_short,
    is_in_an_error_message,
    remark_after,
    reports_an_error,
)
from pdfo_py.formats.printed.numbers import MOST_CHARACTERS, Found
from pdfo_py.formats.printed.proposals import choice
from pdfo_py.formats.printed.reading import Reading

# So many different values under another label, beside whole numbers under the first, show that the
# first evaluation gave an error code.
ENOUGH_VALUES = 4


class Surroundings(NamedTuple):
    """What stood round a number. A journal keeps it, so that a resumed run compares too."""

    line: str  # in quotes
    label: str
    unit: str | None  # None for a bare 0, which needs no unit
    remark: str
    has_error_words: bool

    @classmethod
    def of(cls, reading: Reading) -> "Surroundings":
        found, unit = reading.found, reading.unit if reading.value or reading.unit else None
        has_error_words = reports_an_error(found.before + found.word + found.after)
        return cls(found.quoted_line, reading.label, unit, remark_after(found), has_error_words)


class ConstancyWatch:
    """Compares each reading of one output with the first."""

    def __init__(self, remedy: Callable[[Found, str], str], any_label: bool = False) -> None:
        """With `any_label`, a pattern has spelt out the label, so the words before it may vary."""
        self.usual: Surroundings | None = None
        self._remedy, self._any_label = remedy, any_label
        self._first: Reading | None = None  # of this run
        self._has_varied = self._has_had_fractions = False
        self._other_values: set[float] = set()  # that came under another label
        self._complaint = ""  # about the latest of these

    def restore(self, stored: Any, has_varied: bool) -> None:
        """Take up the `usual` of an earlier run, unless it has been damaged."""
        with contextlib.suppress(TypeError):
            usual = Surroundings(**stored)
            if all(map(isinstance, usual, (str, str, str | None, str, bool))):
                self.usual, self._has_varied = usual, has_varied
                self._has_had_fractions = has_varied

    def check(self, reading: Reading, text: str) -> None:
        """Fail the evaluation, or stop the run, if the number is not what the first one was."""
        now, usual, found = Surroundings.of(reading), self.usual, reading.found
        if is_cut_short(found):
            raise Unclear(f"{found.word} is only a part of the number in {now.line}")
        if usual is None:
            if is_in_an_error_message(found) and (found.is_whole or not found.is_assigned):
                raise EvaluationFailed(f"the program reports an error: {now.line}")
            return
        change = f"the number is in {now.line}, where the first evaluation had {usual.line}"
        if is_in_an_error_message(found) and not usual.has_error_words:
            raise EvaluationFailed(change)
        if _singular(now.label) != _singular(usual.label):
            self._check_other_label(reading, usual, text, change)
        elif found.is_whole and now.remark and not (now.label or now.unit or usual.remark):
            raise EvaluationFailed(change)  # as in "17 cells are inverted"
        _require_same_unit(now, usual)

    def remember(self, reading: Reading) -> None:
        """Note a reading of an evaluation that has worked."""
        self._first = self._first or reading
        if self.usual is None or self.usual.unit is None:
            self.usual = Surroundings.of(reading)
        self._has_varied |= reading.value != self._first.value
        self._has_had_fractions |= not reading.found.is_whole

    def conclude(self) -> None:
        """Raise `Misread` if the whole run shows that the first evaluation gave no result."""
        if self._other_values and not (self._has_varied and self._has_had_fractions):
            raise Misread(self._complaint)
        if self._first and not self._has_varied and is_in_an_error_message(self._first.found):
            raise Misread(f"the only number read was that of {self._first.found.quoted_line}")

    def _check_other_label(
        self, reading: Reading, usual: Surroundings, text: str, change: str
    ) -> None:
        """Raise what a change of label calls for: the least that is safe."""
        found, end = reading.found, text[-MOST_CHARACTERS:]
        is_explained = reports_an_error(end[max(end.rfind(found.line), 0) :])
        if (is_explained and not usual.has_error_words) or is_run_time(found):
            raise EvaluationFailed(change)
        if still_there := reading.rivals().get(usual.label):
            raise self._printed_at_some_points(found, still_there, text)
        if self._first and reading.label in self._first.rivals():
            if self._has_varied:  # the program has stopped before its last line
                raise EvaluationFailed(change)
            raise self._printed_at_some_points(self._first.found, found, text)
        if self._any_label:
            return
        if is_bookkeeping(found) or (found.is_whole and self._has_had_fractions):
            raise EvaluationFailed(change)
        self._complaint = (
            f"{change}. Give a pattern that fits each line with a result, and no other. For the "
            f"later line alone, that is {self._remedy(found, text)}"
        )
        self._other_values.add(reading.value)
        if len(self._other_values) >= ENOUGH_VALUES and not self._has_had_fractions:
            raise Misread(self._complaint)
        raise EvaluationFailed(change) if found.is_whole else Unclear(self._complaint)

    def _printed_at_some_points(self, rare: Found, usual: Found, text: str) -> InputError:
        advice = f"{rare.quoted_line} is printed at some points only. Say which number is meant:"
        advice += "".join(choice(self._remedy(each, text), each) for each in (usual, rare))
        if not self._has_varied:
            return Misread(advice)
        return InputError(
            f"{advice}\nThe values so far are good: add --trust-journal to go on from a journal."
        )


def _require_same_unit(now: Surroundings, usual: Surroundings) -> None:
    if now.unit is None or usual.unit is None:
        return
    words = [each.remark.partition(" ")[0] for each in (now, usual)]
    if _singular(now.unit) != _singular(usual.unit) or differ_by_a_prefix(*words):
        raise InputError(
            f"the unit of the number has changed, so its values cannot be compared: the "
            f"first evaluation gave {usual.line}, and this one gives {now.line}. Make the program "
            "print one plain number, always in the same unit"
        )


def _singular(words: str) -> str:
    return re.sub(r"(?<=\w{3})s\b", "", words)
