"""Telling whether `1 234.5` is one number or two."""

import re

from pdfo_py.formats.faults import Misread
from pdfo_py.formats.printed.numbers import Found, value_of


class FirstGroup:
    """For the number after a label. It is one number, unless the program prints two there."""

    def __init__(self) -> None:
        self._joined: Found | None = None
        self._prints_two = False

    def whole(self, found: Found) -> Found:
        """Return the number with the groups of digits that follow it."""
        spaced = found.with_its_spaces()
        if spaced and spaced.start == found.start and not self._prints_two:
            self._joined = spaced
            return spaced
        if re.match(r" [-+]?[0-9]", found.after):
            if self._joined:
                raise Misread(
                    f"{self._joined.quoted_line} was read as one number, but {found.quoted_line} "
                    "has two. Capture the one that is meant with a pattern that spells out the "
                    r"other, such as '= (\S+) \S+'"
                )
            self._prints_two = True
        return found


class LastGroup:
    """For the last number of a line. A count often precedes it, so only the whole run can tell."""

    def __init__(self) -> None:
        self._is_apart = False  # a line has shown that the number has no spaces
        self._spaced: Found | None = None
        self._thousands: set[str] = set()

    def see(self, last: Found) -> None:
        spaced = last.with_its_spaces()
        follows_a_number = re.search(r"[0-9] $", last.before) is not None
        self._is_apart |= (follows_a_number and not spaced) or abs(value_of(last.word) or 0) >= 1000
        self._spaced = self._spaced or spaced
        self._thousands.add(last.line[spaced.start : last.start] if spaced else "")

    def conclude(self) -> None:
        """Raise `Misread` if the digits before the number may be its thousands, and matter."""
        spaced = self._spaced
        if spaced and not self._is_apart and (len(self._thousands) > 1 or spaced.is_assigned):
            raise Misread(
                f"in {spaced.quoted_line}, {spaced.word} may be one number or two. If it is one, "
                r"give --pattern '([-+]?\d[\d ]*[.,]?\d*)[^\d]*\Z'; if it is two, give "
                r"--pattern '\d (\S+)[^\d]*\Z'"
            )
