"""The learned metric: axes in which the function curves about equally in every direction."""

import math

from ..loop.state import SAMPLING, State
from ..numerics.linalg import (
    TINY,
    add_rows,
    assign,
    extend_basis,
    fill,
    largest,
    multiply,
    norm,
    orthogonalise,
    reserve,
    scale,
    take_matrix,
)
from ..numerics.quadratic import Quadratic
from ..numerics.tridiagonal import diagonalise, lanczos_step
from ..runtime.lowering import compiled
from ..runtime.records import Matrix, Vector
from ..space.frame import describe_axes
from .models import lagrangian, merit_error

MAX_CONDITION = 1e7
MAX_FACTOR = 4.0


def reshape_trust_region(s: State, work: Vector) -> None:
    directions, work = take_matrix(work, s.n, s.n)
    factors, work = reserve(work, s.n)
    if s.phase == SAMPLING:
        _follow_samples(s, directions, factors, work)
    elif not _follow_curvature(s, directions, factors, work):
        return
    _stretch(s, directions, factors, work)


@compiled
def _follow_samples(s: State, directions: Matrix, factors: Vector, work: Vector) -> None:
    """Each axis becomes as long as its first sample had to be."""
    for i in range(s.n):
        assign(directions[i], 1.0, s.sample_steps[i])
        length = orthogonalise(directions[i], directions, i, work)
        if length > 1e-12 * s.radius:
            scale(directions[i], 1.0 / length)
        else:
            extend_basis(directions, i, work)
        factors[i] = max(length / s.radius, 1.0 / MAX_CONDITION)


@compiled
def _follow_curvature(s: State, directions: Matrix, factors: Vector, work: Vector) -> bool:
    """Go half of the way, on a log scale, to equal curvatures. False if nothing is to change.

    Curvature that is small beside the slope does not matter within the trust region, and is the
    least well known, so the slope is added to every eigenvalue.
    """
    hessian, work = lagrangian(s, s.gradients[0], work)
    size = eigenpairs(hessian, factors, directions, work)
    if not 0.0 < size < math.inf:
        return False
    slope = 2.0 * norm(s.gradients[0]) + merit_error(s, s.noise) / s.radius
    floor, mean = slope / (s.radius * size) + 1e-14, 0.0
    for i in range(s.n):
        factors[i] = -0.25 * math.log(abs(factors[i]) + floor)
        mean += factors[i] / s.n
    limit, clipped_mean = math.log(MAX_FACTOR), 0.0
    for i in range(s.n):
        factors[i] = min(max(factors[i] - mean, -limit), limit)
        clipped_mean += factors[i] / s.n
    for i in range(s.n):
        factors[i] = math.exp(factors[i] - clipped_mean)
    return _keeps_condition(s, directions, factors, work)


@compiled
def eigenpairs(q: Quadratic, values: Vector, vectors: Matrix, work: Vector) -> float:
    """The eigenpairs of q's Hessian. The values are relative to the size that is returned."""
    coupling, work = reserve(work, len(values))
    extend_basis(vectors, 0, work)
    for i in range(len(values)):
        values[i], coupling[i] = lanczos_step(q, vectors, i, work)
    size = norm(values) + norm(coupling)
    scale(values, 1.0 / (size + TINY))
    scale(coupling, 1.0 / (size + TINY))
    diagonalise(values, coupling, vectors)
    return size


@compiled
def _keeps_condition(s: State, directions: Matrix, factors: Vector, work: Vector) -> bool:
    """Whether the axes stay well enough conditioned, each variable's own scale aside."""
    row, work = reserve(work, s.n)
    lengths, work = take_matrix(work, 2, s.n)
    for side in range(2):
        fill(lengths[side], 0.0)
        for k in range(s.n):
            fill(row, 0.0)
            add_rows(row, directions[k], s.duals if side else s.axes)
            factor = 1.0 / factors[k] if side else factors[k]
            for i in range(s.n):
                lengths[side, i] += (factor * row[i]) ** 2
    before = after = 0.0
    for i in range(s.n):
        before = max(before, s.axis_reach[i] * s.dual_reach[i])
        after = max(after, math.sqrt(lengths[0, i] * lengths[1, i]))
    spread = lengths[0, largest(lengths[0])] * lengths[1, largest(lengths[1])]
    return after < max(before, MAX_CONDITION) and spread < 1e60


@compiled
def _stretch(s: State, directions: Matrix, factors: Vector, work: Vector) -> None:
    """Make the orthonormal `directions` the axes, `factors` times as long."""
    product, work = take_matrix(work, s.n, s.n)
    for i in range(s.n):
        scale(directions[i], 1.0 / factors[i])
    _transform(s.duals, directions, product)
    for i in range(s.n):
        scale(directions[i], factors[i] * factors[i])
    _transform(s.axes, directions, product)
    for k in range(s.functions):
        _transform(s.hessians[k], directions, product)
        for i in range(s.n):
            multiply(s.hessians[k, i], directions, product[i])
        for i in range(s.n):
            for j in range(i):
                s.hessians[k, i, j] = s.hessians[k, j, i]
    s.has_metric = True
    describe_axes(s)


@compiled
def _transform(matrix: Matrix, by: Matrix, product: Matrix) -> None:
    """matrix = product = by @ matrix."""
    for i in range(len(matrix)):
        fill(product[i], 0.0)
        add_rows(product[i], by[i], matrix)
    for i in range(len(matrix)):
        assign(matrix[i], 1.0, product[i])
