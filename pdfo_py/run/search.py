"""A compiled core, seen in the user's variables: it proposes new points and learns their values."""

import math

import numpy as np

from ..planning.plan import Plan
from ..preprocessing.arrays import EPS, Array
from ..solvers import Core, Ending, Region, Request, Settings
from ..status import Status
from .barrier import moderate
from .history import History, Record

# Near the limit of floating point many z round to one x. This many in a row end the run.
MAX_REPEATS = 300

_EVALUATE, _CONSTRAINTS, _WAIT = int(Request.EVALUATE), int(Request.CONSTRAINTS), int(Request.WAIT)
_STATUS = {
    Ending.CONVERGED: Status.CONVERGED,
    Ending.NOISE: Status.NOISE,
    Ending.NOTHING_WORKS: Status.NOTHING_WORKS,
    Ending.BREAKDOWN: Status.ROUNDING,
    Ending.UNBOUNDED: Status.UNBOUNDED,
}


class Search:
    def __init__(self, plan: Plan, history: History) -> None:
        standard, options = plan.standard, plan.options
        self._plan = plan
        self._standard = standard
        self._to_user = standard.transform.to_user
        self._known = history.known
        self._rows = plan.problem.nonlinear
        self._fixed_barrier = options.barrier == "fixed"
        self._limits_are_set = False
        self._waiting = False
        self._repeats = 0
        self._unasked: dict[int, bytes] = {}  # by ticket: these x are not exactly images of a z
        self.tickets: dict[bytes, list[int]] = {}  # the core's tickets for each open point
        self.turns = 0  # how often the core was asked; a journal replays by this clock
        self.ending: Status | None = None
        region = Region(
            standard.lower, standard.upper, standard.rows, standard.limits, standard.hard_rows
        )
        settings = Settings(
            plan.method,
            classical=options.classical,
            radius_init=options.radius_init,
            radius_final=options.radius_final,
            npt=plan.npt,
            nonlinear=standard.kind == "nonlinear",
            feasibility_tol=options.feasibility_tol,
            cheap_constraints=plan.cheap is not None,
            noise_abs=options.noise_abs,
            noise_rel=options.noise_rel,
            restarts=options.restarts,
            follows_start=options.follows_start,
            moderate=not self._fixed_barrier,
        )
        with np.errstate(all="ignore"):
            self.core = Core(standard.start, region, settings)

    def propose(self) -> Array | None:
        """A point that is neither known nor open; None to wait, or if there is an `ending`."""
        if self._waiting or self.ending is not None:
            return None
        self.turns += 1
        core = self.core
        while self._repeats < MAX_REPEATS:
            request = core.ask()
            if request == _EVALUATE:
                x = self._to_user(core.point)
                key = x.tobytes()
                if key in self.tickets:
                    self.tickets[key].append(core.ticket)
                    self._waiting = True
                    return None
                record = self._known.get(hash(key))
                if record is None:
                    self.tickets[key] = [core.ticket]
                    self._repeats = 0
                    return x
                self._repeats += 1
                core.tell(core.ticket, *self._moderate(record))
            elif request == _CONSTRAINTS:
                self._answer_constraints()
            elif request == _WAIT:
                self._waiting = True
                return None
            else:
                self.ending = _STATUS[core.ending]
                return None
        self.ending = Status.CONVERGED if self._below_resolution_of_x() else Status.ROUNDING
        return None

    def tell(self, key: bytes, record: Record) -> None:
        """Pass on an evaluation, whether the core asked for it or not."""
        self._waiting = False
        tickets = self.tickets.pop(key, None)
        if self.ending is not None:
            return
        value, constraints, _, failed = record
        if failed or constraints is not None or value == -math.inf:
            value, constraints = self._moderate(record)
        if tickets is not None:
            for ticket in tickets:
                self.core.tell(ticket, value, constraints)
            return
        z, admitted = self._admit([key])
        if admitted:
            self._unasked[self.core.tell_unasked(z[0], value, constraints)] = key

    def warm_start(self, stored: list[bytes]) -> None:
        """Give the core known points, before it proposes any."""
        points, keys = self._admit(list(dict.fromkeys(stored)))
        if not keys:
            return
        told = [self._moderate(self._known[hash(key)]) for key in keys]
        constraints = None
        if self._limits_are_set:
            constraints = np.array([c for _, c in told])
        tickets = self.core.warm_start(points, np.array([value for value, _ in told]), constraints)
        self._unasked.update(zip(map(int, tickets), keys, strict=True))

    def favourite(self) -> tuple[bytes, Record] | None:
        """Under noise, the evaluated point that the model believes is best."""
        if (believed := self.core.favourite()) is None:
            return None
        key = self._unasked.get(believed[0]) or self._to_user(believed[1]).tobytes()
        record = self._known.get(hash(key))
        return None if record is None or record[3] else (key, record)

    def _admit(self, keys: list[bytes]) -> tuple[Array, list[bytes]]:
        """Those of the points that the core can use, and their z."""
        problem = self._plan.problem
        points = np.frombuffer(b"".join(keys)).reshape(-1, problem.x0.size)
        with np.errstate(all="ignore"):
            z, admitted = self._standard.admits(points)
        chosen = np.flatnonzero(admitted & problem.within_bounds(points))
        return np.ascontiguousarray(z[chosen]), [keys[index] for index in chosen]

    def _moderate(self, record: Record) -> tuple[float, Array | None]:
        self._set_limits()
        return moderate(record, self._rows, self._fixed_barrier)

    def _set_limits(self) -> None:
        rows = self._rows
        if not self._limits_are_set and rows.measured and self._standard.kind == "nonlinear":
            self.core.set_constraint_bounds(rows.lower[rows.limited], rows.upper[rows.limited])
            self._limits_are_set = True

    def _answer_constraints(self) -> None:
        cheap = self._plan.cheap
        assert cheap is not None
        x = self._to_user(self.core.point)
        values = cheap.values(x)
        limited = self._rows.limited
        self._set_limits()
        if values is None or not np.isfinite(values[limited]).all():
            m = np.count_nonzero(limited)
            nothing = np.full(m, math.nan), np.full((m, self._standard.start.size), math.nan)
            self.core.tell_constraints(*nothing)
            return
        jacobian = cheap.jacobian(x, values)[limited]
        with np.errstate(all="ignore"):
            jacobian = self._standard.transform.gradients_to_standard(jacobian)
        jacobian[np.isinf(jacobian)] = math.nan
        self.core.tell_constraints(values[limited], np.ascontiguousarray(jacobian))

    def _below_resolution_of_x(self) -> bool:
        """Whether the core's steps have become so short that no variable can show them."""
        x, transform = self._to_user(self.core.point), self._standard.transform
        with np.errstate(all="ignore"):
            lost = self.core.resolution * transform.scale <= 16 * EPS * np.abs(x)
        return bool(lost[self._plan.problem.lower < self._plan.problem.upper].all())
