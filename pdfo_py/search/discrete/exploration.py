"""Finding a good slice by descents, jumps and other choices. Nothing here proves anything."""

from collections.abc import Container, Iterable

import numpy as np

from ...preprocessing.arrays import Array
from .descent import Descent, Region
from .jumps import Jumps
from .neighbours import other_choices
from .samples import Sample
from .tasks import Batch, Procedure

HANDOVER = 1e-2  # the radius at which a local search takes the continuous variables over
LEAST_RADIUS = 1e-15  # a step that is finer still is lost in rounding
CATCH_UP = 2.0  # another choice is given up when so many times its recent gain would not do


class Exploration:
    """Leads from a sample to one that its models cannot improve."""

    def __init__(self, descent: Descent, polished: Container[bytes]) -> None:
        self.descent, self.jumps, self._polished = descent, Jumps(descent, polished), polished
        self._lattice, self._samples, self._merit = descent.lattice, descent.samples, descent.merit
        self._chosen: set[bytes] = set()  # the sets of unordered choices that have had a descent

    def improve(self, start: Sample, radius: float | None = None) -> Procedure[Sample]:
        """Return a sample from which no descent, jump or other choice has led lower."""
        centre = yield from self._swap_choices(start)
        while True:
            centre = yield from self._descend(centre, radius or self.jumps.radius_after(centre))
            if self._lattice.has_run_away(centre.x, start.x):
                return centre
            lower = (yield from self._try_choices(centre)) or (yield from self.look_around(centre))
            if lower is None:
                return centre
            centre, radius = lower, None

    def look_around(self, centre: Sample, judged: Iterable[bytes] = ()) -> Procedure[Sample | None]:
        """Jump to slices other than the `judged` ones. Return a lower sample, or None."""
        self.jumps.rule_out(centre, judged)
        if self._lattice.is_fine(centre.u):  # then the descent has had room to move
            return (yield from self.jumps.once(centre))
        lower = yield from self.jumps.while_in_doubt(centre)
        return lower or (yield from self.jumps.past_losers(centre))

    def restart(self, x: Array) -> Procedure[Sample]:
        """Descend from the sample at x with the first scales, and return where that ends."""
        self.descent.scales = self._lattice.scales.copy()
        centre, radius = (yield from self._survey(x, 1.0)), 1.0
        while True:
            centre = yield from self._descend(centre, radius)
            if (swapped := (yield from self._swap_choices(centre))) is centre:
                return centre
            centre, radius = swapped, self.jumps.radius_after(swapped)

    def _survey(self, x: Array, radius: float) -> Procedure[Sample]:
        """Evaluate a point along each axis from a sample, and return the best of them all."""
        points = [x, *self._lattice.axis_points(x, radius * self.descent.scales)]
        yield Batch(points)
        return min(filter(None, map(self._samples.at, points)), key=self._merit)

    def _descend(self, start: Sample, radius: float) -> Procedure[Sample]:
        """Descend until the discrete variables are at rest, with a jump after each poor step."""
        lattice, descent = self._lattice, self.descent
        region = Region(start, radius, ~lattice.movable)
        self._chosen.add(start.x[lattice.unordered].tobytes())
        while not region.has_ended and region.radius > LEAST_RADIUS:
            can_move = descent.free_in(region)[lattice.ordered]
            is_polished = lattice.slice_of(region.centre.x) in self._polished
            if (region.radius < HANDOVER or is_polished) and not can_move.any():
                break
            is_due = region.is_doubted and not can_move.all()
            if is_due and (lower := (yield from self.jumps.once(region.centre))):
                radius = max(region.radius, self.jumps.radius_after(lower))
                region = Region(lower, radius, region.held)
                region.origin = start.x
            else:
                yield from descent.iterate(region)
        return region.centre

    def _swap_choices(self, centre: Sample) -> Procedure[Sample]:
        """Return the centre with the best choice of each unordered variable in turn."""
        for i in self._lattice.unordered:
            yield Batch(points := other_choices(self._lattice, centre.x, i))
            centre = min([centre, *filter(None, map(self._samples.at, points))], key=self._merit)
        return centre

    def _try_choices(self, centre: Sample) -> Procedure[Sample | None]:
        """Let the other variables descend with each other choice. Return a lower sample or None."""
        lattice = self._lattice
        if (swapped := (yield from self._swap_choices(centre))) is not centre:
            return swapped
        others = [x for i in lattice.unordered for x in other_choices(lattice, centre.x, i)]
        for start in sorted(filter(None, map(self._samples.at, others)), key=self._merit):
            if (choices := start.x[lattice.unordered].tobytes()) not in self._chosen:
                self._chosen.add(choices)
                if lower := (yield from self._chase(start, centre)):
                    return lower
        return None

    def _chase(self, start: Sample, rival: Sample) -> Procedure[Sample | None]:
        """Descend until a sample is lower than the rival, and return it; or None if that is far."""
        merit, movable = self._merit, self._lattice.movable
        region = Region((yield from self._survey(start.x, 0.5)), 1.0, ~movable)
        window, path = np.count_nonzero(movable) + 3, [region.centre]
        while (gap := merit(region.centre) - merit(rival)) >= 0.0:
            recent_gain = (
                merit(path[-window - 1]) - merit(path[-1]) if len(path) > window else np.inf
            )
            if region.has_ended or not CATCH_UP * recent_gain > gap:
                return None
            yield from self.descent.iterate(region)
            path.append(region.centre)
        return region.centre
