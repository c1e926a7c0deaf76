"""The search for a fit: first its answer, and then the Jacobian there, for the standard errors."""

import math
from collections import deque

import numpy as np

from ..evaluation import Evaluation
from ..ledger.ledger import Ledger
from ..planning.plan import Plan
from ..preprocessing.arrays import Array
from ..reporting.report import judge
from ..search.answer import answer
from ..search.protocol import Report, Search
from ..search.root import root_search
from ..status import Status
from .differences import UNSEEN, Differences

_ARRIVED = (Status.CONVERGED, Status.NOISE)


class JacobianSurvey:
    """Owns a search for the minimum. When that has converged, it takes differences at the answer.

    Its points pass through the ledger like any others, so they count towards `maxfev`, and go to
    the workers and the journal.
    """

    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self._ledger = ledger
        self._search: Search = root_search(plan, ledger)
        self._centre: Evaluation | None = None  # the answer, once the differences have begun
        self._differences: Differences | None = None
        self._round: list[Array] = []  # the points of the current round of differences
        self._unrequested: deque[Array] = deque()  # those of them that are yet to be requested
        self._awaited: set[bytes] = set()  # and those that are in flight
        self._has_finished = False

    @property
    def ending(self) -> Status | None:
        return self._search.ending

    @property
    def is_following_up(self) -> bool:
        return self._search.ending in _ARRIVED and not self._has_finished

    def propose(self) -> bool:
        if self._search.propose():
            return True
        if self.is_following_up and self._differences is None and not self._ledger.in_flight:
            self._begin()
        while self._differences is not None and not self._has_finished:
            if self._unrequested:
                self._awaited.add((x := self._unrequested.popleft()).tobytes())
                if self._ledger.request(x, self):
                    return True
            elif self._awaited:
                return False
            else:
                self._next_round(self._differences)
        return False

    def learn(self, evaluation: Evaluation) -> None:
        if evaluation.key in self._awaited:
            self._awaited.remove(evaluation.key)
        else:
            self._search.learn(evaluation)

    def report(self) -> Report:
        return self._search.report()

    def slopes(self, report: Report) -> tuple[Array, Array, Array]:
        """Return in z the Jacobians of the residuals and the equalities, and each column's error.

        The models stand in where no difference was taken. The run's answer must have outputs.
        """
        centre = self._centre or answer(report)
        assert centre is not None and centre.outputs is not None
        z, count = report.plan.variables.to_solver(centre.x), len(centre.outputs)
        table, errors = np.full((self._values(centre).size, z.size), math.nan), np.zeros(z.size)
        if report.core is not None and (surrogate := report.core.surrogate()) is not None:
            step = surrogate.duals @ (z - surrogate.centre)
            table[:count] = surrogate.jacobian(step).T @ surrogate.duals
        if len(table) > count and report.core is not None and (model := report.core.model(z)):
            rows = self._ledger.history.feasibility.rows
            table[count:] = model[2][(rows.lower == rows.upper)[rows.limited]]
        for i, slope in enumerate(self._differences.slopes if self._differences else ()):
            if slope is not None:
                is_seen = slope.doubt < UNSEEN
                table[:, i] = slope.values
                table[:count, i] *= is_seen
                errors[i] = slope.error if is_seen else 0.0
        equalities = np.vstack([table[count:], _linear_equalities(report.plan, centre.x)])
        return table[:count], equalities, errors

    def _begin(self) -> None:
        """Start the differences, unless the answer is infeasible or has no residuals."""
        report = self._search.report()
        assert report.status is not None
        centre = answer(report)
        if (
            centre is None
            or centre.outputs is None
            or report.plan.has_discrete_freedom  # then no variable is continuous
            or judge(report, report.status)[0] not in _ARRIVED
        ):
            self._has_finished = True
            return
        self._centre = centre
        self._differences = Differences(
            report.plan, centre.x, self._values(centre), len(centre.outputs)
        )

    def _next_round(self, differences: Differences) -> None:
        """Pass on the values of the round that is complete, and queue the next round's points.

        A round that the budget does not cover is not evaluated, and counts as failed.
        """
        history = self._ledger.history
        differences.take([self._values_at(x) for x in self._round])
        if (points := differences.next_points()) is None:
            self._has_finished = True
            return
        self._round = points
        new = {x.tobytes(): x.copy() for x in points if x.tobytes() not in history}
        if len(history.evaluations) + len(new) <= self._ledger.budget:
            self._unrequested.extend(new.values())

    def _values_at(self, x: Array) -> Array | None:
        found = self._ledger.history.find(x.tobytes())
        return (
            None if found is None or found.failed or found.outputs is None else self._values(found)
        )

    def _values(self, evaluation: Evaluation) -> Array:
        """Return the residuals, followed by the values of the nonlinear equalities."""
        assert evaluation.outputs is not None
        if evaluation.rows is None:
            return evaluation.outputs
        rows = self._ledger.history.feasibility.rows
        return np.concatenate([evaluation.outputs, evaluation.rows[rows.lower == rows.upper]])


def _linear_equalities(plan: Plan, x: Array) -> Array:
    """Return in z the normals of the linear equalities that were not eliminated."""
    linear, basis = plan.problem.linear, plan.variables.gradients_to_solver(np.eye(x.size), x)
    matrix = linear.matrix[linear.lower == linear.upper]
    normals, sizes = matrix @ basis, abs(matrix) @ np.abs(basis)
    # An eliminated one has only rounding errors left.
    return normals[np.linalg.norm(normals, axis=1) > 1e-9 * np.linalg.norm(sizes, axis=1)]
