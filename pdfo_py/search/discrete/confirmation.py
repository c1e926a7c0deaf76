"""The test behind `success`: no neighbour of the best point is lower, even if the rest follows."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from ...evaluation import Evaluation
from ...options import CheckedOptions
from ...preprocessing.arrays import Array
from .exploration import Exploration
from .lattice import Lattice
from .neighbours import neighbours
from .progress import Progress
from .samples import Samples
from .slices import Slices
from .surrogate import Candidate
from .tasks import Batch, Entrant, Procedure, Race

FIRST_STEP = 0.2  # of a neighbour's search, as a share of the box for jumps
EXACT, ROUGH = 0.1, 0.4  # shares of a neighbour's rise, by which its prediction may have missed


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
        self.was_foretold = False  # whether the models predicted each neighbour at a step
        self._tolerance = 0.0  # without continuous variables, every difference counts
        if lattice.continuous.any() and exploration is not None and self.centre is not None:
            size, scale = abs(self._rank[1]), exploration.descent.variation(self.centre)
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
        here, unordered = np.frombuffer(self.best.key), self._lattice.unordered
        stepped = [each for each in predictions if (each.x == here)[unordered].all()]
        self.was_foretold = bool(predictions) and all(
            self._has_come_true(p, EXACT) for p in stepped
        )
        if self._lattice.continuous.any():
            # Over a fine step a function is as good as quadratic, so one hit vouches for a model.
            foretold = [each.x for each in stepped if self._has_come_true(each, ROUGH)]
            settled = {
                self._lattice.slice_of(x) for x in foretold if self._lattice.is_near(x, here)
            }
            keys = [key for key in map(self._lattice.slice_of, points) if key not in settled]
            slices.retire()
            yield Race(self._entrants(slices, keys, FIRST_STEP * widths))

    def _height(self, evaluation: Evaluation) -> float:
        """Return what must fall for an evaluation to win: its merit, or else its violation."""
        if self._rank[0] > 0.0 or self._exploration is None:
            return self._samples.rank(evaluation)[0]
        return self._exploration.descent.merit(self._samples.find(evaluation.key))

    def _has_come_true(self, prediction: Candidate, share: float) -> bool:
        """Return whether a prediction missed by no more than this share of the rise."""
        assert self._exploration is not None
        merit, sample = self._exploration.descent.merit, self._samples.at(prediction.x)
        rise, error = merit(sample) - merit(self.centre), abs(merit(sample) - merit(prediction))
        return error <= max(share * rise, 0.1 * self._tolerance) < math.inf

    def _entrants(self, slices: Slices, keys: list[bytes], steps: Array) -> Iterator[Entrant]:
        """Yield a local search for each slice that has had none to its end, the lowest first."""
        known = [self._samples.by_slice[key] for key in keys if key not in slices.polished]
        n = int(np.count_nonzero(self._lattice.continuous))
        for first in sorted((min(each, key=self._height) for each in known), key=self._height):
            if self.is_beaten:
                return
            run = slices.start(np.frombuffer(first.key), steps)
            yield Entrant(run, functools.partial(self._is_over, Progress(run, n, self._height)))

    def _is_over(self, progress: Progress) -> bool:
        return self.is_beaten or progress.cannot_reach(self._height(self.best))
