"""Where starts are drawn: a unit box over the variables, and the way from it to allowed points."""

import functools
from dataclasses import replace

import numpy as np

from ...evaluation import Evaluation
from ...options import CheckedOptions
from ...planning.lengths import with_first_steps
from ...planning.plan import Plan, make_plan
from ...preprocessing import Problem
from ...preprocessing.arrays import Array
from ...preprocessing.projection import project

FIRST_STEP, LONGEST_FIRST_STEP = 0.3, 10.0  # as a share of the box, and in guessed scales
# A side without a bound is put this many scales from the start. Some draws go further.
REACH = 2.0
FURTHEST = 4.0  # times `REACH`
MOST_DECADES = 1.7  # below its upper bound, in which a magnitude is sought
NO_BOUND = 1e19  # other programs write such a number for infinity


class Region:
    """Maps the variables that can move to *positions*, in which the box is [0, 1] for each.

    A variable with a logarithm is mapped by that. Where it has no bound, its position may leave
    the box.
    """

    def __init__(self, plan: Plan, guesses: Array) -> None:
        self._plan, problem = plan, plan.problem
        self._logarithms = logarithms = plan.variables.logarithms
        self.free = free = problem.lower < problem.upper
        self.size = int(np.count_nonzero(free))
        self._start = logarithms.from_user(plan.standard.first_point)
        lower, upper = logarithms.from_user(problem.lower), logarithms.from_user(problem.upper)
        has_lower = (lower > -NO_BOUND) | (self._start < 1e-6 * lower) & np.isfinite(lower)
        has_upper = (upper < NO_BOUND) | (self._start > 1e-6 * upper) & np.isfinite(upper)
        self.unbounded = free & ~(has_lower & has_upper)
        points = np.vstack([self._start, logarithms.from_user(problem.clip(guesses))])
        reach = REACH * self._scales()
        low = np.where(has_lower, lower, np.maximum(points.min(axis=0) - reach, lower))
        high = np.where(has_upper, upper, np.minimum(points.max(axis=0) + reach, upper))
        self._low, self._widths = low[free], np.minimum(high - low, 1e300)[free]
        self._least = (lower[free] - self._low) / self._widths
        self._most = (upper[free] - self._low) / self._widths
        self._is_open = ~has_lower[free], ~has_upper[free]
        self.decades = self._count_decades()[free]
        self._centre = self.position(plan.standard.first_point)  # see `_into_polytope`
        self._projections = 1
        self._moved_start = functools.lru_cache(1024)(self._move_start)  # a lattice repeats them

    def position(self, x: Array) -> Array:
        return (self._logarithms.from_user(x)[self.free] - self._low) / self._widths

    def position_of(self, evaluation: Evaluation) -> Array:
        return self.position(np.frombuffer(evaluation.key))

    def lengths(self, moves: Array, x: Array) -> Array:
        """Return short moves of the user's variables at x as changes of position."""
        return (moves / self._logarithms.slopes(x))[self.free] / self._widths

    def clip(self, position: Array) -> Array:
        return np.minimum(np.maximum(position, self._least), self._most)

    def reflect(self, position: Array) -> Array:
        """Return the position mirrored in the bounds that it has crossed."""
        return self.clip(2.0 * self.clip(position) - position)

    def point(self, position: Array) -> Array:
        """Return the allowed point that is nearest to a position."""
        plan, u = self._plan, self._start.copy()
        u[self.free] = self._low + self._widths * position
        x = self._logarithms.to_user(u)
        return self.allowed(np.where(np.isfinite(x), x, plan.standard.first_point))

    def allowed(self, x: Array) -> Array:
        """Return the nearest point that meets the bounds, the linear and the cheap constraints."""
        plan, x = self._plan, self._plan.problem.clip(x)
        if plan.problem.linear.count:
            x = self._project(x)
        if plan.space.is_discrete:
            x = plan.space.snap(x)
        if plan.options.cheap_constraints or (plan.space.is_discrete and plan.problem.linear.count):
            x = self._moved_start(x.tobytes())
        return x + 0.0

    def scatter(self, count: int, rng: np.random.Generator, favours_small: bool = False) -> Array:
        """Return positions, one a row, that fill the region as a Latin hypercube does.

        With `favours_small` they are even in the logarithms of the variables that have `decades`.
        """
        strata = rng.permuted(np.tile(np.arange(count), (self.size, 1)), axis=1).T
        positions = (strata + rng.random((count, self.size))) / count
        if favours_small:
            warped = (10.0 ** (self.decades * positions) - 1.0) / (10.0**self.decades - 1.0)
            positions = np.where(self.decades > 0.0, warped, positions)
        further = 0.5 * (FURTHEST ** (rng.random() ** 2) - 1.0)
        below, above = (further * is_open for is_open in self._is_open)
        positions = self.clip(positions * (1.0 + below + above) - below)
        if self._plan.problem.linear.count:
            positions = np.array([self._into_polytope(each, rng) for each in positions])
        return positions

    def plan_from(self, x: Array, step: float | None) -> Plan:
        """Return the plan of a run from x.

        Its first steps are this share of the box. With None they are chosen as for x0.
        """
        plan, options, steps = self._plan, self._plan.options, None
        if step is not None:
            steps = np.ones(x.size)
            steps[self.free] = step * self._widths
            if not options.guesses_steps:
                options = with_first_steps(
                    plan.problem, options, steps * self._logarithms.slopes(x)
                )
        log = np.where(self._logarithms.mask, 1, -1).astype(np.int8)
        return self._replan(replace(plan.problem, x0=x, log=log), options, steps)

    def first_plan(self) -> Plan:
        """Return the plan of the run from x0.

        It is that of a local search, but for variables that start at zero. Nothing says that their
        scale is 1, and longer steps pass over small dips.
        """
        plan, free = self._plan, self.free
        is_blank = (free & ~self.unbounded & (plan.problem.x0 == 0.0))[free]
        if not (plan.options.guesses_steps and is_blank.any()):
            return plan
        steps = plan.standard.transform.scale * plan.standard.steps
        wider = np.clip(FIRST_STEP * self._widths, steps[free], LONGEST_FIRST_STEP * steps[free])
        steps[free] = np.where(is_blank, wider, steps[free])
        return self._replan(plan.problem, plan.options, steps)

    def _move_start(self, key: bytes) -> Array:
        return self.plan_from(np.frombuffer(key).copy(), None).standard.first_point

    def _replan(self, problem: Problem, options: CheckedOptions, steps: Array | None) -> Plan:
        plan = self._plan
        new = make_plan(problem, plan.request, options, plan.space, first_steps=steps)
        return replace(new, models_outputs=plan.models_outputs, changes=plan.changes)

    def _count_decades(self) -> Array:
        """Return the decades that each magnitude spans, such as a thickness; else 0.

        A magnitude is never negative, may be far below its upper bound, and has no logarithm yet.
        """
        plan, lower, upper = self._plan, self._plan.problem.lower, self._plan.problem.upper
        is_magnitude = (lower >= 0.0) & (upper >= 10.0 * lower) & ~self.unbounded
        is_magnitude &= self.free & ~(self._logarithms.mask | plan.space.discrete)
        if plan.problem.log is not None:
            is_magnitude &= plan.problem.log == 0
        return np.where(
            is_magnitude, np.minimum(np.log10(upper / np.abs(lower)), MOST_DECADES), 0.0
        )

    def _scales(self) -> Array:
        """Return each variable's size at the start, or its first step if the user gave a longer."""
        options = self._plan.options
        sizes = np.where(self._start == 0.0, 1.0, np.abs(self._start))
        if not options.guesses_steps:
            given = self._plan.standard.transform.scale * np.max(options.radius_init)
            sizes = np.maximum(np.abs(self._start), given)
        return sizes

    def _project(self, x: Array) -> Array:
        plan, scale = self._plan, np.ones(x.size)
        scale[self.free] = self._widths
        nearest = project(plan.problem, x, scale, plan.linear_tolerance(x))
        return nearest.x if nearest.feasible else plan.standard.first_point

    def _into_polytope(self, position: Array, rng: np.random.Generator) -> Array:
        """Return a position within the linear constraints.

        Projections crowd on the faces, so each is moved a random way towards the mean of them all.
        """
        projected = self.position(self.point(position))
        if np.abs(projected - position).max() < 1e-9:
            return position
        self._projections += 1
        self._centre += (projected - self._centre) / self._projections
        return self._centre + rng.random() ** (1.0 / self.size) * (projected - self._centre)
