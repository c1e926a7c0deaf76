"""The step for an aggregate that is the user's formula: SLSQP on it, over the outputs' models.

Its quasi-Newton matrix learns a kink as a great curvature, so the iterates close in on one.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ..planning.cheap import CheapConstraints
from ..planning.plan import Plan
from ..preprocessing.arrays import EPS, Array
from ..solvers import Core, Surrogate

ROUNDS = 3  # each starts afresh from the best step, where a kink has stalled the one before
ROUNDING = 1e-9  # by which a step may cross a row, in radii


def improve_step(plan: Plan, core: Core, cheap: CheapConstraints | None) -> None:
    """Minimise the formula of the outputs' models in the trust region, and tell the core."""
    surrogate = core.surrogate()
    assert surrogate is not None
    with np.errstate(all="ignore"):
        problem = _StepProblem(plan, surrogate, core, cheap)
        for _ in range(ROUNDS):
            before = problem.decrease
            problem.descend()
            if not problem.decrease - before > 1e-3 * problem.decrease:
                break
    core.tell_step(surrogate.radius * problem.best, problem.decrease)


class _StepProblem:
    """The subproblem for SLSQP. It keeps the step of least merit among all that are tried."""

    def __init__(
        self, plan: Plan, surrogate: Surrogate, core: Core, cheap: CheapConstraints | None
    ) -> None:
        self._plan, self._surrogate, self._core, self._cheap = plan, surrogate, core, cheap
        self._normals, self._limits = surrogate.rows()
        self._last: tuple[bytes, Array, Array] | None = None
        self.best, self.decrease = np.zeros_like(surrogate.trial), 0.0
        self._value = self._formula(surrogate.outputs(self.best), self.best)
        self._penalty, self._allowed = 0.0, math.inf
        if surrogate.lower.size:
            values, gradients = self._constraints(self.best)
            self._penalty = surrogate.penalty(values)
            self._units = np.tile(np.linalg.norm(gradients, axis=1), 2) + 1e-300
            if cheap is not None:  # the centre keeps these
                self._allowed = max(0.01 * plan.options.feasibility_tol, self._violation(values))
        self._spacing, self._unit = 1e-4, 1.0
        self._change(surrogate.trial)

    def descend(self) -> None:
        self._unit = 1.0
        slope = max(float(np.linalg.norm(self._gradient(self.best))), 1e-3 * self.decrease)
        if not 0.0 < slope < math.inf:
            return
        rounding = EPS * abs(self._value) / slope
        self._unit, self._spacing = slope, min(max(100.0 * rounding, 1e-9), 1e-2)
        minimize(
            self._change,
            self.best,
            jac=self._gradient,
            method="SLSQP",
            constraints={"type": "ineq", "fun": self._slack, "jac": self._slack_gradients},
            options={"maxiter": 30 + 8 * self.best.size, "ftol": max(rounding, 1e-12)},
        )

    def _formula(self, outputs: Array, step: Array) -> float:
        """Return the value to minimise; NaN for predicted outputs at which there is none."""
        assert self._plan.aggregate is not None
        x = self._plan.variables.to_user(self._surrogate.point(step))
        try:
            return self._plan.sense.turn(self._plan.aggregate.value_at(outputs, x)[0])
        except (ArithmeticError, ValueError):
            return math.nan

    def _change(self, step: Array) -> float:
        if not np.isfinite(step).all():
            return 1e30
        change = self._formula(self._surrogate.outputs(step), step) - self._value
        if not math.isfinite(change):
            return 1e30
        length = float(np.linalg.norm(step))
        if length <= 1.3 and (self._normals @ step <= self._limits + ROUNDING).all():
            self._consider(step, -change)
        return change / self._unit

    def _consider(self, step: Array, decrease: float) -> None:
        if self._surrogate.lower.size:
            values = self._constraints(step)[0]
            if not self._violation(values) <= self._allowed:
                return
            decrease += self._penalty - self._surrogate.penalty(values)
        if decrease > self.decrease:
            self.best, self.decrease = step.copy(), decrease

    def _gradient(self, step: Array) -> Array:
        """Return central differences along the outputs' slopes, in 2 n calls of the formula."""
        outputs, spacing = self._surrogate.outputs(step), self._spacing
        gradient = np.zeros_like(step)
        if not np.isfinite(step).all():
            return gradient
        if self._plan.aggregate and (smooth := self._plan.aggregate.smooth):
            gradient = self._surrogate.gradient(step, smooth.slopes(outputs)) / self._unit
            return np.where(np.isfinite(gradient), gradient, 0.0)
        moves = zip(
            spacing * self._surrogate.jacobian(step), spacing * np.eye(step.size), strict=True
        )
        for i, (change, move) in enumerate(moves):
            ahead = self._formula(outputs + change, step + move)
            gradient[i] = ahead - self._formula(outputs - change, step - move)
        return np.where(np.isfinite(gradient), gradient, 0.0) / (2.0 * spacing * self._unit)

    def _constraints(self, step: Array) -> tuple[Array, Array]:
        surrogate = self._surrogate
        if self._cheap is None or not np.isfinite(step).all():
            return surrogate.constraints(step)
        if self._last is None or self._last[0] != step.tobytes():
            true = self._cheap.linearised(self._plan.variables, surrogate.point(step))
            values, jacobian = self._core.linearised_in_units(*true)
            self._last = step.tobytes(), values, jacobian @ surrogate.axes.T
        return self._last[1:]

    def _gaps(self, values: Array) -> Any:
        return np.concatenate([values - self._surrogate.lower, self._surrogate.upper - values])

    def _violation(self, values: Array) -> float:
        return float(-self._gaps(values).min())

    def _slack(self, step: Array) -> Array:
        slack = [[0.5 * (1.0 - step @ step)], self._limits - self._normals @ step]
        if self._surrogate.lower.size:
            slack.append((self._gaps(self._constraints(step)[0]) / self._units).clip(max=1e3))
        return np.concatenate(slack)

    def _slack_gradients(self, step: Array) -> Array:
        rows = [-step[None], -self._normals]
        if self._surrogate.lower.size:
            gradients = self._constraints(step)[1]
            rows.append(np.vstack([gradients, -gradients]) / self._units[:, None])
        return np.vstack(rows)
