"""The most central plane between two sets of points."""

import math

from ..runtime import Matrix, Vector, compiled
from .linalg import (
    add,
    add_rows,
    assign,
    dot,
    fill,
    largest,
    multiply,
    norm,
    reserve,
    scale,
    set_diagonal,
    take_matrix,
)
from .scalars import sqrt

THINNEST = 1e-7  # a margin below this counts as none


@compiled
def analytic_centre(
    plane: Vector, margin: float, rows: Matrix, weights: Vector, work: Vector
) -> float:
    """Maximise Σ weight log(row · plane) - ½ ‖plane‖², roughly.

    Returns the margin, which is the least of those products, or 0 if no plane fits all rows.
    `plane` and `margin` come in as an earlier result to start from, unless that margin is 0.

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
    _start(slack, dual, plane, rows, weights, margin)
    for _ in range(25 if margin > 0.0 else 60):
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
        if fraction == 1.0 and unrest < 0.5:
            assign(plane, 1.0, target)
            scale(slack, -1.0)
            return -slack[largest(slack)]
        if not sqrt(dot(dual, dual)) < 1.0 / THINNEST:
            break
    return 0.0


@compiled
def _start(
    slack: Vector, dual: Vector, guess: Vector, rows: Matrix, weights: Vector, margin: float
) -> None:
    """Set the first slacks and duals, from a guess at the plane if it has a margin.

    The guess is scaled to the length of the solution, where ‖plane‖² is the sum of the weights.
    """
    fill(slack, 1.0)
    if margin > 0.0:
        total = 0.0
        for i in range(len(weights)):
            total += weights[i]
        multiply(slack, rows, guess)
        scale(slack, sqrt(total) / norm(guess))
        for i in range(len(slack)):
            slack[i] = slack[i] if slack[i] > 0.1 * margin else max(-slack[i], margin)
    for i in range(len(slack)):
        dual[i] = weights[i] / slack[i]


@compiled
def bound_on_least(gaps: Vector, quota: int) -> float:
    """Return a bound above all gaps up to 0 and about the `quota` least, but no infinite one."""
    high = 0.0
    for i in range(len(gaps)):
        high = max(high, gaps[i]) if gaps[i] < math.inf else high
    if not high > 0.0:
        return math.inf
    low, high = 1e-12 * high, 2.0 * high
    for _ in range(8):
        middle, count = sqrt(low) * sqrt(high), 0
        for i in range(len(gaps)):
            count += int(gaps[i] < middle)
        low, high = (low, middle) if count > quota else (middle, high)
    return high


@compiled
def _solve_positive_definite(matrix: Matrix, x: Vector) -> None:
    """Solve in place by Cholesky's method, for a matrix with no pivot below 1 but for rounding."""
    for i in range(len(x)):
        for j in range(i):
            matrix[i, j] = (matrix[i, j] - dot(matrix[i][:j], matrix[j])) / matrix[j, j]
        matrix[i, i] = sqrt(max(matrix[i, i] - dot(matrix[i][:i], matrix[i]), 1.0))
        x[i] = (x[i] - dot(matrix[i][:i], x)) / matrix[i, i]
    for i in range(len(x) - 1, -1, -1):
        x[i] /= matrix[i, i]
        add(x[:i], -x[i], matrix[i])
