"""The bounds, linear constraints and walls, as a step from the centre sees them."""

import math

from ..numerics.active_set import minimise_in_polytope
from ..numerics.ball import minimise_in_ball
from ..numerics.linalg import EPSILON, assign, fill, norm, take_matrix
from ..numerics.polytope import Polytope, first_rows, take_polytope
from ..numerics.quadratic import Quadratic
from ..runtime import Vector, compiled, inlined, part
from .frame import unit_normal
from .points import Points, centre_x
from .region import Region, row_level


@inlined
def all_rows(points: Points, radius: float, spare: int, work: Vector) -> tuple[Polytope, Vector]:
    """Return the rows that a step of this radius may meet, and `spare` more for the caller."""
    return _rows_in_reach(points, points.region.rows, radius, spare, work)


@inlined
def hard_rows(points: Points, radius: float, work: Vector) -> tuple[Polytope, Vector]:
    """Return the rows that a step of this radius may meet, and that no sample may violate."""
    return _rows_in_reach(points, points.region.hard_rows, radius, 0, work)


@compiled
def _rows_in_reach(
    points: Points, rows: int, radius: float, spare: int, work: Vector
) -> tuple[Polytope, Vector]:
    region, frame, walls = points.region, points.frame, points.walls
    p, work = take_polytope(work, rows + walls.count + spare, points.n)
    origin, size = centre_x(points), 0
    rounding = 4.0 * EPSILON * norm(origin)
    for row in range(rows):
        level, length = row_level(region, row, origin), frame.unit * frame.normal_lengths[row]
        above, below = region.row_upper[row] - level, level - region.row_lower[row]
        if min(above, below) < radius * length:
            unit_normal(p.normals[size], frame, row)
            touching = 0.0 if row < region.bounds else min(rounding, 1e-3 * radius * length)
            p.upper[size] = above / length if above > touching else 0.0
            p.lower[size] = -max(below, 0.0) / length
            size += 1
    for wall in range(walls.count):
        assign(p.normals[size], 1.0, walls.normals[wall])
        p.lower[size], p.upper[size] = -math.inf, walls.limits[wall]
        size += 1
    fill(p.price, math.inf)
    fill(p.multipliers, 0.0)
    return first_rows(p, size + spare), work


@part
def minimise(
    region: Region,
    q: Quadratic,
    p: Polytope,
    radius: float,
    truncation: float,
    step: Vector,
    work: Vector,
) -> float:
    """Do as `minimise_in_polytope`.

    This is a part, so that a run that never has a row need not compile the active-set method.
    """
    raise NotImplementedError


@compiled
def minimise_freely(
    region: Region,
    q: Quadratic,
    p: Polytope,
    radius: float,
    truncation: float,
    step: Vector,
    work: Vector,
) -> float:
    basis, work = take_matrix(work, len(step), len(step))
    return minimise_in_ball(q, basis, 0, radius, truncation, step, work)


@compiled
def minimise_within_rows(
    region: Region,
    q: Quadratic,
    p: Polytope,
    radius: float,
    truncation: float,
    step: Vector,
    work: Vector,
) -> float:
    if len(p.lower):
        return minimise_in_polytope(q, p, radius, truncation, step, work)
    return minimise_freely(region, q, p, radius, truncation, step, work)
