"""Which points determine a least-change model, and how much a new one would add to them."""

from ..numerics.linalg import (
    add,
    add_rows,
    copy_column,
    dot,
    largest,
    multiply,
    reserve,
    scale,
    set_diagonal,
    swap_columns,
    take_matrix,
)
from ..runtime import Matrix, Vector, compiled
from ..space.points import Points, keep_first, measure_squares, start_from, swap_slots
from .kernel import kernel_remainder, kernel_slope
from .kinds import Candidate, measure
from .kkt import InverseKKT, append_point, omega_times, start_from_simplex
from .models import Models, note_damage

LEAST_NOVELTY = 1e-10  # a point of less novelty tells nothing that rounding would not spoil


@compiled
def measure_candidate(
    inverse: InverseKKT, models: Models, step: Vector, work: Vector
) -> tuple[Candidate, Vector]:
    """Return centre + step as a candidate, measured against the points that the inverse holds.

    Everything is taken relative to the centre, where most of the kernel's terms would cancel.
    """
    count, points = inverse.count, models.points
    lagrange, work = reserve(work, count + 1)
    denominators, work = reserve(work, count)
    tail, work = reserve(work, points.n)
    change, rest = reserve(work, count)
    own = kernel_change(change, models, step)
    values, alpha = lagrange[:count], inverse.diagonal
    multiply(values, inverse.xi, step)
    explained = dot(values, change)
    explained += omega_times(values, inverse, change, rest)
    values[points.centre] += 1.0
    multiply(tail, inverse.upsilon, step)
    add_rows(tail, change, inverse.xi)
    beta, total = own - explained - dot(step, tail), own + abs(explained)
    note_damage(models, not beta > -1e-4 * total)
    beta = max(beta, 0.0)
    for j in range(count):
        denominators[j] = alpha[j] * beta + values[j] * values[j]
    return Candidate(step, lagrange, denominators, tail, beta, beta / total), work


@compiled
def kernel_change(change: Vector, models: Models, step: Vector) -> float:
    """Set `change` to k(y[j], centre + step) - k(y[j], centre) for each point j.

    Return the variance of the change over the step itself.
    """
    points, kernel = models.points, models.kernel
    products, squares = points.centre_products, points.squares
    multiply(change, points.y, step)
    a, b, e = squares[points.centre], change[points.centre], dot(step, step)
    growth = 2.0 * b + e
    for j in range(len(change)):
        p, c = change[j], products[j]
        change[j] = p * kernel_slope(kernel, c) + kernel_remainder(kernel, c, p)
        change[j] += kernel.radial * growth * squares[j]
    change[points.centre] -= models.ridge
    own = e * kernel_slope(kernel, a) + kernel_remainder(kernel, a, growth)
    own -= 2.0 * kernel_remainder(kernel, a, b)
    return own + (kernel.radial * growth * growth + 2.0 * models.ridge)


@compiled
def factorise(inverse: InverseKKT, models: Models, resolution: float, work: Vector) -> bool:
    """Invert from scratch, with the base at the centre. Return False if the points span too little.

    A simplex of near points comes first. The others join from near to far, and one that depends
    on those before it is dropped.
    """
    points = models.points
    total = points.count
    measure_squares(points)
    start_from(points, points.centre)
    table, rest = take_matrix(work, points.n, total + points.n)
    if not _choose_simplex(table, points, resolution, rest):
        return False
    kernel, rest = take_matrix(rest, points.n + 1, points.n + 1)
    _kernel_matrix(kernel, models)
    start_from_simplex(inverse, table, kernel, rest)
    while inverse.count < min(total, points.capacity):
        slot = nearest = inverse.count
        for j in range(slot, total):
            nearest = j if points.distances[j] < points.distances[nearest] else nearest
        swap_slots(points, slot, nearest)
        new = measure(models, points.y[slot], work)[0]
        if new.novelty > LEAST_NOVELTY:
            append_point(inverse, new.lagrange, new.tail, new.beta)
        else:
            total -= 1
            swap_slots(points, slot, total)
    keep_first(points, inverse.count)
    return True


@compiled
def _choose_simplex(table: Matrix, points: Points, resolution: float, work: Vector) -> bool:
    """Choose points 1 to n, and find their linear functions, by Gauss-Jordan elimination.

    Return False if no n points span the space.

    A row of the table holds one function's values at all points, and then its gradient.
    """
    n, total = points.n, points.count
    score, work = reserve(work, total)
    set_diagonal(table, 0.0)
    for i in range(n):
        table[i, total + i] = 1.0
        copy_column(table[i][:total], points.y, i)
    for k in range(n):
        for j in range(total):
            near = max(points.distances[j], resolution)
            score[j] = abs(table[k, j]) / (near * near) if j > k else -1.0
        pivot = largest(score)
        if not (pivot > k and abs(table[k, pivot]) > 1e-11 * points.distances[pivot]):
            return False
        swap_slots(points, k + 1, pivot)
        swap_columns(table, k + 1, pivot)
        scale(table[k], 1.0 / table[k, k + 1])
        for i in range(n):
            if i != k and table[i, k + 1] != 0.0:
                add(table[i], -table[i, k + 1], table[k])
    return True


@compiled
def _kernel_matrix(matrix: Matrix, models: Models) -> None:
    y, squares, kernel = models.points.y, models.points.squares, models.kernel
    for i in range(len(matrix)):
        row = matrix[i]
        multiply(row, y, y[i])
        for j in range(len(row)):
            row[j] = kernel_remainder(kernel, 0.0, row[j]) + kernel.radial * squares[i] * squares[j]
        row[i] += models.ridge
