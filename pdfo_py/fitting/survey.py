"""The evaluations around a fit's answer, which give its Jacobian and its standard errors."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from ..driver import evaluate_until_done
from ..evaluation import Evaluator
from ..optimizer import Optimizer
from ..preprocessing.arrays import Array
from ..result import Result
from ..run import Run
from ..status import Status
from .differences import UNSEEN, measure_slopes

_ARRIVED = (Status.CONVERGED, Status.NOISE)


class _Errand:
    """It stands in for the Optimizer, hands out fixed points, and passes their values on."""

    def __init__(self, optimizer: Optimizer, points: list[Array]) -> None:
        self._points, self.tell, self.result = points, optimizer.tell, optimizer.result

    @property
    def done(self) -> bool:
        return not self._points

    def ask(self, k: int | None = None) -> Any:
        if k is None:
            return self._points.pop(0) if self._points else None
        rows, self._points = self._points[:k], self._points[k:]
        return np.array(rows)

    def _evaluate_in_turn(self, evaluate: Callable[[Array], Any]) -> None:
        while (x := self.ask()) is not None:
            self.tell(x, evaluate(x))


class Survey:
    """Its evaluations count towards `maxfev`, and go to the workers and the journal."""

    def __init__(self, optimizer: Optimizer, run: Run, evaluator: Evaluator) -> None:
        self._optimizer, self._run, self._evaluator = optimizer, run, evaluator

    def slopes(self, result: Result) -> tuple[Array, Array, float]:
        """In z: the Jacobians of the residuals and of the nonlinear equalities, and their error.

        Where the run has not arrived or no point can be evaluated, the models stand in.
        """
        run, transform = self._run, self._run.plan.standard.transform
        z, count = transform.to_standard(result["x"]), len(result["outputs"])
        at_z = self._values(result["x"])
        assert at_z is not None
        table, error = np.full((at_z.size, z.size), math.nan), 0.0
        table[count:] = 0.0
        if run.core is not None and (surrogate := run.core.surrogate()) is not None:
            step = surrogate.duals @ (z - surrogate.centre)
            table[:count] = surrogate.jacobian(step).T @ surrogate.duals
        if result["status"] in _ARRIVED:
            for i, slope in enumerate(measure_slopes(run.plan, z, at_z, count, self._ask)):
                if slope is not None:
                    is_seen = slope.doubt < UNSEEN
                    table[:, i] = slope.values
                    table[:count, i] *= is_seen
                    error = max(error, slope.error if is_seen else 0.0)
        return table[:count], table[count:], error

    def _ask(self, points: list[Array]) -> list[Array | None]:
        history, plan = self._run.history, self._run.plan
        points = [x + 0.0 for x in points]
        new = {x.tobytes(): x.copy() for x in points if hash(x.tobytes()) not in history.known}
        if new and len(history.records) + len(new) <= plan.options.maxfev:
            errand = _Errand(self._optimizer, list(new.values()))
            evaluate_until_done(cast(Optimizer, errand), self._evaluator, plan)
        return [self._values(x) for x in points]

    def _values(self, x: Array) -> Array | None:
        """The residuals, and then the nonlinear equalities."""
        history, rows = self._run.history, self._run.plan.problem.nonlinear
        if (outputs := history.outputs.get(key := hash(x.tobytes()))) is None:
            return None
        constraints = history.known[key][1]
        if constraints is None:
            return outputs
        return np.concatenate([outputs, constraints[rows.lower == rows.upper]])
