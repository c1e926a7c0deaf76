"""Starts anywhere in the region, for minima that have nothing to do with each other."""

import bisect

import numpy as np

from ..errands import Procedure
from ..minima import BETWEEN
from ..shares import Share
from .sites import Site, Start, Terrain, positions_of

NEIGHBOURHOOD = 0.3  # of the spacing of the samples
MOST_KEPT = 300


class Scatter:
    """Samples the region, and starts at the best sample that seems to lie in a basin of its own.

    As in multi-level single linkage (Rinnooy Kan and Timmer), no better point may be near it. As in
    Ursem's hill-valley test, the way to the nearest better minimum must lead over higher ground.
    """

    is_serial = False
    _favours_small, _step = False, 0.15

    def __init__(self, terrain: Terrain, share: Share) -> None:
        self.share, self._terrain = share, terrain
        self._count = 2 * terrain.size + 4
        self._latest: list[Site] = []
        self._unused: list[Site] = []  # the best of those that have not been considered

    def find(self) -> Procedure[Start | None]:
        terrain, n = self._terrain, self._terrain.size
        positions = terrain.region.scatter(self._count, terrain.rng, self._favours_small)
        new = yield from terrain.evaluate(positions)
        if not new:
            return None
        self._latest = [*self._latest, *new][-MOST_KEPT:]
        self._unused = sorted([*self._unused, *new])[: 5 * self._count]
        known = sorted([*self._latest, *terrain.ends])
        positions, radius = positions_of(known, n), NEIGHBOURHOOD * len(known) ** (-1.0 / n)
        probes = 0
        while self._unused and probes < n + 2:
            site = self._unused.pop(0)
            better = positions[: bisect.bisect_left(known, site)]
            if (np.square(better - site.position).mean(axis=1) > radius**2).all():
                probes += 1
                if (yield from self._is_behind_a_hill(site)):
                    return site.start(self._step)
        ends = positions_of([*terrain.ends, terrain.best()], n)
        furthest = max(new, key=lambda each: np.square(ends - each.position).sum(axis=1).min())
        return furthest.start(self._step)

    def _is_behind_a_hill(self, site: Site) -> Procedure[bool]:
        terrain = self._terrain
        if not (better := terrain.ends[: bisect.bisect_left(terrain.ends, site)]):
            return True
        ways = positions_of(better, terrain.size) - site.position
        way = ways[np.square(ways).sum(axis=1).argmin()]
        between = yield from terrain.evaluate((site.position + BETWEEN * way)[None])
        return not between or between[0].rank > site.rank


class SmallScatter(Scatter):
    """The same, but with many small values of each variable that cannot be negative.

    A thin layer or a narrow line is often a minimum of its own, which even samples would miss.
    """

    _favours_small, _step = True, 0.1
