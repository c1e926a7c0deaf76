"""A core that takes nothing on trust: it checks the scales at the start, and the answer at the end.

Each check is a procedure that evaluates points while the loop waits. They are:

- the `StartCheck`, before the first samples and again after them;
- `_test_claim`, when the loop stops;
- `_test_stall`, now and then while it is slow.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..adapting import for_noise
from ..convergence.claim import Claim, Doubt, Limits, Verdict
from ..convergence.judge import Judge
from ..convergence.procedures import Procedure, Stepper
from ..core import EVALUATE, Core
from ..evaluations.error_codes import dwarfs
from ..evaluations.jobs import take_tickets
from ..evaluations.sampling import stretch_steps
from ..interface import Array, Domain, Ending, Settings
from ..loop import progress
from ..loop.on_noise import usual_ending
from ..loop.restarts import restart_at
from ..loop.state import State
from ..methods import Circumstances
from ..noise.detection import note_found
from ..parallel.batch import has_workers
from ..space.points import centre_values
from ..space.scales import confirm_scales, scales_at, set_finest
from ..start import with_room
from .first_steps import levelling_factors, plan_probe
from .readings import adopt_units, claim_of, describe_start, first_samples
from .start_check import StartCheck
from .stored_run import Cloud, Stored, has_closed_in, noisy_cloud

_CLAIMS = (Ending.CONVERGED, Ending.NOISE)
PROBE_POINTS = 2  # the first batch of the `StartCheck`: the start, and a point beside it
CLOSED_IN = 1e-3  # in scales: stored points so near the best one are those of a run's end
SLOPING = 0.03  # of the objective's size, over one scale
STALLED = 0.05  # between two looks, the resolution has not fallen to this share of itself
BATCHES_PER_LOOK = 15  # a look takes as long as a batch, however many points that has
SPAN = 1e3  # after a restart: from the last resolution to the first steps, and on to the scales
RARER = 1.4  # a test for a stall waits until the evaluations have grown so many times


class CheckedCore(Core):
    """The points of a check have tickets like the loop's own, but never enter its models."""

    checks_scales = True
    _judge: Judge
    _limits: Limits
    _at_fallback: tuple[State, Circumstances]  # the run as it was at the judge's `fallback`

    def __init__(self, start: Array, domain: Domain, settings: Settings) -> None:
        super().__init__(start, domain, settings)
        self.ticket = -1
        self._domain = domain
        self._asked: dict[int, tuple[Stepper, int, Array]] = {}  # by ticket
        self._stored: Stored | None = None  # until the first samples are in
        self._stored_answer: tuple[Array, Array] | None = None  # until there are models
        self._start_check = StartCheck(self, domain)
        self._check = (
            Stepper(self._start_check.before_samples()) if settings.guesses_steps else None
        )
        # Tickets count the evaluations, so they are the clock for the looks at a stall.
        self._next_look = _head_start(len(start))
        self._last_stall, self._resolution_then, self._batches_then = 0, math.inf, 0

    def ask(self) -> int:
        while True:
            check = self._check
            if check is not None and (request := self._ask_check(check)) != progress.GO_ON:
                return request
            if self._stored_answer is not None and self.state.models.exist:
                self._check = Stepper(self._test_stored(*self._stored_answer))
                self._stored_answer = None
            elif self.ticket >= self._next_look and self._has_stalled():
                self._check = Stepper(self._test_stall())
            elif (request := Core.ask(self)) == EVALUATE:
                return request
            elif request == progress.NEEDS_SCALES:
                self._check = Stepper(self._settle_scales())
            elif request == progress.FINISHED and self.verdict is None and self.ending in _CLAIMS:
                self._check = Stepper(self._test_claim())
            else:
                return request

    def _ask_check(self, check: Stepper) -> int:
        """`EVALUATE` or `WAIT` for the check, or `GO_ON` when it is the loop's turn again."""
        if (asked := check.ask()) is not None:
            (self.ticket,) = take_tickets(self.state.jobs, 1)
            self._asked[self.ticket], self.point[:] = (check, *asked), asked[1]
            return EVALUATE
        # Idle workers do not wait for the probe. It is looked at after the samples.
        is_at_probe = check.batches == 1 and self.state.jobs.next_ticket <= PROBE_POINTS
        if check.has_ended or is_at_probe:
            self._check = None
            check.close()
            return progress.GO_ON
        return progress.WAIT

    def tell(
        self,
        ticket: int,
        value: float,
        constraints: Array | None = None,
        outputs: Array | None = None,
    ) -> None:
        constraints = self._in_units(constraints)
        if ticket not in self._asked:
            return Core.tell(self, ticket, value, constraints, outputs)
        values = np.full(self.state.models.functions, math.nan)
        values[0] = math.nan if self._is_error_code(value) else value
        if constraints is not None:
            values[1:] = constraints
        check, number, point = self._asked.pop(ticket)
        if not self.state.scales.are_checked:
            self._start_check.note(point, values, outputs)
        check.tell(number, values)

    def _is_error_code(self, value: float) -> bool:
        s = self.state
        if not (s.scales.are_checked and s.error_codes.are_sought):
            return bool(value == s.error_codes.suspect)
        usual = max(self._judge.start.size, abs(float(centre_values(s.points)[0])))
        return bool(value == s.error_codes.suspect or dwarfs(value, usual))

    def warm_start(
        self,
        points: Array,
        values: Array,
        constraints: Array | None = None,
        outputs: Sequence[Array | None] = (),
    ) -> range:
        self._check = None
        tickets = super().warm_start(points, values, constraints, outputs)
        self._next_look += len(tickets)
        table = values[:, None] if constraints is None else np.column_stack([values, constraints])
        self._stored = Stored(points, table, outputs)
        return tickets

    def _settle_scales(self) -> Procedure[None]:
        """After the first samples: fix the variables' scales and the constraints' units."""
        is_guessed = self._settings.guesses_steps and self.state.sampling.is_first
        if is_guessed and not (yield from self._start_check.after_samples()):
            return
        s, samples = self.state, first_samples(self.state)
        lengths = np.abs(samples.steps).max(axis=0) if s.sampling.is_first else s.scales.lengths
        confirm_scales(s.scales, lengths)
        if is_guessed and (factors := levelling_factors(samples)) is not None:
            stretch_steps(s.sampling, factors)
        self._limits = adopt_units(s, samples, self._settings)
        self.units = self._limits.units if s.merit.m else None
        lowest = self._start_check.lowest_seen(self._limits)
        start = describe_start(s.scales.origin.copy(), samples, lengths, lowest)
        self._judge = Judge(start)
        stored, self._stored = self._stored, None
        if stored is not None:
            start.size = max(start.size, stored.spread)  # a warm start's own samples vary little
            yield from self._take_up(stored)

    def _take_up(self, stored: Stored) -> Procedure[None]:
        """Go on where a warm start's run left off: in a regression, or at the test."""
        s = self.state
        best, values = s.points.x[0].copy(), s.points.values[0].copy()
        scales = scales_at(s.scales, best)
        may_regress = s.noise.is_sought or s.noise.is_declared
        if may_regress and (cloud := noisy_cloud(stored.points, stored.table)) is not None:
            probe = plan_probe(best, np.maximum(scales, np.abs(best)), self._domain)
            if probe is not None and cloud.noise[0] and (yield from probe.is_noise(cloud.noise[0])):
                return self._regress_on(cloud, stored, best)
        near = CLOSED_IN * scales if self._settings.guesses_final else 10.0 * s.scales.finest
        if has_closed_in(stored.points, best, near):
            self._stored_answer = best, values

    def _regress_on(self, cloud: Cloud, stored: Stored, best: Array) -> None:
        s, units = self.state, np.append(1.0, self._limits.units)
        restart_at(s, best, np.where(cloud.steps > 0.0, cloud.steps, CLOSED_IN * s.scales.lengths))
        note_found(s.noise, s.models, cloud.noise / units)
        self._adopt(*for_noise(s, self._circumstances, self._settings))
        for row in cloud.rows.tolist():  # a stored point's row is its ticket
            values, outputs = (
                stored.table[row] / units,
                stored.outputs[row] if stored.outputs else None,
            )
            self._give(row, stored.points[row], values[0], values[1:], outputs)

    def _has_stalled(self) -> bool:
        """Whether the resolution has hardly fallen for a while. The looks grow rarer."""
        s = self.state
        self._next_look = self.ticket + 3 * s.points.n + 10
        if not s.models.exist or s.progress.ending or s.noise.is_handled or s.points.walls.count:
            return False
        if has_workers(s.batch) and s.batch.number < self._batches_then + BATCHES_PER_LOOK:
            return False
        self._batches_then = s.batch.number
        earlier, self._resolution_then = self._resolution_then, s.radii.resolution * s.frame.unit
        if self._resolution_then < STALLED * earlier or self.ticket < RARER * self._last_stall:
            return False
        self._last_stall = self.ticket
        return True

    def _claim(self) -> Claim:
        return claim_of(self.state, self._domain, self._limits, self._judge.start, self._settings)

    def _test_stall(self) -> Procedure[None]:
        claim = replace(self._claim(), resolution=self.shortest_moves)
        if (verdict := (yield from self._judge.test_stall(claim))) is not None:
            self._follow(verdict)

    def _test_claim(self) -> Procedure[None]:
        self._follow((yield from self._judge.test(self._claim())))

    def _test_stored(self, point: Array, values: Array) -> Procedure[None]:
        """Unless the models' first step finds a slope: the objective may have changed."""
        claim, s = replace(self._claim(), point=point, values=values), self.state
        slope = s.trial.predicted / (self.shortest_moves / claim.scales).max()
        if s.trial.penalty_before > 0.0 or not slope > SLOPING * claim.size:
            self._follow((yield from self._judge.test(claim)))

    def _follow(self, verdict: Verdict) -> None:
        if verdict.steps is None:
            return self._end_with(verdict)
        if math.isnan(verdict.values[0]):  # it goes back from a plateau, and may return
            self._at_fallback = with_room(self.state), self._circumstances
        self._resume(verdict, verdict.steps)

    def _end_with(self, verdict: Verdict) -> None:
        if verdict is self._judge.fallback:
            earlier = self._at_fallback[0]
            self._lost_iterations += self.state.progress.iterations - earlier.progress.iterations
            self._adopt(*self._at_fallback)
        s, self.verdict = self.state, verdict
        is_confirmed = verdict.doubt in (None, Doubt.INFEASIBLE)
        progress.finish(s.progress, usual_ending(s) if is_confirmed else progress.UNCONFIRMED)

    def _resume(self, verdict: Verdict, steps: Array) -> None:
        """Start the loop again. Its last resolution and its scales must suit the new steps."""
        s, domain, scales = self.state, self._domain, self.state.scales
        if not (self._settings.guesses_final or s.noise.is_handled):
            steps = np.maximum(steps, 3.0 * scales.finest)
        steps = np.minimum(steps, domain.upper / 2 - domain.lower / 2)
        if self._settings.guesses_final:
            finest = np.maximum(np.minimum(scales.finest, steps / SPAN), self._settings.grain)
            set_finest(scales, finest, scales.finest_share)
        confirm_scales(scales, np.clip(scales.lengths, steps, SPAN * steps))
        restart_at(s, verdict.point, steps)
        if verdict.noise is not None:
            note_found(s.noise, s.models, verdict.noise)
        self._next_look = self.ticket + _head_start(len(steps))


def _head_start(n: int) -> int:
    """The evaluations that the loop has after a start, before it may be said to stall."""
    return 12 * n + 20
