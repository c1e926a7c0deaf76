"""The trust-region problem for an aggregate of linear functions, plus a quadratic."""

import math
from typing import NamedTuple

from ..numerics.ball import EXACT
from ..numerics.linalg import (
    TINY,
    add,
    add_rows,
    assign,
    copy_column,
    dot,
    fill,
    largest,
    multiply,
    norm,
    reserve,
    scale,
    set_diagonal,
    take,
    take_matrix,
)
from ..numerics.polytope import Polytope, take_polytope
from ..numerics.quadratic import Quadratic
from ..runtime import Matrix, Vector, compiled, part
from ..space.surroundings import minimise
from ..steps.subproblem import Prediction, describe_minimum
from .outputs import LINF, Outputs, set_multipliers

PROXIMITY = 1e-13  # of the greatest curvature is added to all: what no output sees stays put
LEVEL_SHARE = 0.05  # of the radius, at most, goes to the variable that bounds the outputs
REWEIGHTINGS = 12


class Expansion(NamedTuple):
    """The outputs about the step `start`, and the curvature that their slopes leave out."""

    start: Vector
    values: Vector
    jacobian: Matrix  # each output's gradient in a column
    hessian: Matrix
    gradient: Vector  # these two are of the sum of squares, and unused at a kink
    gauss_newton: Matrix


class StepLimits(NamedTuple):
    rows: Polytope
    radius: float
    resolution: float


@part
def minimise_expansion(
    outputs: Outputs, e: Expansion, limits: StepLimits, step: Vector, work: Vector
) -> Prediction:
    """Improve `step`, which is within the limits. The decrease is left to the caller."""
    raise NotImplementedError


@compiled
def add_gauss_newton(hessian: Matrix, jacobian: Matrix, weights: Vector, work: Vector) -> None:
    """Add jacobian diag(weights) jacobianᵀ to `hessian`."""
    weighted, work = reserve(work, len(weights))
    products, work = reserve(work, len(jacobian))
    for i in range(len(jacobian)):
        for k in range(len(weights)):
            weighted[k] = weights[k] * jacobian[i, k]
        multiply(products[: i + 1], jacobian, weighted)
        for j in range(i + 1):
            hessian[j, i] = hessian[i, j] = hessian[i, j] + products[j]


@compiled
def _about_origin(gradient: Vector, hessian: Matrix, start: Vector, work: Vector) -> Quadratic:
    """Return the quadratic that has this gradient at `start`.

    It overwrites and keeps both arrays.
    """
    greatest = 0.0
    for i in range(len(start)):
        greatest = max(greatest, abs(hessian[i, i]))
    for i in range(len(start)):
        hessian[i, i] += PROXIMITY * greatest
    product, work = reserve(work, len(start))
    multiply(product, hessian, start)
    add(gradient[: len(start)], -1.0, product)
    return Quadratic(gradient, hessian, hessian[:0], gradient[:0])


@compiled
def least_squares_step(
    outputs: Outputs, e: Expansion, limits: StepLimits, step: Vector, work: Vector
) -> Prediction:
    for i in range(len(step)):
        add(e.hessian[i], 1.0, e.gauss_newton[i])
    q, p = _about_origin(e.gradient, e.hessian, e.start, work), limits.rows
    curvature = minimise(outputs.models.points.region, q, p, limits.radius, EXACT, step, work)
    return describe_minimum(0.0, q.gradient, p, curvature, limits.resolution, work)


@compiled
def l1_step(
    outputs: Outputs, e: Expansion, limits: StepLimits, step: Vector, work: Vector
) -> Prediction:
    """Minimise the sum of the outputs' sizes.

    Each output is an elastic row with the limit 0, and its slope is the price of leaving that
    limit.
    """
    n, first = len(step), len(limits.rows.lower)
    if outputs.count > 3 * n:
        _approach_by_reweighting(outputs, e, limits, step, work)
    p, work = _with_more_rows(limits.rows, outputs.count, n, work)
    gradient, work = take(work, n)
    multipliers, work = reserve(work, outputs.count)
    for k in range(outputs.count):
        normal, row = p.normals[first + k], first + k
        copy_column(normal, e.jacobian, k)
        slope = p.price[row] = norm(normal) + TINY
        scale(normal, 1.0 / slope)
        level = dot(normal, e.start) - e.values[k] / slope
        p.lower[row] = p.upper[row] = min(max(level, -2.0 * limits.radius), 2.0 * limits.radius)
    q = _about_origin(gradient, e.hessian, e.start, work)
    curvature = minimise(outputs.models.points.region, q, p, limits.radius, EXACT, step, work)
    assign(limits.rows.multipliers, 1.0, p.multipliers)
    half = 0.5 * limits.resolution
    prediction = describe_minimum(0.0, gradient, p, curvature, limits.resolution, work)
    rise = prediction.tolerable_error if curvature < math.inf else math.inf
    for k in range(outputs.count):
        price, multiplier = p.price[first + k], p.multipliers[first + k]
        multipliers[k] = min(max(multiplier / price, -1.0), 1.0)
        if abs(multiplier) < price and price > TINY:
            rise = min(rise, (price - abs(multiplier)) * half)
    set_multipliers(outputs, multipliers)
    return Prediction(
        0.0, rise if rise < math.inf else prediction.tolerable_error, prediction.free_slope
    )


@compiled
def _approach_by_reweighting(
    outputs: Outputs, e: Expansion, limits: StepLimits, step: Vector, work: Vector
) -> None:
    """Move `step` near the least sum of sizes, by reweighted least squares.

    The active-set method alone would pass one kink at a time.
    """
    n, region = len(step), outputs.models.points.region
    hessian, work = take_matrix(work, n, n)
    gradient, work = reserve(work, n)
    values, work = reserve(work, outputs.count)
    weights, work = reserve(work, outputs.count)
    previous = math.inf
    for _ in range(REWEIGHTINGS):
        _linear_values(values, e, step, work)
        total = 0.0
        for value in values:
            total += abs(value)
        if not 0.0 < total < 0.9999 * previous:
            return
        previous = total
        for k in range(outputs.count):
            weights[k] = 1.0 / max(abs(values[k]), 1e-4 * total / outputs.count)
            values[k] *= weights[k]
        multiply(gradient, e.jacobian, values)
        set_diagonal(hessian, 0.0)
        add_gauss_newton(hessian, e.jacobian, weights, work)
        q = _about_origin(gradient, hessian, step, work)
        minimise(region, q, limits.rows, limits.radius, EXACT, step, work)


@compiled
def minimax_step(
    outputs: Outputs, e: Expansion, limits: StepLimits, step: Vector, work: Vector
) -> Prediction:
    """Minimise the greatest output, as one more variable that bounds them all.

    Its unit is so large that it takes up little of the radius.
    """
    n, first, count = len(step), len(limits.rows.lower), outputs.count
    sides = 2 if outputs.aggregate == LINF else 1
    p, work = _with_more_rows(limits.rows, sides * count, n + 1, work)
    values, work = reserve(work, sides * count)
    multipliers, work = take(work, count)
    lengths, work = reserve(work, sides * count)
    longer, work = take(work, n + 1)
    gradient, work = take(work, n + 1)
    hessian, work = take_matrix(work, n + 1, n + 1)
    _linear_values(values[:count], e, step, work)
    assign(values[count:], -1.0, values)
    top = largest(values)
    copy_column(longer[:n], e.jacobian, top % count)
    unit = norm(longer) / LEVEL_SHARE
    if not unit > TINY:  # no step lowers the greatest
        set_multipliers(outputs, multipliers)
        return Prediction(0.0, 0.0, 0.0)
    assign(longer[:n], 1.0, step)
    for k in range(sides * count):
        normal = p.normals[first + k]
        copy_column(normal[:n], e.jacobian, k % count)
        normal[n] = -unit if k < count else unit
        lengths[k] = norm(normal) if k < count else -norm(normal)
        scale(normal, 1.0 / lengths[k])
        p.upper[first + k] = dot(normal, longer) + (values[top] - values[k]) / abs(lengths[k])
    set_diagonal(hessian, 0.0)
    for i in range(n):
        assign(hessian[i][:n], 1.0, e.hessian[i])
    gradient[n] = unit
    q = _about_origin(gradient, hessian, e.start, work)
    curvature = minimise(outputs.models.points.region, q, p, limits.radius, EXACT, longer, work)
    assign(step, 1.0, longer)
    assign(limits.rows.multipliers, 1.0, p.multipliers)
    for k in range(sides * count):
        multipliers[k % count] += min(max(p.multipliers[first + k] / lengths[k], -1.0), 1.0)
    set_multipliers(outputs, multipliers)
    prediction = describe_minimum(0.0, gradient, p, curvature, limits.resolution, work)
    return Prediction(0.0, LEVEL_SHARE * prediction.tolerable_error, prediction.free_slope)


@compiled
def _linear_values(values: Vector, e: Expansion, step: Vector, work: Vector) -> None:
    move, work = reserve(work, len(step))
    assign(move, 1.0, step)
    add(move, -1.0, e.start)
    assign(values, 1.0, e.values)
    add_rows(values, move, e.jacobian)


@compiled
def _with_more_rows(rows: Polytope, more: int, n: int, work: Vector) -> tuple[Polytope, Vector]:
    """Return a copy of the rows in n variables, with more hard rows for the caller to fill.

    Those have no lower limit.
    """
    first = len(rows.lower)
    p, work = take_polytope(work, first + more, n)
    fill(p.lower, -math.inf)
    fill(p.price, math.inf)
    fill(p.multipliers, 0.0)
    for row in range(first):
        fill(p.normals[row], 0.0)
        assign(p.normals[row][: rows.normals.shape[1]], 1.0, rows.normals[row])
        p.lower[row], p.upper[row] = rows.lower[row], rows.upper[row]
    return p, work
