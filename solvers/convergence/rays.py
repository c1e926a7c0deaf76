"""One half-line from the claimed point, followed until the value clearly rises or falls."""

import math
from typing import NamedTuple

import numpy as np

from ..interface import Array
from .claim import Claim
from .directions import Cone, extent
from .procedures import Procedure

SLOW_GROWTH, GROWTH, MAX_GROWTH = 4.0, 10.0, 1e4  # of a step, from one try to the next
SHORTER = 0.03
MAX_SHORTENINGS, MAX_BISECTIONS = 4, 10
FARTHEST = 1e20  # in scales: a start of 1e-17 may be what rounding left of a zero
STEEP = 1e-4  # of the objective's size; a larger rise says too little about the points before it
ABRUPT = 1e3  # a rise of this many tolerances, straight after none, may hide a dip
ABRUPT_IN_NOISE = 30.0
NEAR = 3e-2  # in scales; a failure beyond so long a level stretch is no edge of the point's
RETRIES = 2  # nearby points that must fail too before a failure stops the ray


def steep_rise(claim: Claim) -> float:
    return max(STEEP * claim.size, ABRUPT * claim.tolerance)


class Ray:
    """A change is that of the objective, and NaN where a constraint or a failure is in the way."""

    def __init__(self, claim: Claim, direction: Array, prices: Array) -> None:
        self.direction = direction
        self._claim, self._move = claim, direction * claim.scales
        self._prices = prices  # NaN for a constraint that is not followed
        self.reach = extent(claim.domain, claim.point, self._move)
        visible = np.maximum(2.0 * claim.finest, 8.0 * claim.grain)
        self.least = float(np.fmin.reduce(visible / np.abs(self._move)))  # step worth taking
        self.level = 0.0  # the longest step that changed nothing
        self.step, self.rise = 0.0, 0.0  # the step at which the value clearly rose, if one did
        self.fall, self.fall_step = 0.0, 0.0  # the greatest fall, and where
        self.lowest = claim.point, claim.values
        self.ends_in_failure = False  # before the value had changed

    def follow(self, step: float, farthest: float = FARTHEST) -> Procedure[None]:
        self.reach = min(self.reach, farthest)
        if not self.reach > self.least:
            return
        step = min(max(step, self.least), self.reach)
        change = yield from self.change_at(step)
        step, change = yield from self._shorten(step, change)
        step, change = yield from self._lengthen(step, change)
        step, change = yield from self._bisect(step, change)
        step, change = yield from self._descend(step, change)
        if change > 0.0:
            self.step, self.rise = step, change

    @property
    def never_changes(self) -> bool:
        return self.rise == 0.0 and self.fall <= self._claim.tolerance

    def change_at(self, step: float) -> Procedure[float]:
        claim, domain = self._claim, self._claim.domain
        for attempt in range(RETRIES + 1):
            point = claim.point + step * (1.0 - 0.01 * attempt) * self._move
            point = np.minimum(np.maximum(point, domain.lower), domain.upper)
            (values,) = yield [point]
            change = float(values[0] - claim.values[0])
            if change == change:  # it has not failed
                break
        self.ends_in_failure = change != change and not self.level > NEAR
        if len(values) > 1:
            change += self._correction(values)
        if -change > self.fall:
            self.fall, self.fall_step, self.lowest = -change, step, (point, values)
        return change

    def _correction(self, values: Array) -> float:
        """What it would cost to return to the constraints that are followed."""
        claim, limits = self._claim, self._claim.limits
        is_followed = ~np.isnan(self._prices)
        if (~is_followed & (limits.violations(values) > limits.tolerances)).any():
            return math.nan
        return float(np.where(is_followed, self._prices, 0.0) @ (values[1:] - claim.values[1:]))

    def _shorten(self, step: float, change: float) -> Procedure[tuple[float, float]]:
        """The variable's scale may be far wider than the dip in which the point lies."""
        steep = steep_rise(self._claim)
        for _ in range(MAX_SHORTENINGS):
            if not (change > steep and step > self.least):
                break
            step = max(SHORTER * step, self.least)
            change = yield from self.change_at(step)
        return step, change

    def _lengthen(self, step: float, change: float) -> Procedure[tuple[float, float]]:
        tolerance, growth = self._claim.tolerance, GROWTH
        while abs(change) <= tolerance:
            self.level = step
            if step >= self.reach:
                return step, 0.0
            is_near = self._claim.is_noisy or abs(change) > 0.1 * tolerance
            if is_near and step < 1e3:  # to a clear change
                growth = SLOW_GROWTH
            else:  # ever faster while nothing changes at all
                growth = GROWTH if change else min(10 * growth, MAX_GROWTH)
            step = min(growth * step, self.reach)
            change = yield from self.change_at(step)
        return step, change

    def _bisect(self, step: float, change: float) -> Procedure[tuple[float, float]]:
        """Find the edge of a plateau: what counts is whether the first change is a rise."""
        tolerance = self._claim.tolerance
        for _ in range(MAX_BISECTIONS if self.level else 0):
            is_gentle = change <= (ABRUPT_IN_NOISE if self._claim.is_noisy else ABRUPT) * tolerance
            ends_long_plateau = self.level > 0.5 and change > 0.0  # a narrow dip may come first
            if is_gentle or step < (1.02 if ends_long_plateau else 3.0) * self.level:
                break
            middle = math.sqrt(self.level * step)
            there = yield from self.change_at(middle)
            if abs(there) <= tolerance:
                self.level = middle
            else:
                step, change = middle, there
        return step, change

    def _descend(self, step: float, change: float) -> Procedure[tuple[float, float]]:
        """Go on for as long as the values fall, to learn how far the variable has to move."""
        lowest = 0.0
        while change < lowest - (self._claim.blur if lowest else 0.0) and step < self.reach:
            lowest, step = change, min(SLOW_GROWTH * step, self.reach)
            change = yield from self.change_at(step)
            if -lowest > ABRUPT * self._claim.tolerance and np.nan_to_num(self._prices).any():
                break  # the correction holds only near the constraints
        return step, change


class Line(NamedTuple):
    forward: Ray
    backward: Ray


def line_along(claim: Claim, tangent: Array, cone: Cone) -> Line:
    return Line(Ray(claim, tangent, cone.prices[0]), Ray(claim, -tangent, cone.prices[0]))
