"""Starts that differ from the best point in single variables, for those that act independently."""

import bisect
import copy
import math

import numpy as np

from ..errands import Procedure
from ..shares import Share
from .sites import Site, Start, Terrain

ROUNDS = 5  # in a row without a gain end a turn
STEP, STEP_IN_DIP = 0.02, 0.05  # the first, from a lower centre and from a dip that is higher
MOVED = 0.01  # of the box: a shorter move stays in its basin
FINEST = 1e-4  # of the box: no finer detail is sought
WORTHWHILE = 0.02  # of the usual change along an axis: the gain that is sought
WORTH_REFINING = 0.1  # of that gain: what the bottom of a dip must promise
ADDITIVE = 0.5  # moves that together make less of the gain that they promised are not independent
MOST_AT_ONCE = 5  # places on one axis, where there are workers for them
MOST_POINTS = 200


class Profile:
    """The change of the value along one axis through the centre."""

    def __init__(self, place: float) -> None:
        self.places, self.changes = [place], [0.0]
        self.used = {place}  # from which a run has started

    def add(self, place: float, change: float) -> None:
        at = bisect.bisect_left(self.places, place)
        if at == len(self.places) or self.places[at] != place:
            self.places.insert(at, place)
            self.changes.insert(at, change)

    def move_centre(self, place: float, change: float) -> None:
        self.changes = [each - change for each in self.changes]
        self.used.add(place)

    def worthwhile(self) -> float:
        """Return the least gain that counts."""
        ordered = sorted(each for each in self.changes if each < math.inf)
        return WORTHWHILE * (ordered[len(ordered) // 2] - ordered[0]) + 1e-300

    def next_places(self, count: int, rng: np.random.Generator) -> list[float]:
        """Return several places to try at once. Each is taken to be as high as its neighbours."""
        assumed, places = copy.deepcopy(self) if count > 1 else self, []
        for _ in range(count - 1):
            places.append(place := assumed.next_place(rng))
            at = bisect.bisect_left(assumed.places, place)
            assumed.add(place, max(assumed.changes[max(at - 1, 0) : at + 1]))
        return [*places, assumed.next_place(rng)]

    def next_place(self, rng: np.random.Generator) -> float:
        """Return the bottom of a promising dip, or else a place in the most promising gap.

        A gap is the more promising, the flatter a parabola through its ends that reaches below the
        best value. This is the STEP rule of Swarzberg, Seront and Bersini.
        """
        t, f, gain = np.array(self.places), np.array(self.changes), self.worthwhile()
        if len(t) < 3:
            return (t[0] + (len(t) + rng.uniform(-0.3, 0.3)) / 3.0) % 1.0
        f = np.minimum(f, f[f < math.inf].max()) - f.min()
        slopes = np.diff(f) / np.diff(t)
        curvatures = np.diff(slopes) / (t[2:] - t[:-2])
        bottoms = 0.5 * (t[:-2] + t[1:-1] - slopes[:-1] / curvatures)
        depths = f[1:-1] - curvatures * np.square(bottoms - t[1:-1])
        is_dip = (slopes[:-1] < 0.0) & (slopes[1:] > 0.0) & (np.abs(bottoms - t[1:-1]) > FINEST)
        if (is_dip := is_dip & (depths < -WORTH_REFINING * gain)).any():
            return float(bottoms[is_dip][depths[is_dip].argmin()])
        edges = np.concatenate([[min(t[0], 0.0)], t, [max(t[-1], 1.0)]])
        roots = np.sqrt(np.concatenate([f[:1], f, f[-1:]]) + gain)
        i = int((np.diff(edges) / (roots[:-1] + roots[1:])).argmax())
        return float(edges[i] + (edges[i + 1] - edges[i]) * rng.uniform(0.4, 0.6))

    def other_dip(self) -> tuple[float, float]:
        """Return the change and the place of the lowest dip far from those used; inf if none."""
        padded = [math.inf, *self.changes, math.inf]
        dips = [
            (change, place)
            for i, (change, place) in enumerate(zip(self.changes, self.places, strict=True))
            if padded[i] > change < padded[i + 2]
            and all(abs(place - used) > 3 * MOVED for used in self.used)
        ]
        return min(dips, default=(math.inf, 0.0))


class Sweep:
    """Searches along the whole of each axis through a centre, and moves that to any lower point.

    What it has seen along one axis is kept when the centre moves along others, until that proves
    wrong. So a sum of functions of one variable each is solved in all variables at once.
    """

    is_serial = True

    def __init__(self, terrain: Terrain, share: Share) -> None:
        self.share, self._terrain = share, terrain
        self._centre: Site | None = None
        self._profiles: list[Profile] = []

    def find(self) -> Procedure[Start | None]:
        best, centre = self._terrain.best(), self._centre
        is_outdone = centre is not None and best < centre and _distance(best, centre) > MOVED
        if centre is None or is_outdone or len(self._profiles[0].places) > MOST_POINTS:
            self._begin_at(centre := best)
        first, idle_rounds = centre, 0
        for _ in range(MOST_POINTS):
            before, centre = centre, (yield from self._round(centre))
            has_gained = _distance(before, centre) > MOVED
            if (idle_rounds := 0 if has_gained else idle_rounds + 1) == ROUNDS:
                break
        self._centre = centre
        if _distance(first, centre) > MOVED:
            return centre.start(STEP)
        return (yield from self._start_in_other_dip(centre))

    def _begin_at(self, centre: Site) -> None:
        self._centre, self._profiles = centre, [Profile(each) for each in centre.coordinates]

    def _round(self, centre: Site) -> Procedure[Site]:
        """Try new places on each axis, and then the good ones together. Return the best."""
        terrain, profiles = self._terrain, self._profiles
        n, count = terrain.size, min(max(terrain.width // (2 * terrain.size), 1), MOST_AT_ONCE)
        tried = np.array([profile.next_places(count, terrain.rng) for profile in profiles])
        is_moved = np.repeat(np.eye(n, dtype=bool), count, axis=0)
        positions = np.where(is_moved, tried.reshape(-1, 1), centre.position)
        sites = yield from terrain.evaluate_each(positions)
        table = np.reshape([_change(centre, site) for site in sites], tried.shape)
        for (axis, k), place in np.ndenumerate(tried):
            profiles[axis].add(float(place), float(table[axis, k]))
        places, changes = tried[np.arange(n), table.argmin(axis=1)], table.min(axis=1)
        if not (is_lower := changes < 0.0).any():
            return centre
        lowest = min(filter(None, sites))
        if np.count_nonzero(is_lower) > 1:
            both = yield from terrain.evaluate(np.where(is_lower, places, centre.position)[None])
            promised = changes[is_lower].sum()
            if not both or not _change(centre, both[0]) < min(changes.min(), ADDITIVE * promised):
                self._begin_at(lowest := min([lowest, *both]))
                return lowest
            lowest = both[0]
        for i in np.flatnonzero(is_lower):
            profiles[i].move_centre(places[i], changes[i])
        return lowest

    def _start_in_other_dip(self, centre: Site) -> Procedure[Start | None]:
        (change, place), axis = min((p.other_dip(), i) for i, p in enumerate(self._profiles))
        if change == math.inf:
            return None
        self._profiles[axis].used.add(place)
        position = centre.position
        position[axis] = place
        sites = yield from self._terrain.evaluate(position[None])
        return sites[0].start(STEP_IN_DIP) if sites else None


def _change(centre: Site, site: Site | None) -> float:
    """Return how much worse a site is: in its violation while the centre is infeasible."""
    if site is None or (site.excess > 0.0 and centre.excess == 0.0):
        return math.inf
    return site.excess - centre.excess if centre.excess > 0.0 else site.value - centre.value


def _distance(first: Site, second: Site) -> float:
    return float(np.abs(first.position - second.position).max())
