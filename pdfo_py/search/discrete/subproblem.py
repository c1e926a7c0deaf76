"""The least value of quadratic models over a box in which some variables take only a few values.

The models are expanded to a convex quadratic programme. Its minimum is rounded one variable at a
time, solving again for the others, and the best few partial roundings are kept at each level.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ...preprocessing.arrays import Array
from .regression import Quadratics

PRICE = 1e3  # of a violation, when each function changes by about 1 over the box
SLACK = 1e-9  # by which the sides are loosened, since a fixed variable leaves no interior
LEAST_CURVATURE = 1e-5  # when the objective changes by about 1 over the box
EXPANSIONS = 2  # rounds of sequential quadratic programming

Roundings = Callable[[float], list[float]]  # from a variable's step to the allowed ones near it


class Limits(NamedTuple):
    """The steps with `lower <= s <= upper` and `rows @ s <= room`, in a box about 1 wide."""

    lower: Array
    upper: Array
    rows: Array
    room: Array


class Solution(NamedTuple):
    cost: float  # with the price of any violation
    step: Array
    multipliers: Array  # of the modelled constraints


class ConvexProgramme:
    """The models' expansion about a point, which is solved for many boxes with one factorisation.

    One more variable bounds the violations of the modelled constraints, so that only the limits
    can be infeasible. In the variables that make the Hessian the identity, this is a problem of
    least distance, which Lawson and Hanson reduce to nonnegative least squares.
    """

    def __init__(self, models: Quadratics, limits: Limits, about: Solution) -> None:
        n, m, point = about.step.size, len(models.values) - 1, about.step
        values, slopes = models.at(point), models.gradients + models.hessians @ point
        hessian = models.hessians[0] + np.tensordot(about.multipliers, models.hessians[1:], 1)
        curvatures, axes = np.linalg.eigh(hessian)
        roots = np.sqrt(np.maximum(curvatures, LEAST_CURVATURE))
        self._back = back = np.zeros((n + 1, n + 1))  # from the new variables to step and violation
        back[:n, :n], back[n, n] = axes / roots, PRICE**-0.5
        self._bottom = np.append(point - back[:n, :n] @ (slopes[0] @ back[:n, :n]), -1.0)
        normals = np.zeros((2 * n + m + 1 + len(limits.room), n + 1))
        normals[:n, :n], normals[n : 2 * n, :n] = np.eye(n), -np.eye(n)
        normals[2 * n : 2 * n + m, :n], normals[2 * n : 2 * n + m + 1, n] = slopes[1:], -1.0
        normals[2 * n + m + 1 :, :n] = limits.rows
        sides = [np.zeros(2 * n), slopes[1:] @ point - values[1:], np.zeros(1), limits.room]
        self._room = np.concatenate(sides) - normals @ self._bottom + SLACK
        normals = normals @ back
        self._norms = np.sqrt(np.einsum("ij,ij->i", normals, normals))
        self._matrix = np.vstack([-normals.T / self._norms, self._room])
        self._last = np.append(np.zeros(n + 1), 1.0)
        self._n, self._m = n, m

    def solve(self, lower: Array, upper: Array) -> Solution | None:
        """Return the minimum in this box, or None if the linear constraints leave no point."""
        n, room = self._n, self._room.copy()
        room[:n] += upper
        room[n : 2 * n] -= lower
        room /= self._norms
        size = -room.min()
        self._matrix[-1] = room / -size
        try:
            weights, misfit = nnls(self._matrix, self._last, maxiter=10 * len(room))
        except (RuntimeError, ValueError):
            return None
        if misfit < 1e-7:
            return None
        weights *= size / misfit**2
        shift = self._matrix[:-1] @ weights
        step = (self._bottom + self._back @ shift)[:n]
        modelled = slice(2 * n, 2 * n + self._m)
        multipliers = weights[modelled] / self._norms[modelled]
        return Solution(shift @ shift, np.minimum(np.maximum(step, lower), upper), multipliers)


def relax(models: Quadratics, limits: Limits, start: Solution) -> Solution:
    """Return the minimum with all variables continuous, or else the start."""
    for _ in range(EXPANSIONS):
        start = ConvexProgramme(models, limits, start).solve(limits.lower, limits.upper) or start
    return start


def round_in_turn(
    programme: ConvexProgramme, limits: Limits, roundings: Mapping[int, Roundings], width: int
) -> list[Solution]:
    """Return low solutions in which the variables of `roundings` have allowed values, best first.

    `width` partial roundings are kept at each level.
    """
    if (root := programme.solve(limits.lower, limits.upper)) is None:
        return []
    nodes = [(root, limits.lower, limits.upper)]
    for i, allowed_near in roundings.items():
        children = []
        for parent, lower, upper in nodes[:width]:
            for allowed in allowed_near(parent.step[i]):
                low, high = lower.copy(), upper.copy()
                low[i] = high[i] = allowed
                is_there = abs(parent.step[i] - allowed) <= 10 * SLACK
                if (child := parent if is_there else programme.solve(low, high)) is not None:
                    children.append((child, low, high))
        nodes = sorted(children, key=lambda node: node[0].cost)
    return [each._replace(step=np.clip(each.step, low, high)) for each, low, high in nodes]
