"""CONDOR's step under nonlinear constraints: sequential quadratic programming on the models.

Each iteration first comes as near to the linearised constraints as it can, so that inconsistent
ones do no harm, and then minimises the Lagrangian's quadratic without violating them more. A
second-order correction leads back onto the curved constraints, and an L1 merit function judges the
result. Every constraint is measured by its own gradient, so its scale does not matter.
"""

import math
from typing import NamedTuple

from ..models.merit import (
    Merit,
    lagrangian,
    measure_scales,
    penalty,
    predicted_decrease,
    set_multiplier,
    set_penalty,
    violation,
)
from ..models.models import Models, fitted_value, fitted_values, gradients_at, predict
from ..numerics.linalg import TINY, add, assign, dot, fill, norm, reserve, scale, take, take_matrix
from ..numerics.polytope import Polytope
from ..numerics.quadratic import hessian_times, linear_function
from ..runtime import Matrix, Vector, compiled, inlined
from ..space.region import Region
from ..space.surroundings import all_rows, minimise
from .radii import Radii
from .subproblem import Prediction, describe_minimum

MAX_SQP_ITERATIONS = 8
NORMAL_SHARE = 0.8  # of the radius may go to feasibility, so the objective always has some
OVERSHOOT = 1.3  # a correction may leave the trust region by this much


class Iterate(NamedTuple):
    """A step, and every function's value and gradient at its end."""

    step: Vector
    values: Vector
    gradients: Matrix


@inlined
def take_iterate(work: Vector, models: Models) -> tuple[Iterate, Vector]:
    step, work = reserve(work, models.n)
    values, work = reserve(work, models.functions)
    gradients, work = take_matrix(work, models.functions, models.n)
    return Iterate(step, values, gradients), work


@compiled
def sqp_step(models: Models, merit: Merit, radii: Radii, step: Vector, work: Vector) -> Prediction:
    """Set `step` to an approximate solution of problem (6.1) of Vanden Berghen's thesis.

    Return what the models predict for it.
    """
    p, work = all_rows(models.points, OVERSHOOT * radii.radius, merit.m, work)
    at, work = take_iterate(work, models)
    measure_scales(merit, models, radii.radius)
    fill(step, 0.0)
    best, radius, last = 0.0, radii.radius, Prediction(0.0, 0.0, 0.0)
    for iteration in range(MAX_SQP_ITERATIONS):
        assign(at.step, min(1.0, radius / (norm(step) + TINY)), step)
        predict(at.values, models, at.step, work)
        gradients_at(at.gradients, models, at.step, work)
        last = solve_quadratic_programme(models, merit, radii, p, at, radius, work)
        if iteration == 0:
            follow_multipliers(merit, norm(models.gradients[0]))
        correct(models, merit, radii, p, at.values, at.step, work)
        if best == 0.0:
            ensure_descent(models, merit, at.step, _rise(models, at.step, work), radii.radius, work)
        decrease, length = predicted_decrease(models, merit, at.step, work), norm(at.step)
        if decrease > best and length <= OVERSHOOT * radii.radius:
            has_settled = decrease - best < 0.05 * decrease
            best = decrease
            assign(step, 1.0, at.step)
            if has_settled:
                break
        elif best == 0.0 and length > 1e-3 * radii.resolution:
            radius = 0.5 * min(radius, length)
        else:
            break
    return Prediction(best, last.tolerable_error, last.free_slope)


@compiled
def linearise(p: Polytope, lengths: Vector, merit: Merit, at: Iterate, radius: float) -> None:
    """Write the constraints in the last m rows, and their slopes. A flat one is left free."""
    first = len(p.lower) - merit.m
    for i in range(merit.m):
        row, value, length = first + i, at.values[i + 1], norm(at.gradients[i + 1])
        p.price[row] = math.inf
        if length > 1e-14 * abs(value) / radius + TINY:
            assign(p.normals[row], 1.0 / length, at.gradients[i + 1])
            level = dot(at.step, p.normals[row])
            p.lower[row] = level + (merit.lower[i] - value) / length
            p.upper[row] = level + (merit.upper[i] - value) / length
            lengths[i] = length
        else:
            fill(p.normals[row], 0.0)
            p.lower[row], p.upper[row], lengths[i] = -math.inf, math.inf, 0.0


@compiled
def least_violation(
    region: Region,
    merit: Merit,
    p: Polytope,
    lengths: Vector,
    radius: float,
    step: Vector,
    work: Vector,
) -> None:
    """Minimise the sum of the scaled violations, then widen the rows to what was reached."""
    first, is_violated = len(p.lower) - merit.m, False
    for i in range(merit.m):
        row = first + i
        p.price[row] = lengths[i] / merit.scales[i]
        is_violated |= not p.lower[row] <= dot(step, p.normals[row]) <= p.upper[row]
    if is_violated:
        nothing, work = take(work, len(step))
        minimise(region, linear_function(nothing, p.normals), p, radius, 0.5, step, work)
    for row in range(first, len(p.lower)):
        level = dot(step, p.normals[row])
        if max(p.lower[row] - level, level - p.upper[row]) > 1e-11 * radius:
            p.lower[row], p.upper[row] = min(p.lower[row], level), max(p.upper[row], level)
        p.price[row] = math.inf


@compiled
def solve_quadratic_programme(
    models: Models,
    merit: Merit,
    radii: Radii,
    p: Polytope,
    at: Iterate,
    radius: float,
    work: Vector,
) -> Prediction:
    """Move the iterate's step, and its constraints' values to what their linearisations promise.

    The decrease is left to the caller.
    """
    region, step, first = models.points.region, at.step, len(p.lower) - merit.m
    lengths, work = reserve(work, merit.m)
    gradient, work = reserve(work, models.n)
    start, work = reserve(work, models.n)
    assign(start, 1.0, step)
    linearise(p, lengths, merit, at, radii.radius)
    least_violation(region, merit, p, lengths, max(NORMAL_SHARE * radius, norm(step)), step, work)
    model, work = lagrangian(models, merit, gradient, work)
    hessian_times(gradient, model, start, work)
    scale(gradient, -1.0)
    add(gradient, 1.0, at.gradients[0])
    radius = max(radius, norm(step))
    curvature = minimise(region, model, p, radius, models.rules.truncation, step, work)
    for i in range(merit.m):
        at.values[i + 1] += dot(step, at.gradients[i + 1]) - dot(start, at.gradients[i + 1])
        set_multiplier(merit, i, p.multipliers[first + i] / lengths[i] if lengths[i] > 0.0 else 0.0)
    return describe_minimum(0.0, gradient, p, curvature, radii.resolution, work)


@compiled
def correct(
    models: Models,
    merit: Merit,
    radii: Radii,
    p: Polytope,
    promised: Vector,
    step: Vector,
    work: Vector,
) -> None:
    """Take Newton steps until the curved constraints are violated no more than promised."""
    values, work = reserve(work, models.functions)
    gradients, work = take_matrix(work, models.functions, models.n)
    for _ in range(4):
        predict(values, models, step, work)
        excess = 0.0
        for i in range(merit.m):
            value, allowed = values[i + 1], violation(merit, i, promised[i + 1])
            if violation(merit, i, value) > allowed:
                excess += (violation(merit, i, value) - allowed) / merit.scales[i]
            values[i + 1] -= allowed * (1.0 if promised[i + 1] > merit.upper[i] else -1.0)
            if allowed > 0.0 and violation(merit, i, value) <= allowed:
                values[i + 1] = min(max(value, merit.lower[i]), merit.upper[i])
        if excess <= 1e-9 * norm(step):
            return
        gradients_at(gradients, models, step, work)
        at = Iterate(step, values, gradients)
        newton_step(models.points.region, merit, radii, p, at, 0.5 * norm(step), work)


@compiled
def newton_step(
    region: Region, merit: Merit, radii: Radii, p: Polytope, at: Iterate, most: float, work: Vector
) -> None:
    """Move the iterate's step onto the linearised constraints, by no more than `most`."""
    limits, work = take_matrix(work, 2, len(p.lower))
    moved = Polytope(p.normals, limits[0], limits[1], p.price, p.multipliers)
    for row in range(len(p.lower) - merit.m):
        level = dot(at.step, p.normals[row])
        moved.lower[row] = min(p.lower[row] - level, 0.0)
        moved.upper[row] = max(p.upper[row] - level, 0.0)
    correction, work = take(work, len(at.step))
    lengths, work = reserve(work, merit.m)
    linearise(moved, lengths, merit, Iterate(correction, at.values, at.gradients), radii.radius)
    least_violation(region, merit, moved, lengths, most, correction, work)
    add(at.step, 1.0, correction)


@compiled
def follow_multipliers(merit: Merit, slope: float) -> None:
    """Keep each penalty above its multiplier, and let it sink back slowly (Powell 1978)."""
    for i in range(merit.m):
        wanted = max(1.5 * abs(merit.multipliers[i]), 0.1 * slope / merit.scales[i])
        set_penalty(merit, i, max(wanted, wanted + 0.5 * (merit.penalties[i] - wanted)))


@compiled
def _rise(models: Models, step: Vector, work: Vector) -> float:
    value, work = reserve(work, 1)
    predict(value, models, step, work)
    return value[0] - fitted_value(models, 0, models.points.centre)


@compiled
def ensure_descent(
    models: Models, merit: Merit, step: Vector, rise: float, radius: float, work: Vector
) -> None:
    """Raise the penalties until a step towards feasibility keeps half of what it gains there.

    `rise` is the objective's.
    """
    before, work = fitted_values(models, models.points.centre, work)
    after, work = reserve(work, models.functions)
    predict(after, models, step, work)
    gained = 0.0
    for i in range(merit.m):
        change = violation(merit, i, before[i + 1]) - violation(merit, i, after[i + 1])
        gained += change / merit.scales[i]
    if not gained > 1e-12 * radius:
        return
    shortfall = 2.0 * rise - (penalty(merit, before) - penalty(merit, after))
    if shortfall == 0.0:  # a constant objective gives the penalties no scale
        shortfall = gained
    if shortfall > 0.0:
        for i in range(merit.m):
            set_penalty(merit, i, merit.penalties[i] + shortfall / (gained * merit.scales[i]))
