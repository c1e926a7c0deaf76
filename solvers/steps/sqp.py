"""CONDOR's step under nonlinear constraints: sequential quadratic programming on the models.

Each iteration first comes as near to the linearised constraints as it can, so that inconsistent
ones do no harm, and then minimises the Lagrangian's quadratic without violating them more. A
second-order correction leads back onto the curved constraints, and an L1 merit function judges the
result. Every constraint is measured by its own gradient, so its scale does not matter.
"""

import math

from ..loop.state import State
from ..models.models import (
    fitted_values,
    gradients_at,
    lagrangian,
    penalty,
    predict,
    predicted_decrease,
    violation,
    worst_violation,
)
from ..numerics.linalg import (
    TINY,
    add,
    assign,
    dot,
    fill,
    norm,
    reserve,
    scale,
    squared_distance,
    take,
    take_matrix,
)
from ..numerics.polytope import Polytope
from ..numerics.quadratic import hessian_times, linear_function
from ..runtime.lowering import compiled
from ..runtime.records import Matrix, Vector
from ..sockets import minimise
from ..space.frame import gradient_in_frame, rows_in_reach
from .subproblem import describe_minimum

MAX_ITERATIONS = 8
MAX_POLISHES = 20
NORMAL_SHARE = 0.8  # of the radius may go to feasibility, so the objective always has some
OVERSHOOT = 1.3  # a correction may leave the trust region by this much


def sqp_step(s: State, work: Vector) -> None:
    p, work = rows_in_reach(s, s.rows, OVERSHOOT * s.radius, s.m, work)
    trial, work = reserve(work, s.n)
    values, work = reserve(work, s.functions)
    gradients, work = take_matrix(work, s.functions, s.n)
    _scale_constraints(s)
    fill(s.step, 0.0)
    s.predicted, radius = 0.0, s.radius
    for iteration in range(MAX_ITERATIONS):
        assign(trial, min(1.0, radius / (norm(s.step) + TINY)), s.step)
        predict(values, s, trial, work)
        gradients_at(gradients, s, trial, work)
        _solve_quadratic_programme(s, p, values, gradients, radius, trial, work)
        if iteration == 0:
            _follow_multipliers(s)
        _correct(s, p, values, trial, work)
        if s.predicted == 0.0:
            _ensure_descent(s, trial, work)
        decrease = predicted_decrease(s, trial, work)
        if decrease > s.predicted and norm(trial) <= OVERSHOOT * s.radius:
            has_settled = decrease - s.predicted < 0.05 * decrease
            s.predicted = decrease
            assign(s.step, 1.0, trial)
            if has_settled:
                break
        elif s.predicted == 0.0 and norm(trial) > 1e-3 * s.resolution:
            radius = 0.5 * min(radius, norm(trial))
        else:
            break


@compiled
def _scale_constraints(s: State) -> None:
    """A constraint's slope, or where that vanishes, a little of its variation over the set."""
    for i in range(s.m):
        variation = 0.0
        for j in range(s.count):
            if s.distances[j] > 0.0:
                change = abs(s.values[j, i + 1] - s.values[s.centre, i + 1])
                weight = min(1.0, s.radius / s.distances[j]) ** 2
                variation = max(variation, weight * change / max(s.distances[j], s.radius))
        s.constraint_scales[i] = max(norm(s.gradients[i + 1]), 0.1 * variation) + TINY


@compiled
def linearise(
    s: State, p: Polytope, values: Vector, jacobian: Matrix, step: Vector, lengths: Vector
) -> None:
    """Write the constraints, linearised at `step`, in the last m rows. A flat one is left free."""
    first = len(p.lower) - s.m
    for i in range(s.m):
        row, length = first + i, norm(jacobian[i])
        p.price[row] = math.inf
        if length > 1e-14 * abs(values[i + 1]) / s.radius + TINY:
            assign(p.normals[row], 1.0 / length, jacobian[i])
            level = dot(step, p.normals[row])
            p.lower[row] = level + (s.constraint_lower[i] - values[i + 1]) / length
            p.upper[row] = level + (s.constraint_upper[i] - values[i + 1]) / length
            lengths[i] = length
        else:
            fill(p.normals[row], 0.0)
            p.lower[row], p.upper[row], lengths[i] = -math.inf, math.inf, 0.0


@compiled
def _least_violation(
    s: State, p: Polytope, lengths: Vector, radius: float, step: Vector, work: Vector
) -> None:
    """Minimise the sum of the scaled violations, then widen the rows to what was reached."""
    first, is_violated = len(p.lower) - s.m, False
    for i in range(s.m):
        row = first + i
        p.price[row] = lengths[i] / s.constraint_scales[i]
        is_violated |= not p.lower[row] <= dot(step, p.normals[row]) <= p.upper[row]
    if is_violated:
        nothing, work = take(work, s.n)
        minimise(s, linear_function(nothing, p.normals), p, radius, 0.5, step, work)
    for row in range(first, len(p.lower)):
        level = dot(step, p.normals[row])
        if max(p.lower[row] - level, level - p.upper[row]) > 1e-11 * radius:
            p.lower[row], p.upper[row] = min(p.lower[row], level), max(p.upper[row], level)
        p.price[row] = math.inf


@compiled
def _solve_quadratic_programme(
    s: State,
    p: Polytope,
    values: Vector,
    gradients: Matrix,
    radius: float,
    step: Vector,
    work: Vector,
) -> None:
    """One iteration from `step`. Leaves in `values` what the linearised constraints promise."""
    lengths, work = reserve(work, s.m)
    gradient, work = reserve(work, s.n)
    start, work = reserve(work, s.n)
    assign(start, 1.0, step)
    linearise(s, p, values, gradients[1:], step, lengths)
    _least_violation(s, p, lengths, max(NORMAL_SHARE * radius, norm(step)), step, work)
    model, work = lagrangian(s, gradient, work)
    hessian_times(gradient, model, start, work)
    scale(gradient, -1.0)
    add(gradient, 1.0, gradients[0])
    curvature = minimise(s, model, p, max(radius, norm(step)), s.truncation, step, work)
    describe_minimum(s, gradient, p, curvature, work)
    first = len(p.lower) - s.m
    for i in range(s.m):
        values[i + 1] += dot(step, gradients[i + 1]) - dot(start, gradients[i + 1])
        s.multipliers[i] = p.multipliers[first + i] / lengths[i] if lengths[i] > 0.0 else 0.0


@compiled
def _correct(s: State, p: Polytope, promised: Vector, step: Vector, work: Vector) -> None:
    """Newton steps on the curved constraints, until they are violated no more than promised."""
    values, work = reserve(work, s.functions)
    gradients, work = take_matrix(work, s.functions, s.n)
    for _ in range(4):
        predict(values, s, step, work)
        excess = 0.0
        for i in range(s.m):
            allowed = violation(s, i, promised[i + 1])
            value = values[i + 1]
            if violation(s, i, value) > allowed:
                excess += (violation(s, i, value) - allowed) / s.constraint_scales[i]
            values[i + 1] -= allowed * (1.0 if promised[i + 1] > s.constraint_upper[i] else -1.0)
            if allowed > 0.0 and violation(s, i, value) <= allowed:
                values[i + 1] = min(max(value, s.constraint_lower[i]), s.constraint_upper[i])
        if excess <= 1e-9 * norm(step):
            return
        gradients_at(gradients, s, step, work)
        _newton_step(s, p, values, gradients[1:], 0.5 * norm(step), step, work)


@compiled
def _newton_step(
    s: State,
    p: Polytope,
    values: Vector,
    jacobian: Matrix,
    radius: float,
    step: Vector,
    work: Vector,
) -> None:
    """Move `step` a short way onto the constraints, linearised there."""
    limits, work = take_matrix(work, 2, len(p.lower))
    moved = Polytope(p.normals, limits[0], limits[1], p.price, p.multipliers)
    for row in range(len(p.lower) - s.m):
        level = dot(step, p.normals[row])
        moved.lower[row] = min(p.lower[row] - level, 0.0)
        moved.upper[row] = max(p.upper[row] - level, 0.0)
    correction, work = take(work, s.n)
    lengths, work = reserve(work, s.m)
    linearise(s, moved, values, jacobian, correction, lengths)
    _least_violation(s, moved, lengths, radius, correction, work)
    add(step, 1.0, correction)


@compiled
def _follow_multipliers(s: State) -> None:
    """Each penalty stays above its multiplier, and sinks back slowly (Powell 1978)."""
    slope = norm(s.gradients[0])
    for i in range(s.m):
        wanted = max(1.5 * abs(s.multipliers[i]), 0.1 * slope / s.constraint_scales[i])
        s.penalties[i] = min(max(wanted, wanted + 0.5 * (s.penalties[i] - wanted)), 1e200)


@compiled
def _ensure_descent(s: State, step: Vector, work: Vector) -> None:
    """Raise the penalties until a step towards feasibility keeps half of what it gains there."""
    before, work = fitted_values(s, s.centre, work)
    after, work = reserve(work, s.functions)
    predict(after, s, step, work)
    gained = 0.0
    for i in range(s.m):
        change = violation(s, i, before[i + 1]) - violation(s, i, after[i + 1])
        gained += change / s.constraint_scales[i]
    if not gained > 1e-12 * s.radius:
        return
    shortfall = 2.0 * (after[0] - before[0]) - (penalty(s, before) - penalty(s, after))
    if shortfall == 0.0:  # a constant objective gives the penalties no scale
        shortfall = gained
    if shortfall > 0.0:
        for i in range(s.m):
            s.penalties[i] = min(
                s.penalties[i] + shortfall / (gained * s.constraint_scales[i]), 1e200
            )


def polish_with_true_constraints(s: State, work: Vector) -> bool:
    """Iterate on the true constraints while the step moves, then only restore feasibility."""
    s.polishes += 1
    values = s.true_values
    if not (norm(values[1:]) < math.inf and s.polishes < MAX_POLISHES):
        s.predicted = 0.0
        return True
    p, work = rows_in_reach(s, s.rows, 2.0 * s.radius, s.m, work)
    gradients, work = take_matrix(work, s.functions, s.n)
    start, work = reserve(work, s.n)
    assign(start, 1.0, s.step)
    gradients_at(gradients, s, s.step, work)
    for i in range(s.m):
        gradient_in_frame(gradients[i + 1], s, s.true_jacobian[i])
        scale(gradients[i + 1], s.unit)
    is_feasible = worst_violation(s, values) <= 0.01 * s.feasibility_tol
    if s.polishes < MAX_POLISHES // 2:
        _solve_quadratic_programme(s, p, values, gradients, s.radius, s.step, work)
        if math.sqrt(squared_distance(start, s.step)) > 1e-3 * norm(start):
            return False
        s.polishes = MAX_POLISHES // 2
        assign(s.step, 1.0 if norm(s.step) < 1.5 * s.radius else 0.0, s.step)
        return False
    if not is_feasible and worst_violation(s, s.values[s.centre]) <= s.feasibility_tol:
        _newton_step(s, p, values, gradients[1:], 0.1 * s.radius, s.step, work)
        return False
    before, work = fitted_values(s, s.centre, work)
    predict(values[:1], s, s.step, work)
    s.predicted = before[0] - values[0] + penalty(s, before) - penalty(s, values)
    return True
