"""Telling whether a run's values depend on its variables at all."""

import numpy as np
from scipy.spatial.distance import pdist

from pdfo_py import Result

LEAST_POINTS = 15
MOST_NEIGHBOURS = 100
NEAR = 0.1  # of the ground that the run has covered
WIDER = 1.4  # than that of the nearer half, the range of all values shows a true rise
SMALL = 0.02  # of that range
SIGNIFICANT = 2.5  # standard errors of a rank correlation


def is_independent(result: Result) -> bool:
    """The values are constant, or differ beside the answer as much as anywhere, with no trend."""
    values = result.fun_history[result.nfev - len(result.x_history) :]
    points, values = result.x_history[np.isfinite(values)], values[np.isfinite(values)]
    if len(values) < LEAST_POINTS or not np.ptp(values):
        return len(values) > 1 and not np.ptp(values)
    if abs(np.sign(np.diff(values)).sum()) == len(values) - 1:  # a counter, or a clock
        return True
    extent = np.ptp(points, axis=0)
    distances = (np.abs(points - result.x) / np.where(extent > 0, extent, 1.0)).max(axis=1)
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
