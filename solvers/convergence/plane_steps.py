"""The step that lowers all of a bundle's planes, and the metric that limits its length."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from ..interface import Array
from .bundle import Bundle
from .thresholds import DAMPING


class Step(NamedTuple):
    move: Array
    fall: float  # that the planes promise; infinite if it could not be computed
    slope: Array  # of the combination of planes and sides that the move descends
    metric: Array

    @property
    def length(self) -> float:
        return math.hypot(*self.move)


def best_step(bundle: Bundle, metric: Array, most: float = math.inf) -> Step:
    """Return the step that minimises the highest plane plus half its square in the metric.

    No fall beyond `most` is sought. With the fall as one more variable, and a `bound` that is large
    beside it, this is a least-distance problem, whose dual is nonnegative least squares.
    """
    n, (slopes, depths), (sides, room) = len(metric), bundle.cuts(), bundle.sides()
    if (most := min(most, 1.1 * (bundle.height - bundle.pieces.floor))) < math.inf:
        slopes, depths = np.vstack([slopes, np.zeros(n)]), np.append(depths, most)
    normals, room = np.vstack([slopes, sides]), np.append(depths, np.maximum(room, 0.0))
    is_cut, target = np.arange(len(room)) < len(depths), np.append(np.zeros(n + 1), -1.0)
    try:
        rows = solve_triangular(root := np.linalg.cholesky(metric), normals.T, lower=True)
        if not (fall := ((rows[:, is_cut] ** 2).sum(axis=0) + depths).min()):
            return Step(np.zeros(n), 0.0, np.zeros(n), metric)
        for _ in range(8):
            bound = 10.0 * max(fall, 1e-300)
            columns = np.vstack([rows * math.sqrt(bound), -bound * is_cut, room - bound * is_cut])
            lengths = np.hypot.reduce(columns, axis=0)
            weights = nnls(columns / lengths, target, maxiter=30 * len(room) + 100)[0] / lengths
            solution = -(columns[:-1] @ weights) / (columns[-1] @ weights + 1.0)
            if (fall := float(bound * (1.0 - solution[-1]))) > 0.01 * bound:
                break
            fall = max(fall, 1e-12 * bound)
        move = solve_triangular(root.T, math.sqrt(bound) * solution[:-1])
    except (RuntimeError, ValueError):  # it cycled, or a number has overflowed
        return Step(np.zeros(n), math.inf, np.zeros(n), metric)
    return Step(move, fall, weights @ normals / weights[is_cut].sum(), metric)


def shortest_step(normals: Array, room: Array) -> Array | None:
    """Return the shortest step with normals @ step ≤ room, or None if there is none."""
    if not (unit := -room.min(initial=0.0)) > 0.0:
        return np.zeros(normals.shape[1])
    columns, target = np.vstack([normals.T, room / unit]), np.append(0.0 * normals[0], -1.0)
    try:
        residual = columns @ nnls(columns, target, maxiter=30 * len(room) + 100)[0] - target
    except (RuntimeError, ValueError):
        return None
    return -unit * residual[:-1] / residual[-1] if residual[-1] > 1e-6 else None


def step_within(bundle: Bundle, metric: Array, radius: float) -> Step:
    """Return the best step for about the least multiple of the metric that fits the radius."""
    step = best_step(bundle, metric)
    for _ in range(30):
        if not step.length > 1.3 * radius > 0.0:
            break
        step = best_step(bundle, max(step.length / radius, 2.0) * step.metric)
    return step


def updated_metric(metric: Array, move: Array, change: Array) -> Array:
    """Return the metric after a self-scaling BFGS update, with Powell's damping."""
    expected = metric @ move
    if not (curvature := move @ expected) > 0.0:
        return metric
    if (share := float(move @ change / curvature)) < DAMPING:
        change = expected + (1.0 - DAMPING) / (1.0 - share) * (change - expected)
    rest = min(max(share, DAMPING), 1.0) * (metric - np.outer(expected, expected) / curvature)
    metric = rest + np.outer(change, change) / (move @ change)
    return metric + 1e-12 * metric.trace() * np.eye(len(move))
