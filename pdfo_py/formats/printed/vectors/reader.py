"""``--aggregate``: choosing the vector, by a name, by a pattern, or as the last one printed."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from pdfo_py.formats.faults import SureFault
from pdfo_py.formats.messages import quoted
from pdfo_py.formats.printed.labels import unit_of
from pdfo_py.formats.printed.named.reader import Named
from pdfo_py.formats.printed.numbers import DecimalMark, Found, numbers_in, value_of
from pdfo_py.formats.printed.proposals import flag, line_pattern
from pdfo_py.formats.printed.readers import LastNumber, Pattern, capture_of, unnamed_reading
from pdfo_py.formats.printed.reading import NothingToRead, Reading
from pdfo_py.formats.printed.vectors.items import require_all_printed, values_in
from pdfo_py.formats.printed.vectors.layout import ALL_ROWS
from pdfo_py.formats.printed.vectors.wrapping import last_vector, vector_from


@dataclass(frozen=True)
class Vector:
    values: list[float]
    numbers: Sequence[Found]
    whole: Reading  # its norm, with the label of its first number and the units of all


class VectorReader:
    def __init__(self, pattern: Pattern | None, names: Sequence[Named]) -> None:
        """`names` are those of the outputs that no formula uses. One may label the vector."""
        self._pattern, self._names = pattern, () if pattern else names
        self._plain, self._mark = LastNumber(), DecimalMark()
        self._length: int | None = None  # of the first vector, which settles later doubts
        self.name: Named | None = None  # the one that has labelled it

    def read_named(self, text: str, source: str) -> Vector | None:
        """Return the numbers that a name labels, or None if no name labels several."""
        labelled = {each: _labelled(each, text, source) for each in self._names}
        names = [each for each, (numbers, _) in labelled.items() if len(numbers) > 1]
        if self.name and self.name not in names:
            raise NothingToRead(f"{self.name.place} labels no vector in {source}")
        if len(names) > 1:
            raise SureFault(f"{names[0].place} and {names[1].place} each label a vector; drop one")
        if not names:
            return None
        self.name, (numbers, factor) = names[0], labelled[names[0]]
        numbers = list(numbers)
        require_all_printed(list(dict.fromkeys(each.line for each in numbers)))
        return _vector([factor * self._mark.read(each.word) for each in numbers], numbers)

    def read(self, text: str, source: str, variables: Sequence[float]) -> Vector:
        """Return what the pattern captures, or else the last vector that is not the `variables`."""
        if self._pattern:
            numbers = _captured(self._pattern, text, source)
            return _vector([self._pattern.mark.read(each.word) for each in numbers], numbers)
        lines = [line for line in text.splitlines() if line.strip()]
        numbers, factor = last_vector(lines, source, variables, self._length)
        vector = _vector([factor * self._plain.value(each) for each in numbers], numbers)
        self._length = self._length or (len(numbers) if len(numbers) > 1 else None)
        whole = unnamed_reading(vector.whole.value, numbers[0], text)
        return replace(vector, whole=replace(whole, unit=vector.whole.unit))

    def remedy(self, found: Found, text: str) -> str:
        """Return the flag that reads all the numbers that are printed with this one."""
        label = found.line[: numbers_in(found.line)[0].start].removesuffix("-")
        if "]" in found.line[found.end :]:
            return flag("--pattern ", r"\[([^]]*)\]")
        return flag("--pattern ", f"{line_pattern(label)}(.+)") if label.strip() else ALL_ROWS


def _vector(values: list[float], numbers: Sequence[Found]) -> Vector:
    units = {unit_of(each) for each, value in zip(numbers, values, strict=True) if value}
    return Vector(
        values, numbers, Reading(math.hypot(*values), numbers[0], "", ", ".join(sorted(units)))
    )


def _labelled(name: Named, text: str, source: str) -> tuple[Sequence[Found], float]:
    """Return the numbers that the name labels, and their common factor."""
    mention = name.choose(name.mentions(text), text, source)
    if mention is None:
        return (), 1.0
    if mention.column_pattern and text.splitlines().count(mention.header) > 1:
        raise SureFault(
            f"the header {quoted(mention.header.strip())} is printed more than once. If those are "
            f"pages of one table, give {flag('--pattern ', mention.column_pattern)}"
        )
    if mention.column_pattern or len(mention.numbers) > 1:
        return mention.numbers, 1.0
    return vector_from(mention.found, text)


def _captured(pattern: Pattern, text: str, source: str) -> list[Found]:
    """Return the numbers of every capture. One that holds spaces may hold several."""
    numbers = []
    for match in pattern.matches(text, source):
        capture = capture_of(match)
        if re.search(r"\s|,.*,", capture.word) and value_of(capture.word) is None:
            require_all_printed(lines := capture.word.splitlines())
            numbers += values_in(lines) or [capture]
        elif capture.word:
            numbers.append(pattern.whole(capture))
    if not numbers:
        raise NothingToRead(f"{pattern.place} captures no number in {source}")
    return numbers
