"""The coordinates in which the discrete search works, and the points that it may visit."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...planning.plan import Plan
from ...preprocessing import Problem
from ...preprocessing.arrays import EPS, Array, Mask
from ...preprocessing.projection import project
from ...preprocessing.rows import dense
from ...preprocessing.scaling import guessed_scale, requested_scale
from ...variables.grids import Steps
from ...variables.logarithms import spans_decades

FIRST_STEPS = 6.0  # a discrete variable's scale is at least so many steps,
BOX_SHARE = 0.25  # and no scale is more than this share of the range between the bounds
GROWTH = 1e4  # of a scale whose step has no effect
SCATTER = 4.0  # scales, within which other starts are drawn
FINE = 0.02  # a step is fine if it is at most this share of its variable's scale
RUNAWAY = 1e6  # scales; a continuous variable that goes further is left to a local search
ESCAPE = 1e10  # scales, in a direction without a bound
FARTHEST = 1e300  # stands for a missing bound, so that differences stay finite


class Lattice:
    """The coordinates u are the ledger's vector x, with logarithms where the plan takes them."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self.problem, self.space = plan, plan.problem, plan.space
        problem, space = plan.problem, plan.space
        self.free: Mask = problem.lower < problem.upper
        self.discrete = space.discrete
        self.continuous = self.free & ~self.discrete
        self.unordered = [i for i in space.unordered if self.free[i]]
        self.ordered = [i for i in space.grids if self.free[i] and i not in space.unordered]
        self.movable = self.free.copy()  # the variables that have distances
        self.movable[self.unordered] = False
        self._is_log = self._logarithmic()
        self.lower = np.maximum(self.to_u(problem.lower), -FARTHEST)
        self.upper = np.minimum(self.to_u(problem.upper), FARTHEST)
        self.matrix = dense(problem.linear.matrix)
        start = space.snap(plan.standard.first_point) + 0.0
        self.start = start if (on_rows := self.onto_rows(start)) is None else on_rows
        # The linear constraints may have moved the start to where its size says nothing.
        self.scales = np.maximum(*map(self._scales_at, (self.start, problem.clip(problem.x0))))

    def to_u(self, x: Array) -> Array:
        u = x.copy()
        u[self._is_log] = np.log(x[self._is_log])
        return u

    def to_x(self, u: Array, beside: Array) -> Array | None:
        """Return the allowed point at u, or None if its slice cannot meet the linear constraints.

        A variable that has not moved from the point `beside` keeps its very number.
        """
        x = u.copy()
        with np.errstate(over="ignore"):
            x[self._is_log] = np.exp(u[self._is_log])
        x = self.problem.clip(np.where(u == self.to_u(beside), beside, x))
        return self.onto_rows(self.space.snap(x)) if np.isfinite(x).all() else None

    def onto_rows(self, x: Array) -> Array | None:
        """Return the nearest point of x's slice that meets the linear constraints, or None."""
        if not self.problem.linear.count or self.problem.meets_linear(x, 0.0):
            return x + 0.0
        tolerance = self._plan.linear_tolerance(x)
        if not self.continuous.any():
            return x + 0.0 if self.problem.meets_linear(x, tolerance) else None
        problem = self.slice_at(x)
        with np.errstate(all="ignore"):
            sizes = guessed_scale(problem, 0.0)
            nearest = project(problem, x, np.where(sizes > 0.0, sizes, 1.0), tolerance)
        return nearest.x + 0.0 if nearest.feasible else None

    def slice_at(self, x: Array) -> Problem:
        """Return the problem that starts at x, with the discrete variables fixed there."""
        problem = self.problem
        lower, upper = (np.where(self.discrete, x, side) for side in (problem.lower, problem.upper))
        sliced = replace(problem, x0=x.copy(), lower=lower, upper=upper, bounded=True)
        # It starts with our logarithms, which the rule for bounds would choose by its own start.
        said = np.where(spans_decades(sliced), -1, 0 if problem.log is None else problem.log)
        return replace(sliced, log=np.where(self._is_log, 1, said).astype(np.int8))

    def slice_of(self, x: Array) -> bytes:
        """Return the key of a point's slice."""
        return x[self.discrete].tobytes()

    def index(self, i: int, u: float) -> int:
        """Return the index of the allowed value of variable i that is nearest to u."""
        return self.space.grids[i].nearest(math.exp(min(u, 700.0)) if self._is_log[i] else u)

    def level(self, i: int, index: int) -> float:
        """Return the u of the value with this index, or of the last value in that direction."""
        grid = self.space.grids[i]
        number = grid.number(int(min(max(index, grid.first), grid.last)))
        return math.log(number) if self._is_log[i] else number

    def gaps(self, u: Array) -> Array:
        """Return for each ordered variable the longer of its two steps from u, and 0 for others."""
        gaps = np.zeros(u.size)
        for i in self.ordered:
            index = self.index(i, u[i])
            gaps[i] = max(self.level(i, index + 1) - u[i], u[i] - self.level(i, index - 1))
        return gaps

    def is_fine(self, u: Array) -> bool:
        """Return whether every discrete variable has an order, and steps from u that are fine."""
        return not self.unordered and bool((self.gaps(u) <= FINE * self.scales).all())

    def is_near(self, x: Array, other: Array) -> bool:
        """Return whether the slices of two points are no more than a fine step apart."""
        return bool(
            (np.abs(self.to_u(x) - self.to_u(other)) <= FINE * self.scales)[self.discrete].all()
        )

    def has_run_away(self, x: Array, origin: Array) -> bool:
        """Return whether x has come so far that the objective may be unbounded."""
        is_far = np.abs(self.to_u(x) - self.to_u(origin)) > RUNAWAY * self.scales
        return bool((is_far & self.continuous).any()) or self.has_escaped(x)

    def has_escaped(self, x: Array) -> bool:
        """Return whether a discrete variable has gone so far that it seems to have no end."""
        u = self.to_u(x)
        moves = (u - self.to_u(self.start)) / self.scales
        is_open = np.where(moves > 0.0, self.upper, -self.lower) >= FARTHEST
        return bool(((np.abs(moves) > ESCAPE) & is_open & self.discrete).any()) or any(
            isinstance(grid, Steps)
            and grid.step < EPS * abs(x[i])  # its steps are lost in rounding
            for i, grid in self.space.grids.items()
        )

    def box(self, u: Array, widths: Array) -> tuple[Array, Array]:
        """Return the sides of the box with these half widths round u, within the bounds."""
        reach = widths * (1.0 + 1e-9)  # a value just one width away must not be lost by rounding
        return np.maximum(u - reach, self.lower), np.minimum(u + reach, self.upper)

    def lengthen_scales(self, wanted: Mask) -> Mask:
        """Lengthen these scales towards that of a start at 0, and return which have grown."""
        longest = np.minimum(1.0, BOX_SHARE * (self.upper - self.lower))
        grows = wanted & (self.scales < longest)
        self.scales = np.where(grows, np.minimum(GROWTH * self.scales, longest), self.scales)
        return grows

    def axis_points(self, x: Array, lengths: Array) -> list[Array]:
        """Return an allowed point along each axis from x, at least one step away."""
        u, points = self.to_u(x), []
        lengths = np.maximum(lengths, self.gaps(u))
        for i in np.flatnonzero(self.movable):
            has_room_above = self.upper[i] - u[i] >= min(lengths[i], u[i] - self.lower[i])
            for sign in (1.0, -1.0) if has_room_above else (-1.0, 1.0):
                moved = u.copy()
                moved[i] += sign * lengths[i]
                if (point := self.to_x(moved, x)) is not None and (point != x).any():
                    points.append(point)
                    break
        return points

    def scattered_points(self) -> Iterator[Array | None]:
        """Yield points from all over a wide box round the start, or None for one that is barred."""
        u, random = self.to_u(self.start), np.random.default_rng(0)
        lower, upper = self.box(u, np.where(self.movable, SCATTER * self.scales, np.inf))
        ends = 0.5 * np.where(self.movable, self.gaps(u), self.free)  # or the last values are rare
        while True:
            yield self.to_x(random.uniform(lower - ends, upper + ends), self.start)

    def _scales_at(self, x: Array) -> Array:
        """Return the lengths in u of the first steps that suit a start at x."""
        options, gaps, width = self._plan.options, self.gaps(self.to_u(x)), self.upper - self.lower
        if options.guesses_steps:
            sizes = np.where(self._is_log | (x == 0.0), 1.0, np.abs(x))
            sizes = np.minimum(np.maximum(sizes, FIRST_STEPS * gaps), BOX_SHARE * width)
        else:
            sizes = options.radius_init * requested_scale(self.problem, options.scale)
            sizes = np.minimum(sizes / np.where(self._is_log, x, 1.0), 0.5 * width)
        return np.where(self.movable, np.maximum(sizes, gaps), 1.0)

    def _logarithmic(self) -> Mask:
        """Return the plan's logarithms, but for a count that was not said to need one."""
        lower = self.problem.lower
        is_log = self._plan.variables.logarithmic & (lower > 0.0)
        for i, grid in self.space.grids.items():
            if isinstance(grid, Steps) and grid.step >= lower[i] and not self.space.log.get(i):
                is_log[i] = False
        return is_log
