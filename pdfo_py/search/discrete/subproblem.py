"""The least value of quadratic models over a box in which some variables take only a few values.

The models are expanded to a convex quadratic programme. Its minimum is rounded one variable at a
time, solving again for the others, and the best few partial roundings are kept at each level.
"""

import heapq
from collections.abc import Callable, Iterator, Mapping
from itertools import islice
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

    def stiffnesses(self, order: list[int]) -> Array:
        """Return the least that a unit move of each variable costs, with those before it fixed."""
        return np.diagonal(np.linalg.qr(self._back[order].T, mode="r")) ** -2.0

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


class _Node(NamedTuple):
    """A box in which some variables are fixed, and the minimum there."""

    solution: Solution
    lower: Array
    upper: Array


def round_in_turn(
    programme: ConvexProgramme, limits: Limits, roundings: Mapping[int, Roundings], width: int
) -> Iterator[Solution]:
    """Yield low solutions in which the variables of `roundings` have allowed values, best first.

    `width` partial roundings are kept at each level.
    """
    root = programme.solve(limits.lower, limits.upper)
    nodes = iter([] if root is None else [_Node(root, limits.lower, limits.upper)])
    for i, stiffness in zip(roundings, programme.stiffnesses(list(roundings)), strict=True):
        nodes = _children(programme, list(islice(nodes, width)), i, roundings[i], stiffness)
    for solution, lower, upper in nodes:
        yield solution._replace(step=np.clip(solution.step, lower, upper))


def _children(
    programme: ConvexProgramme, parents: list[_Node], i: int, near: Roundings, stiffness: float
) -> Iterator[_Node]:
    """Yield the nodes in which variable i is fixed too, the lowest first.

    Each is solved only when a lower bound of its cost says that it may be the next.
    """
    queue: list[tuple[float, int, _Node, float | None]] = []
    for parent in parents:
        cost, step = parent.solution.cost, parent.solution.step[i]
        for allowed in near(step):
            queue.append((cost + stiffness * (allowed - step) ** 2, len(queue), parent, allowed))
    heapq.heapify(queue)
    while queue:
        _, number, node, value = heapq.heappop(queue)
        if value is None:
            yield node
            continue
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[i] = upper[i] = value
        is_there = abs(node.solution.step[i] - value) <= 10 * SLACK
        if (found := node.solution if is_there else programme.solve(lower, upper)) is not None:
            heapq.heappush(queue, (found.cost, number, _Node(found, lower, upper), None))
