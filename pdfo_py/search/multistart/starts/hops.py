"""Starts near the good minima, for landscapes in which those lie together."""

import math

import numpy as np

from ..errands import Procedure
from ..shares import Share
from .sites import Start, Terrain, positions_of

SHORTEST, FIRST_LENGTH, LONGEST = 1e-3, 0.15, 0.3  # as shares of the box
LONGER, SHORTER = 1.6, 0.75
HOP_STEP, BLEND_STEP = 0.7, 0.5  # the first steps, as shares of the hop and of the minima's spread
JITTER = 0.4  # the deviation of a length's logarithm


class Hop:
    """Starts a random way from the best point, as in basin hopping (Wales and Doye).

    The hops grow while their runs fall back to known minima, and shrink while they do not.
    """

    is_serial = False

    def __init__(self, terrain: Terrain, share: Share) -> None:
        self.share, self._terrain, self._length = share, terrain, FIRST_LENGTH

    def find(self) -> Procedure[Start | None]:
        terrain, rng = self._terrain, self._terrain.rng
        for is_known in self.share.take_outcomes():
            self._length *= LONGER if is_known else SHORTER
            self._length = min(max(self._length, SHORTEST), LONGEST)
        length = min(self._length * math.exp(JITTER * rng.normal()), LONGEST)
        move = length * rng.normal(size=(1, terrain.size))
        sites = yield from terrain.evaluate(terrain.best().position + move)
        return sites[0].start(HOP_STEP * length) if sites else None


class Blend:
    """Starts at a mean of the best minima, in which the better ones weigh more."""

    is_serial = False

    def __init__(self, terrain: Terrain, share: Share) -> None:
        self.share, self._terrain = share, terrain

    def find(self) -> Procedure[Start | None]:
        terrain, ends = self._terrain, self._terrain.ends
        if len(ends) < 3:
            return None
        count = min(max(3, len(ends) // 3), 2 * terrain.size + 2)
        positions = positions_of(ends[:count], terrain.size)
        weights = np.log((count + 0.5) / np.arange(1.0, count + 1))
        weights *= np.sqrt(terrain.rng.exponential(size=count))  # or the same ends give one start
        mean = np.average(positions, axis=0, weights=weights)
        spread = math.sqrt(np.average(np.square(positions - mean).mean(axis=1), weights=weights))
        sites = yield from terrain.evaluate(mean[None])
        return sites[0].start(min(max(BLEND_STEP * spread, SHORTEST), LONGEST)) if sites else None
