"""Steps that keep the interpolation set fit to determine a model."""

import math

from .compiling import compiled
from .frame import reach, rows_in_reach
from .linalg import TINY, assign, dot, fill, largest, norm, reserve, scale, subtract, take_matrix
from .memory import Vector
from .models import predicted_decrease
from .quadratic import Quadratic, curvature_along, value_at
from .sockets import lagrange_function, minimise
from .state import State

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

    The candidates lie on the line to the point itself, on which the function cannot be small, and
    at the function's least and greatest values in the trust region. A linear function is equally
    large on both sides, and the merit function decides.
    """
    q, work = _lagrange_quadratic(s, slot, work)
    rows, work = rows_in_reach(s, s.rows if s.tune[6] else s.hard_rows, radius, 0, work)
    line, work = reserve(work, s.n)
    candidate, work = reserve(work, s.n)
    subtract(line, s.points[slot], s.points[s.centre])
    scale(line, radius / (norm(line) + TINY))
    slope, bend, size = dot(line, q.gradient), curvature_along(q, line, work), 0.0
    fill(step, 0.0)
    for side in (1.0, -1.0):
        along = reach(rows, line, side)
        if abs(along * (slope + 0.5 * along * bend)) > size:
            size = abs(along * (slope + 0.5 * along * bend))
            assign(step, along, line)
        fill(candidate, 0.0)
        minimise(s, q, rows, radius, ROUGH, candidate, work)
        value = abs(value_at(q, candidate, work))
        if (s.linear_models or s.tune[7] > 0) and abs(value - size) <= (1e-6 + s.tune[7]) * size:
            wins = predicted_decrease(s, candidate, work) > predicted_decrease(s, step, work)
        else:
            wins = value > size
        if wins:
            size = value
            assign(step, 1.0, candidate)
        _negate(q)
    return size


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
        if weight * _size_bound(s, slot, radius, work) > allowed:
            if weight * geometry_step(step, s, slot, radius, work) > allowed:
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
