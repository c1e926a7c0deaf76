"""Telling when a name or a pattern has found a limit, which stays, in place of a result."""

from pdfo_py.formats.faults import Misread
from pdfo_py.formats.printed.proposals import choice
from pdfo_py.formats.printed.readers import Pattern
from pdfo_py.formats.printed.reading import Reader, Reading


class RivalWatch:
    """Watches the earlier numbers that fit as well, for as long as the chosen one is constant."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._first: Reading | None = None
        self._has_varied = False
        self._complaint = ""

    def see(self, reading: Reading, text: str) -> None:
        first = self._first = self._first or reading
        self._has_varied |= reading.value != first.value
        # A count of violations, say, may well end at 0 each time.
        if self._has_varied or self._complaint or not reading.value:
            return
        before = first.rivals()
        for label, rival in reading.rivals().items():
            fits_as_well = label == reading.label or isinstance(self._reader, Pattern)
            if fits_as_well and label in before and before[label].word != rival.word:
                both = (rival, reading.found)
                self._complaint = (
                    f"{reading.found.quoted_line} stays the same from point to point, while an "
                    "earlier number that fits as well changes. Say which one is meant:"
                ) + "".join(choice(self._reader.remedy(each, text), each) for each in both)

    def conclude(self) -> None:
        if self._complaint and not self._has_varied:
            raise Misread(self._complaint)
