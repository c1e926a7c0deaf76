"""The distinct minima that the runs have found."""

import bisect
from dataclasses import dataclass, field

import numpy as np

from ...evaluation import Evaluation
from ...preprocessing.arrays import Array, Mask
from .errands import Procedure
from .region import Region

SAME_PLACE = 10.0  # two runs that stopped within so many of their last steps found one minimum
LEAST_RADIUS, SLIDE = 5e-6, 1e-3  # as shares of the box
# The probe between two minima is at the golden section. Half-way, a periodic function has another.
BETWEEN = 0.382
BLUR = 0.1  # of the box: under noise, runs to one minimum may stop so far apart
PROBE_VIOLATION = 1e-6  # that the probe may add to those of the two minima
# A point is compared with only so many minima, so that a long search does not slow down.
MOST_COMPARED = 128


@dataclass(eq=False)
class Minimum:
    evaluation: Evaluation
    position: Array
    step: float  # the last of its run, as a share of the box
    error: float  # of its value
    flat: Array  # directions along which the value is known to be constant, one a row
    is_confirmed: bool
    is_noisy: bool
    runs: list[int] = field(default_factory=list)  # the numbers of those that led there

    def __post_init__(self) -> None:
        # The variables that move along a flat direction, and those that have no effect alone.
        self.is_undetermined: Mask = np.zeros(self.position.size, dtype=bool)
        self.is_unused: Mask = self.is_undetermined
        if len(self.flat):
            moves = np.abs(self.flat)
            self.is_undetermined = (moves >= 0.05 * moves.max(axis=1, keepdims=True)).any(axis=0)
            self.is_unused = np.square(np.linalg.qr(self.flat.T)[0]).sum(axis=1) > 0.99

    @property
    def value(self) -> float:
        return self.evaluation.value

    @property
    def radius(self) -> float:
        """How far off its position may be. A violation within the tolerance lets it slide."""
        return SAME_PLACE * self.step + (SLIDE if self.evaluation.violation else LEAST_RADIUS)

    def is_level_with(self, other: "Minimum") -> bool:
        return abs(self.value - other.value) <= self.error + other.error

    def is_blurred_with(self, other: "Minimum") -> bool:
        is_noisy = self.is_noisy or other.is_noisy
        return is_noisy and self is not other and self.distance(other) <= BLUR

    def distance(self, other: "Minimum") -> float:
        """Return the largest difference in a variable that matters, as a share of the box."""
        ignored = self.is_unused & other.is_unused
        if self.is_level_with(other):
            ignored = self.is_undetermined | other.is_undetermined
        return float(np.abs(self.position - other.position)[~ignored].max(initial=0.0))


class Minima:
    """Keeps one entry for each minimum, the lowest first."""

    def __init__(self, region: Region) -> None:
        self._region = region
        self.entries: list[Minimum] = []
        self._positions = self._is_used = np.empty((0, region.size))  # of the first entries

    def nearby(self, position: Array, radius: float) -> Minimum | None:
        """Return the nearest minimum, if the root mean square of the offsets is within `radius`."""
        if not self.entries:
            return None
        offsets = (self._positions - position) * self._is_used
        squares = np.einsum("ij,ij->i", offsets, offsets)
        nearest = int(squares.argmin())
        return self.entries[nearest] if squares[nearest] <= radius**2 * position.size else None

    def add(self, new: Minimum) -> bool:
        """Enter a minimum, and return True; or merge it with a known one at its place."""
        place = bisect.bisect_right(self.entries, new.value, key=lambda each: each.value)
        known = [*self._level_with(new), self.nearby(new.position, np.inf)]
        self.entries.insert(place, new)
        for other in filter(None, known):
            if other.distance(new) <= other.radius + new.radius:
                self._merge(other, new)
                return False
        if place < MOST_COMPARED:
            self._index()
        return True

    def join_to_level_one(self, new: Minimum) -> Procedure[None]:
        """Merge a minimum with the nearest of the same value, if a point between has it too.

        Only the best minimum has been tested for flat directions, so this finds those of others.
        Under noise a close one comes first, and it is enough that no hill lies between.
        """
        close = [each for each in self.entries[:MOST_COMPARED] if each.is_blurred_with(new)]
        if (other := min(close or self._level_with(new), key=new.distance, default=None)) is None:
            return
        x = self._region.point(other.position + BETWEEN * (new.position - other.position))
        ends = other.evaluation, new.evaluation
        is_at_an_end = any(x.tobytes() == each.key for each in ends)
        if is_at_an_end and np.count_nonzero(other.position != new.position) > 1:
            return  # discrete variables leave no point between them
        (probe,) = yield [x]
        error, values = other.error + new.error, (other.value, new.value)
        is_level = (-np.inf if close else min(values) - error) <= probe.value <= max(values) + error
        is_feasible = probe.violation <= PROBE_VIOLATION + sum(each.violation for each in ends)
        if is_level and is_feasible and other in self.entries and new in self.entries:
            self._merge(other, new)

    def _level_with(self, new: Minimum) -> list[Minimum]:
        place = bisect.bisect_left(self.entries, new.value, key=lambda each: each.value)
        around = self.entries[max(place - MOST_COMPARED // 2, 0) : place + MOST_COMPARED // 2]
        return [each for each in around if each is not new and each.is_level_with(new)]

    def _merge(self, first: Minimum, second: Minimum) -> None:
        kept, dropped = sorted((first, second), key=lambda each: each.value)
        kept.runs += dropped.runs
        kept.is_confirmed |= dropped.is_confirmed
        if len(kept.flat) < len(dropped.flat):
            kept.flat, kept.is_unused = dropped.flat, dropped.is_unused
            kept.is_undetermined = dropped.is_undetermined
        self.entries.remove(dropped)
        self._index()

    def _index(self) -> None:
        first = self.entries[:MOST_COMPARED]
        self._positions = np.array([each.position for each in first])
        self._is_used = 1.0 - np.array([each.is_unused for each in first])
