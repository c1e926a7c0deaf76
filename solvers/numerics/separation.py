"""The most central plane between two sets of points."""

from ..runtime import Matrix, Vector, compiled
from .linalg import (
    add,
    add_rows,
    assign,
    dot,
    fill,
    multiply,
    reserve,
    set_diagonal,
    take_matrix,
)
from .scalars import sqrt

THINNEST = 1e-7  # a margin below this counts as none


@compiled
def analytic_centre(plane: Vector, rows: Matrix, weights: Vector, work: Vector) -> bool:
    """Maximise Σ weight log(row · plane) - ½ ‖plane‖²; false if no plane fits all rows.

    A plane in the middle of all that fit the data is wrong about a new point on it half of the
    time, so every such point halves the doubt. The method is Newton's, from an infeasible start, on
    slack = rows @ plane, plane = rowsᵀ dual and slack dual = weight.
    """
    count, size = rows.shape
    vectors, work = take_matrix(work, 4, count)
    slack, dual, pull, change = vectors[0], vectors[1], vectors[2], vectors[3]
    matrix, work = take_matrix(work, size, size)
    column, work = reserve(work, count)
    target, work = reserve(work, size)
    fill(slack, 1.0)
    assign(dual, 1.0, weights)
    fill(plane, 0.0)
    for _ in range(60):
        set_diagonal(matrix, 1.0)
        for i in range(count):
            change[i] = dual[i] / slack[i]
            pull[i] = dual[i] + weights[i] / slack[i]
        for j in range(size):
            for i in range(count):
                column[i] = change[i] * rows[i, j]
            add_rows(matrix[j][: j + 1], column, rows)
        fill(target, 0.0)
        add_rows(target, pull, rows)
        _solve_positive_definite(matrix, target)
        multiply(change, rows, target)
        add(change, -1.0, slack)
        fraction, unrest = 1.0, 0.0
        for i in range(count):
            pull[i] = (weights[i] - dual[i] * (slack[i] + change[i])) / slack[i]
            loss = max(-change[i] / slack[i], -pull[i] / dual[i])
            fraction, unrest = min(fraction, 0.9 / max(loss, 0.9)), max(unrest, abs(loss))
        add(slack, fraction, change)
        add(dual, fraction, pull)
        if fraction == 1.0 and unrest < 0.1:
            assign(plane, 1.0, target)
            return True
        if not sqrt(dot(dual, dual)) < 1.0 / THINNEST:
            break
    return False


@compiled
def _solve_positive_definite(matrix: Matrix, x: Vector) -> None:
    """Cholesky's method, in place. No pivot is below 1 but for rounding."""
    for i in range(len(x)):
        for j in range(i):
            matrix[i, j] = (matrix[i, j] - dot(matrix[i][:j], matrix[j])) / matrix[j, j]
        matrix[i, i] = sqrt(max(matrix[i, i] - dot(matrix[i][:i], matrix[i]), 1.0))
        x[i] = (x[i] - dot(matrix[i][:i], x)) / matrix[i, i]
    for i in range(len(x) - 1, -1, -1):
        x[i] /= matrix[i, i]
        add(x[:i], -x[i], matrix[i])
