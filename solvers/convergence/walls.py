"""Planes that bound the region where evaluations work, measured by bisection.

Steps and normals are measured in the scales.
"""

import math

import numpy as np
from scipy.linalg import null_space

from ..interface import Array
from .bundle import Bundle, Plane
from .directions import generators, independent
from .plane_steps import shortest_step
from .procedures import Procedure, together
from .thresholds import BISECTIONS, EDGE_STEP, LEAST_TILT, RETRIES


class WalledBundle(Bundle):
    """A bundle whose steps also stay behind the `walls`, each a point and an outward normal."""

    walls: tuple[tuple[Array, Array], ...] = ()

    def sides(self) -> tuple[Array, Array]:
        normals, room = super().sides()
        gaps = [normal @ ((at - self.point) / self.claim.scales) for at, normal in self.walls]
        return np.vstack([normals, *(normal for _, normal in self.walls)]), np.append(room, gaps)

    def rescale(self, factors: Array) -> None:
        gradients, self.walls = factors * self.planes[0].gradients, ()
        super().rescale(factors)
        self.adopt_slopes(gradients)

    def forget_walls_beyond(self, distance: float) -> bool:
        """Forget the walls that were measured further away, and return whether there were any."""
        walls, reach = self.walls, distance * self.claim.scales
        self.walls = tuple(wall for wall in walls if (abs(wall[0] - self.point) < reach).all())
        return len(self.walls) < len(walls)

    def inward(self, move: Array, depth: float) -> Array | None:
        """Return the point nearest to the end of a move that is this deep behind every wall."""
        normals, room = self.sides()
        room -= normals @ move + depth * (np.arange(len(room)) >= len(room) - len(self.walls))
        back = shortest_step(normals, room)
        return None if back is None else self.inside(self.point + (move + back) * self.claim.scales)

    def evaluate(self, point: Array) -> Procedure[Array]:
        """Return the values at a point. Where failures are also sporadic, one is tried again."""
        for attempt in range(1 + RETRIES * self.claim.fails_by_chance):
            (values,) = yield [
                self.inside(point + attempt * 1e-12 * (self.point - point + self.claim.scales))
            ]
            if values[0] < math.inf:
                break
        return values

    def add_wall(self, inner: Array, outer: Array, tilt: float) -> Procedure[bool]:
        """Measure the wall between a point that works and one that fails; return whether it could.

        Its normal is right to within `tilt`.
        """
        scales, near, far = self.claim.scales, 0.0, 1.0
        while far - near > max(0.1 * tilt * (1.0 - far), 1e-10):
            works = (
                yield from self.evaluate(inner + (middle := (near + far) / 2) * (outer - inner))
            )[0] < math.inf
            near, far = (middle, far) if works else (near, middle)
        at, way = inner + near * (outer - inner), (outer - inner) / scales
        width = 0.1 * max(1.0 - far, 1e-6) * (length := math.hypot(*way))
        known = [wall for wall in self.walls if wall[1] @ way > 0.0]
        guess = max(known, key=lambda wall: wall[1] @ ((at - wall[0]) / scales), default=(at, way))[
            1
        ]
        sideways, outward = width * null_space(guess[None]).T, width / length * way
        first = 10.0 * tilt if known else 1.0
        shifts = yield from together(
            [self._cross(at + each * scales, outward * scales, first, tilt) for each in sideways]
        )
        if not np.isfinite(shifts).all():
            return False
        normal = null_space(sideways + np.outer(shifts, outward))[:, 0]
        self.walls = (*self.walls[-2 * len(at) :], (at, np.sign(normal @ way) * normal))
        return True

    def _cross(self, point: Array, outward: Array, first: float, error: float) -> Procedure[float]:
        """Return the multiple of a move at which evaluations begin to fail; NaN if that is far."""
        low, high, multiple = -math.inf, math.inf, 0.0
        while high - low > 2.0 * error:
            if abs(multiple) > BISECTIONS:
                return math.nan
            works = (yield from self.evaluate(point + multiple * outward))[0] < math.inf
            low, high = (multiple, high) if works else (low, multiple)
            stride = math.copysign(max(first, 2.0 * abs(multiple)), works - 0.5)
            multiple = (low + high) / 2 if high - low < math.inf else multiple + stride
        return (low + high) / 2

    def adopt_slopes(self, gradients: Array) -> None:
        """Replace the planes by one through the point."""
        self.planes = [Plane(self.point, self.values, gradients)]
        self.effects = np.abs(gradients[0]) if gradients[0].any() else self.effects

    def measure_slopes(self) -> Procedure[bool]:
        """Replace the planes by one from differences along and behind the near walls."""
        n, scales, (normals, room) = len(self.point), self.claim.scales, self.sides()
        spacing = float(np.clip(np.cbrt(self.claim.noise[0] / self.steepness), EDGE_STEP, 0.05))
        near = normals[room < 2.0 * spacing]
        tangents, inward = (
            generators(near[independent(near, np.ones(len(near)))])
            if len(near)
            else (np.eye(n), near)
        )
        ways = np.vstack([np.zeros(n), tangents, -tangents, inward])
        ways *= spacing / np.maximum(np.linalg.norm(ways, axis=1, keepdims=True), 1.0)
        for depth in spacing * (spacing + 10.0 * LEAST_TILT) * np.array([1.0, 5.0, 25.0]):
            if (base := self.inward(np.zeros(n), depth)) is None:
                break
            points = np.array([self.inside(base + way * scales) for way in ways])
            values = np.array((yield from together([self.evaluate(point) for point in points])))
            if np.isfinite(values).all():
                steps, changes = (points[1:] - points[0]) / scales, values[1:] - values[0]
                self.adopt_slopes(np.linalg.lstsq(steps, changes)[0].T.astype(float))
                return True
        return False
