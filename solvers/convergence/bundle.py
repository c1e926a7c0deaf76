"""Tangent planes of a function with kinks, measured by differences over tiny steps.

The function is the greatest of some pieces. Each piece is linear in the objective and the
constraints, and has their kinks. Steps and slopes are measured in the scales.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ..interface import Array
from ..numerics.linalg import EPSILON
from .claim import Claim, Limits
from .directions import pattern
from .procedures import Procedure

COARSEST = 1e-3  # in scales: differences are taken over no wider a grain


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
    """By how much each side of each constraint is violated, times its constraint's weight."""
    rows = np.column_stack([np.zeros(len(weights)), np.diag(weights)])
    offsets = np.concatenate([-weights * limits.upper, weights * limits.lower])
    finite = np.isfinite(offsets)
    return Pieces(np.vstack([rows, -rows])[finite], offsets[finite], floor)


def penalty_pieces(limits: Limits, penalties: Array) -> Pieces:
    """The objective plus the greatest of the violations, each times its penalty."""
    sides = violation_pieces(limits, penalties, 0.0)
    weights = np.vstack([np.zeros(len(penalties) + 1), sides.weights])
    weights[:, 0] = 1.0
    return Pieces(weights, np.append(0.0, sides.offsets))


class Plane(NamedTuple):
    point: Array
    values: Array
    gradients: Array  # of every function


class Bundle:
    """The best point so far, and the latest planes."""

    def __init__(self, claim: Claim, pieces: Pieces) -> None:
        self.claim, self.pieces = claim, pieces
        self.point, self.values = claim.point, claim.values
        self.planes: list[Plane] = []
        self.grain = 0.0  # over a shorter step, rounded values do not show the slope
        self._draws = 0

    @property
    def height(self) -> float:
        return self.pieces.height(self.values)

    @property
    def steepness(self) -> float:
        gradients = self.planes[-1].gradients if self.planes else self.claim.gradients
        slopes = np.linalg.norm(self.pieces.weights @ gradients, axis=1)
        return float(slopes.max()) or self.claim.size

    def visit(self, point: Array) -> Procedure[Array]:
        """The values at a point, which becomes the best one if it is."""
        (values,) = yield [point]
        if self.pieces.height(values) < self.height:
            self.point, self.values = point, values
        return values

    def measure_grain(self) -> Procedure[None]:
        """Noise, or the staircase of values that were rounded, hides the slope close up."""
        move = pattern(len(self.point), 1) * self.claim.scales
        spacing = max(1e-10, self._least_spacing())
        while spacing < COARSEST:
            # Two slopes, beyond a kink at the point. Uneven steps cannot fit a staircase.
            steps = spacing * np.array([30.0, 31.0, 32.37])
            found = yield [self.inside(self.point + step * move) for step in steps]
            changes = np.diff(found, axis=0) / np.diff(steps)[:, None]
            first, second = np.abs(changes) @ np.abs(self.pieces.weights).max(axis=0)
            if not abs(first - second) >= 0.01 * first:
                return
            self.grain = spacing = 10.0 * spacing

    def linearise(self, point: Array, values: Array, spacing: float) -> Procedure[Plane | None]:
        """None if evaluations fail on both sides of the point."""
        n = len(point)
        lengths = max(spacing, self._least_spacing()) * self.claim.scales
        neighbours = [self._beside(point, i, lengths[i]) for i in range(n)]
        found = np.array((yield neighbours))
        for multiple in (-0.9, 0.8, -0.7):  # a neighbour that failed is tried elsewhere on its axis
            if len(failed := np.flatnonzero(np.isnan(found[:, 0]))):
                for i in failed.tolist():
                    neighbours[i] = self._beside(point, i, multiple * lengths[i])
                found[failed] = yield [neighbours[i] for i in failed]
        if not np.isfinite(found - values).all():
            return None
        if 0.0 < self.grain < COARSEST and not (found - values).any():  # one tread of a staircase
            self.grain *= 10.0
            return (yield from self.linearise(point, values, spacing))
        steps = (np.array(neighbours) - point) / self.claim.scales
        slopes = np.linalg.lstsq(steps, found - values, rcond=1e-6)[0]
        plane = Plane(point, values, slopes.T.astype(float))
        self.planes = [*self.planes[-(6 * n + 30) :], plane]
        return plane

    def linearise_nearby(self, distance: float) -> Procedure[Plane | None]:
        """The best point may lie exactly on a kink, but a point beside it does not."""
        self._draws += 1
        offset = pattern(len(self.point), self._draws % 4) / math.sqrt(len(self.point))
        offset *= max(distance, 30.0 * self._least_spacing())
        point = self.inside(self.point + offset * self.claim.scales)
        (values,) = yield [point]
        return (yield from self.linearise(point, values, 0.01 * distance))

    def sides(self, point: Array, radius: float) -> tuple[Array, Array]:
        """The bounds and linear constraints within the radius, as normals @ step ≤ room."""
        domain, scales = self.claim.domain, self.claim.scales
        rows, room = domain.rows_near(point, radius * scales)
        normals = np.vstack([rows * scales, np.diag(scales), -np.diag(scales)])
        room = np.concatenate([room, domain.upper - point, point - domain.lower])
        lengths = np.linalg.norm(normals, axis=1)
        near = room < radius * lengths
        return normals[near] / lengths[near, None], room[near] / lengths[near]

    def inside(self, point: Array) -> Array:
        """The point, drawn back towards the best one as far as the hard constraints demand."""
        domain = self.claim.domain
        point = np.minimum(np.maximum(point, domain.lower), domain.upper)
        rows, move = domain.rows[: domain.hard_rows], point - self.point
        room = np.maximum(domain.limits[: domain.hard_rows] - rows @ self.point, 0.0)
        crosses = rows @ move > room + 1e-13 * (abs(rows) @ np.abs(move))
        share = (room[crosses] / (rows @ move)[crosses]).min(initial=1.0)
        return point if share == 1.0 else self.point + share * move

    def _least_spacing(self) -> float:
        """A difference over a shorter step would have fewer than three good digits."""
        in_values = (np.abs(self.pieces.weights) @ np.abs(self.values)).max() / self.steepness
        in_point = np.maximum(EPSILON * np.abs(self.point), self.claim.grain) / self.claim.scales
        return max(1e3 * EPSILON * in_values, 1e3 * in_point.max(), self.grain)

    def _beside(self, point: Array, axis: int, length: float) -> Array:
        """A step along an axis, to the side on which there is more room."""
        move = np.zeros(len(point))
        move[axis] = length
        ends = self.inside(point + move), self.inside(point - move)
        return ends[int(abs(ends[0][axis] - point[axis]) < 0.5 * abs(ends[1][axis] - point[axis]))]


def shortest_step(normals: Array, room: Array, radius: float) -> Array | None:
    """The shortest step with normals @ step ≤ room, if it is within the radius.

    This is least-distance programming, whose dual is a nonnegative least-squares problem.
    """
    near = room < radius
    if not (room < 0.0).any():
        return np.zeros(normals.shape[1])
    if not (room.min() >= -radius and np.isfinite(normals[near]).all()):
        return None
    unit = math.sqrt(-room.min() * radius)
    columns = np.vstack([normals[near].T, room[near] / unit])
    target = np.append(np.zeros(normals.shape[1]), -1.0)
    try:
        residual = columns @ nnls(columns, target, maxiter=30 * columns.shape[1] + 100)[0] - target
    except RuntimeError:  # it cycled
        return None
    step = -unit * residual[:-1] / residual[-1]
    fits = step @ step <= radius * radius and (normals @ step - room).max() <= -0.01 * room.min()
    return step if fits else None
