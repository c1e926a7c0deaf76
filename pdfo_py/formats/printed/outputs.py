"""Reading all that one evaluation gave, and checking it against the evaluations before it."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pdfo_py.formats.printed.closing import LastNumberWatch
from pdfo_py.formats.printed.constancy import ConstancyWatch
from pdfo_py.formats.printed.readers import LastNumber, Pattern
from pdfo_py.formats.printed.reading import Reader, Reading
from pdfo_py.formats.printed.rivals import RivalWatch
from pdfo_py.formats.printed.vectors.reader import Vector, VectorReader

# The output that is the objective itself, when there is no formula. No formula can spell this.
UNNAMED = "the objective"
VECTOR = "the vector"


@dataclass
class Readings:
    """The numbers of one evaluation."""

    numbers: dict[str, Reading] = field(default_factory=dict)
    vector: Vector | None = None

    @property
    def values(self) -> list[float]:
        """The numbers in the order of their readers, and then the vector."""
        singles = [reading.value for reading in self.numbers.values()]
        return singles + (self.vector.values if self.vector else [])


class Outputs:
    """The readers of a run, with all that they learn from one evaluation to the next."""

    def __init__(self, readers: Mapping[str, Reader], vector: VectorReader | None = None) -> None:
        self._readers, self._vector = readers, vector
        self._constancy = {
            name: ConstancyWatch(each.remedy, isinstance(each, Pattern) and each.spells_a_label)
            for name, each in readers.items()
        }
        takes_last_number = isinstance(readers.get(UNNAMED), LastNumber)
        self.last_number = LastNumberWatch() if takes_last_number else None
        self._rivals = {
            name: RivalWatch(reader.remedy)
            for name, reader in readers.items()
            if not isinstance(reader, LastNumber)
        }
        if vector:
            self._constancy[VECTOR] = ConstancyWatch(vector.remedy)
            self._rivals[VECTOR] = RivalWatch(vector.remedy)
        self._lock = threading.Lock()

    @property
    def vector_name(self) -> str | None:
        """The output that labels the vector, and so is not one number."""
        return self._vector.name.name if self._vector and self._vector.name else None

    def take(self, text: str, source: str, x: Sequence[float], readings: Readings) -> None:
        """Fill `readings` from the text, without any check. A failure leaves those before it."""
        vector = self._vector
        readings.vector = vector.read_named(text, source) if vector else None
        for name, reader in self._readers.items():
            if readings.vector and name == self.vector_name:
                readings.numbers[name] = readings.vector.whole
            else:
                readings.numbers[name] = reader.read(text, source)
        if vector and not readings.vector:
            readings.vector = vector.read(text, source, x)

    def check(self, text: str, readings: Readings) -> None:
        """Raise if a number's label or unit is not the usual one, or is an error message's."""
        for name, reading in self._watched(readings).items():
            self._constancy[name].check(reading, text)

    def read(self, text: str, source: str, x: Sequence[float]) -> Readings:
        """Return the numbers that the program gave at x. `source` names the text in messages."""
        readings = Readings()
        with self._lock:
            self.take(text, source, x, readings)
            self.check(text, readings)
            if self.last_number:
                self.last_number.see(text, readings.numbers[UNNAMED].found, x)
            for name, reading in self._watched(readings).items():
                self._constancy[name].remember(reading)
                if name in self._rivals:
                    self._rivals[name].see(reading, text)
        return readings

    def conclude(self) -> None:
        """Raise `Misread` if the whole run shows that a wrong number was taken."""
        watches = [*self._constancy.values(), *self._rivals.values(), self.last_number]
        for watch in filter(None, watches):
            watch.conclude()

    def surroundings(self) -> dict[str, Any]:
        """Return the usual label and unit of each output, as plain data for a journal."""
        watches = self._constancy.items()
        return {name: watch.usual._asdict() for name, watch in watches if watch.usual}

    def resume(self, surroundings: Any, has_varied: bool, was_watched: bool) -> None:
        """Go on from a journal, whose values may differ, and may have passed these checks."""
        for name, watch in self._constancy.items() if isinstance(surroundings, dict) else ():
            watch.restore(surroundings.get(name), has_varied)
        if self.last_number:
            self.last_number.resume(has_varied, was_watched)

    def _watched(self, readings: Readings) -> dict[str, Reading]:
        return readings.numbers | ({VECTOR: readings.vector.whole} if readings.vector else {})
