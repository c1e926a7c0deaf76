"""COBYLA's step and penalty (Powell 1994): linear models, and the greatest violation as merit."""

import math

from ..loop.state import State
from ..models.models import best_slot, predict, predicted_decrease, worst_violation
from ..numerics.linalg import TINY, assign, dot, fill, norm, reserve, take
from ..numerics.polytope import Polytope, first_rows, take_polytope
from ..numerics.quadratic import linear_function
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..sockets import minimise, move_centre
from ..space.frame import rows_in_reach
from .sqp import linearise

LEVERAGE = 100.0  # the violation's share in the length of a step is at most 1 / LEVERAGE
TRUNCATION = 0.5  # any will do: a linear function needs one iteration


def cobyla_step(s: State, work: Vector) -> None:
    """A larger penalty may make another vertex the best, and the step then starts from there."""
    _lower_penalty(s)
    for _ in range(s.n + 1):
        _two_stages(s, work)
        _raise_penalty(s, work)
        best = best_slot(s, work)
        if best == s.centre:
            break
        move_centre(s, best, work)
        fill(s.step, 0.0)
    s.predicted = predicted_decrease(s, s.step, work)
    s.tolerable_error = 0.0


@compiled
def _two_stages(s: State, work: Vector) -> None:
    """Least violation first; then the least objective that violates no more."""
    p, work = rows_in_reach(s, s.rows, s.radius, s.m, work)
    fill(s.step, 0.0)
    values = s.values[s.centre]
    lengths, work = reserve(work, s.m)
    linearise(s, p, values, s.gradients[1:], s.step, lengths)
    if worst_violation(s, values) > 0.0:
        _least_violation(s, p, lengths, work)
    reached, work = reserve(work, s.functions)
    predict(reached, s, s.step, work)
    allowed, first = worst_violation(s, reached), len(p.lower) - s.m
    for i in range(s.m):
        if lengths[i] > 0.0:
            p.lower[first + i] -= allowed / lengths[i]
            p.upper[first + i] += allowed / lengths[i]
    minimise(s, linear_function(s.gradients[0], p.normals), p, s.radius, TRUNCATION, s.step, work)


@compiled
def _least_violation(s: State, p: Polytope, lengths: Vector, work: Vector) -> None:
    """Minimise the greatest violation, as one more variable that bounds all the others."""
    n, first, values = s.n, len(p.lower) - s.m, s.values[s.centre]
    worst, steepness = worst_violation(s, values), 0.0
    for i in range(s.m):
        if max(p.lower[first + i], -p.upper[first + i]) * lengths[i] >= 0.999 * worst:
            steepness = max(steepness, LEVERAGE * lengths[i])
    if not steepness > TINY:
        return
    lifted, work = take_polytope(work, first + 2 * s.m + 1, n + 1)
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
    step, work = take(work, n + 1)
    gradient[n] = 1.0
    objective = linear_function(gradient, p.normals)
    minimise(s, objective, first_rows(lifted, size), s.radius, TRUNCATION, step, work)
    assign(s.step, 1.0, step)


@compiled
def _lift(p: Polytope, row: int, normal: Vector, tilt: float, lower: float, upper: float) -> int:
    if lower == -math.inf and upper == math.inf:
        return row
    length = math.sqrt(dot(normal, normal) + tilt * tilt)
    assign(p.normals[row][: len(normal)], 1.0 / length, normal)
    p.normals[row, len(normal)] = tilt / length
    p.lower[row], p.upper[row], p.price[row] = lower / length, upper / length, math.inf
    return row + 1


@compiled
def _raise_penalty(s: State, work: Vector) -> None:
    """Twice the penalty at which the step would just break even."""
    reached, work = reserve(work, s.functions)
    predict(reached, s, s.step, work)
    gained = worst_violation(s, s.values[s.centre]) - worst_violation(s, reached)
    if gained > 0.0:
        rise = max(dot(s.step, s.gradients[0]), 1e-10 * norm(s.gradients[0]) * s.radius)
        break_even = rise / gained if rise > 0.0 or s.penalties[0] > 0.0 else 1.0
        if s.penalties[0] < 1.5 * break_even < 1e200:
            fill(s.penalties, 2.0 * break_even)


@compiled
def _lower_penalty(s: State) -> None:
    """At a new resolution: at most the objective's range over a violated constraint's."""
    if not s.resolution_is_new:
        return
    s.resolution_is_new = False
    objective_range, least_range = 0.0, math.inf
    for k in range(s.functions):
        low, high = math.inf, -math.inf
        for j in range(s.count):
            low, high = min(low, s.values[j, k]), max(high, s.values[j, k])
        if k == 0:
            objective_range = high - low
            continue
        lower, upper = s.constraint_lower[k - 1], s.constraint_upper[k - 1]
        for least, most in ((low - lower, high - lower), (upper - high, upper - low)):
            if least < 0.5 * most:
                least_range = min(least_range, max(most, 0.0) - least)
    if s.m and objective_range < s.penalties[0] * least_range:
        fill(s.penalties, objective_range / least_range)
