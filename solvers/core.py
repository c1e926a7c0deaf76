"""A run of one method, as Python sees it: it proposes points, and takes their values."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .evaluations.warm_start import seed_first_set
from .interface import Array, Ending, Region, Request, Settings
from .loop import loop, state
from .loop.restarts import expansions, restart, widen_for_noise
from .loop.state import ARRIVED, EXTRA, FREE, State
from .methods import ADAPTIVE, FAILURE_PARTS, NOISE_PARTS, every_part, parts_of
from .parallel import extra_points as helpers
from .runtime.lowering import entry_point, handle, machine_code, mark_cache_complete, plug
from .setting_up import axis_lengths, new_state, scratch_words, set_rules

EVALUATE = int(Request.EVALUATE)


class Core:
    """`ask` may be called again before a `tell`, and results may come in any order."""

    point: Array
    ticket: int

    def __init__(self, start: Array, region: Region, settings: Settings) -> None:
        self._problem, self._settings = (start, region, settings), settings
        self._advance = entry_point(loop.advance)
        self._berth_of: dict[int, int] = {}
        self._adopt(new_state(start, region, settings))

    def _adopt(self, s: State) -> None:
        self._state, self._handle, self.point = s, handle(s), s.site
        self._berths = s.berths
        self._twin: State | None = None
        self._status: Any = s.berth_status.data
        self._tickets: Any = s.berth_ticket.data
        self._values = s.berth_values

    def _resize(self, **sizes: int) -> None:
        size = {**self._state.sizes, **sizes}
        rows = size["rows"] + size["max_walls"] + size["memory"]
        scratch = scratch_words(size["n"], size["m"], size["slots"], rows)
        self._adopt(self._state.resized(**sizes, scratch=scratch))

    def set_constraint_bounds(self, lower: Array, upper: Array) -> None:
        """lower ≤ c ≤ upper. Call it once, before the first `tell` that has constraint values."""
        self._resize(m=len(lower), functions=len(lower) + 1)
        self._state.constraint_lower[:], self._state.constraint_upper[:] = lower, upper

    def ask(self) -> int:
        """A `Request`. For `EVALUATE`, `point` and `ticket` say where, until the next call."""
        if FREE not in self._status:
            self._resize(berths=2 * self._berths)
        berth = self._advance(self._handle)
        if berth < 0 and (berth := self._serve(berth)) < 0:
            return berth
        self.ticket = self._tickets[berth]
        self._berth_of[self.ticket] = berth
        return EVALUATE

    def _serve(self, request: int) -> int:
        """Do what is rare, or what compiled code cannot do: compile, allocate and copy."""
        while True:
            if request == state.NEEDS_HELPER:
                return self._propose_helper()
            if request == state.NEEDS_FAILURE_PART:
                self._prepare_for_failures()
            elif request == state.NEEDS_NOISE_PART:
                self._prepare_for_noise()
            elif request == state.FINISHED and self._may_restart():
                s = self._state
                with np.errstate(all="ignore"):
                    restart(s, axis_lengths(s.sites[s.centre], s.radius_init))
            else:
                return request
            request = self._advance(self._handle)

    def _may_restart(self) -> bool:
        has_converged = self.ending in (Ending.CONVERGED, Ending.NOISE)
        return has_converged and self._state.restarts_made < self._settings.restarts

    def _prepare_for_failures(self) -> None:
        n = self._state.n
        self._resize(memory=min(40 * n + 100, 2000), max_walls=min(n + 2, 8))
        self._state.handles_failures = True
        plug(self._state, FAILURE_PARTS)

    def _prepare_for_noise(self) -> None:
        """Regression needs least-change models, whatever the method had, and many more points."""
        s, n = self._state, self._state.n
        slots = max(s.slots, min((n + 1) * (n + 2) + 10 * n + 40, 400))
        self._resize(slots=slots, kernel_slots=slots, kernel_n=n, curved=n, monomials=0)
        s = self._state
        if not s.adaptive:
            set_rules(s, ADAPTIVE)
            has_rows = s.rows > 0 or s.handles_failures
            plug(s, parts_of(ADAPTIVE, False, has_rows, self._settings.nonlinear, False))
        plug(s, NOISE_PARTS)
        widen_for_noise(s)

    def _propose_helper(self) -> int:
        s = self._state
        if self._twin is None:
            self._twin = State(**s.sizes)
        used = len(s.reals) - s.scratch
        self._twin.reals[:used] = s.reals[:used]
        return entry_point(helpers.propose_helper)(self._handle, handle(self._twin))

    def tell(self, ticket: int, value: float, constraints: Array | None = None) -> None:
        """NaN is a failure. The work is left to the next `ask`: one compiled call for both."""
        berth = self._berth_of.pop(ticket)
        self._values[berth, 0] = value
        if constraints is not None:
            self._values[berth, 1:] = constraints
        self._status[berth] = ARRIVED

    def tell_unasked(self, point: Array, value: float, constraints: Array | None = None) -> int:
        """Take a point from elsewhere, and return its ticket."""
        ticket = self._state.next_ticket
        self._state.next_ticket += 1
        self._give(ticket, point, value, constraints)
        return ticket

    def warm_start(self, points: Array, values: Array, constraints: Array | None = None) -> range:
        """Before the first `ask`: start from the best of these points. Returns their tickets."""
        limits = self._state.constraint_lower, self._state.constraint_upper
        self._adopt(new_state(*self._problem, grows=True))
        self.set_constraint_bounds(*limits)
        table = values[:, None] if constraints is None else np.column_stack([values, constraints])
        self._state.next_ticket = len(points)
        with np.errstate(all="ignore"):
            others = seed_first_set(self._state, points, table)
        for row in others.tolist():
            self._give(row, points[row], table[row, 0], table[row, 1:])
        return range(len(points))

    def _give(self, ticket: int, point: Array, value: float, constraints: Array | None) -> None:
        if FREE not in self._status:
            self._resize(berths=2 * self._berths)
        s, berth = self._state, self._status.tolist().index(FREE)
        s.berth_sites[berth], s.berth_role[berth], s.berth_ticket[berth] = point, EXTRA, ticket
        s.berth_failures[berth], s.berth_target[berth] = 0, state.NO_TARGET
        self._berth_of[ticket] = berth
        self.tell(ticket, value, constraints)

    def tell_constraints(self, values: Array, jacobian: Array) -> None:
        """Answer `CONSTRAINTS`, for `point`."""
        s = self._state
        s.true_values[1:], s.true_jacobian[:] = values, jacobian
        if not np.isfinite(jacobian).all():
            s.true_values[1:] = np.nan

    @property
    def ending(self) -> Ending:
        return Ending(self._state.ending)

    @property
    def resolution(self) -> float:
        return self._state.resolution * self._state.unit

    @property
    def iterations(self) -> int:
        return self._state.iterations

    @property
    def noise(self) -> float:
        """The standard deviation of the objective's noise, or 0."""
        s = self._state
        return float(s.noise[0] or max(s.noise_abs, s.noise_rel * abs(s.values[s.centre, 0])))

    @property
    def constraint_noise(self) -> Array:
        return self._state.noise[1:].copy()

    def favourite(self) -> tuple[int, Array, float, Array] | None:
        """Under noise: the ticket, point, value and constraints that the models believe best."""
        s = self._state
        if not (s.handles_noise and s.has_model):
            return None
        values, slots = s.values[: s.count], np.arange(s.count)
        fitted = values - s.ridge * s.weights[:, : s.count].T
        levels = np.where(s.noise[1:] > 0.0, fitted[:, 1:], values[:, 1:])
        gaps = np.maximum(s.constraint_lower - levels, levels - s.constraint_upper)
        violations = (gaps - 0.5 * s.noise[1:]).max(axis=1, initial=s.feasibility_tol)
        best = np.lexsort((slots, fitted[:, 0], violations, s.eligible[: s.count] == 0))[0]
        return int(s.tickets[best]), s.sites[best].copy(), values[best, 0], values[best, 1:].copy()

    def model(self, point: Array) -> tuple[Array, Array, Array] | None:
        """The objective's gradient and Hessian, and the constraints' Jacobian, at a point."""
        s = self._state
        if not s.has_model or s.linear_models:
            return None
        with np.errstate(all="ignore"):
            gradients, hessians = expansions(s)
            gradients += hessians @ (point - s.sites[s.centre])
            return gradients[0], 0.5 * (hessians[0] + hessians[0].T), gradients[1:]


def compile_all(report: Callable[[str], None] | None = None) -> None:
    """Fill the cache for every method. A place that is filled so may be made read-only."""
    for function in (loop.advance, helpers.propose_helper, *every_part()):
        if report is not None:
            report(function.__name__.replace("_", " "))
        machine_code(function, function in (loop.advance, helpers.propose_helper))
    mark_cache_complete()
