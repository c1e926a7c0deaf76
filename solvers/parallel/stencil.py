"""Points that measure the slopes and curvatures where the loop expects to be next.

The first n go along the frame's axes, which follow the Hessian's eigenvectors, and give the
gradient. The next n go the other way and give the curvatures. The rest go along pairs of axes.
"""

from ..numerics.linalg import add, assign, dot, norm, pair_of_axes, reserve, scale, take
from ..numerics.polytope import Polytope, reach
from ..runtime import Vector, compiled
from ..space.points import Points
from ..space.region import Region
from ..space.surroundings import all_rows, hard_rows
from ..steps.geometry import step_against
from .batch import Batch

ROOM = 0.2  # a direction is blocked if a step gains less along it, in widths


@compiled
def stencil_capacity(points: Points) -> int:
    """Return the most points that a stencil may have.

    More would add nothing to a quadratic, or would push each other out of the set.
    """
    return min(points.n * (points.n + 3) // 2, points.capacity - 1)


@compiled
def stencil_step(step: Vector, batch: Batch, points: Points, work: Vector) -> None:
    """Set `step` to lead from the centre to the batch's next stencil point."""
    direction, work = take(work, points.n)
    _next_direction(direction, batch)
    extent = norm(batch.anchor) + batch.width
    rows, rest = all_rows(points, extent, 0, work)
    if _step_within(step, points.region, rows, batch, direction, rest) < ROOM * batch.width:
        rows, rest = hard_rows(points, extent, work)
        _step_within(step, points.region, rows, batch, direction, rest)
    add(step, 1.0, batch.anchor)


@compiled
def _next_direction(direction: Vector, batch: Batch) -> None:
    n, index = len(direction), batch.stencil_size
    side = 1.0 if batch.number % 2 else -1.0  # so that one-sided errors do not add up
    if index < 2 * n:
        direction[(batch.first_axis + index) % n] = side if index < n else -side
        return
    first, second = pair_of_axes((batch.first_pair + index - 2 * n) % (n * (n - 1) // 2), n)
    direction[first] = direction[second] = 0.7


@compiled
def _step_within(
    step: Vector, region: Region, rows: Polytope, batch: Batch, direction: Vector, work: Vector
) -> float:
    """Set `step` to go from the anchor as nearly along the direction as the rows allow.

    Return how far it gets along that direction.
    """
    for row in range(len(rows.lower)):
        level = dot(batch.anchor, rows.normals[row])
        rows.lower[row] = min(rows.lower[row] - level, 0.0)
        rows.upper[row] = max(rows.upper[row] - level, 0.0)
    if reach(rows, direction, batch.width) == batch.width:
        assign(step, batch.width, direction)
        return batch.width
    uphill, work = reserve(work, len(step))
    for side in (-1.0, 1.0):
        assign(uphill, side, direction)
        step_against(step, region, uphill, rows, batch.width, work)
        if abs(dot(step, direction)) >= ROOM * batch.width:
            break
    gain = abs(dot(step, direction))
    # In a corner, several directions lead along the same edge.
    scale(step, 0.95 - 0.5 * (0.618 * (batch.first_ticket + batch.stencil_size) % 1.0))
    return gain
