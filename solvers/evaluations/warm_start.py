"""Choose the first interpolation set from stored evaluations. This runs once, in NumPy."""

import numpy as np
from numpy.typing import NDArray

from ..interface import Array
from ..loop.state import State
from ..numerics.linalg import EPSILON
from .error_codes import OUT_OF_PROPORTION

Choice = NDArray[np.intp]


def seed_first_set(s: State, points: Array, values: Array) -> Choice:
    """Put the best point and a simplex around it in the state; return further points to tell.

    The radius becomes the scale on which the stored points surround the best one, so a run that
    had finished needs only confirming. Directions that they do not span are left to be sampled.
    """
    usable = np.flatnonzero(np.isfinite(values).all(axis=1))
    inside = usable[_keeps_rows(s, points[usable])]
    if not len(inside):
        return inside
    best = inside[_best(s, values[inside])]
    largest = OUT_OF_PROPORTION * max(1.0, abs(values[best, 0]), np.median(values[usable, 0]))
    usable = usable[values[usable, 0] <= largest]
    near, distances = _neighbours(s, points, values, best, usable)
    if len(near):
        scale = distances[min(2 * s.n, len(near) - 1)]
        s.unit = min(max(scale, s.radius_final), s.radius_init)
    close = near[distances <= 3.0 * s.unit]
    steps = (points[close] - points[best]) @ s.duals.T / s.unit
    simplex = _spanning(steps, 1e-3 if s.adaptive else 0.05)
    chosen = np.concatenate([[best], close[simplex]])
    s.count, s.known_directions = len(chosen), len(simplex)
    s.sites[: s.count], s.values[: s.count] = points[chosen], values[chosen]
    s.tickets[: s.count], s.eligible[0] = chosen, True
    s.sample_steps[: len(simplex)] = steps[simplex]
    others = near[(distances <= 30.0 * s.unit) & ~np.isin(near, chosen)]
    return others[: s.capacity - s.n - 1]


def _keeps_rows(s: State, points: Array) -> NDArray[np.bool_]:
    rows = slice(s.bounded, None)
    rounding = 1e3 * EPSILON * (1.0 + np.abs(points).sum(axis=1, keepdims=True))
    return np.asarray((points @ s.row_normals[rows].T <= s.row_upper[rows] + rounding).all(axis=1))


def _best(s: State, values: Array) -> int:
    gaps = np.maximum(s.constraint_lower - values[:, 1:], values[:, 1:] - s.constraint_upper)
    return int(np.lexsort((values[:, 0], gaps.max(axis=1, initial=s.feasibility_tol)))[0])


def _neighbours(
    s: State, points: Array, values: Array, best: int, usable: Choice
) -> tuple[Choice, Array]:
    """The nearest points and their distances, without those that only rounding tells apart."""
    distances = (
        np.linalg.norm((points[usable] - points[best]) / s.radius_init, axis=1) * s.radius_init
    )
    least = max(1e4 * EPSILON * np.abs(points[best]).max(), 0.3 * s.radius_final)
    order = np.argsort(distances, kind="stable")
    order = order[distances[order] > least][: 4 * s.capacity]
    _, distinct = np.unique(points[usable[order]], axis=0, return_index=True)
    order = order[np.sort(distinct)]
    return usable[order], distances[order]


def _spanning(steps: Array, least: float) -> Choice:
    """Gram-Schmidt with pivoting: steps that each add at least `least` of a new direction."""
    residuals, chosen = steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1.0), []
    for _ in range(min(steps.shape)):
        lengths = np.linalg.norm(residuals, axis=1)
        pivot = int(lengths.argmax())
        if not lengths[pivot] > least:
            break
        chosen.append(pivot)
        direction = residuals[pivot] / lengths[pivot]
        residuals = residuals - np.outer(residuals @ direction, direction)
    return np.array(chosen, dtype=np.intp)
