"""By how much an evaluation violates the constraints, and whether that is within tolerance."""

import math

import numpy as np

from ..evaluation import Evaluation
from ..planning.plan import Plan
from ..preprocessing import NonlinearRows
from ..preprocessing.arrays import Array


class Feasibility:
    """The constraints as one run knows them: their sizes and tolerances are learned on the way."""

    def __init__(self, plan: Plan) -> None:
        self._problem, self._linear_tolerance = plan.problem, plan.linear_tolerance
        self._tolerance = plan.options.feasibility_tol
        self.rows = NonlinearRows(plan.problem.nonlinear, plan.cheap.sizes if plan.cheap else ())
        self.row_tolerances: Array | float = self._tolerance  # of the nonlinear rows

    def adopt_units(self, units: Array) -> None:
        """Give each limited row that is in small units a tolerance to match."""
        limited = self.rows.limited
        self.row_tolerances = np.full(limited.size, self._tolerance)
        self.row_tolerances[limited] *= np.minimum(units, 1.0)

    def measure(self, evaluation: Evaluation, is_inside: bool = True) -> tuple[float, bool]:
        """Return the largest violation, or NaN if a constraint failed, and whether it is allowed.

        `is_inside` says that the point of `evaluation.key` is within the bounds. If the user
        rounded that point, the rounding may add to the violation, but does not make it infeasible.
        """
        violation, is_feasible = 0.0, True
        if self._problem.nonlinear:
            violation, is_feasible = self._measure_nonlinear(evaluation.rows)
            if math.isnan(violation):
                return violation, False
        if not is_inside or self._problem.linear.count:
            missed, is_allowed = self._measure_linear(np.frombuffer(evaluation.key), is_inside)
            violation, is_feasible = max(violation, missed), is_feasible and is_allowed
        if evaluation.rounded is not None:
            violation = max(violation, self._measure_linear(evaluation.x, False)[0])
        return violation, is_feasible

    def _measure_nonlinear(self, values: Array | None) -> tuple[float, bool]:
        if values is None:
            return math.nan, False
        violation = self.rows.worst_violation(values)
        if not 0.0 < violation <= self._tolerance:
            return violation, violation == 0.0
        with np.errstate(all="ignore"):
            return violation, not (self.rows.violations(values) > self.row_tolerances).any()

    def _measure_linear(self, x: Array, is_inside: bool) -> tuple[float, bool]:
        """Measure the linear constraints, and the bounds unless x is known to be within them."""
        problem = self._problem
        with np.errstate(all="ignore"):
            of_bounds = 0.0 if is_inside else problem.bound_violation(x)
            of_rows = float(np.maximum.reduce(problem.linear_violations(x), initial=0.0))
            is_allowed = of_bounds <= self._tolerance and (
                of_rows <= 0.0 or problem.meets_linear(x, self._linear_tolerance(x))
            )
        return max(of_bounds, math.inf if math.isnan(of_rows) else of_rows), is_allowed
