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

from ..convergence.claim import Claim, Doubt, Limits, Verdict
from ..convergence.judge import Judge
from ..convergence.procedures import Inquiry, Procedure
from ..core import EVALUATE, Core
from ..evaluations.error_codes import dwarfs
from ..evaluations.jobs import take_tickets
from ..evaluations.sampling import stretch_steps
from ..interface import Array, Domain, Ending, Settings
from ..loop import progress
from ..loop.restarts import restart_at
from ..loop.state import State
from ..methods import Circumstances
from ..noise.detection import note_found
from ..space.points import centre_values
from ..space.scales import confirm_scales, set_finest
from ..start import with_room
from .first_steps import levelling_factors
from .readings import adopt_units, claim_of, describe_start, first_samples
from .start_check import StartCheck

_CLAIMS = (Ending.CONVERGED, Ending.NOISE)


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
        self._asked: dict[int, tuple[Inquiry, int, Array]] = {}  # by ticket
        self._stored_spread = 0.0  # of the values of a warm start, whose own samples vary little
        self._start_check = StartCheck(self, domain)
        self._inquiry = (
            Inquiry(self._start_check.before_samples()) if settings.guesses_steps else None
        )
        self._next_look = 12 * len(start) + 20  # for a stall, in tickets
        self._last_look, self._resolution_then = 0, math.inf

    def ask(self) -> int:
        while True:
            if (
                self._inquiry is not None
                and (request := self._inquire(self._inquiry)) != progress.GO_ON
            ):
                return request
            if self.ticket >= self._next_look and self._has_stalled():
                self._inquiry = Inquiry(self._test_stall())
            elif (request := Core.ask(self)) == EVALUATE:
                return request
            elif request == progress.NEEDS_SCALES:
                self._inquiry = Inquiry(self._settle_scales())
            elif request == progress.FINISHED and self.verdict is None and self.ending in _CLAIMS:
                self._inquiry = Inquiry(self._test_claim())
            else:
                return request

    def _inquire(self, inquiry: Inquiry) -> int:
        if (asked := inquiry.ask()) is not None:
            (self.ticket,) = take_tickets(self.state.jobs, 1)
            self._asked[self.ticket], self.point[:] = (inquiry, *asked), asked[1]
            return EVALUATE
        # Idle workers do not wait for the probe. It is looked at after the samples.
        if inquiry.has_ended or (inquiry.batches == 1 and not self.state.jobs.next_ticket > 2):
            self._inquiry = None
            inquiry.close()
            return progress.GO_ON
        return progress.WAIT

    def tell(
        self,
        ticket: int,
        value: float,
        constraints: Array | None = None,
        outputs: Array | None = None,
    ) -> None:
        if constraints is not None and self.units is not None:
            constraints = constraints / self.units
        if ticket not in self._asked:
            return Core.tell(self, ticket, value, constraints, outputs)
        values = np.full(self.state.models.functions, math.nan)
        values[0] = math.nan if self._is_error_code(value) else value
        if constraints is not None:
            values[1:] = constraints
        inquiry, number, point = self._asked.pop(ticket)
        if not self.state.scales.are_checked:
            self._start_check.note(point, values, outputs)
        inquiry.tell(number, values)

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
        self._inquiry = None
        tickets = super().warm_start(points, values, constraints, outputs)
        self._next_look += len(tickets)
        if len(finite := values[np.isfinite(values)]):
            self._stored_spread = float(np.quantile(finite, 0.9, method="higher") - finite.min())
        return tickets

    def _settle_scales(self) -> Procedure[None]:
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
        self._judge = Judge(replace(start, size=max(start.size, self._stored_spread)))

    def _has_stalled(self) -> bool:
        """Whether the resolution has hardly fallen for a while. The looks grow rarer."""
        s = self.state
        self._next_look = self.ticket + 3 * s.points.n + 10
        if not s.models.exist or s.progress.ending or s.noise.is_handled or s.points.walls.count:
            return False
        if self._settings.aggregate is not None:  # its steps meet the kinks exactly
            return False
        earlier, self._resolution_then = self._resolution_then, s.radii.resolution * s.frame.unit
        if self._resolution_then < 0.05 * earlier or self.ticket < 1.4 * self._last_look:
            return False
        self._last_look = self.ticket
        return True

    def _claim(self) -> Claim:
        return claim_of(self.state, self._domain, self._limits, self._judge.start, self._settings)

    def _test_stall(self) -> Procedure[None]:
        claim = replace(self._claim(), resolution=self.shortest_moves)
        if (verdict := (yield from self._judge.test_stall(claim))) is not None:
            self._follow(verdict)

    def _test_claim(self) -> Procedure[None]:
        self._follow((yield from self._judge.test(self._claim())))

    def _follow(self, verdict: Verdict) -> None:
        s = self.state
        if verdict.steps is not None:
            if math.isnan(verdict.values[0]):  # it goes back from a plateau, and may return
                self._at_fallback = with_room(s), self._circumstances
            self._resume(verdict, verdict.steps)
            return
        if verdict is self._judge.fallback:
            self._lost_iterations += (
                s.progress.iterations - self._at_fallback[0].progress.iterations
            )
            self._adopt(*self._at_fallback)
            s = self.state
        self.verdict = verdict
        is_confirmed = verdict.doubt in (None, Doubt.INFEASIBLE)
        ending = progress.NOISE if s.noise.is_handled else progress.CONVERGED
        progress.finish(s.progress, ending if is_confirmed else progress.UNCONFIRMED)

    def _resume(self, verdict: Verdict, steps: Array) -> None:
        s, domain, scales = self.state, self._domain, self.state.scales
        if not (self._settings.guesses_final or s.noise.is_handled):
            steps = np.maximum(steps, 3.0 * scales.finest)
        steps = np.minimum(steps, domain.upper / 2 - domain.lower / 2)
        if self._settings.guesses_final:
            finest = np.maximum(np.minimum(scales.finest, 1e-3 * steps), self._settings.grain)
            set_finest(scales, finest, scales.finest_share)
        confirm_scales(scales, np.clip(scales.lengths, steps, 1e3 * steps))
        restart_at(s, verdict.point, steps)
        if verdict.noise is not None:
            note_found(s.noise, s.models, verdict.noise)
        self._next_look = self.ticket + 12 * len(steps) + 20
