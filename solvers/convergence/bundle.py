"""Tangent planes of a function with kinks, measured by differences over tiny steps.

The function is the greatest of some pieces. Each piece is linear in the objective and the
constraints, and has their kinks. Steps and slopes are measured in the scales.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..interface import Array
from ..numerics.linalg import EPSILON
from .claim import Claim, Limits
from .directions import pattern
from .procedures import Procedure
from .thresholds import BENT, COARSEST_GRAIN, DIGITS, LEAST_CURVATURE, OFFSET, SIGHT


class Pieces(NamedTuple):
    """max(weights @ values + offsets). Nothing is gained below `floor`."""

    weights: Array
    offsets: Array
    floor: float = -math.inf

    def at(self, values: Array) -> Array:
        return self.weights @ values + self.offsets

    def height(self, values: Array) -> float:
        return float(self.at(values).max())


def violation_pieces(limits: Limits, weights: Array, floor: float) -> Pieces:
    """Return the violation of each side of each constraint, times that constraint's weight."""
    rows = np.column_stack([np.zeros(len(weights)), np.diag(weights)])
    offsets = np.concatenate([-weights * limits.upper, weights * limits.lower])
    finite = np.isfinite(offsets)
    return Pieces(np.vstack([rows, -rows])[finite], offsets[finite], floor)


class Plane(NamedTuple):
    point: Array
    values: Array
    gradients: Array  # of every function


class Bundle:
    """A point with its values, and the latest planes."""

    def __init__(self, claim: Claim, pieces: Pieces, slope: float = 1.0) -> None:
        self.claim, self.pieces, self.point, self.values = claim, pieces, claim.point, claim.values
        self.planes: list[Plane] = []
        self.effects = np.full(len(claim.point), slope)  # each variable's greatest recent slope
        self._grain = 0.0  # over a shorter step, rounded values do not show the slope
        self._concavity = 0.0  # the greatest curvature by which a plane lay above the function
        self._draws = 0

    @property
    def height(self) -> float:
        return self.pieces.height(self.values)

    @property
    def steepness(self) -> float:
        return math.hypot(*self.effects)

    @property
    def least_spacing(self) -> float:
        """The shortest step over which a difference has enough digits."""
        rounding = EPSILON * (np.abs(self.pieces.weights) @ np.abs(self.values)).max()
        in_point = np.maximum(EPSILON * np.abs(self.point), self.claim.grain) / self.claim.scales
        return max(
            math.sqrt(rounding / self.steepness) / OFFSET, DIGITS * in_point.max(), self._grain
        )

    def rescale(self, factors: Array) -> None:
        """Forget the planes, and make the scales that many times as long."""
        scales, gradients = factors * self.claim.scales, factors * self.claim.gradients
        self.claim = replace(self.claim, scales=scales, gradients=gradients)
        self.planes, self.effects, self._concavity = [], factors * self.effects, 0.0

    def visit(self, point: Array) -> Procedure[float]:
        """Return the height at a point, and move there if it is lower."""
        (values,) = yield [point]
        if (height := self.pieces.height(values)) < self.height:
            self.point, self.values = point, values
        return height

    def measure_grain(self) -> Procedure[None]:
        """Find the shortest step over which differences of rounded values show a slope."""
        move, spacing = (
            pattern(len(self.point), 1) * self.claim.scales,
            max(1e-10, self.least_spacing),
        )
        while spacing < COARSEST_GRAIN:
            # Two slopes, beyond a kink at the point. Uneven steps cannot fit a staircase.
            steps = spacing * (OFFSET + np.array([0.0, 1.0, 2.37]))
            found = yield [self.inside(self.point + step * move) for step in steps]
            slopes = np.diff(found, axis=0) / np.diff(steps)[:, None]
            first, second = np.abs(slopes) @ np.abs(self.pieces.weights).max(axis=0)
            if not abs(first - second) >= 0.5 * BENT * first:
                return
            self._grain = spacing = 10.0 * spacing

    def linearise(self, near: Array, accuracy: float) -> Procedure[bool]:
        """Add a plane beside a point, which may itself lie on a kink; return whether that worked.

        It is so near that the height differs by less than `accuracy`, if rounding allows.
        """
        n = len(near)
        for share in (0.1, 0.03, 0.01):
            spacing = max(share * accuracy / self.steepness / OFFSET, self.least_spacing)
            self._draws += 1
            offset = OFFSET * spacing * np.sin(self._draws * np.arange(1, n + 1) ** 1.5 + 1.0)
            point = self.inside(near + offset * self.claim.scales)
            if (plane := (yield from self._measure_plane(point, spacing))) is not None:
                self.planes = [*self.planes[-(6 * n + 30) :], plane]
                slopes = np.abs([self.pieces.weights @ p.gradients for p in self.planes[-2 * n :]])
                self.effects = slopes.max(axis=(0, 1)) if slopes.any() else self.effects
                return True
        return False

    def _measure_plane(self, point: Array, spacing: float) -> Procedure[Plane | None]:
        """Return the plane from differences, or None if one more value shows a kink among them."""
        n, scales = len(point), self.claim.scales
        moves = spacing * np.vstack([np.eye(n), -pattern(n, 0) / math.sqrt(n)]) * scales
        points = np.array([self._beside(point, move) for move in moves])
        values, *others = yield [point, *points]
        changes = np.array(others) - values
        for multiple in (-0.9, 0.8, -0.7):  # a neighbour that failed is tried elsewhere on its line
            if len(failed := np.flatnonzero(np.isnan(changes[:, 0]))) and values[0] < math.inf:
                points[failed] = [self._beside(point, multiple * move) for move in moves[failed]]
                changes[failed] = (yield list(points[failed])) - values
        if 0.0 < self._grain < COARSEST_GRAIN and not changes.any():  # one tread of a staircase
            self._grain *= 10.0
        elif np.isfinite(changes).all():
            steps, weights = (points - point) / scales, np.abs(self.pieces.weights).max(axis=0)
            slopes = np.linalg.lstsq(steps[:n], changes[:n], rcond=1e-6)[0]
            error = (
                np.abs(steps[n] @ slopes - changes[n]) - 10 * EPSILON * np.abs(values)
            ) @ weights
            if error <= BENT * np.linalg.norm(changes[:n] * weights):
                return Plane(point, values, slopes.T.astype(float))
        return None

    def cuts(self) -> tuple[Array, Array]:
        """Return every plane's slope, and how far it lies below the function at the point.

        A plane that lies above its piece there shows that the function is not convex. Distant
        planes are then put as far below, so that they cannot bar the way.
        """
        points, values, gradients = (np.array(part) for part in zip(*self.planes, strict=True))
        back, weights = (self.point - points) / self.claim.scales, self.pieces.weights
        slopes, distances = weights @ gradients, np.linalg.norm(back, axis=1)[:, None]
        errors = (self.values - values) @ weights.T - (slopes @ back[:, :, None])[:, :, 0]
        lengths = np.linalg.norm(slopes, axis=2)
        is_above = -errors > lengths * np.maximum(distances / DIGITS, OFFSET * self.least_spacing)
        self._concavity = (-errors / distances**2)[is_above].max(initial=self._concavity)
        doubt = np.maximum(self._concavity, LEAST_CURVATURE * lengths) * distances**2
        depths = np.maximum(np.abs(errors), doubt) + (self.height - self.pieces.at(self.values))
        return slopes.reshape(-1, len(self.point)), depths.ravel()

    def sides(self) -> tuple[Array, Array]:
        """Return the bounds and linear constraints near the point, as normals @ step ≤ room."""
        domain, scales, point = self.claim.domain, self.claim.scales, self.point
        rows, room = domain.rows_near(point, SIGHT * scales)
        normals = np.vstack([rows * scales, np.diag(scales), -np.diag(scales)])
        room = np.concatenate([room, domain.upper - point, point - domain.lower])
        lengths = np.linalg.norm(normals, axis=1)
        near = room < SIGHT * lengths
        return normals[near] / lengths[near, None], room[near] / lengths[near]

    def inside(self, point: Array) -> Array:
        """Return the point, drawn back towards the bundle's as far as hard constraints demand."""
        domain = self.claim.domain
        point = np.minimum(np.maximum(point, domain.lower), domain.upper)
        rows, move = domain.rows[: domain.hard_rows], point - self.point
        room = np.maximum(domain.limits[: domain.hard_rows] - rows @ self.point, 0.0)
        crosses = rows @ move > room + 1e-13 * (abs(rows) @ np.abs(move))
        share = (room[crosses] / (rows @ move)[crosses]).min(initial=1.0)
        return point if share == 1.0 else self.point + share * move

    def _beside(self, point: Array, move: Array) -> Array:
        """Return the point after the move or its opposite, whichever has more room."""
        ends = self.inside(point + move), self.inside(point - move)
        lengths = [np.abs((end - point) / self.claim.scales).sum() for end in ends]
        return ends[int(lengths[0] < 0.5 * lengths[1])]
