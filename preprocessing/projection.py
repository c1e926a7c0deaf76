"""The nearest point that meets the bounds and the linear constraints."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from .arrays import Array, Indices
from .problem import Problem
from .rows import (
    Rows,
    dense,
    nonzero_rows,
    nonzeros,
    scale_columns,
    stacked,
    unit_rows,
    with_column,
)

# Each pass gains up to sixteen digits, so a start at 1e300 needs about twenty.
MAX_PASSES = 30
# Rows that leave no interior, such as an equality, can be contradictory by rounding alone.
# They are loosened by these fractions of the largest violation while the active ones are sought.
LOOSENINGS = (1e-13, 1e-10, 1e-7)
# A violation below this fraction of the tolerance is not worth more work.
NEGLIGIBLE = 1e-7


Tolerance = Array | float  # for each row, or for all


class Projection(NamedTuple):
    """The nearest point or, if there is none, a guess and the indices that are in conflict."""

    x: Array
    feasible: bool
    bounds: Indices
    rows: Indices


def project(problem: Problem, x0: Array, scale: Array, tolerance: Tolerance) -> Projection:
    """Minimise the length of `(x - x0) / scale`. No side may contradict its own other side.

    Rows that contradict each other by less than `tolerance` count as consistent.
    """
    nothing = np.empty(0, dtype=np.intp)
    clipped = problem.clip(x0)
    if problem.meets_linear(clipped, 0.0):
        return Projection(clipped, True, nothing, nothing)
    nearest, active = _refine(problem, x0, scale, tolerance)
    for x in _candidates(problem, nearest, scale, tolerance):
        if problem.meets_linear(x, tolerance):
            return Projection(x, True, nothing, nothing)
    k = problem.linear.count
    conflict = np.unique(active % (k + x0.size))
    return Projection(clipped, False, conflict[conflict >= k] - k, conflict[conflict < k])


def _candidates(problem: Problem, x: Array, scale: Array, tolerance: Tolerance) -> Iterator[Array]:
    """Yield x, and other tries at a feasible point, before a problem is called infeasible."""
    if problem.meets_linear(x, NEGLIGIBLE * tolerance):
        yield x
    linear = problem.linear
    balanced = _balancing_scale(linear.matrix)  # the metric may make rows parallel to rounding
    yield _refine(problem, x, balanced, tolerance)[0]
    yield _refine(problem, np.zeros(x.size), balanced, tolerance)[0]  # a far x0 may drown the sides
    yield x
    loose = replace(linear, lower=linear.lower - tolerance / 2, upper=linear.upper + tolerance / 2)
    yield _refine(replace(problem, linear=loose), x, scale, tolerance)[0]


def shortest_step(normals: Rows, room: Array) -> tuple[Array, Indices]:
    """Return the shortest step with `normals @ step <= room`, and the rows that hold it.

    The normals have unit length, and some room is negative. If no step exists, the rows that
    are returned contradict each other. This is Lawson and Hanson's least-distance programming:
    the dual is a nonnegative least-squares problem. The step itself is then computed from the
    active rows, which is more accurate than their formula when it is long.
    """
    size = -room.min()
    near = np.flatnonzero(room < 1e100 * size)
    normals, room = normals[near], room[near] / size
    best = (np.inf, np.zeros(normals.shape[1]), np.argmin(room, keepdims=True))
    for loosening in LOOSENINGS:
        columns, _ = unit_rows(with_column(normals, room + loosening))
        active = np.flatnonzero(nearest_in_cone(columns) > 1e-14)
        step = np.linalg.lstsq(dense(normals[active]), room[active], rcond=None)[0]
        miss = (normals @ step - room).max()
        if miss < best[0] and active.size:
            best = (miss, step, active)
        if miss <= 10 * loosening:
            break
    return size * best[1], near[best[2]]


def nearest_in_cone(vectors: Rows, target: Array | None = None) -> Array:
    """Return nonnegative weights that bring the rows' sum nearest to `target`.

    The default target is (0, ..., 0, -1).
    """
    if target is None:
        target = np.append(np.zeros(vectors.shape[1] - 1), -1.0)
    if not isinstance(vectors, np.ndarray):
        return _nearest_in_rounds(vectors, target)
    try:
        return nnls(vectors.T, target, maxiter=30 * len(vectors) + 100)[0]
    except (RuntimeError, np.linalg.LinAlgError):  # it cycled; every caller checks what it gets
        return np.zeros(len(vectors))


def _nearest_in_rounds(vectors: Rows, target: Array) -> Array:
    """Do as `nearest_in_cone` for sparse rows.

    Each round makes dense the rows that have weight, and those that would help most.
    """
    weights, least = np.zeros(vectors.shape[0]), np.inf
    while (misfit := np.linalg.norm(rest := target - weights @ vectors)) < (1 - 1e-12) * least:
        best = np.argsort(-(vectors @ rest), kind="stable")[: 2 * len(target)]
        chosen, least = np.union1d(weights.nonzero()[0], best), float(misfit)
        weights[chosen] = nearest_in_cone(dense(vectors[chosen]), target)
    return weights


def _refine(
    problem: Problem, x0: Array, scale: Array, tolerance: Tolerance
) -> tuple[Array, Indices]:
    """Project again and again, until only rounding errors are left or nothing is gained.

    The sides are numbered: the upper ones of the rows, then of the bounds, then the lower ones.
    """
    linear, k, n = problem.linear, problem.linear.count, x0.size
    fixed = problem.lower == problem.upper
    scale = np.where(fixed, 0.0, scale)
    normals, norms = unit_rows(stacked([scale_columns(linear.matrix, scale), np.diag(scale)]))
    can_move, norms = nonzero_rows(normals), np.tile(norms, 2)
    movable = np.flatnonzero(np.tile(can_move, 2))
    normals = stacked([normals[can_move], -normals[can_move]])
    sides = np.concatenate([linear.upper, problem.upper, linear.lower, problem.lower])
    signs = np.repeat([1.0, -1.0], k + n)

    def room_at(x: Array) -> Array:
        values = np.concatenate([linear.matrix @ x, x])
        return (signs * (sides - np.tile(values, 2)) / norms)[movable]

    x = np.where(fixed, problem.lower, x0)
    active = np.empty(0, dtype=np.intp)
    room = room_at(x)
    for passes in range(MAX_PASSES):
        if not -np.inf < room.min(initial=0.0) < 0:
            break
        # What is left after a pass may be as small as the rounding errors in the room itself.
        rounding = np.tile(np.append(problem.linear_rounding(x), np.zeros(n)), 2) / norms
        loosened = room + 0.1 * rounding[movable] if passes else room
        if not loosened.min() < 0:
            break
        step, held = shortest_step(normals, loosened)
        active = movable[held]
        moved = problem.clip(x + scale * step)
        on_bounds = active[active % (k + n) >= k]
        moved[on_bounds % (k + n) - k] = sides[on_bounds]
        new_room = room_at(moved)
        if not new_room.min() > 0.5 * room.min():
            break
        exact = new_room.min() > 1e-14 * room.min() and problem.meets_linear(
            moved, NEGLIGIBLE * tolerance
        )
        x, room = moved, new_room
        if exact or problem.meets_linear(x, 0.0):
            break
    stuck = ~can_move[:k] & (problem.linear_violations(x) > tolerance)
    return problem.clip(x), np.flatnonzero(stuck) if stuck.any() else active


def _balancing_scale(matrix: Rows) -> Array:
    """Return units for the variables in which the nonzero entries of each row are of like size."""
    rows, columns, entries = nonzeros(matrix)
    logs, shifts = np.log(np.abs(entries)), np.zeros(matrix.shape[1])

    def means(groups: Indices, values: Array, count: int) -> Array:
        sizes = np.bincount(groups, minlength=count)
        return np.bincount(groups, values, count) / np.maximum(sizes, 1)

    for _ in range(20):
        levels = means(rows, logs + shifts[columns], matrix.shape[0])
        shifts = means(columns, levels[rows] - logs, matrix.shape[1])
    return np.exp(shifts)
