"""Choose the first interpolation set from stored evaluations. This runs once, in NumPy."""

import numpy as np
from numpy.typing import NDArray

from ..models.merit import Merit
from ..numerics.linalg import EPSILON
from ..space.frame import align_axes
from ..space.points import Points, count_sample, store
from ..space.region import Region, all_normals
from ..space.scales import Scales, scales_at, visible
from .error_codes import OUT_OF_PROPORTION
from .sampling import Sampling, set_known_steps

Array = NDArray[np.float64]
Choice = NDArray[np.intp]


def seed_first_set(
    sampling: Sampling, points: Points, merit: Merit, scales: Scales, x: Array, values: Array
) -> Choice:
    """Put the best stored point and a simplex around it in the set; return further ones to tell.

    The radius becomes that on which the stored points surround the best one, so a run that
    had finished needs only confirming. Directions that they do not span are left to be sampled.
    """
    frame, n = points.frame, points.n
    usable = np.flatnonzero(np.isfinite(values).all(axis=1))
    inside = usable[_keeps_rows(points.region, x[usable])]
    if not len(inside):
        return inside
    best = inside[_best(merit, values[inside])]
    most = OUT_OF_PROPORTION * max(1.0, abs(values[best, 0]), np.median(values[usable, 0]))
    usable = usable[values[usable, 0] <= most]
    are_guessed = scales.finest_share > 0.0
    lengths = visible(scales_at(scales, x[best]) if are_guessed else scales.lengths, x[best])
    finest = max((scales.finest / lengths).min(), scales.finest_share)
    near, distances = _neighbours(x / lengths, best, usable, finest, 4 * points.capacity)
    spacing = min(max(distances[min(2 * n, len(near) - 1)], finest), 1.0) if len(near) else 1.0
    align_axes(frame, spacing * lengths)
    close = near[distances <= 3.0 * spacing]
    steps = (x[close] - x[best]) @ frame.duals.T / frame.unit
    simplex = _spanning(steps, sampling.rules.least_span)
    chosen = np.concatenate([[best], close[simplex]])
    for slot, row in enumerate(chosen):
        store(points, slot, x[row], values[row], row, eligible=slot == 0)
        count_sample(points)
    set_known_steps(sampling, steps[simplex])
    others = near[(distances <= 30.0 * spacing) & ~np.isin(near, chosen)]
    return others[: points.capacity - n - 1]


def _keeps_rows(region: Region, x: Array) -> NDArray[np.bool_]:
    rows = slice(region.bounds, None)
    rounding = 1e3 * EPSILON * (1.0 + np.abs(x).sum(axis=1, keepdims=True))
    levels = x @ all_normals(region)[rows].T
    return np.asarray((levels <= region.row_upper[rows] + rounding).all(axis=1))


def _best(merit: Merit, values: Array) -> int:
    gaps = np.maximum(merit.lower - values[:, 1:], values[:, 1:] - merit.upper)
    return int(np.lexsort((values[:, 0], gaps.max(axis=1, initial=merit.tolerance)))[0])


def _neighbours(
    x: Array, best: int, usable: Choice, finest: float, most: int
) -> tuple[Choice, Array]:
    """Return the nearest points and their distances, without those that differ only by rounding."""
    distances = np.linalg.norm(x[usable] - x[best], axis=1)
    least = max(1e4 * EPSILON * np.abs(x[best]).max(), 0.3 * finest)
    order = np.argsort(distances, kind="stable")
    order = order[distances[order] > least][:most]
    _, distinct = np.unique(x[usable[order]], axis=0, return_index=True)
    order = order[np.sort(distinct)]
    return usable[order], distances[order]


def _spanning(steps: Array, least: float) -> Choice:
    """Return steps that each add at least `least` of a new direction (pivoted Gram-Schmidt)."""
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
