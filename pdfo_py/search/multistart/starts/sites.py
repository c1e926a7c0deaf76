"""Evaluated points as the kinds of start see them, and what those kinds share."""

from typing import NamedTuple, Protocol

import numpy as np

from ....evaluation import Evaluation
from ....ledger.history import History
from ....preprocessing.arrays import Array
from ..errands import Procedure
from ..region import Region
from ..shares import Share

MOST_ENDS = 100
SAME_END = 1e-3  # of the box


class Start(NamedTuple):
    x: Array
    step: float  # the first ones, as a share of the box


class Site(NamedTuple):
    """An evaluated point. Of two sites the lesser is the better."""

    excess: float  # its violation, or 0 if it counts as feasible
    value: float
    key: bytes
    coordinates: tuple[float, ...]

    @property
    def rank(self) -> tuple[float, float]:
        return self.excess, self.value

    @property
    def position(self) -> Array:
        return np.array(self.coordinates)

    def start(self, step: float) -> Start:
        return Start(np.frombuffer(self.key).copy(), step)


class Kind(Protocol):
    """A way to find starts."""

    share: Share
    is_serial: bool  # whether one `find` must end before the next begins

    def find(self) -> Procedure[Start | None]:
        """Evaluate some points, and return a start if they suggest one."""


class Terrain:
    """Evaluates positions, and knows the best point and where the runs have stopped."""

    def __init__(self, region: Region, history: History, rng: np.random.Generator) -> None:
        self.region, self.rng, self.size = region, rng, region.size
        self.ends: list[Site] = []  # the best of the feasible points where runs stopped, in order
        self.width = 1  # the most points that have been in flight at once
        self._history = history

    def best(self) -> Site:
        assert self._history.best is not None
        return self._site(self._history.best)

    def note_end(self, evaluation: Evaluation) -> None:
        if (site := self._site(evaluation)).excess == 0.0:
            offsets = positions_of(self.ends, self.size) - site.position
            is_same = np.abs(offsets).max(axis=1) <= SAME_END
            same = [end for end, is_it in zip(self.ends, is_same, strict=True) if is_it]
            others = [end for end in self.ends if end not in same]
            self.ends = sorted([*others, min([site, *same])])[:MOST_ENDS]

    def evaluate_each(self, positions: Array) -> Procedure[list[Site | None]]:
        """Return the site of the allowed point nearest to each position, or None if it failed."""
        evaluations = yield [self.region.point(each) for each in self.region.reflect(positions)]
        return [None if each.failed else self._site(each) for each in evaluations]

    def evaluate(self, positions: Array) -> Procedure[list[Site]]:
        """Return the sites that have a value, the best first."""
        return sorted(filter(None, (yield from self.evaluate_each(positions))))

    def _site(self, evaluation: Evaluation) -> Site:
        is_feasible = not evaluation.violation or self._history.feasibility.measure(evaluation)[1]
        position = self.region.position_of(evaluation)
        excess = 0.0 if is_feasible else evaluation.violation
        return Site(excess, evaluation.value, evaluation.key, tuple(position.tolist()))


def positions_of(sites: list[Site], size: int) -> Array:
    """Return the positions of the sites, one a row."""
    return np.reshape([site.coordinates for site in sites], (len(sites), size))
