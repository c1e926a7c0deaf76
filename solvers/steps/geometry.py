"""Steps that keep the interpolation set fit to determine a model."""

from ..models.kinds import lagrange_function
from ..models.merit import Merit, predicted_decrease
from ..models.models import Models
from ..numerics.linalg import TINY, assign, dot, fill, norm, reserve, scale, scatter, subtract
from ..numerics.polytope import Polytope, reach
from ..numerics.quadratic import Quadratic, curvature_along, linear_function, negate, value_at
from ..runtime import Vector, compiled
from ..space.points import Points
from ..space.region import Region
from ..space.surroundings import all_rows, hard_rows, minimise


@compiled
def geometry_step(
    step: Vector, models: Models, merit: Merit, slot: int, radius: float, work: Vector
) -> float:
    """Set `step` to where the Lagrange function of `slot` is large, and return its size there.

    This is problem (3.9) of Ragonneau and Zhang.

    It keeps the linear constraints too, unless that would cost most of the size.
    """
    points = models.points
    q, work = lagrange_function(models, slot, work)
    line, work = reserve(work, points.n)
    subtract(line, points.y[slot], points.y[points.centre])
    scale(line, radius / (norm(line) + TINY))
    p, rest = all_rows(points, radius, 0, work)
    reached = _largest_size(step, models, merit, q, p, line, radius, rest)
    if points.region.rows == points.region.hard_rows or reached > 0.3 * radius * norm(q.gradient):
        return reached
    p, rest = hard_rows(points, radius, work)
    return _largest_size(step, models, merit, q, p, line, radius, rest)


@compiled
def _largest_size(
    step: Vector,
    models: Models,
    merit: Merit,
    q: Quadratic,
    p: Polytope,
    line: Vector,
    radius: float,
    work: Vector,
) -> float:
    """Set `step` to where |q| is largest among a few candidates, and return |q| there.

    They are the minimiser and the maximiser of q, and both ways along the line to the point that is
    replaced, on which q cannot be small. A linear q is as large on both sides, so the merit
    function decides.
    """
    other, work = reserve(work, len(step))
    slope, bend, best = dot(line, q.gradient), curvature_along(q, line, work), 0.0
    fill(step, 0.0)
    for side in (1.0, -1.0):
        along = reach(p, line, side)
        if abs(along * (slope + 0.5 * along * bend)) > best:
            best = abs(along * (slope + 0.5 * along * bend))
            assign(step, along, line)
        fill(other, 0.0)
        minimise(models.points.region, q, p, radius, models.rules.geometry_truncation, other, work)
        value = abs(value_at(q, other, work))
        wins = value > best
        if models.rules.is_linear and abs(value - best) <= 1e-6 * best:
            gain = predicted_decrease(models, merit, other, work)
            wins = gain > predicted_decrease(models, merit, step, work)
        if wins:
            best = value
            assign(step, 1.0, other)
        negate(q)
    return best


@compiled
def step_against(
    step: Vector, region: Region, uphill: Vector, p: Polytope, radius: float, work: Vector
) -> None:
    """Set `step` to go as far against the direction `uphill` as the rows and the radius allow."""
    fill(step, 0.0)
    minimise(region, linear_function(uphill, p.normals), p, radius, 0.05, step, work)


@compiled
def scattered_step(
    step: Vector, points: Points, draw: int, radius: float, keeps_all_rows: bool, work: Vector
) -> None:
    """Set `step` along a pseudo-random direction. Draws 2k and 2k + 1 are opposite."""
    direction, work = reserve(work, points.n)
    scatter(direction, draw // 2)
    scale(direction, 1.0 if draw % 2 else -1.0)
    p, work = (
        all_rows(points, radius, 0, work) if keeps_all_rows else hard_rows(points, radius, work)
    )
    step_against(step, points.region, direction, p, radius, work)
