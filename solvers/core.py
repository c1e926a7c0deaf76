"""Drives the compiled loop from Python: allocates, compiles, asks and tells."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .adapting import for_failures, for_noise, for_workers
from .aggregates.regression import best_by_outputs
from .aggregates.surrogate import Surrogate
from .convergence.claim import Answer, Doubt, Verdict
from .evaluations.jobs import FREE, Jobs, adopt, deliver, take_tickets
from .evaluations.sampling import begin_sampling
from .evaluations.warm_start import seed_first_set
from .interface import Array, Domain, Ending, Request, Settings
from .loop import progress
from .loop.advance import advance
from .loop.on_workers import launch_extra_point
from .loop.restarts import restart_wider
from .loop.state import State
from .methods import Circumstances, choose_method, every_part
from .models.merit import set_limits
from .models.models import derivatives_at_centre
from .noise.detection import declared_level
from .noise.regression import favourite_slot
from .runtime.compiling import compile_functions
from .runtime.running import bind
from .space.points import centre_x, store_outputs
from .space.scales import confirm_scales
from .start import new_state, with_room
from .steps.polishing import revise_decrease, take_true_constraints

EVALUATE = int(Request.EVALUATE)


class Core:
    """It proposes points and takes their values, and can be copied and pickled.

    `ask` may be called again before a `tell`, and results may come in any order.
    """

    checks_scales = False  # if it does, `ask` answers `NEEDS_SCALES` after the first samples
    point: Array
    ticket: int
    state: State
    verdict: Verdict | None = None  # of the test of convergence, if the run ended with one
    _circumstances: Circumstances
    _jobs: Jobs
    _tickets: Any
    _advance: Callable[[], int]
    _launch_extra_point: Callable[[], int] | None

    def __init__(self, start: Array, domain: Domain, settings: Settings) -> None:
        self._problem, self._settings = (start, domain, settings), settings
        self._job_of: dict[int, int] = {}
        self._lost_iterations = 0  # of a state that was given up for an earlier one
        self.units: Array | None = None  # by which the constraints are divided, once they are known
        is_cheap = settings.cheap_constraints and settings.nonlinear and settings.method != "cobyla"
        run = Circumstances(
            settings.method,
            settings.classical,
            not domain.is_everything,
            settings.nonlinear,
            is_cheap,
            aggregate=settings.aggregate,
        )
        self._adopt(new_state(start, domain, settings, choose_method(run)), run)

    def _adopt(self, s: State, run: Circumstances) -> None:
        """Adopt a changed copy of the state, so that an interrupt leaves no change half made."""
        changed = {
            "state": s,
            "point": s.jobs.shown,
            "_circumstances": run,
            "_jobs": s.jobs,
            "_tickets": s.jobs.ticket.data,
            "_advance": _bind(advance, s),
            "_launch_extra_point": _bind(launch_extra_point, s) if run.has_workers else None,
        }
        vars(self).update(changed)

    def __getstate__(self) -> dict[str, Any]:
        derived = ("point", "_jobs", "_tickets", "_advance", "_launch_extra_point")
        return {name: value for name, value in vars(self).items() if name not in derived}

    def __setstate__(self, kept: dict[str, Any]) -> None:
        vars(self).update(kept)
        self._adopt(self.state, self._circumstances)

    def set_constraint_bounds(self, lower: Array, upper: Array) -> None:
        """Set lower ≤ c ≤ upper. Call it once, before the first `tell` with constraint values."""
        self._adopt(_with_constraints(self.state, lower, upper), self._circumstances)

    def ask(self) -> int:
        """Return a `Request`. For `EVALUATE`, `point` and `ticket` hold until the next call."""
        job = self._advance()
        if job < 0 and (job := self._serve(job)) < 0:
            return job
        self.ticket = ticket = self._tickets[job]
        self._job_of[ticket] = job
        return EVALUATE

    def _serve(self, request: int) -> int:
        """Do what is rare, or what compiled code cannot do: compile, allocate and copy."""
        while True:
            if request == progress.NEEDS_EXTRA_POINT:
                if self._launch_extra_point is None:
                    self._adopt(*for_workers(self.state, self._circumstances, self._settings))
                elif (job := self._launch_extra_point()) != progress.GO_ON:
                    return job
            elif request == progress.NEEDS_SCALES and not self.checks_scales:
                confirm_scales(self.state.scales, self.state.scales.lengths)
            elif request == progress.NEEDS_JOBS:
                self._add_jobs()
            elif request == progress.NEEDS_FAILURE_PARTS:
                self._adopt(*for_failures(self.state, self._circumstances))
            elif request == progress.NEEDS_NOISE_PARTS:
                self._adopt(*for_noise(self.state, self._circumstances, self._settings))
            elif request == progress.FINISHED and self._may_restart():
                with np.errstate(all="ignore"):
                    restart_wider(s := with_room(self.state))
                self.verdict = None
                self._adopt(s, self._circumstances)
            else:
                return request
            request = self._advance()

    def _may_restart(self) -> bool:
        has_arrived = self.ending in (Ending.CONVERGED, Ending.NOISE)
        return has_arrived and self.state.progress.restarts < self._settings.restarts

    def _add_jobs(self) -> None:
        self._adopt(with_room(self.state, jobs=2 * self._jobs.room), self._circumstances)

    def tell(
        self,
        ticket: int,
        value: float,
        constraints: Array | None = None,
        outputs: Array | None = None,
    ) -> None:
        """Take a point's values; NaN is a failure. The work is left to the next `ask`."""
        if outputs is not None:
            self._make_room_for(outputs)
        deliver(self._jobs, self._job_of[ticket], value, constraints, outputs)
        del self._job_of[ticket]

    def tell_unasked(
        self,
        point: Array,
        value: float,
        constraints: Array | None = None,
        outputs: Array | None = None,
    ) -> int:
        """Take a point from elsewhere, and return its ticket."""
        (ticket,) = take_tickets(self._jobs, 1)
        self._give(ticket, point, value, self._in_units(constraints), outputs)
        return ticket

    def _in_units(self, constraints: Array | None) -> Array | None:
        return (
            constraints if constraints is None or self.units is None else constraints / self.units
        )

    def warm_start(
        self,
        points: Array,
        values: Array,
        constraints: Array | None = None,
        outputs: Sequence[Array | None] = (),
    ) -> range:
        """Start from the best of these points, before the first `ask`. Return their tickets."""
        run, merit = replace(self._circumstances, is_warm=True), self.state.merit
        s = _with_constraints(
            new_state(*self._problem, choose_method(run)), merit.lower, merit.upper
        )
        begin_sampling(s.sampling, False)
        table = values[:, None] if constraints is None else np.column_stack([values, constraints])
        tickets = take_tickets(s.jobs, len(points))
        with np.errstate(all="ignore"):
            others = seed_first_set(s.sampling, s.points, s.merit, s.scales, points, table)
        self._adopt(s, run)
        for slot, row in enumerate(s.points.tickets[: s.points.count].tolist()):
            if outputs and (known := outputs[row]) is not None:
                self._make_room_for(known)
                store_outputs(self.state.points, slot, known)
        for row in others.tolist():
            self._give(
                row, points[row], table[row, 0], table[row, 1:], outputs[row] if outputs else None
            )
        return tickets

    def _give(
        self,
        ticket: int,
        point: Array,
        value: float,
        constraints: Array | None,
        outputs: Array | None,
    ) -> None:
        if outputs is not None:
            self._make_room_for(outputs)
        if FREE not in self._jobs.status:
            self._add_jobs()
        adopt(self._jobs, ticket, point, value, constraints, outputs)

    def _make_room_for(self, outputs: Array) -> None:
        """Allocate the outputs' models, once an evaluation has shown how many there are."""
        if not self.state.outputs.count:
            self._adopt(with_room(self.state, outputs=len(outputs)), self._circumstances)

    def surrogate(self) -> Surrogate | None:
        """Return the outputs' models, if there are any. They hold until the next `ask`."""
        s = self.state
        if not (s.outputs.count and s.models.exist):
            return None
        with np.errstate(all="ignore"):
            return Surrogate(s.outputs, s.merit, s.trial.step, s.radii.radius)

    def tell_step(self, step: Array, decrease: float) -> None:
        """Answer `STEP`, with one of the surrogate's steps and what its merit gains there."""
        with np.errstate(all="ignore"):
            revise_decrease(self.state.trial, self.state.models, step, decrease)

    def tell_constraints(self, values: Array, jacobian: Array) -> None:
        """Answer `CONSTRAINTS`, for `point`."""
        take_true_constraints(self.state.polishing, *self.linearised_in_units(values, jacobian))

    def linearised_in_units(self, values: Array, jacobian: Array) -> tuple[Array, Array]:
        if self.units is None:
            return values, jacobian
        return values / self.units, jacobian / self.units[:, None]

    @property
    def ending(self) -> Ending:
        return Ending(self.state.progress.ending)

    @property
    def resolution(self) -> float:
        return float(self.state.radii.resolution) * float(self.state.frame.unit)

    @property
    def shortest_moves(self) -> Array:
        """How far each variable moves in the loop's shortest steps."""
        frame = self.state.frame
        with np.errstate(all="ignore"):
            return self.resolution * np.hypot.reduce(frame.axes, axis=0)

    @property
    def iterations(self) -> int:
        return self.state.progress.iterations + self._lost_iterations

    @property
    def noise(self) -> float:
        """The standard deviation of the objective's noise, or 0."""
        s = self.state
        with np.errstate(all="ignore"):
            return float(s.models.noise[0] or declared_level(s.noise, s.points))

    @property
    def constraint_noise(self) -> Array:
        return self.state.models.noise[1:] * (1.0 if self.units is None else self.units)

    @property
    def values_are_exact(self) -> bool:
        """Whether a point with a lower value is surely better, which is not so under noise."""
        return not self._circumstances.has_noise or bool(self.state.noise.is_stepped)

    def favourite(self) -> tuple[int, Array] | None:
        """Return the point that was tested or, under noise, the one that the models believe best.

        It comes after its ticket, which is -1 if the point is not in the interpolation set.
        """
        s = self.state
        if self.verdict is not None and self.verdict.doubt != Doubt.INFEASIBLE:
            slots = np.flatnonzero((s.points.x == self.verdict.point).all(axis=1))
            return int(s.points.tickets[slots[0]]) if len(slots) else -1, self.verdict.point
        if not (self._circumstances.has_noise and s.models.exist):
            return None
        slot = believed_slot(s)
        return int(s.points.tickets[slot]), s.points.x[slot].copy()

    def reconsider(self, answer: Answer) -> bool:
        """Offer a run that has ended its best point, and return whether it goes on from there."""
        return False

    @property
    def is_in_trough(self) -> bool:
        """Whether the loop has been creeping along a narrow trough."""
        return False

    def runaway(self, point: Array) -> Array | None:
        """Return how far each variable has run away at the point, in some unit, if any has."""
        return None

    def model(self, point: Array) -> tuple[Array, Array, Array] | None:
        """Return the objective's gradient and Hessian, and the constraints' Jacobian."""
        models = self.state.models
        if not (models.exist and models.curved):
            return None
        with np.errstate(all="ignore"):
            gradients, hessians = derivatives_at_centre(models)
            gradients += hessians @ (point - centre_x(models.points))
            jacobian = gradients[1:] if self.units is None else gradients[1:] * self.units[:, None]
            return gradients[0], 0.5 * (hessians[0] + hessians[0].T), jacobian


def believed_slot(s: State) -> int:
    """Return the slot of the best point: under noise by the regressions, and else the centre."""
    if not s.noise.is_handled or best_by_outputs in s.block.parts.values():
        return s.points.centre
    with np.errstate(all="ignore"):
        return favourite_slot(s.models, s.merit)


def _bind(function: Callable[[State], int], s: State) -> Callable[[], int]:
    """Return the function bound to the state. For a large problem it is compiled at once."""
    return bind(function, s, is_large=s.block.sizes["n"] >= 30 or s.block.layout.kept > 100_000)


def _with_constraints(s: State, lower: Array, upper: Array) -> State:
    s = with_room(s, m=len(lower), functions=len(lower) + 1)
    set_limits(s.merit, lower, upper)
    return s


def compile_all(report: Callable[[str], None] | None = None) -> None:
    """Fill the cache for every method. A place that is filled so may be made read-only."""
    functions: list[Any] = [advance, launch_extra_point, *every_part()]
    for function in functions:
        if report is not None:
            report(function.__name__.replace("_", " "))
        compile_functions([function])
