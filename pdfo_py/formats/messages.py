"""Errors and warnings about input, each with the place that it came from."""

import difflib
import sys
from collections.abc import Iterable
from dataclasses import dataclass


class InputError(Exception):
    """Something that the user must mend. It is shown without a traceback."""


@dataclass(frozen=True)
class Place:
    """Where a piece of input came from: a file and perhaps a line, or an argument."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}, line {self.line}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self}: {cause}")

    def warn(self, cause: str) -> None:
        say(f"warning: {self}: {cause}")


def say(message: str) -> None:
    """Print a line on standard error, above the progress bar if there is one."""
    from tqdm import tqdm

    tqdm.write(f"pdfo-py: {message}", file=sys.stderr)


def describe_os_error(error: OSError) -> str:
    return f"{error.filename}: {error.strerror}" if error.filename else str(error)


def quoted(text: str, longest: int = 60) -> str:
    """Return someone else's text, shortened and with its control characters escaped."""
    return repr(text if len(text) <= longest else text[:longest] + "...")


def nearest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """Return the known name that `word` is probably a misspelling of."""
    spellings = {name.lower(): name for name in known}
    if word.lower() in spellings or likeness == 1:
        return spellings.get(word.lower())
    matches = difflib.get_close_matches(word.lower()[:100], spellings, 1, likeness)
    return spellings[matches[0]] if matches else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown name."""
    match = nearest(word, known)
    return f"; did you mean {match}?" if match else ""


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + ("" if count == 1 else "s")


def printable(text: str, longest: int = 100) -> str:
    """Return someone else's text on one line, with nothing in it that a terminal would obey."""
    shown = "".join(each if each.isprintable() else repr(each)[1:-1] for each in text[:longest])
    return shown + "..." * (len(text) > longest)
