"""Telling when another number that fits a name or a pattern is more likely to be the result."""

from collections.abc import Callable

from pdfo_py.formats.faults import Misread
from pdfo_py.formats.messages import say
from pdfo_py.formats.printed.numbers import Found
from pdfo_py.formats.printed.proposals import choice
from pdfo_py.formats.printed.reading import Reading


class RivalWatch:
    """Watches the other numbers that fit as well, for as long as the chosen one is constant."""

    def __init__(self, remedy: Callable[[Found, str], str]) -> None:
        self._remedy = remedy
        self._first: Reading | None = None
        self._has_varied = False
        self._complaint = ""

    def see(self, reading: Reading, text: str) -> None:
        first = self._first = self._first or reading
        if self._has_varied or reading is first:
            return
        self._has_varied = reading.value != first.value
        before, found = first.rivals(), reading.found
        for label, rival in reading.rivals().items():
            if label not in before or before[label].word == rival.word:
                continue
            if self._has_varied:
                self._warn_of_a_later(rival, found, text)
            elif reading.value:  # a count of violations, say, may well end at 0 each time
                self._complaint = (
                    f"{found.quoted_line} stays the same from point to point, while another "
                    "number that fits as well changes. Say which one is meant:"
                ) + "".join(choice(self._remedy(each, text), each) for each in (rival, found))

    def _warn_of_a_later(self, rival: Found, found: Found, text: str) -> None:
        """The exact label wins, but "mean loss" below the lines of "loss" may be the result."""
        if text.rfind(rival.line) > text.rfind(found.line):
            say(
                f"warning: {found.quoted_line} is read, and not the later {rival.quoted_line}. "
                f"For that one, give {self._remedy(rival, text)}"
            )

    def conclude(self) -> None:
        if self._complaint and not self._has_varied:
            raise Misread(self._complaint)
