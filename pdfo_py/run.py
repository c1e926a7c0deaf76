"""A run in the user's variables: it hands out each of a core's points once, and ends."""

import math
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from .ledger.history import History, Record
from .planning.plan import Plan
from .preprocessing.arrays import Array
from .search.barrier import moderate
from .search.core_setup import (
    STATUS_OF_ENDING,
    cheap_constraints_at,
    is_lost_in_rounding,
    new_core,
    usable_points,
)
from .search.formula_step import improve_step
from .solvers import Request
from .status import Status

# Near the limit of floating point many z round to one x. This many in a row end the run.
MAX_REPEATS = 300

_EVALUATE, _CONSTRAINTS, _WAIT = int(Request.EVALUATE), int(Request.CONSTRAINTS), int(Request.WAIT)


class Run:
    """It is deterministic: the same calls in the same order give the same points."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.history = History(plan)
        self.core = new_core(plan) if plan.standard.start.size else None  # else nothing can move
        self.status = Status.INFEASIBLE if plan.standard.conflicts else None
        self.ready: deque[Array] = deque()  # proposed, but not handed out yet
        self.pending: dict[bytes, Array] = {}  # handed out, with the array that was
        self.handed_out = 0
        self.turns = 0  # how often the core was asked; a journal replays by this clock
        self._options = plan.options
        self._retried: Counter[bytes] = Counter()
        self._tickets: dict[bytes, list[int]] = {}  # the core's, for each ready or pending point
        self._unasked: dict[int, bytes] = {}  # by ticket: these x are not exactly images of a z
        self._core_waits = False
        self._core_ending: Status | None = None
        self._core_has_limits = False
        self._repeats = 0

    def begin(self, stored: list[bytes]) -> None:
        """Start from these points of the history, which may be none."""
        if self.status is not None:
            return
        problem, start = self.plan.problem, self.plan.standard.first_point
        if self.core is None:
            self._queue_unless_known(start)
        elif stored:
            self._warm_start(stored)
            self._queue_unless_known(start)
        elif start is not problem.x0 and self._is_feasible_only_within_tolerance(problem.x0):
            # It is owed the first evaluation, but the core needs a start that is exact.
            self._queue_unless_known(problem.x0)
            self._tickets[self.ready[0].tobytes()] = []
        if stored:
            self._check_target()

    def hand_out(self) -> Array | None:
        if self.status is not None or self.handed_out >= self._options.maxfev:
            return None
        x = self.ready.popleft() if self.ready else self.propose()
        if x is not None:
            self.pending[x.tobytes()] = x
            self.handed_out += 1
        return x

    def hand_out_several(self, count: int) -> list[Array]:
        """Up to so many points, each chosen with the earlier ones in mind."""
        points: list[Array] = []
        while len(points) < count and (x := self.hand_out()) is not None:
            points.append(x)
        return points

    def hand_out_if_ready(self, key: bytes) -> bool:
        """Whether this point was among those that are ready. It is pending then."""
        for index, x in enumerate(self.ready):
            if x.tobytes() == key:
                del self.ready[index]
                self.pending[key] = x
                self.handed_out += 1
                return True
        return False

    def propose(self) -> Array | None:
        """The core's next point that is neither known nor out; None if it waits or has ended."""
        core, maxiter = self.core, self._options.maxiter
        if core is None or self._core_waits or self._core_ending is not None:
            return None
        self.turns += 1
        while self._repeats < MAX_REPEATS:
            request = core.ask()
            if self.history.provisional is not None and core.units is not None:
                self.history.adopt_units(core.units)
                self._check_target()
            if maxiter is not None and core.iterations > maxiter:
                self._core_ending = Status.ITERATIONS
                return None
            if request == _EVALUATE:
                x = self.plan.standard.transform.to_user(core.point)
                key = x.tobytes()
                if key in self._tickets or key in self.pending:  # a warm run's start has no ticket
                    self._tickets.setdefault(key, []).append(core.ticket)
                    if len(self._tickets[key]) <= 2:  # the probe and the loop both want the start
                        continue
                    self._core_waits = True
                    return None
                record = self.history.known.get(hash(key))
                if record is None:
                    self._tickets[key] = [core.ticket]
                    self._repeats = 0
                    return x
                self._repeats += 1
                core.tell(core.ticket, *self._for_core(record), self._outputs(key))
            elif request == _CONSTRAINTS:
                values, jacobian = cheap_constraints_at(self.plan, core.point)
                self._give_limits()
                core.tell_constraints(values, jacobian)
            elif request == Request.STEP:
                improve_step(self.plan, core)
            elif request == _WAIT:
                self._core_waits = True
                return None
            else:
                self._core_ending = STATUS_OF_ENDING[core.ending]
                return None
        # Only the published methods may call this a success, since it has not been tested.
        is_lost = is_lost_in_rounding(self.plan, core.point, core.shortest_moves)
        self._core_ending = (
            Status.CONVERGED if is_lost and self._options.classical else Status.ROUNDING
        )
        return None

    def record(
        self,
        key: bytes,
        value: float,
        parts: Sequence[Array],
        asked: bool,
        outputs: Array | None = None,
    ) -> Record:
        """Add an evaluation to the history. `learn` follows."""
        inside = asked or bool(self.plan.problem.within_bounds(np.frombuffer(key)))
        record = self.history.add(key, value, parts, inside, True, outputs)
        if asked:
            del self.pending[key]
        return record

    def learn(self, key: bytes, record: Record) -> None:
        """Act on an evaluation, and pass it to the core, whether that asked for it or not."""
        value, constraints, _, failed = record
        if failed:
            if self._will_retry(key):
                return
            if self._options.barrier is None:
                self.stop(Status.FAILURE)
        elif value <= self._options.ftarget:
            self._check_target()
        self._core_waits = False
        tickets = self._tickets.pop(key, None)
        if self.core is None or self._core_ending is not None:
            return
        if failed or constraints is not None or value == -math.inf:
            value, constraints = self._for_core(record)
        outputs = self._outputs(key) if self.history.outputs else None
        if tickets is not None:
            for ticket in tickets:
                self.core.tell(ticket, value, constraints, outputs)
            return
        z, usable = usable_points(self.plan, [key])
        if usable:
            self._unasked[self.core.tell_unasked(z[0], value, constraints, outputs)] = key

    def settle(self) -> bool:
        """Whether the run has ended. If not and nothing is pending, a point is made ready."""
        idle = not self.pending
        if self.status is None:
            if idle and not self.ready and (x := self.propose()) is not None:
                self.ready.append(x)
            self.status = self.status or self._core_ending
        if self.status is None and idle:
            if not self.ready:
                self.status = Status.NO_FREEDOM if self.core is None else Status.ROUNDING
            elif self.handed_out >= self._options.maxfev:
                self.status = Status.BUDGET
        return self.status is not None

    def stop(self, status: Status) -> None:
        if self.status is None:
            self.status = status

    @property
    def iterations(self) -> int:
        """Those beyond `maxiter` do not count: their steps were never taken."""
        made = 0 if self.core is None else int(self.core.iterations)
        return made if self._options.maxiter is None else min(made, self._options.maxiter)

    def favourite(self) -> tuple[bytes, Record] | None:
        """Under noise, the evaluated point that the models believe is best."""
        least = self.history.best_value if self.history.best_excess == 0 else math.inf
        if self.core is None or (believed := self.core.favourite(least)) is None:
            return None
        ticket, z = believed
        key = self._unasked.get(ticket) or self.plan.standard.transform.to_user(z).tobytes()
        record = self.history.known.get(hash(key))
        return None if record is None or record[3] else (key, record)

    def _warm_start(self, stored: list[bytes]) -> None:
        points, keys = usable_points(self.plan, list(dict.fromkeys(stored)))
        if self.core is None or not keys:
            return
        told = [self._for_core(self.history.known[hash(key)]) for key in keys]
        constraints = np.array([c for _, c in told]) if self._core_has_limits else None
        values, outputs = np.array([value for value, _ in told]), [*map(self._outputs, keys)]
        tickets = self.core.warm_start(points, values, constraints, outputs)
        self._unasked.update(zip(tickets, keys, strict=True))

    def _outputs(self, key: bytes) -> Array | None:
        return self.history.outputs.get(hash(key)) if self.plan.models_outputs else None

    def _for_core(self, record: Record) -> tuple[float, Array | None]:
        self._give_limits()
        return moderate(record, self.plan.problem.nonlinear, self._options.barrier == "fixed")

    def _give_limits(self) -> None:
        """How many constraints there are is only known once they have been evaluated."""
        rows = self.plan.problem.nonlinear
        is_due = not self._core_has_limits and self.plan.standard.kind == "nonlinear"
        if is_due and rows.measured and self.core is not None:
            self.core.set_constraint_bounds(rows.lower[rows.limited], rows.upper[rows.limited])
            self._core_has_limits = True

    def _check_target(self) -> None:
        history = self.history
        if history.provisional is not None and history.best and history.best[1][2] > 0.0:
            return  # whether that violation is small depends on the constraints' units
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
                x0, self.plan.linear_tolerance(x0)
            )
