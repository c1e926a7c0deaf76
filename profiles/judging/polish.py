"""The check of a claimed success: how far the true function still falls from the returned point."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

from ..problems.problem import Array, Problem, restated
from .conditions import FEASIBILITY_TOL, sizes_of
from .walls import Wall

# The search keeps to a box, which grows only while the descent runs into its sides. A free search
# could leap into another basin, and would then hold a local minimum against the solver.
FIRST_RADIUS, GROWTH, LAST_RADIUS = 1e-3, 3.0, 1.0
BUDGET = 300  # times n evaluations


def polish(problem: Problem, wall: Wall | None, x: Array, seconds: float) -> float:
    """Return the least value that a descent from x finds, at points that are as feasible as x.

    With discrete variables, a descent of the others starts from each neighbour of x too.
    """
    least = _descend(Descent(problem, wall, x, seconds), FIRST_RADIUS)
    for neighbour in _neighbours(problem, x):
        descent = Descent(problem, wall, neighbour, seconds, slack=problem.violation(x))
        least = min(least, _descend(descent, LAST_RADIUS))
    return least


def _descend(descent: "Descent", radius: float) -> float:
    with suppress(Spent):
        while not descent.problem.integrality.all() and descent.reaches_the_side(radius):
            radius = min(GROWTH * radius, LAST_RADIUS)
    return descent.least


def _neighbours(problem: Problem, x: Array) -> Iterator[Array]:
    """Yield the points that differ from x by one step or one choice."""
    for i in np.flatnonzero(problem.integrality):
        others = (
            np.arange(problem.upper[i] + 1) if problem.unordered[i] else x[i] + np.array([1, -1])
        )
        for value in others:
            if value != x[i] and problem.lower[i] <= value <= problem.upper[i]:
                yield np.where(np.arange(problem.n) == i, value, x)


class Spent(Exception):
    """The descent has had its evaluations, or its time."""


class Descent:
    def __init__(
        self,
        problem: Problem,
        wall: Wall | None,
        x: Array,
        seconds: float,
        slack: float | None = None,
    ) -> None:
        """Begin a descent at x.

        A point counts if its violation is within `slack`, by default that of x.
        """
        self.problem, self.wall = problem, wall
        self.slack = max(problem.violation(x) if slack is None else slack, FEASIBILITY_TOL / 100)
        value = problem.value(x)
        self.best, self.least = (
            x,
            value if slack is None or (self._is_feasible(x) and value < math.inf) else math.inf,
        )
        self.left, self.deadline = BUDGET * problem.n, time.monotonic() + seconds
        self.rng = np.random.default_rng(0)

    def reaches_the_side(self, radius: float) -> bool:
        """Minimise in a box round the best point, and say whether that moved far in it."""
        problem = self.problem
        centre = np.clip(self.best, problem.lower, problem.upper)
        widths = radius * np.maximum(np.abs(centre), sizes_of(problem.x0))
        moves = np.where(problem.integrality, 0.0, widths)
        box = Bounds(
            np.maximum(-1, (problem.lower - centre) / widths),
            np.minimum(1, (problem.upper - centre) / widths),
        )

        def place(step: Array) -> Array:
            return np.clip(centre + moves * step, problem.lower, problem.upper)

        def in_steps(c: Any) -> NonlinearConstraint:
            return NonlinearConstraint(lambda step: c.fun(place(step)), c.lb, c.ub)

        # From a saddle or a maximum itself, a method with gradients would not move.
        aside = 0.3 * self.rng.uniform(box.lb, box.ub)
        before = self.least
        level = before if before < math.inf else problem.value(centre)
        rise = abs(self._value(place(aside)) - level)
        unit = rise if 0 < rise < math.inf else 1.0  # SLSQP wants changes of about 1.
        constraints: list[Any] = [restated(c, centre, moves) for c in self._planes()]
        constraints += map(in_steps, problem.nonlinear)
        minimize(
            lambda step: (self._value(place(step)) - level) / unit,
            aside,
            method="SLSQP",
            bounds=box,
            constraints=constraints,
            options={"ftol": 1e-9, "eps": 1e-8 / radius, "maxiter": 10 + 3 * problem.n},
        )
        return self.least < before and bool((np.abs(self.best - centre) > widths / 2).any())

    def _planes(self) -> list[LinearConstraint]:
        """Return the linear constraints and the wall, if there is one, moved a little inwards."""
        if self.wall is None:
            return self.problem.linear
        limit = self.wall.offset - 1e-10 * (1 + abs(self.wall.offset))
        return [*self.problem.linear, LinearConstraint([self.wall.normal], -np.inf, limit)]

    def _value(self, x: Array) -> float:
        self.left -= 1
        if self.left < 0 or time.monotonic() > self.deadline or not np.isfinite(x).all():
            raise Spent
        value = self.problem.value(x)
        hidden = self.wall and self.wall.hides(x)
        if -math.inf < value < self.least and not hidden and self._is_feasible(x):
            self.best, self.least = x, value
        return value

    def _is_feasible(self, x: Array) -> bool:
        return self.problem.violation(x) <= self.slack
