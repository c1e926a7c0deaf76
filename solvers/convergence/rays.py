"""A ray: one half-line from the claimed point, followed until the value clearly rises or falls."""

import math
from typing import NamedTuple

import numpy as np

from ..interface import Array
from ..numerics.linalg import EPSILON
from .claim import Claim
from .directions import extent
from .procedures import Procedure
from .thresholds import (
    ABRUPT,
    BISECTIONS,
    CLOSE,
    DEVIATIONS,
    FARTHEST,
    FLAT,
    GROWTH,
    LOCAL,
    MAX_GROWTH,
    RETRIES,
    ROUNDINGS,
    WALL_RETRIES,
)


def noise_floor(claim: Claim, prices: Array) -> float:
    """Return the largest change of the Lagrangian that may be only rounding or noise."""
    errors = ROUNDINGS * EPSILON * np.abs(claim.values) + DEVIATIONS * claim.noise
    return float(
        errors[0] + np.abs(np.nan_to_num(prices)) @ errors[1:] if len(prices) else errors[0]
    )


class Ray:
    """Its changes are those of the Lagrangian with the `prices`, and its steps are in scales.

    A change is NaN where the evaluation fails, or where a fall is bought by violating a constraint
    that has no price. A rise counts in any case.
    """

    def __init__(self, claim: Claim, direction: Array, prices: Array, farthest: float = FARTHEST):
        self.claim, self.direction, self.prices = claim, direction, prices
        self.move, self.noise_floor = direction * claim.scales, noise_floor(claim, prices)
        visible = np.maximum(2.0 * claim.finest, 8.0 * claim.grain)
        self.least = float(np.fmin.reduce(visible / np.abs(self.move)))  # step worth taking
        self.reach = min(extent(claim.domain, claim.point, self.move), farthest)
        self.first_step, self.first_change = 0.0, math.nan  # then the first clear one
        self.level = 0.0  # the longest step that made no clear change
        self.step, self.rise = 0.0, 0.0  # the step at which the value clearly rose, if one did
        self.fall, self.fall_step = 0.0, 0.0  # the greatest fall, and where
        self.lowest = claim.point, claim.values
        self.blocked_fall = 0.0  # the greatest that a constraint forbade, near the point
        self.has_tie = False  # a step left the objective exactly as it was
        self.ends_in_failure = False  # near the point, and before the value had risen
        self._changes: dict[float, float] = {}

    def probe(self, step: float) -> Procedure[None]:
        """Take the first step, if there is room for one."""
        if self.reach > self.least:
            self.first_step = min(max(step, self.least), self.reach)
            self.first_change = yield from self.change_at(self.first_step)

    def follow(self, clear: float) -> Procedure[None]:
        """Go on from the first step until the value rises by `clear`, or there is no more room."""
        if self.first_step:
            step, change = yield from self._lengthen(self.first_step, self.first_change, clear)
            step, change = yield from self._bisect(step, change, clear)
            self.first_step, self.first_change = step, change
            step, change = yield from self._descend(step, change, clear)
            if change > clear:
                self.step, self.rise = step, change

    def change_at(self, step: float) -> Procedure[float]:
        """Return the change over a step, and note what it shows."""
        if step in self._changes:
            return self._changes[step]
        point, values, change = yield from self._evaluate(step)
        if self.claim.is_noisy and change < -max(self.fall, self.noise_floor):  # an outlier?
            again = yield from self._evaluate((1.0 - CLOSE) * step)
            point, values, change = again if again[2] > change else (point, values, change)
        is_near = not max(self.level, self.fall_step) > LOCAL
        self.ends_in_failure |= change != change and is_near and not self.rise
        self.has_tie |= values[0] == self.claim.values[0]
        if change < 0.0 and len(values) > 1 and self._is_forbidden(values):
            self.blocked_fall, change = max(self.blocked_fall, -change * is_near), math.nan
        if -change > self.fall:
            self.fall, self.fall_step, self.lowest = -change, step, (point, values)
        self._changes[step] = change
        return change

    def _evaluate(self, step: float) -> Procedure[tuple[Array, Array, float]]:
        """Return a point at about this step, its values and the change. Failures are retried."""
        claim, domain = self.claim, self.claim.domain
        for attempt in range(1 + (WALL_RETRIES if claim.has_walls else RETRIES)):
            point = claim.point + step * (1.0 - 0.001 * attempt) * self.move
            point = np.minimum(np.maximum(point, domain.lower), domain.upper)
            (values,) = yield [point]
            if not math.isnan(values[0]):
                break
        change = float(values[0] - claim.values[0])
        if len(values) > 1:
            change += float(np.nan_to_num(self.prices) @ (values[1:] - claim.values[1:]))
        return point, values, change

    def _is_forbidden(self, values: Array) -> bool:
        limits = self.claim.limits
        allowed = limits.tolerances + ~np.isnan(self.prices)  # a price holds within one unit
        return bool((limits.violations(values) > allowed).any())

    def _lengthen(self, step: float, change: float, clear: float) -> Procedure[tuple[float, float]]:
        """Return the first step that makes a clear change, and that change."""
        growth = GROWTH
        while abs(change) <= clear:
            self.level = step
            if step >= self.reach:
                break
            is_near = (self.claim.is_noisy or abs(change) > 0.1 * clear) and step < 1.0 / LOCAL
            growth = (
                GROWTH if is_near else min(GROWTH * growth, GROWTH**2 if change else MAX_GROWTH)
            )
            step = min(growth * step, self.reach)
            change = yield from self.change_at(step)
        return step, change

    def _bisect(self, step: float, change: float, clear: float) -> Procedure[tuple[float, float]]:
        """Return the first change after a level stretch, since a long step may pass over a dip."""
        for _ in range(BISECTIONS if self.level else 0):
            ends_plateau = self.level > LOCAL and change > 0.0
            if change <= ABRUPT * clear or step < (1.02 if ends_plateau else GROWTH) * self.level:
                break
            middle = math.sqrt(self.level * step)
            if abs(there := (yield from self.change_at(middle))) <= clear:
                self.level = middle
            else:
                step, change = middle, there
        return step, change

    def _descend(self, step: float, change: float, clear: float) -> Procedure[tuple[float, float]]:
        """Return the step at which the values stop falling, and the change there."""
        lowest, is_priced = 0.0, not np.isnan(self.prices).all()
        while change < lowest - self.noise_floor and step < self.reach:
            if is_priced and -lowest > ABRUPT * clear:
                break  # the prices hold only near the constraints
            lowest, step = change, min(GROWTH * step, self.reach)
            change = yield from self.change_at(step)
        return step, change


class Line(NamedTuple):
    forward: Ray
    backward: Ray

    @classmethod
    def along(cls, claim: Claim, way: Array, prices: Array, farthest: float = FARTHEST) -> "Line":
        return cls(Ray(claim, way, prices, farthest), Ray(claim, -way, prices, farthest))

    @property
    def is_flat(self) -> bool:
        return any(ray.level >= FLAT and not ray.rise for ray in self)

    @property
    def rising_step(self) -> float:
        """The shorter step at which one of its rays rose, or infinity."""
        return min((ray.step for ray in self if ray.rise), default=math.inf)
