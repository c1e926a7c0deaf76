"""Starts near the best minimum, for landscapes in which the good ones lie together."""

import math

from ..errands import Procedure
from ..shares import Share
from .sites import Start, Terrain

SHORTEST, FIRST_LENGTH, LONGEST = 1e-3, 0.15, 0.3  # as shares of the box
LONGER, SHORTER = 1.6, 0.75
STEP = 0.7  # the first of the run, as a share of the hop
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
        return sites[0].start(STEP * length) if sites else None
