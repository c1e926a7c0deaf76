"""Steps that keep the interpolation set fit to determine a model."""

import math

from ..loop.state import State
from ..models.models import predicted_decrease
from ..numerics.ball import EXACT
from ..numerics.linalg import (
    TINY,
    add,
    assign,
    dot,
    fill,
    largest,
    norm,
    reserve,
    scale,
    scatter,
    subtract,
    take_matrix,
)
from ..numerics.polytope import Polytope
from ..numerics.quadratic import Quadratic, curvature_along, linear_function, value_at
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..sockets import lagrange_function, measure, minimise
from ..space.frame import reach, rows_in_reach

ROUGH = 0.05  # a truncation: any point where the Lagrange function is large will do


@compiled
def _lagrange_quadratic(s: State, slot: int, work: Vector) -> tuple[Quadratic, Vector]:
    gradient, work = reserve(work, s.n)
    hessian, work = take_matrix(work, s.curved, s.curved)
    weights, work = reserve(work, min(s.count, s.kernel_slots))
    lagrange_function(s, slot, gradient, hessian, weights, work)
    return Quadratic(gradient, hessian, s.points, weights), work


@compiled
def _negate(q: Quadratic) -> None:
    scale(q.gradient, -1.0)
    scale(q.weights, -1.0)
    for i in range(len(q.explicit)):
        scale(q.explicit[i], -1.0)


@compiled
def geometry_step(step: Vector, s: State, slot: int, radius: float, work: Vector) -> float:
    """A step at which the Lagrange function of `slot` is large in size; returns that size.

    It keeps the linear constraints too, unless that would cost most of the size.
    """
    q, work = _lagrange_quadratic(s, slot, work)
    size = 0.0
    for rows in (s.rows, s.hard_rows):
        p, rest = rows_in_reach(s, rows, radius, 0, work)
        size = _largest_size(step, s, q, p, slot, radius, rest)
        if rows == s.hard_rows or size > 0.3 * radius * norm(q.gradient):
            break
    return size


@compiled
def _largest_size(
    step: Vector, s: State, q: Quadratic, p: Polytope, slot: int, radius: float, work: Vector
) -> float:
    """The best of q's least and greatest values, and of the line to the point itself.

    On that line q cannot be small. A linear q is as large on both sides, and the merit decides.
    """
    line, work = reserve(work, s.n)
    candidate, work = reserve(work, s.n)
    subtract(line, s.points[slot], s.points[s.centre])
    scale(line, radius / (norm(line) + TINY))
    slope, bend, size = dot(line, q.gradient), curvature_along(q, line, work), 0.0
    fill(step, 0.0)
    for side in (1.0, -1.0):
        along = reach(p, line, side)
        if abs(along * (slope + 0.5 * along * bend)) > size:
            size = abs(along * (slope + 0.5 * along * bend))
            assign(step, along, line)
        fill(candidate, 0.0)
        minimise(s, q, p, radius, EXACT if s.monomials > s.n else ROUGH, candidate, work)
        value = abs(value_at(q, candidate, work))
        wins = value > size
        if s.linear_models and abs(value - size) <= 1e-6 * size:
            wins = predicted_decrease(s, candidate, work) > predicted_decrease(s, step, work)
        if wins:
            size = value
            assign(step, 1.0, candidate)
        _negate(q)
    return size


@compiled
def scattered_step(
    step: Vector, s: State, draw: int, radius: float, rows: int, work: Vector
) -> None:
    """A step in no pattern, within the first `rows` rows. Draws come in opposite pairs."""
    direction, work = reserve(work, s.n)
    scatter(direction, draw // 2)
    scale(direction, 1.0 if draw % 2 else -1.0)
    p, work = rows_in_reach(s, rows, radius, 0, work)
    fill(step, 0.0)
    minimise(s, linear_function(direction, p.normals), p, radius, ROUGH, step, work)


@compiled
def step_along_walls(step: Vector, s: State, work: Vector) -> None:
    """Sideways, pressed against the walls. Whether it fails or not, their tilt is better known."""
    uphill, work = reserve(work, s.n)
    s.wall_tests += 1
    scatter(uphill, s.next_ticket)
    add(uphill, 2.0 / (norm(s.gradients[0]) + TINY), s.gradients[0])
    p, work = rows_in_reach(s, s.rows, s.resolution, 0, work)
    fill(step, 0.0)
    minimise(s, linear_function(uphill, p.normals), p, s.resolution, ROUGH, step, work)


@compiled
def completing_step(step: Vector, s: State, work: Vector) -> bool:
    """Of a few scattered steps, the one about which the set knows least; false if it knows all."""
    candidate, work = reserve(work, s.n)
    s.completions += 1
    most = 0.0
    for k in range(12):
        radius = s.resolution * (1.0 - 0.03 * k)
        scattered_step(candidate, s, 29 * s.completions + 2 * k, radius, s.hard_rows, work)
        measure(s, candidate, work)
        if s.beta > most:
            most = s.beta
            assign(step, 1.0, candidate)
    is_short = s.count < s.least_count
    return s.completions < 2 * s.least_count and most > (
        0.0 if is_short else 0.01 * s.resolution**4
    )


def first_invalid_point(s: State, work: Vector) -> int:
    """Powell's test: a far point may stay if M/6 ‖distance‖³ max |its polynomial| is small."""
    distances, work = reserve(work, s.count)
    step, work = reserve(work, s.n)
    assign(distances, 1.0, s.distances)
    radius = s.resolution
    allowed = 4.0 * s.tolerable_error if s.step_is_short and s.errors_seen > 1 else 0.0
    for _ in range(s.count):
        slot = largest(distances)
        if not distances[slot] > 2.0 * radius:
            break
        if not allowed > 0.0:
            return slot
        weight = s.third_derivative / 6.0 * distances[slot] ** 3
        may_spoil = weight * _size_bound(s, slot, radius, work) > allowed
        if may_spoil and weight * geometry_step(step, s, slot, radius, work) > allowed:
            return slot
        distances[slot] = 0.0
    return -1


@compiled
def _size_bound(s: State, slot: int, radius: float, work: Vector) -> float:
    q, work = _lagrange_quadratic(s, slot, work)
    square = 0.0
    for i in range(s.curved):
        square += dot(q.explicit[i], q.explicit[i])
    return radius * (norm(q.gradient) + 0.5 * radius * math.sqrt(square))
