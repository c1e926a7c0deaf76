"""Every evaluation of a run, and the best of them."""

import math
from dataclasses import replace

from ..evaluation import Evaluation
from ..planning.plan import Plan
from ..preprocessing.arrays import Array
from ..preprocessing.constraints import WrongLength
from .feasibility import Feasibility

DEFAULT_HISTORY_BYTES = 128 * 2**20
# The lowest point within the usual tolerance may owe its value to using that up.
STRICT_TOLERANCE = 1e-8


class OutputsChanged(WrongLength):
    """An evaluation gave more or fewer outputs than those before it."""


class History:
    """Every evaluation of a run, an index of their points, and the best of them."""

    def __init__(self, plan: Plan) -> None:
        problem, options = plan.problem, plan.options
        self._sense, self._is_constrained = plan.sense, bool(problem.given)
        self.feasibility = Feasibility(plan)

        self.evaluations: list[Evaluation] = []  # in the order told, without the warm start's
        self.failures = 0  # among them
        self.last_reason: str | None = None  # why the latest failure failed
        self.output_count = 0  # until it is known
        # Only so many of the latest evaluations keep their points, and the others are found by a
        # 64-bit hash. So the memory of a long run does not grow with the number of variables.
        kept = options.x_history
        self._points_kept = int(
            DEFAULT_HISTORY_BYTES // (problem.x0.nbytes + 48) if kept is True else kept
        )
        self._by_hash: dict[int, Evaluation] = {}

        # Feasible before infeasible, then the least violation, then the least value.
        self.best: Evaluation | None = None
        self.best_excess = math.inf  # its violation, or 0 if it counts as feasible
        self.best_value = math.inf
        self.strictly_best: Evaluation | None = None  # see `STRICT_TOLERANCE`
        # Until the constraints' units are known, these are the points that may prove the best.
        awaits_units = options.guesses_tolerance and plan.standard.kind == "nonlinear"
        self.provisional: list[Evaluation] | None = (
            [] if awaits_units and plan.standard.start.size else None
        )

    def __contains__(self, key: bytes) -> bool:
        return hash(key) in self._by_hash

    def find(self, key: bytes) -> Evaluation | None:
        """Return the latest evaluation at this point that did not fail, else a failure or None."""
        found = self._by_hash.get(hash(key))
        return found if found is None or found.key == key else replace(found, key=key)

    def latest(self) -> list[Evaluation]:
        """Return the evaluations whose points are kept, as the option `x_history` says."""
        return self.evaluations[max(len(self.evaluations) - self._points_kept, 0) :]

    def add(self, evaluation: Evaluation, is_inside: bool, is_counted: bool = True) -> None:
        """Record an evaluation, and fill in its `value`, `rows`, `violation` and `failed`.

        A point that is not inside the bounds is never the best. One that is not counted was
        evaluated by another run. After a `WrongLength`, nothing has been recorded.
        """
        value = evaluation.value = self._sense.turn(evaluation.fun)
        evaluation.failed = not value < math.inf
        if evaluation.outputs is not None and not evaluation.failed:
            self._check_length(evaluation.outputs)
        excess = 0.0
        if self._is_constrained or not is_inside or evaluation.rounded:
            excess = self._measure(evaluation, is_inside)
        if evaluation.failed:
            self._add_failure(evaluation, is_inside, is_counted)
        else:
            self._by_hash[hash(evaluation.key)] = evaluation
            if evaluation.rounded:
                self._by_hash[hash(evaluation.rounded)] = evaluation
            if evaluation.outputs is not None:
                self.output_count = len(evaluation.outputs)
            if is_inside:
                self._rank(evaluation, excess)
        if is_counted:
            self.evaluations.append(evaluation)
            if len(self.evaluations) > self._points_kept:
                self._forget_point(-self._points_kept - 1)

    def adopt_units(self, units: Array) -> None:
        """Fit the tolerances to the constraints' units, and choose the best point again."""
        self.feasibility.adopt_units(units)
        self._rank_again()

    def _rank_again(self) -> None:
        candidates, self.provisional = self.provisional, None
        if candidates:
            self.best = min(candidates, key=lambda each: (self._excess(each), each.value))
            self.best_excess, self.best_value = self._excess(self.best), self.best.value
        if self.strictly_best is not None and self._excess(self.strictly_best):
            self.strictly_best = None

    def _check_length(self, outputs: Array) -> None:
        if self.output_count not in (0, len(outputs)):
            raise OutputsChanged(
                f"the number of outputs has changed: it was {self.output_count}, "
                f"and is now {len(outputs)}"
            )

    def _measure(self, evaluation: Evaluation, is_inside: bool) -> float:
        """Set the evaluation's rows and violation. Return that, or 0 if it counts as feasible."""
        if evaluation.constraints:
            evaluation.rows = self.feasibility.rows.stack(evaluation.constraints)
        evaluation.violation, is_feasible = self.feasibility.measure(evaluation, is_inside)
        if math.isnan(evaluation.violation):
            evaluation.failed, evaluation.violation = True, math.inf
        return 0.0 if is_feasible else evaluation.violation

    def _excess(self, evaluation: Evaluation) -> float:
        violation, is_feasible = self.feasibility.measure(evaluation)
        return 0.0 if is_feasible else violation

    def _add_failure(self, failure: Evaluation, is_inside: bool, is_counted: bool) -> None:
        self._by_hash.setdefault(hash(failure.key), failure)  # another try may have a value
        if self.best is None and is_inside:
            self.best = failure
        if is_counted:
            has_value = failure.value < math.inf
            plain = "a constraint is NaN" if has_value else f"the objective is {failure.fun}"
            self.last_reason = failure.reason = failure.reason or plain
            self.failures += 1

    def _rank(self, evaluation: Evaluation, excess: float) -> None:
        value = evaluation.value
        if value < self.best_value if excess == self.best_excess else excess < self.best_excess:
            self.best, self.best_excess, self.best_value = evaluation, excess, value
        if not self._is_constrained:
            return
        is_strictly_feasible = excess == 0.0 and evaluation.violation <= STRICT_TOLERANCE
        if is_strictly_feasible and not (self.strictly_best and self.strictly_best.value <= value):
            self.strictly_best = evaluation
        if self.provisional is not None:
            self.provisional.append(evaluation)

    def _forget_point(self, index: int) -> None:
        """Put a copy without its point in the place of an evaluation. `find` restores the point."""
        whole = self.evaluations[index]
        self.evaluations[index] = replace(whole, key=b"")
        if self._by_hash[hash(whole.key)] is whole:
            self._by_hash[hash(whole.key)] = self.evaluations[index]
