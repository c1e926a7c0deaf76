"""What the points of a whole run show: whether the values follow them, and which are near."""

import numpy as np
from scipy.spatial.distance import pdist

from pdfo_py import Result
from pdfo_py.formats.matrix import Array

LEAST_POINTS = 15
MOST_NEIGHBOURS = 100
NEAR = 0.1  # of the ground that the run has covered
WIDER = 1.4  # than that of the nearer half, the range of all values shows a true rise
SMALL = 0.02  # of that range
BESIDE = 0.01  # of that ground; or else
LAST_STEPS = 4  # times the distance to the answer's nearest neighbours
SIGNIFICANT = 2.5  # standard errors of a rank correlation


def is_independent(result: Result) -> bool:
    """Return whether the values seem not to depend on the variables.

    They are then constant, or differ beside the answer as much as anywhere, with no trend.
    """
    values = result.fun_history[result.nfev - len(result.x_history) :]
    points, values = result.x_history[np.isfinite(values)], values[np.isfinite(values)]
    if len(values) < LEAST_POINTS or not np.ptp(values):
        return len(values) > 1 and not np.ptp(values)
    if abs(np.sign(np.diff(values)).sum()) == len(values) - 1:  # a counter, or a clock
        return True
    distances = _distances(points, result.x)
    order = np.argsort(distances)
    near = order[: len(order) // 2]
    if np.median(distances[near]) > NEAR or np.ptp(values) > WIDER * np.ptp(values[near]):
        return False
    # A cliff beside the answer is no scatter: on either side of it the values agree.
    differences = pdist(values[near[:MOST_NEIGHBOURS], None])
    if not np.quantile(differences, 0.35) > SMALL * np.ptp(values):
        return False
    from scipy.stats import spearmanr  # it is slow to import

    trend = spearmanr(distances, np.abs(values - result.fun)).statistic
    return bool(trend < SIGNIFICANT / np.sqrt(len(values)))


def lies_beside(point: Array, result: Result) -> bool:
    """Return whether the point is so near that its failure may have held the answer back."""
    distances = _distances(np.vstack([point, result.x_history]), result.x)
    neighbours = np.sort(distances[1:])[: point.size + 1]
    return bool(distances[0] <= max(BESIDE, LAST_STEPS * neighbours[-1]))


def _distances(points: Array, x: Array) -> Array:
    """Return how far each point is from x, as a share of the ground that the points cover."""
    extent = np.ptp(points, axis=0)
    return (np.abs(points - x) / np.where(extent > 0, extent, 1.0)).max(axis=1)
