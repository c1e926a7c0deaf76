"""The state of a run: which points are out, what is known, and whether it has ended."""

import math
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from ..planning.plan import Plan
from ..preprocessing.arrays import Array, Mask
from ..status import Status
from .history import History, Record
from .search import Search

# A constraint with noise counts as met within this many standard deviations.
NOISE_ALLOWANCE = 3.0


class Run:
    """It is deterministic: the same calls in the same order give the same points."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.history = History(plan.problem, plan.options)
        self.search = Search(plan, self.history) if plan.standard.start.size else None
        self.status = Status.INFEASIBLE if plan.standard.conflicts else None
        self.ready: deque[Array] = deque()  # proposed, but not handed out yet
        self.pending: dict[bytes, Array] = {}  # handed out, with the array that was
        self.handed_out = 0
        self._options = plan.options
        self._retried: Counter[bytes] = Counter()

    def begin(self, stored: list[bytes]) -> None:
        """Start from these points of the history, which may be none."""
        if self.status is not None:
            return
        problem, start = self.plan.problem, self.plan.standard.first_point
        if self.search is None:
            self._queue_unless_known(start)
        elif stored:
            self.search.warm_start(stored)
            self._queue_unless_known(start)
        elif start is not problem.x0 and self._is_feasible_only_within_tolerance(problem.x0):
            # It is owed the first evaluation, but the core needs a start that is exact.
            self._queue_unless_known(problem.x0)
            self.search.tickets[self.ready[0].tobytes()] = []
        if stored:
            self._check_target()

    def hand_out(self) -> Array | None:
        if self.status is not None or self.handed_out >= self._options.maxfev:
            return None
        if self.ready:
            x: Array | None = self.ready.popleft()
        else:
            x = self.search.propose() if self.search is not None else None
        if x is not None:
            self.pending[x.tobytes()] = x
            self.handed_out += 1
        return x

    def record(self, key: bytes, value: float, parts: Sequence[Array], asked: bool) -> Record:
        """Add an evaluation to the history. `learn` follows."""
        inside = asked or bool(self.plan.problem.within_bounds(np.frombuffer(key)))
        record = self.history.add(key, value, parts, inside)
        if asked:
            del self.pending[key]
        return record

    def learn(self, key: bytes, record: Record) -> None:
        options = self._options
        if record[3]:
            if self._will_retry(key):
                return
            if options.barrier is None:
                self.stop(Status.FAILURE)
        elif record[0] <= options.ftarget:
            self._check_target()
        if self.search is not None:
            self.search.tell(key, record)

    def claim(self, key: bytes) -> bool:
        """Hand out this point, if it is among those that are ready."""
        for index, x in enumerate(self.ready):
            if x.tobytes() == key:
                del self.ready[index]
                self.pending[key] = x
                self.handed_out += 1
                return True
        return False

    def settle(self) -> bool:
        """Whether the run has ended. If not and nothing is pending, a point is made ready."""
        search, idle = self.search, not self.pending
        if self.status is None and search is not None:
            if idle and not self.ready and (x := search.propose()) is not None:
                self.ready.append(x)
            self.status = search.ending
        if self.status is None and idle:
            if not self.ready:
                self.status = Status.NO_FREEDOM if search is None else Status.ROUNDING
            elif self.handed_out >= self._options.maxfev:
                self.status = Status.BUDGET
        return self.status is not None

    def stop(self, status: Status) -> None:
        if self.status is None:
            self.status = status

    def incumbent(self) -> tuple[bytes, Record] | None:
        """The point to return: the best one seen or, under noise, the model's favourite."""
        best = self.history.best
        if self.search is None or self.status in (Status.TARGET, Status.UNBOUNDED):
            return best
        favourite = self.search.favourite()
        if favourite is None or (best and self.is_feasible(*best) > self.is_feasible(*favourite)):
            return best
        return favourite

    def constraint_noise(self) -> Array:
        """The noise of each nonlinear row."""
        limited = self.plan.problem.nonlinear.limited
        noise = np.zeros(limited.size)
        if self.search is not None and limited.any():
            estimates = self.search.core.constraint_noise
            if len(estimates):
                noise[limited] = estimates
        return noise

    def constraint_allowance(self) -> Array:
        """By how much each nonlinear row may be violated at a feasible point."""
        return self._options.feasibility_tol + NOISE_ALLOWANCE * self.constraint_noise()

    def violated_rows(self, constraints: Array) -> Mask:
        with np.errstate(all="ignore"):
            violations = self.plan.problem.nonlinear.violations(constraints)
            return ~(violations <= self.constraint_allowance())

    def is_feasible(self, key: bytes, record: Record) -> bool:
        problem, tolerance = self.plan.problem, self._options.feasibility_tol
        _, constraints, violation, _ = record
        if violation <= tolerance or violation == math.inf:
            return violation <= tolerance
        if constraints is not None and self.violated_rows(constraints).any():
            return False
        with np.errstate(all="ignore"):
            return problem.meets_linear(np.frombuffer(key), tolerance)

    def _check_target(self) -> None:
        history = self.history
        if history.best_excess == 0 and history.best_value <= self._options.ftarget:
            self.stop(Status.TARGET if history.best_value > -math.inf else Status.UNBOUNDED)

    def _will_retry(self, key: bytes) -> bool:
        if self._retried[key] >= self._options.retries:
            return False
        if not self.plan.problem.within_bounds(np.frombuffer(key)):
            return False
        self._retried[key] += 1
        self.ready.appendleft(np.frombuffer(key).copy())
        return True

    def _queue_unless_known(self, x: Array) -> None:
        x = x + 0.0
        if hash(x.tobytes()) not in self.history.known:
            self.ready.append(x)

    def _is_feasible_only_within_tolerance(self, x0: Array) -> bool:
        problem = self.plan.problem
        if self._options.cheap_constraints or np.array_equal(x0, self.plan.standard.first_point):
            return False
        with np.errstate(all="ignore"):
            return bool(problem.within_bounds(x0)) and problem.meets_linear(
                x0, self._options.feasibility_tol
            )
