"""The unit of each variable: a step of 1 for the solver is this much for the user."""

from typing import Any

import numpy as np

from .arrays import EPS, Array, positive_factors
from .problem import Problem
from .rows import largest_entries, nonzeros, scale_columns

# A first step below this fraction of a variable is mostly rounding error.
LOST_IN_ROUNDING = 64 * EPS
# Such a step is lengthened to this fraction.
VISIBLE = 1e-6
# The first trust region is √n steps wide. From this many variables on, they are half as long.
MANY = 25


def requested_scale(problem: Problem, scale: Any) -> Array:
    """Return the factors that the option `scale` asks for."""
    n = problem.x0.size
    if scale is False:
        return np.ones(n)
    if scale is True:
        half_width = problem.upper / 2 - problem.lower / 2
        boxed = np.isfinite(half_width) & (half_width > 0)
        return np.where(boxed, half_width, np.abs(problem.clip(problem.x0)) + 1)
    return positive_factors(scale, n, "scale")


def guessed_scale(problem: Problem, least: Array | float) -> Array:
    """Return each variable's size at the start, or 1 at zero, but at most half of its box.

    An equality moves its variables together, so none of them counts as far smaller than the others.
    """
    given, share = np.abs(problem.x0), 0.5 if problem.x0.size >= MANY else 1.0
    if not (problem.bounded or problem.given):
        return np.maximum(np.where(given == 0, 1.0, share * given), least)
    inside = np.abs(problem.clip(problem.x0))
    sizes = share * np.where(inside == 0, given, inside)
    sizes = np.where(given == 0, np.maximum(inside, 1.0), sizes)
    sizes, linear = np.maximum(sizes, least), problem.linear
    if (equal := linear.lower == linear.upper).any():
        tied = abs(linear.matrix[equal])
        terms = np.maximum(largest_entries(scale_columns(tied, sizes)), np.abs(linear.upper[equal]))
        balancing, (rows, columns, entries) = np.full(sizes.size, np.inf), nonzeros(tied)
        np.minimum.at(balancing, columns, terms[rows] / entries)
        sizes = np.where(np.isfinite(balancing), np.maximum(sizes, 1e-3 * balancing), sizes)
    return np.minimum(sizes, problem.upper / 2 - problem.lower / 2)


def fit_scale(
    problem: Problem, start: Array, scale: Array, radius: float, changes: list[str]
) -> Array:
    """Adapt the factors so that a first step is neither lost in rounding nor wider than the box."""
    magnitude = np.abs(start)
    lost = radius * scale < LOST_IN_ROUNDING * magnitude
    scale = np.where(lost, VISIBLE * magnitude / radius, scale)
    widest = (problem.upper - problem.lower) / (2 * radius)
    narrow = widest < scale
    if count := np.count_nonzero(lost & ~narrow):
        changes.append(f"{count} variable(s) too large for radius_init to move were rescaled")
    if count := np.count_nonzero(narrow & (widest > 0)):
        changes.append(f"{count} variable(s) with a box narrower than 2 radius_init were rescaled")
    return np.minimum(scale, widest)
