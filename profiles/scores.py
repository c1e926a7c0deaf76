"""The arithmetic of profiles.

A table of costs has a row for each instance and a column for each solver, with infinity where the
solver never solved the instance. Repeats are further rows, which averages their profiles.
"""

import math
from collections.abc import Sequence

import numpy as np

from .problems.problem import Array


def threshold(start_value: float, start_is_feasible: bool, least: float, tau: float) -> float:
    """Return the value up to which a point solves a problem: f* + tau (f(x0) - f*).

    That is equation (5.4) of the PDFO paper.
    """
    if least == math.inf:
        return -math.inf
    gap = abs(start_value - least) if math.isfinite(start_value) else max(1.0, abs(least))
    if not start_is_feasible:  # Then f(x0) may be near f* by chance, and say nothing of the scale.
        gap = max(gap, 0.01 * max(1.0, abs(least)))
    return least + tau * gap


def cost_to_reach(costs: Sequence[float], values: Sequence[float], level: float) -> float:
    """Return the cost at which falling values first reach a level."""
    return next((c for c, value in zip(costs, values, strict=True) if value <= level), math.inf)


def performance_ratios(costs: Array) -> Array:
    """Return each cost over the least one of its instance (Dolan and Moré, 2002)."""
    least = costs.min(axis=1, keepdims=True)
    return np.asarray(costs / np.where(np.isfinite(least), least, 1.0))


def simplex_gradients(costs: Array, sizes: Array) -> Array:
    """Return each cost in units of n + 1 evaluations (Moré and Wild, 2009)."""
    return costs / (sizes[:, None] + 1)


def profile(measures: Array) -> tuple[Array, Array]:
    """Return a profile's steps: each finite measure, and the share of instances up to it."""
    steps, counts = np.unique(measures[np.isfinite(measures)], return_counts=True)
    return steps, np.cumsum(counts, dtype=float) / measures.size


def relative_cost(costs: Array, sizes: Array, budget: int, reference: int) -> Array:
    """Return the geometric mean of each solver's costs over those of the reference column.

    A cost counts as at least n + 1, so that a lucky first sample does not decide the mean, and an
    unsolved instance is charged twice the budget.
    """
    charged = np.where(np.isfinite(costs), costs, 2 * budget * sizes[:, None])
    logs = np.log(np.maximum(charged, sizes[:, None] + 1))
    return np.asarray(np.exp((logs - logs[:, [reference]]).mean(axis=0)))


def speedup(serial: Array, parallel: Array) -> float:
    """Return the geometric mean of the ratio of times, over the instances that both runs solve."""
    both = np.isfinite(serial) & np.isfinite(parallel)
    return float(np.exp(np.log(serial[both] / parallel[both]).mean())) if both.any() else math.nan
