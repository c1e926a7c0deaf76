"""The trust-region step when there are no nonlinear constraints."""

import math

from ..loop.state import State
from ..models.models import lagrangian
from ..numerics.ball import minimise_in_ball
from ..numerics.linalg import (
    add_rows,
    assign,
    fill,
    norm,
    reserve,
    take_matrix,
)
from ..numerics.polytope import Polytope, minimise_in_polytope
from ..numerics.quadratic import Quadratic, value_at
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..sockets import minimise
from ..space.frame import rows_in_reach


def minimise_freely(
    s: State,
    q: Quadratic,
    p: Polytope,
    radius: float,
    truncation: float,
    step: Vector,
    work: Vector,
) -> float:
    basis, work = take_matrix(work, len(step), len(step))
    return minimise_in_ball(q, basis, 0, radius, truncation, step, work)


def minimise_within_rows(
    s: State,
    q: Quadratic,
    p: Polytope,
    radius: float,
    truncation: float,
    step: Vector,
    work: Vector,
) -> float:
    if len(p.lower):
        return minimise_in_polytope(q, p, radius, truncation, step, work)
    basis, work = take_matrix(work, len(step), len(step))
    return minimise_in_ball(q, basis, 0, radius, truncation, step, work)


def quadratic_step(s: State, work: Vector) -> None:
    model, work = lagrangian(s, s.gradients[0], work)
    rows, work = rows_in_reach(s, s.rows, s.radius, 0, work)
    fill(s.step, 0.0)
    curvature = minimise(s, model, rows, s.radius, s.truncation, s.step, work)
    s.predicted = -value_at(model, s.step, work)
    describe_minimum(s, s.gradients[0], rows, curvature, work)


@compiled
def describe_minimum(
    s: State, gradient: Vector, p: Polytope, curvature: float, work: Vector
) -> None:
    """Set `tolerable_error`: a model that errs by less has its minimum within the resolution.

    That is about the least by which the model rises over half the resolution, be it along the
    active constraints or away from one of them.
    """
    half = 0.5 * s.resolution
    rise = 0.5 * curvature * half * half
    for row in range(len(p.lower)):
        if p.multipliers[row] != 0.0 and p.lower[row] < p.upper[row]:
            rise = min(rise, abs(p.multipliers[row]) * half)
    s.tolerable_error = rise if rise < math.inf else norm(gradient) * half
    free, work = reserve(work, s.n)
    assign(free, 1.0, gradient)
    add_rows(free, p.multipliers, p.normals)
    s.free_slope = norm(free)
