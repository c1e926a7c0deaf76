"""The learned metric: axes in which the function curves about equally in every direction."""

import math

from ..numerics.linalg import add_rows, fill, join_basis, largest, norm, reserve, take_matrix
from ..numerics.scalars import exp, log, sqrt, square
from ..numerics.tridiagonal import eigenpairs
from ..runtime import Matrix, Vector, compiled, part
from ..space.frame import Frame, stretch_axes
from .merit import Merit, lagrangian, merit_error
from .models import Models, transform_hessians

MAX_CONDITION = 1e7
MAX_FACTOR = 4.0


@part
def learn_metric(models: Models, merit: Merit, radius: float, work: Vector) -> None:
    """Reshape the trust region. The Hessians are explicit, and the caller fits afresh."""


@compiled
def follow_curvature(models: Models, merit: Merit, radius: float, work: Vector) -> None:
    """Go half of the way, on a log scale, to equal curvatures.

    Curvature that is small beside the slope does not matter within the trust region, and is the
    least well known, so the slope is added to every eigenvalue.
    """
    directions, work = take_matrix(work, models.n, models.n)
    factors, work = reserve(work, models.n)
    hessian, rest = lagrangian(models, merit, models.gradients[0], work)
    magnitude = eigenpairs(hessian, factors, directions, rest)
    if not 0.0 < magnitude < math.inf:
        return
    slope = 2.0 * norm(models.gradients[0]) + merit_error(merit, models.noise) / radius
    _to_factors(factors, slope / (radius * magnitude) + 1e-14)
    if _keeps_condition(models.points.frame, directions, factors, work):
        _change_axes(models, directions, factors, work)


@compiled
def follow_samples(models: Models, steps: Matrix, radius: float, work: Vector) -> None:
    """Make each axis as long as its first sample's step had to be."""
    directions, work = take_matrix(work, models.n, models.n)
    factors, work = reserve(work, models.n)
    for i in range(models.n):
        length = join_basis(directions, i, steps[i], 1e-12 * radius, work)
        factors[i] = max(length / radius, 1.0 / MAX_CONDITION)
    _change_axes(models, directions, factors, work)


@compiled
def _change_axes(models: Models, directions: Matrix, factors: Vector, work: Vector) -> None:
    stretch_axes(models.points.frame, directions, factors, work)
    transform_hessians(models, directions, work)


@compiled
def _to_factors(values: Vector, least: float) -> None:
    """Turn eigenvalues into bounded factors for the axes, whose product is 1."""
    n, mean = len(values), 0.0
    for i in range(n):
        values[i] = -0.25 * log(abs(values[i]) + least)
        mean += values[i] / n
    limit, clipped_mean = log(MAX_FACTOR), 0.0
    for i in range(n):
        values[i] = min(max(values[i] - mean, -limit), limit)
        clipped_mean += values[i] / n
    for i in range(n):
        values[i] = exp(values[i] - clipped_mean)


@compiled
def _keeps_condition(frame: Frame, directions: Matrix, factors: Vector, work: Vector) -> bool:
    """Return whether the new axes are well enough conditioned, each variable's scale aside."""
    row, work = reserve(work, frame.n)
    lengths, work = take_matrix(work, 2, frame.n)
    for side in range(2):
        fill(lengths[side], 0.0)
        for k in range(frame.n):
            fill(row, 0.0)
            add_rows(row, directions[k], frame.duals if side else frame.axes)
            factor = 1.0 / factors[k] if side else factors[k]
            for i in range(len(row)):
                lengths[side, i] += square(factor * row[i])
    before = after = 0.0
    for i in range(frame.n):
        before = max(before, frame.axis_reach[i] * frame.dual_reach[i])
        after = max(after, sqrt(lengths[0, i] * lengths[1, i]))
    spread = lengths[0, largest(lengths[0])] * lengths[1, largest(lengths[1])]
    return after < max(before, MAX_CONDITION) and spread < 1e60
