"""A place where a program's text gives a number under a name."""

from collections.abc import Sequence
from dataclasses import dataclass

from pdfo_py.formats.printed.labels import NEUTRAL_WORDS, words_of
from pdfo_py.formats.printed.numbers import Found


@dataclass(frozen=True)
class Mention:
    """A name with its numbers. The value of a column, or of a JSON list, is the last of them."""

    spelling: str  # of the name in the text
    label: str  # the name and the words that qualify it
    numbers: Sequence[Found]
    unit: str = ""
    heading: str = ""  # the outer keys in JSON, or the title of its line or section
    is_key: bool = False  # of JSON
    is_readable: bool = True  # else it can only be proposed, since its meaning is a guess
    note: str = ""  # which of several numbers is the value
    # Only for a column: a pattern for its cells, which have no label; its last and first lines.
    column_pattern: str | None = None
    row: Sequence[Found] = ()
    header: str = ""

    @property
    def found(self) -> Found:
        return self.numbers[-1]


def label_from(text: str) -> str:
    """Return the words of a label that tell one quantity from another."""
    words = words_of(text.replace("/", " "))
    return " ".join(word for word in words if word not in NEUTRAL_WORDS) or text.strip().lower()
