"""A Jacobian that is accurate enough to report, by differences in the solver's variables z.

Three points on a line give a slope and a second difference. The second over the first is the
slope's *doubt*. Noise makes that large for a short step, and curvature for a long one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..planning.plan import Plan
from ..preprocessing.arrays import Array

FIRST_STEP = 1e-5  # of a variable's size
FACTOR = 12.0  # by which a doubtful step grows or shrinks
FINE_FACTOR = 3.5  # once it has risen above the noise
SMALL_DOUBT = 1e-3
UNSEEN = 0.3  # with more doubt, a slope cannot be told from none
ROUNDS = 12
PAIRS = ((1.0, -1.0), (1.0, 2.0), (-1.0, -2.0))  # of the step, in the order of preference

Pair = tuple[float, float]


class Slope(NamedTuple):
    values: Array
    doubt: float
    error: float  # relative


class _Axis:
    """The search for one variable's step: longer first, and shorter if that does not help."""

    def __init__(self, step: float, longest: float) -> None:
        self.first = self.step = step
        self.longest, self.factor, self.is_done = longest, FACTOR, False
        self.pairs = list(PAIRS)
        self.best: Slope | None = None
        self.last_bend = 0.0

    def take(self, pair: Pair, near: Array, far: Array, judged: int) -> None:
        """Take the changes at a pair's points, and choose the next step by the first `judged`."""
        slope = 0.5 * (near - far) if pair[1] == -1.0 else pair[0] * (2.0 * near - 0.5 * far)
        bend = float(np.linalg.norm((near + far if pair[1] == -1.0 else far - 2.0 * near)[:judged]))
        size = 2.0 * float(np.linalg.norm(slope[:judged]))
        doubt = bend / size if size > 0.0 else math.inf
        if self.factor > 1.0:
            noise = min(self.last_bend or bend, bend) / size if size > 0.0 else math.inf
            if self.best is None and doubt < SMALL_DOUBT:  # noise would hardly leave so little
                noise = 0.0
            self._lengthen(Slope(slope / self.step, doubt, noise + doubt * doubt), bend)
        elif self.best is None or doubt < 0.25 * self.best.doubt:  # noise alone may gain a little
            self.best = Slope(slope / self.step, doubt, doubt * doubt)
            self.is_done, self.step = doubt < SMALL_DOUBT, self.step * self.factor
        else:
            self.is_done = True

    def _lengthen(self, new: Slope, bend: float) -> None:
        """Keep the better slope, and go on to a longer step for as long as that helps.

        Noise bends every step alike, and curvature as the square of the step's length.
        """
        was_curved = bend > 0.5 * self.factor**2 * self.last_bend > 0.0
        is_better = self.best is None or (new.error <= self.best.error and not was_curved)
        best = self.best = new if is_better or self.best is None else self.best
        self.last_bend = bend
        if best.error < SMALL_DOUBT:
            self.is_done = True
        elif (is_better or best.doubt > UNSEEN) and self.step < self.longest:
            is_near = self.step > self.first and new.doubt < UNSEEN
            self.factor = FINE_FACTOR if is_near else FACTOR
            self.step = min(self.step * self.factor, self.longest)
        elif self.step == self.first * FACTOR or UNSEEN < best.doubt < math.inf:
            self.turn_back()
        else:
            self.is_done = True

    def turn_back(self) -> None:
        self.factor, self.pairs = 1.0 / FACTOR, list(PAIRS)
        self.step = min(self.step, self.first) / FACTOR


class Differences:
    """Finds the slopes along each variable at a point, in rounds of two points for each."""

    def __init__(self, plan: Plan, x: Array, values: Array, judged: int) -> None:
        """Begin at x.

        `values` are those at x. The first `judged` of them decide the lengths of the steps.
        """
        self._plan, self._values, self._judged = plan, values, judged
        self._z = plan.variables.to_solver(x)
        start = np.abs(plan.variables.to_solver(plan.standard.first_point))
        sizes = zip(np.abs(self._z), np.where(start == 0.0, 1.0, start), strict=True)
        self._axes = [
            _Axis(FIRST_STEP * max(now, 0.01 * was), 0.25 * max(now, was)) for now, was in sizes
        ]
        self._rounds_left = ROUNDS
        self._pairs: list[tuple[_Axis, Pair]] = []  # of the current round

    @property
    def slopes(self) -> list[Slope | None]:
        """The best slope so far along each variable, or None if no pair has been evaluated."""
        return [axis.best for axis in self._axes]

    def next_points(self) -> list[Array] | None:
        """Return the next round's points, in the user's variables, or None after the last round."""
        if not self._rounds_left:
            return None
        self._rounds_left -= 1
        self._pairs, points = [], []
        for i, axis in enumerate(self._axes):
            pair, two_points = _choose_pair(self._plan, self._z, i, axis)
            if two_points:
                self._pairs.append((axis, pair))
                points += two_points
        return [self._plan.variables.to_user(z) + 0.0 for z in points]

    def take(self, values: list[Array | None]) -> None:
        """Take the values at the round's points. None stands for a failure."""
        for (axis, pair), near, far in zip(self._pairs, values[::2], values[1::2], strict=True):
            if near is None or far is None:
                axis.pairs.remove(pair)
            else:
                axis.take(pair, near - self._values, far - self._values, self._judged)


def _choose_pair(plan: Plan, z: Array, i: int, axis: _Axis) -> tuple[Pair, list[Array]]:
    """Return the first pair that keeps to the bounds and the hard rows, with its points, if any."""
    standard = plan.standard
    hard, limits = standard.rows[: standard.hard_rows], standard.limits[: standard.hard_rows]
    for pair in () if axis.is_done else axis.pairs:
        points = np.tile(z, (2, 1))
        points[:, i] += axis.step * np.array(pair)
        is_inside = (
            standard.lower[i] <= points[:, i].min() and points[:, i].max() <= standard.upper[i]
        )
        if is_inside and (points @ hard.T <= np.maximum(limits, hard @ z)).all():
            return pair, list(points)
    if axis.best is None:
        axis.turn_back()
    return PAIRS[0], []
