"""What a reader returns: the number, and what stood round it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

from pdfo_py.formats.faults import Fault
from pdfo_py.formats.printed.numbers import Found


class NothingToRead(Fault):
    """The text lacks the number."""


@dataclass(frozen=True)
class Reading:
    value: float
    found: Found
    label: str
    unit: str
    note: str = ""  # how the number was chosen, if its line does not show that
    # The other numbers that the reader might have taken, by label. They are seldom needed.
    rivals: Callable[[], Mapping[str, Found]] = dict


class Reader(Protocol):
    def read(self, text: str, source: str) -> Reading:
        """Return the number. `source` names the text in messages."""

    def remedy(self, found: Found, text: str) -> str:
        """Return the flag that would read `found` in this reader's place."""
