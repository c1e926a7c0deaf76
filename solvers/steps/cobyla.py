"""COBYLA's step and penalty (Powell 1994): linear models, and the greatest violation as merit."""

import math

from ..models.kinds import move_centre
from ..models.merit import (
    Merit,
    allow_lower_penalties,
    best_slot,
    predicted_decrease,
    set_all_penalties,
    worst_violation,
)
from ..models.models import Models, predict
from ..numerics.linalg import TINY, assign, dot, fill, norm, reserve, take
from ..numerics.polytope import Polytope, first_rows, take_polytope
from ..numerics.quadratic import linear_function
from ..numerics.scalars import sqrt
from ..runtime import Vector, compiled
from ..space.points import Points, centre_values
from ..space.region import Region
from ..space.surroundings import all_rows, minimise
from .radii import Radii
from .sqp import Iterate, linearise
from .subproblem import Prediction

LEVERAGE = 100.0  # the violation's share in the length of a step is at most 1 / LEVERAGE
TRUNCATION = 0.5  # any will do: a linear function needs one iteration


@compiled
def cobyla_step(
    models: Models, merit: Merit, radii: Radii, step: Vector, work: Vector
) -> Prediction:
    """Set `step` to COBYLA's trust-region step, and return what the models predict for it.

    A larger penalty may make another vertex the best, and the step then starts from there.
    """
    if merit.may_lower_penalties:
        _lower_penalty(merit, models.points)
    for _ in range(models.n + 1):
        _two_stages(models, merit, radii.radius, step, work)
        _raise_penalty(models, merit, radii.radius, step, work)
        best = best_slot(models, merit, work)
        if best == models.points.centre:
            break
        move_centre(models, best, work)
        fill(step, 0.0)
    return Prediction(predicted_decrease(models, merit, step, work), 0.0, 0.0)


@compiled
def _two_stages(models: Models, merit: Merit, radius: float, step: Vector, work: Vector) -> None:
    """Minimise the greatest violation, and then the objective without violating more.

    The constraints are linearised as in equation (3.10) of Ragonneau and Zhang.
    """
    region, values = models.points.region, centre_values(models.points)
    p, work = all_rows(models.points, radius, merit.m, work)
    lengths, work = reserve(work, merit.m)
    fill(step, 0.0)
    linearise(p, lengths, merit, Iterate(step, values, models.gradients), radius)
    worst = worst_violation(merit, values)
    if worst > 0.0:
        _least_violation(region, p, lengths, worst, radius, step, work)
    reached, work = reserve(work, models.functions)
    predict(reached, models, step, work)
    allowed, first = worst_violation(merit, reached), len(p.lower) - merit.m
    for i in range(merit.m):
        if lengths[i] > 0.0:
            p.lower[first + i] -= allowed / lengths[i]
            p.upper[first + i] += allowed / lengths[i]
    objective = linear_function(models.gradients[0], p.normals)
    minimise(region, objective, p, radius, TRUNCATION, step, work)


@compiled
def _least_violation(
    region: Region,
    p: Polytope,
    lengths: Vector,
    worst: float,
    radius: float,
    step: Vector,
    work: Vector,
) -> None:
    """Minimise the greatest violation, as one more variable that bounds all the others."""
    n, m = len(step), len(lengths)
    first, steepness = len(p.lower) - m, 0.0
    for i in range(m):
        if max(p.lower[first + i], -p.upper[first + i]) * lengths[i] >= 0.999 * worst:
            steepness = max(steepness, LEVERAGE * lengths[i])
    if not steepness > TINY:
        return
    lifted, work = take_polytope(work, first + 2 * m + 1, n + 1)
    size = 0
    for row in range(len(p.lower)):
        if row < first:
            size = _lift(lifted, size, p.normals[row], 0.0, p.lower[row], p.upper[row])
        elif lengths[row - first] > 0.0:
            tilt, slack = steepness / lengths[row - first], worst / lengths[row - first]
            size = _lift(lifted, size, p.normals[row], -tilt, -math.inf, p.upper[row] + slack)
            size = _lift(lifted, size, p.normals[row], tilt, p.lower[row] - slack, math.inf)
    gradient, work = take(work, n + 1)
    size = _lift(lifted, size, gradient[:n], 1.0, -worst / steepness, math.inf)
    longer, work = take(work, n + 1)
    gradient[n] = 1.0
    objective = linear_function(gradient, p.normals)
    minimise(region, objective, first_rows(lifted, size), radius, TRUNCATION, longer, work)
    assign(step, 1.0, longer)


@compiled
def _lift(p: Polytope, row: int, normal: Vector, tilt: float, lower: float, upper: float) -> int:
    """Write a row that has `tilt` as its entry for the extra variable.

    Return the next row's index.
    """
    if lower == -math.inf and upper == math.inf:
        return row
    length = sqrt(dot(normal, normal) + tilt * tilt)
    assign(p.normals[row][: len(normal)], 1.0 / length, normal)
    p.normals[row, len(normal)] = tilt / length
    p.lower[row], p.upper[row], p.price[row] = lower / length, upper / length, math.inf
    return row + 1


@compiled
def _raise_penalty(models: Models, merit: Merit, radius: float, step: Vector, work: Vector) -> None:
    """Raise the penalty, if need be, to twice that at which the step would break even."""
    reached, work = reserve(work, models.functions)
    predict(reached, models, step, work)
    gained = worst_violation(merit, centre_values(models.points)) - worst_violation(merit, reached)
    if gained > 0.0:
        gradient, present = models.gradients[0], merit.penalties[0]
        rise = max(dot(step, gradient), 1e-10 * norm(gradient) * radius)
        break_even = rise / gained if rise > 0.0 or present > 0.0 else 1.0
        if present < 1.5 * break_even < 1e200:
            set_all_penalties(merit, 2.0 * break_even)


@compiled
def _lower_penalty(merit: Merit, points: Points) -> None:
    """Limit the penalty to the objective's range over that of a violated constraint.

    This is done once at each resolution.
    """
    allow_lower_penalties(merit, False)
    objective_range, least_range = 0.0, math.inf
    for k in range(merit.m + 1):
        low, high = math.inf, -math.inf
        for j in range(points.count):
            low, high = min(low, points.values[j, k]), max(high, points.values[j, k])
        if k == 0:
            objective_range = high - low
            continue
        lower, upper = merit.lower[k - 1], merit.upper[k - 1]
        for least, most in ((low - lower, high - lower), (upper - high, upper - low)):
            if least < 0.5 * most:
                least_range = min(least_range, max(most, 0.0) - least)
    if merit.m and objective_range < merit.penalties[0] * least_range:
        set_all_penalties(merit, objective_range / least_range)
