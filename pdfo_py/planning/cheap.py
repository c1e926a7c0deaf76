"""Constraints that may be called freely: their values and slopes, and a start that meets them."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import issparse

from ..evaluation import Evaluator
from ..preprocessing import Nonlinear, NonlinearRows, Problem
from ..preprocessing.arrays import EPS, Array, Mask
from ..preprocessing.constraints import Linear
from ..preprocessing.projection import project
from ..preprocessing.rows import row_norms, stacked
from ..variables.mapping import VariableMap

MAX_NEWTON_STEPS = 100
MAX_HALVINGS = 60
# Where the linearised constraints cannot be met, a step aims to remove a part of the violation.
AMBITIONS = (1.0, 0.5, 0.1, 0.01)


class CheapConstraints:
    """The constraints that have a function. It is called only within the bounds."""

    def __init__(self, problem: Problem, evaluator: Evaluator, units: Array, rows: NonlinearRows):
        self._problem = problem
        self._evaluator = evaluator
        self._units = units
        self.rows = rows

    def values(self, x: Array) -> Array | None:
        """Return all values, NaN where they fail; None if a failure hides how many there are."""
        return self.rows.stack([self._call(each, x) for each in self.rows.constraints])

    def jacobian(self, x: Array, values: Array) -> Array:
        parts = zip(self.rows.constraints, self.rows.split(values), strict=True)
        return np.vstack([self._slopes(constraint, x, part) for constraint, part in parts])

    def linearised(self, variables: VariableMap, z: Array) -> tuple[Array, Array]:
        """Return the values and the Jacobian in z of the limited rows; NaN where they fail."""
        x = variables.to_user(z)
        values, limited = self.values(x), self.rows.limited
        if values is None or not np.isfinite(values[limited]).all():
            m = np.count_nonzero(limited)
            return np.full(m, math.nan), np.full((m, z.size), math.nan)
        jacobian = self.jacobian(x, values)[limited]
        with np.errstate(all="ignore"):
            jacobian = variables.gradients_to_solver(jacobian, x)
        jacobian[np.isinf(jacobian)] = math.nan
        return values[limited], np.ascontiguousarray(jacobian)

    def feasible_start(self, x: Array, tolerance: float) -> tuple[Array, bool]:
        """Return a point near x that meets every constraint, or the best attempt; and which.

        This is Newton's method for inequalities: project onto the linearised constraints, and
        shorten the step until the violations, measured as distances, fall.
        """
        values, goal = self.values(x), tolerance
        for _ in range(MAX_NEWTON_STEPS):
            if values is None or not np.isfinite(values).all() or self._worst(values) <= goal:
                break
            if (better := self._newton_step(x, values)) is None:
                break
            (x, values), goal = better, 1e-4 * tolerance
        return x, values is not None and self._worst(values) <= tolerance

    def _call(self, constraint: Nonlinear, x: Array) -> Array:
        assert constraint.fun is not None
        return self._evaluator.call(constraint.fun, x, constraint.args, constraint.name)[0]

    def _slopes(self, constraint: Nonlinear, x: Array, values: Array) -> Array:
        if (jac := constraint.jac) is None:
            columns = [self._difference(constraint, x, values, i) for i in range(x.size)]
            return np.column_stack(columns)

        def dense_jac(*arguments: object) -> object:
            slopes = jac(*arguments)
            return slopes.toarray() if issparse(slopes) else slopes

        name = f"the jac of {constraint.name}"
        slopes, _ = self._evaluator.call(dense_jac, x, constraint.args, name)
        if np.isnan(slopes).all():
            return np.full((values.size, x.size), math.nan)
        if slopes.size != values.size * x.size:
            raise ValueError(f"{name} must return a {values.size} by {x.size} matrix")
        return slopes.reshape(values.size, x.size)

    def _difference(self, constraint: Nonlinear, x: Array, values: Array, i: int) -> Array:
        """Return a one-sided difference: towards the side with room, or else the other."""
        here, lower, upper = (
            float(x[i]),
            float(self._problem.lower[i]),
            float(self._problem.upper[i]),
        )
        length = math.sqrt(EPS) * max(abs(here), float(self._units[i]))
        ends = [min(here + length, upper), max(here - length, lower)]
        if ends[0] - here < 0.5 * (here - ends[1]):
            ends.reverse()
        slopes = np.zeros(values.size)
        for end in ends:
            if end != here and math.isfinite(end):
                moved = x.copy()
                moved[i] = end
                other = self._call(constraint, moved)
                with np.errstate(all="ignore"):
                    slopes = (other - values) / (end - here)
                if np.isfinite(slopes).all():
                    break
        return slopes

    def _worst(self, values: Array) -> float:
        with np.errstate(all="ignore"):
            return float(self.rows.violations(values).max(initial=0.0))

    def _distance(self, values: Array, weights: Array) -> float:
        with np.errstate(all="ignore"):
            return math.hypot(*(self.rows.violations(values) * weights))

    def _newton_step(self, x: Array, values: Array) -> tuple[Array, Array] | None:
        jacobian = self.jacobian(x, values)
        if not np.isfinite(jacobian).all():
            return None
        with np.errstate(all="ignore"):
            steepness = row_norms(jacobian * self._units)
            weights = 1 / np.where(steepness > 0, steepness, np.inf)
            step = self._linearised_step(x, values, jacobian, steepness > 0)
        return None if step is None else self._backtrack(x, values, step, weights)

    def _backtrack(
        self, x: Array, values: Array, step: Array, weights: Array
    ) -> tuple[Array, Array] | None:
        """Return a less infeasible point along the step, and its values; or None.

        The step may overshoot far, so the halving goes on for as long as nothing is lost by it.
        """
        least, best = self._distance(values, weights), None
        for halvings in range(MAX_HALVINGS):
            with np.errstate(all="ignore"):
                trial = self._problem.clip(x + step * 0.5**halvings)
            reached = self.values(trial) if np.isfinite(trial).all() else None
            distance = math.nan if reached is None else self._distance(reached, weights)
            if reached is not None and (distance < least or (best and distance == least)):
                least, best = distance, (trial, reached)
            elif best:
                break
        return best

    def _linearised_step(
        self, x: Array, values: Array, jacobian: Array, rows: Mask
    ) -> Array | None:
        problem, linear = self._problem, self._problem.linear
        lower, upper = self.rows.lower - values, self.rows.upper - values
        at_x = linear.matrix @ x
        for ambition in AMBITIONS:
            # In terms of the step. What x violates of the linear rows is rounding.
            linearised = Linear(
                stacked([linear.matrix, jacobian[rows]]),
                np.append(
                    np.minimum(linear.lower - at_x, 0), np.minimum(lower, ambition * lower)[rows]
                ),
                np.append(
                    np.maximum(linear.upper - at_x, 0), np.maximum(upper, ambition * upper)[rows]
                ),
                linear.keep_feasible,
            )
            posed = replace(
                problem, lower=problem.lower - x, upper=problem.upper - x, linear=linearised
            )
            tolerance = 1e-6 * ambition * self._worst(values)
            step, feasible, _, _ = project(posed, np.zeros(x.size), self._units, tolerance)
            if feasible:
                return step
        return None
