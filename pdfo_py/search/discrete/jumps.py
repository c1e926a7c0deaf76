"""Jumps: moves to slices beyond the trust region, with the continuous variables following."""

import math
from collections.abc import Container, Iterable

import numpy as np

from ...preprocessing.arrays import Array
from .descent import Descent, Region
from .samples import Sample
from .tasks import Batch, Procedure

LEAST_REACH, FIRST_REACH, MOST_REACH = 1.5, 2.0, 10.0  # of a jump, in steps
LONGEST_JUMP = 3.0  # in scales, unless one step is longer
AFTER_JUMP = 0.3  # the radius of the descent that follows, as a share of the jump's
HOPE = 3.0  # a slice is pursued while so many times the predicted gain would beat the rival
DOUBT = 3.0  # a jump that is predicted to rise is tried, up to so many times the recent errors
TRIES = 3  # in a row, before those errors are believed; and at most, for each ordered variable
LOSERS = 3  # so many of the next best slices show where a valley may go on


class Jumps:
    """Each procedure returns a sample whose merit is lower than the centre's, or None."""

    def __init__(self, descent: Descent, polished: Container[bytes]) -> None:
        self._descent, self._polished = descent, polished
        self._lattice, self._samples, self._merit = descent.lattice, descent.samples, descent.merit
        self._reach = FIRST_REACH  # it grows while the predictions come true
        self._tried: set[tuple[bytes, bytes]] = set()  # the slices from and to
        self._errors: list[float] = []  # of the predictions

    def widths(self, centre: Sample) -> Array:
        """Return the half widths of the box for a jump."""
        return np.maximum(self._radius(centre) * self._descent.scales, self._lattice.gaps(centre.u))

    def radius_after(self, centre: Sample) -> float:
        """Return the radius with which to descend from a sample in a new slice."""
        return AFTER_JUMP * self._radius(centre)

    def rule_out(self, centre: Sample, slices: Iterable[bytes]) -> None:
        """Never jump from the centre's slice to these."""
        here = self._lattice.slice_of(centre.x)
        self._tried.update((here, there) for there in slices)

    def once(self, centre: Sample, most_rise: float = 0.0) -> Procedure[Sample | None]:
        """Try the most promising new slice, if it is predicted to rise by less than `most_rise`."""
        lattice, merit = self._lattice, self._merit
        if not lattice.ordered:
            return None
        here, widths = lattice.slice_of(centre.x), self.widths(centre)

        def is_wanted(x: Array) -> bool:
            there = lattice.slice_of(x)
            is_done = there == here or (here, there) in self._tried or there in self._polished
            return not is_done and self._samples.lacks(x)

        box = lattice.box(
            centre.u, np.maximum(widths, 2.0 * lattice.gaps(centre.u)) * lattice.movable
        )
        candidates = self._descent.surrogate(centre, widths).candidates(*box, is_wanted)
        candidate = self._descent.best_of(candidates)
        if candidate is None or not (rise := merit(candidate) - merit(centre)) < most_rise:
            return None
        self._tried.add((here, lattice.slice_of(candidate.x)))
        self._descent.iterations += 1
        radius = self.radius_after(centre)
        yield Batch([candidate.x], (each.x for each in candidates))
        self._note_error(abs(merit(self._samples.at(candidate.x)) - merit(candidate)), abs(rise))
        return (yield from self._pursue(candidate.x, radius, centre))

    def while_in_doubt(self, centre: Sample) -> Procedure[Sample | None]:
        """Try slices in the order of their predictions, while the errors of those leave a doubt."""
        self._errors = errors = list[float]()
        for count in range(TRIES * len(self._lattice.ordered) + 2):
            most_rise = DOUBT * max(errors[-TRIES:]) if count >= TRIES else math.inf
            lower = yield from self.once(centre, most_rise)
            if lower is not None or len(errors) == count:
                return lower
        return None

    def past_losers(self, centre: Sample) -> Procedure[Sample | None]:
        """Look where a valley would go on that runs through the centre and a next best slice."""
        lattice, samples, losers = self._lattice, self._samples, self._losers(centre)
        for loser in losers:
            for u in (2.0 * centre.u - loser.u, 2.0 * loser.u - centre.u):
                x = lattice.to_x(u, centre.x)
                if x is not None and lattice.slice_of(x) not in samples.by_slice:
                    yield Batch([x])
                    if lower := (yield from self._pursue(x, self.radius_after(centre), centre)):
                        return lower
        for loser in losers[:-1]:
            self.rule_out(loser, samples.by_slice)
            for _ in range(TRIES):
                lower = yield from self.once(loser, math.inf)
                if self._merit(lower) < self._merit(centre):
                    return lower
        return None

    def _losers(self, centre: Sample) -> list[Sample]:
        """Return the best samples of the next best slices with the centre's unordered choices."""
        samples, unordered = self._samples, self._lattice.unordered
        others = [key for key in samples.by_slice if key != self._lattice.slice_of(centre.x)]
        bests = filter(None, (samples.find(samples.best_in(key).key) for key in others))
        alike = [each for each in bests if (each.x == centre.x)[unordered].all()]
        return sorted(alike, key=self._merit)[:LOSERS]

    def _radius(self, centre: Sample) -> float:
        longest_step = float((self._lattice.gaps(centre.u) / self._descent.scales).max())
        return min(self._reach * longest_step, LONGEST_JUMP) or 1.0

    def _note_error(self, error: float, predicted_change: float) -> None:
        self._errors.append(error)
        if error < 0.3 * predicted_change:
            self._reach = min(1.5 * self._reach, MOST_REACH)
        elif error > predicted_change:
            self._reach = max(0.8 * self._reach, LEAST_REACH)

    def _pursue(self, x: Array, radius: float, rival: Sample) -> Procedure[Sample | None]:
        """Take a few steps in x's slice, while the models promise to beat the rival."""
        if (start := self._samples.at(x)) is None:
            return None
        merit, region = self._merit, Region(start, radius, self._lattice.discrete)

        def is_worth(gain: float) -> bool:
            return HOPE * gain >= merit(region.centre) - merit(rival)

        for _ in range(np.count_nonzero(self._lattice.continuous) + 3):
            if region.has_ended or merit(region.centre) < merit(rival):
                break
            yield from self._descent.iterate(region, is_worth)
        return region.centre if merit(region.centre) < merit(rival) else None
