"""The model's coordinates, and the bounds and linear constraints as a step sees them."""

import math

from ..loop.state import State
from ..numerics.linalg import (
    EPSILON,
    add_rows,
    assign,
    dot,
    fill,
    multiply,
    norm,
    reserve,
    scale,
    squared_distance,
    subtract,
)
from ..numerics.polytope import Polytope, first_rows, take_polytope
from ..runtime.lowering import compiled, inlined
from ..runtime.records import Vector


@compiled
def step_between(step: Vector, s: State, origin: Vector, site: Vector, work: Vector) -> None:
    subtract(step, site, origin)
    scale(step, 1.0 / s.unit)
    if s.has_metric:
        offset, work = reserve(work, s.n)
        assign(offset, 1.0, step)
        multiply(step, s.duals, offset)


@compiled
def site_after(site: Vector, s: State, step: Vector) -> None:
    """centre + step, inside the bounds, and exactly on a bound that it reaches but for rounding."""
    if s.has_metric:
        fill(site, 0.0)
        add_rows(site, step, s.axes)
    else:
        assign(site, 1.0, step)
    origin, rounding = s.sites[s.centre], 1e-13 * s.unit * norm(step)
    for i in range(s.n):
        x, near = origin[i] + s.unit * site[i], rounding * s.axis_reach[i]
        if not abs(x) + near < math.inf:  # the step has overflowed
            x, near = origin[i], 0.0
        site[i] = (
            s.lower[i] if x - near <= s.lower[i] else s.upper[i] if x + near >= s.upper[i] else x
        )


@compiled
def gradient_in_frame(out: Vector, s: State, gradient: Vector) -> None:
    """A gradient with respect to sites, as one with respect to steps, divided by `unit`."""
    if s.has_metric:
        multiply(out, s.axes, gradient)
    else:
        assign(out, 1.0, gradient)


@compiled
def describe_axes(s: State) -> None:
    """Recompute what depends on the axes alone."""
    fill(s.axis_reach, 0.0)
    fill(s.dual_reach, 0.0)
    for k in range(s.n):
        for i in range(s.n):
            s.axis_reach[i] += s.axes[k, i] * s.axes[k, i]
            s.dual_reach[i] += s.duals[k, i] * s.duals[k, i]
    for i in range(s.n):
        s.axis_reach[i], s.dual_reach[i] = math.sqrt(s.axis_reach[i]), math.sqrt(s.dual_reach[i])
    for row in range(s.rows):
        gradient_in_frame(s.model_normals[row], s, s.row_normals[row])
        s.normal_lengths[row] = norm(s.model_normals[row])
        scale(s.model_normals[row], 1.0 / s.normal_lengths[row])


@compiled
def rebase(s: State, work: Vector) -> None:
    """Put the origin at the centre, and make the radius the unit of length.

    The models' numbers then stay near 1, however large or small the caller's variables are.
    """
    factor = s.radius
    s.unit *= factor
    s.radius = 1.0
    s.resolution /= factor
    s.step_length /= factor
    s.third_derivative *= factor * factor * factor
    scale(s.step, 1.0 / factor)
    for k in range(s.functions):
        scale(s.gradients[k], factor)
        for i in range(s.curved):
            scale(s.hessians[k, i], factor * factor)
    locate_points(s, work)


@compiled
def locate_points(s: State, work: Vector) -> None:
    """Compute the points from their sites, with the origin at the centre."""
    assign(s.base, 1.0, s.sites[s.centre])
    for j in range(s.count):
        step_between(s.points[j], s, s.base, s.sites[j], work)
    measure_distances(s)


@compiled
def measure_distances(s: State) -> None:
    for j in range(s.count):
        s.distances[j] = math.sqrt(squared_distance(s.points[j], s.points[s.centre]))


@compiled
def rounding_length(s: State) -> float:
    """How far the rounding of a site near the centre may move its point."""
    origin, length = s.sites[s.centre], 0.0
    for i in range(s.n):
        length = max(length, abs(origin[i]) * s.dual_reach[i])
    return EPSILON * length / s.unit


@inlined
def _row_level(s: State, row: int, site: Vector) -> float:
    return site[s.row_axis[row]] if row < s.bounded else dot(s.row_normals[row], site)


@compiled
def satisfies_rows(s: State, site: Vector) -> bool:
    """Whether the site keeps the soft rows as well as the centre does, but for rounding."""
    rounding = 100.0 * EPSILON * norm(site)
    for row in range(s.hard_rows, s.rows):
        limit = max(s.row_upper[row], _row_level(s, row, s.sites[s.centre]))
        if _row_level(s, row, site) > limit + rounding:
            return False
    return True


@compiled
def rows_in_reach(
    s: State, rows: int, radius: float, spare: int, work: Vector
) -> tuple[Polytope, Vector]:
    """Those of the first `rows` rows that a step may meet, the walls, and `spare` empty rows."""
    p, work = take_polytope(work, rows + s.walls + spare, s.n)
    origin, size = s.sites[s.centre], 0
    rounding = 4.0 * EPSILON * norm(origin)
    for row in range(rows):
        level, length = _row_level(s, row, origin), s.unit * s.normal_lengths[row]
        above, below = s.row_upper[row] - level, level - s.row_lower[row]
        if min(above, below) < radius * length:
            assign(p.normals[size], 1.0, s.model_normals[row])
            touching = 0.0 if row < s.bounded else min(rounding, 1e-3 * radius * length)
            p.upper[size] = above / length if above > touching else 0.0
            p.lower[size] = -max(below, 0.0) / length
            size += 1
    for wall in range(s.walls):
        assign(p.normals[size], 1.0, s.wall_normals[wall])
        p.lower[size], p.upper[size] = -math.inf, s.wall_limits[wall]
        size += 1
    fill(p.price, math.inf)
    fill(p.multipliers, 0.0)
    return first_rows(p, size + spare), work


@compiled
def reach(p: Polytope, direction: Vector, most: float) -> float:
    """The multiple of `direction` nearest to `most`, of either sign, that stays in the polytope."""
    fraction, parallel = 1.0, 1e-13 * abs(most) * norm(direction)
    for row in range(len(p.lower)):
        rate = most * dot(direction, p.normals[row])
        if abs(rate) > parallel:
            fraction = min(fraction, (p.upper[row] if rate > 0.0 else p.lower[row]) / rate)
    return fraction * most
