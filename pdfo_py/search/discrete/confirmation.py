"""The test behind `success`: no neighbour of the best point is lower, even if the rest follows."""

import math
from collections.abc import Iterator

import numpy as np

from ...evaluation import Evaluation
from ...options import CheckedOptions
from ...preprocessing.arrays import Array
from ..owned import OwnedSearch
from .exploration import Exploration
from .lattice import Lattice
from .neighbours import neighbours
from .samples import Samples
from .slices import Slices
from .surrogate import Candidate
from .tasks import Batch, Entrant, Procedure, Race

# A search is given up when so many times its recent gain would not close the gap. Unless its gains
# have begun to shrink, they say little of those to come: its steps may still be growing.
CATCH_UP_IF_SLOWING, CATCH_UP = 40.0, 300.0
FIRST_STEP = 0.2  # of a neighbour's search, as a share of the box for jumps
FORETOLD = 0.1  # a prediction has come true if it missed by no more than this share of the rise


class Confirmation:
    """Tries to beat one evaluation, which was the best when this was made."""

    def __init__(
        self,
        lattice: Lattice,
        samples: Samples,
        exploration: Exploration | None,
        options: CheckedOptions,
    ) -> None:
        """There is no `exploration`, and so no model, while no evaluation has had usable values."""
        assert samples.best is not None
        self._lattice, self._samples = lattice, samples
        self.best, self._rank = samples.best, samples.best_rank
        self.centre = samples.find(self.best.key)
        self._exploration = exploration if self.centre else None
        self.neighbours = neighbours(lattice, np.frombuffer(self.best.key))
        self.was_foretold = False  # whether the models predicted the value of every neighbour
        self._tolerance = 0.0  # without continuous variables, every difference counts
        if lattice.continuous.any() and exploration is not None and self._rank[1] < math.inf:
            size, scale = abs(self._rank[1]), exploration.descent.merit.value_scale
            accuracy = min(max(1e-9 * size, 1e-15 * scale), 1e-9 * scale)  # of a local search
            self._tolerance = max(accuracy, options.ftol_abs, options.ftol_rel * size)

    @property
    def is_beaten(self) -> bool:
        """Whether a sample is now better by more than is of any account."""
        violation, value = self._samples.best_rank
        if violation != self._rank[0]:
            return violation * (1.0 + 1e-6) < self._rank[0]
        return value < self._rank[1] - self._tolerance

    def test_neighbours(self, slices: Slices) -> Procedure[None]:
        """Evaluate each neighbour, and then search its slice, until the best is beaten."""
        points, widths, predictions = self.neighbours, self._lattice.scales, []
        if self._exploration is not None and self.centre is not None:
            widths, descent = self._exploration.jumps.widths(self.centre), self._exploration.descent
            surrogate = descent.surrogate(self.centre, widths)
            predictions = sorted(map(surrogate.follow, points), key=descent.merit)
            points = [each.x for each in predictions]
        for k, x in enumerate(points):
            yield Batch([x], points[k + 1 :])
            if self.is_beaten:
                return
        foretold = [each.x for each in predictions if self._has_come_true(each)]
        self.was_foretold = len(foretold) == len(points)
        if self._lattice.continuous.any():
            # Over a fine step a function is as good as quadratic, so one hit vouches for a model.
            here = np.frombuffer(self.best.key)
            settled = {
                self._lattice.slice_of(x) for x in foretold if self._lattice.is_near(x, here)
            }
            keys = [key for key in map(self._lattice.slice_of, points) if key not in settled]
            slices.retire()
            yield Race(self._entrants(slices, keys, FIRST_STEP * widths))

    def height(self, evaluation: Evaluation) -> float:
        """Return what must fall for an evaluation to win: its merit, or else its violation."""
        if self._rank[0] > 0.0 or self._exploration is None:
            return self._samples.rank(evaluation)[0]
        return self._exploration.descent.merit(self._samples.find(evaluation.key))

    def _has_come_true(self, prediction: Candidate) -> bool:
        assert self._exploration is not None
        merit, sample = self._exploration.descent.merit, self._samples.at(prediction.x)
        rise, error = merit(sample) - merit(self.centre), abs(merit(sample) - merit(prediction))
        return error <= max(FORETOLD * rise, 0.1 * self._tolerance) < math.inf

    def _entrants(self, slices: Slices, keys: list[bytes], steps: Array) -> Iterator[Entrant]:
        """Yield a local search for each slice that has had none to its end, the lowest first."""
        known = [self._samples.by_slice[key] for key in keys if key not in slices.polished]
        n = int(np.count_nonzero(self._lattice.continuous))
        for first in sorted((min(each, key=self.height) for each in known), key=self.height):
            if self.is_beaten:
                return
            run = slices.start(np.frombuffer(first.key), steps)
            yield Entrant(run, _Progress(self, run, n).is_given_up)


class _Progress:
    """Watches whether a local search in n variables can still beat the best evaluation."""

    def __init__(self, confirmation: Confirmation, run: OwnedSearch, n: int) -> None:
        self._confirmation, self._run = confirmation, run
        self._first_samples, self._half = n + 3, n + 2  # half of the evaluations that are recent
        self._lows: list[float] = []  # the least height after each of its evaluations

    def is_given_up(self) -> bool:
        confirmation, lows = self._confirmation, self._lows
        if confirmation.is_beaten:
            return True
        for evaluation in self._run.evaluations[len(lows) :]:
            lows.append(min(confirmation.height(evaluation), lows[-1] if lows else math.inf))
        if len(lows) <= self._first_samples + 2 * self._half:
            return False
        gap = lows[-1] - confirmation.height(confirmation.best)
        before, halfway, now = lows[-2 * self._half - 1 :: self._half]
        is_slowing = halfway - now <= 0.25 * (before - halfway)
        return not (CATCH_UP_IF_SLOWING if is_slowing else CATCH_UP) * (before - now) > gap
