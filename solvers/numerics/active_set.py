"""The trust-region problem with linear constraints, which may be elastic: an active-set method."""

import math

from ..runtime import Indices, Matrix, Vector, compiled
from .ball import minimise_in_ball
from .linalg import (
    TINY,
    add,
    assign,
    dot,
    fill,
    multiply,
    norm,
    orthogonalise,
    reserve,
    scale,
    subtract,
    take,
    take_indices,
    take_matrix,
)
from .polytope import Polytope
from .quadratic import Quadratic, curvature_along, hessian_times
from .scalars import sqrt
from .working_set import (
    ABOVE,
    AT_UPPER,
    INSIDE,
    WorkingSet,
    first_obstacle,
    join,
    release_worst,
    side_met,
    start_working_set,
)

CROWD = 20  # from so many rows and variables on, a pass for each row that changes costs too much


@compiled
def minimise_in_polytope(
    q: Quadratic, p: Polytope, radius: float, truncation: float, step: Vector, work: Vector
) -> float:
    """Improve `step`, which lies in the ball and satisfies every row that has no price.

    Each pass solves the trust-region problem on the face of the working set and moves towards that
    solution. A row that is met joins the set. At the solution, a row whose multiplier has the wrong
    sign, or exceeds its price, leaves. Returns the least curvature on the last face, as
    `minimise_in_ball` does; at a vertex that is infinite.
    """
    n = len(step)
    basis, work = take_matrix(work, n, n)
    factor, work = take_matrix(work, n, n)
    members, work = take_indices(work, n)
    side, work = take_indices(work, len(p.lower))
    move, work = take(work, n)
    gradient, work = take(work, n)
    working = WorkingSet(basis, factor, members, side)
    size = start_working_set(p, working, radius, step, work)
    released, curvature, is_crowded = -1, 0.0, min(n, len(side)) > CROWD
    gained = gained_before = 0.0
    fill(p.multipliers, 0.0)
    for _ in range(10 + 4 * n + min(len(side), 4 * n)):
        priced = _with_prices(q, p, side, gradient)
        curvature = _move_to_face_minimum(priced, basis, size, radius, truncation, step, move, work)
        fraction, row = first_obstacle(p, side, step, move)
        slope, bend = _slope_and_bend(priced, step, move, work)
        climbs = fraction * (slope + 0.5 * fraction * bend) > 0.0
        if row >= 0 and (climbs or (row == released and fraction == 0.0)):
            # Without convexity the way to the face's minimum may be barred, but never downhill.
            _move_downhill(priced, basis, size, radius, step, move, work)
            fraction, row = first_obstacle(p, side, step, move)
            slope, bend = _slope_and_bend(priced, step, move, work)
            if bend > 0.0 and -slope < fraction * bend:
                fraction, row = max(-slope / bend, 0.0), -1
        elif climbs:
            fraction = 0.0
        if row >= 0:
            side[row] = side_met(side[row], dot(move, p.normals[row]))
        add(step, fraction, move)
        gained -= fraction * (slope + 0.5 * fraction * bend)
        if row >= 0:
            size = join(p, working, size, row, work)
            if is_crowded and abs(side[row]) == AT_UPPER:
                scale(move, 1.0 - fraction)
                size, gain = _slide(priced, p, working, size, radius, step, move, work)
                gained += gain
            continue
        _find_multipliers(priced, p, working, size, radius, step, work)
        released, size = release_worst(p, working, size)
        if released < 0:
            break
        if is_crowded and gained - gained_before > 1e-3 * gained:  # or else it might cycle
            more = released
            while more >= 0:
                more, size = release_worst(p, working, size)
        gained_before = gained
    return math.inf if size == n else curvature


@compiled
def _slide(
    q: Quadratic,
    p: Polytope,
    working: WorkingSet,
    size: int,
    radius: float,
    step: Vector,
    move: Vector,
    work: Vector,
) -> tuple[int, float]:
    """Bend the rest of the move along each row that it meets, for as long as that leads downhill.

    Returns the new size of the working set, and the decrease.
    """
    gradient, work = reserve(work, len(step))
    product, work = reserve(work, len(step))
    _gradient_at(gradient, q, step, work)
    gained, length = 0.0, norm(move)
    while size < len(step):
        newest = working.basis[size - 1]
        add(move, -dot(move, newest), newest)
        fraction, row = first_obstacle(p, working.side, step, move)
        if row < 0 or not norm(move) > 1e-3 * length:  # a shorter one shows its rounding errors
            break
        hessian_times(product, q, move, work)
        slope, bend = dot(gradient, move), dot(product, move)
        growth = fraction * (2.0 * dot(step, move) + fraction * dot(move, move))
        if (
            not max(slope, slope + fraction * bend) < 0.0
            or dot(step, step) + growth > radius * radius
        ):
            break
        working.side[row] = side_met(working.side[row], dot(move, p.normals[row]))
        add(step, fraction, move)
        add(gradient, fraction, product)
        scale(move, 1.0 - fraction)
        gained -= fraction * (slope + 0.5 * fraction * bend)
        size = join(p, working, size, row, work)
        if working.side[row] == INSIDE:
            break
    return size, gained


@compiled
def _with_prices(q: Quadratic, p: Polytope, side: Indices, gradient: Vector) -> Quadratic:
    """Return q plus the price of the violated rows."""
    assign(gradient, 1.0, q.gradient)
    for row in range(len(side)):
        if abs(side[row]) == ABOVE:
            add(gradient, 0.5 * side[row] * p.price[row], p.normals[row])
    return Quadratic(gradient, q.explicit, q.points, q.weights)


@compiled
def _gradient_at(out: Vector, q: Quadratic, step: Vector, work: Vector) -> None:
    hessian_times(out, q, step, work)
    add(out, 1.0, q.gradient)


@compiled
def _slope_and_bend(q: Quadratic, step: Vector, move: Vector, work: Vector) -> tuple[float, float]:
    gradient, work = reserve(work, len(step))
    _gradient_at(gradient, q, step, work)
    return dot(gradient, move), curvature_along(q, move, work)


@compiled
def _split(
    step: Vector, basis: Matrix, size: int, radius: float, free: Vector, work: Vector
) -> float:
    """Put the step's part along the face in `free`, and return the radius left for that part."""
    assign(free, 1.0, step)
    length = orthogonalise(free, basis, size, work)
    return sqrt(max(radius * radius - dot(step, step), 0.0) + length * length)


@compiled
def _move_to_face_minimum(
    q: Quadratic,
    basis: Matrix,
    size: int,
    radius: float,
    truncation: float,
    step: Vector,
    move: Vector,
    work: Vector,
) -> float:
    free, work = reserve(work, len(step))
    gradient, work = reserve(work, len(step))
    room = _split(step, basis, size, radius, free, work)
    subtract(move, step, free)
    _gradient_at(gradient, q, move, work)
    on_face = Quadratic(gradient, q.explicit, q.points, q.weights)
    curvature = minimise_in_ball(on_face, basis, size, room, truncation, move, work)
    add(move, -1.0, free)
    if not orthogonalise(move, basis, size, work) > 1e-15 * radius or size == len(step):
        fill(move, 0.0)
    return curvature


@compiled
def _move_downhill(
    q: Quadratic, basis: Matrix, size: int, radius: float, step: Vector, move: Vector, work: Vector
) -> None:
    """Set `move` to a gradient step along the face, drawn back into the ball."""
    free, work = reserve(work, len(step))
    room = _split(step, basis, size, radius, free, work)
    _gradient_at(move, q, step, work)
    scale(move, -room / (orthogonalise(move, basis, size, work) + TINY))
    add(move, 1.0, free)
    scale(move, min(1.0, room / (norm(move) + TINY)))
    add(move, -1.0, free)
    orthogonalise(move, basis, size, work)


@compiled
def _find_multipliers(
    q: Quadratic,
    p: Polytope,
    working: WorkingSet,
    size: int,
    radius: float,
    step: Vector,
    work: Vector,
) -> None:
    gradient, work = reserve(work, len(step))
    free, work = reserve(work, len(step))
    along, work = reserve(work, size)
    _gradient_at(gradient, q, step, work)
    room = _split(step, working.basis, size, radius, free, work)
    if norm(step) > 0.999 * radius and room > 1e-6 * radius:  # the ball has a multiplier too
        add(gradient, max(-dot(gradient, free), 0.0) / (room * room), step)
    multiply(along, working.basis, gradient)
    for row in range(len(working.side)):
        violated = abs(working.side[row]) == ABOVE
        p.multipliers[row] = 0.5 * working.side[row] * p.price[row] if violated else 0.0
    for k in range(size - 1, -1, -1):
        multiplier = p.multipliers[working.members[k]] = -along[k] / working.factor[k, k]
        add(along[:k], multiplier, working.factor[k])
