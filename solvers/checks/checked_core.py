"""A core that checks the scales at the start, the noise on the way, and the answer at the end.

Each check is a procedure that evaluates points while the loop waits.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..adapting import for_noise
from ..convergence.certification import Certifier
from ..convergence.claim import Answer, Claim, Doubt, Limits, Verdict
from ..convergence.procedures import Procedure, Stepper
from ..convergence.stalls import StallTest
from ..convergence.thresholds import CAUTION, MAX_RETURNS, RUNAWAY
from ..core import EVALUATE, Core
from ..evaluations.error_codes import dwarfs, start_without_suspect
from ..evaluations.jobs import take_tickets
from ..evaluations.sampling import stretch_steps
from ..interface import Array, Domain, Ending, Settings
from ..loop import progress
from ..loop.on_noise import usual_ending
from ..loop.restarts import restart_at
from ..loop.state import State
from ..methods import Circumstances
from ..space.points import centre_values
from ..space.scales import confirm_scales, scales_at
from ..start import with_room
from .first_steps import levelling_factors
from .noise_level import NoiseLevel
from .readings import adopt_units, claim_of, describe_start, first_samples
from .restarting import StallWatch, resume_at
from .start_check import StartCheck
from .stored_run import Stored, has_closed_in, noisy_cloud
from .thresholds import CLOSED_IN, NARROW, PROBE_POINTS, SLOPING

_CLAIMS = (Ending.CONVERGED, Ending.NOISE)


class CheckedCore(Core):
    """The points of a check have tickets like the loop's own, but never enter its models."""

    checks_scales = True
    _certifier: Certifier
    _stall_test: StallTest
    _limits: Limits
    _at_fallback: tuple[State, Circumstances]  # the run as it was at the certifier's `fallback`

    def __init__(self, start: Array, domain: Domain, settings: Settings) -> None:
        super().__init__(start, domain, settings)
        self.ticket = -1
        self._domain = domain
        self._asked: dict[int, tuple[Stepper, int, Array]] = {}  # by ticket
        self._stored: Stored | None = None  # until the first samples are in
        self._stored_answer: tuple[Array, Array] | None = None  # until there are models
        self._start_check, self._noise = StartCheck(self, domain), NoiseLevel(domain)
        self._stalls = StallWatch(len(start))
        self._returns = 0  # to a best point that the loop had left
        self._check = (
            Stepper(self._start_check.before_samples()) if settings.guesses_steps else None
        )

    def ask(self) -> int:
        while True:
            check = self._check
            if check is not None and (request := self._ask_check(check)) != progress.GO_ON:
                return request
            if self._stored_answer is not None and self.state.models.exist:
                self._check = Stepper(self._test_stored(*self._stored_answer))
                self._stored_answer = None
            elif self.ticket >= self._stalls.due and self._stalls.look(self.state, self.ticket):
                self._check = Stepper(self._test_stall())
            elif (request := Core.ask(self)) == EVALUATE:
                return request
            elif request == progress.NEEDS_SCALES:
                self._check = Stepper(self._settle_scales())
            elif request == progress.NEEDS_NOISE_LEVEL:
                self._check = Stepper(self._noise.measure(self.state, self._certifier.start))
            elif request != progress.FINISHED or self.verdict is not None:
                return request
            elif self.ending in _CLAIMS:
                self._check = Stepper(self._test_claim())
            elif not self._accept_large_values():
                return request

    def _ask_check(self, check: Stepper) -> int:
        """Return `EVALUATE` or `WAIT` for the check, or `GO_ON` when it is the loop's turn."""
        if (asked := check.ask()) is not None:
            (self.ticket,) = take_tickets(self.state.jobs, 1)
            self._asked[self.ticket] = check, *asked
            self.point[:] = np.clip(asked[1], self._domain.lower, self._domain.upper)  # rounding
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
        if outputs is not None and not self.state.scales.are_checked:
            self._start_check.outputs[point.tobytes()] = outputs
        check.tell(number, values)

    def _is_error_code(self, value: float) -> bool:
        s, codes = self.state, self.state.error_codes
        if value == codes.suspect or value > codes.ceiling:
            return True
        if not (s.scales.are_checked and codes.are_sought):
            return False
        usual = max(self._certifier.start.effects.max(), abs(centre_values(s.points)[0]))
        return bool(dwarfs(value, float(usual)))

    def _accept_large_values(self) -> bool:
        """Start again if nothing worked but a supposed error code, and return whether it was so."""
        s = self.state
        if self.ending != Ending.NOTHING_WORKS or math.isnan(s.error_codes.suspect):
            return False
        start_without_suspect(s.error_codes, False)
        with np.errstate(all="ignore"):
            self._start_check.start_again(s.scales.origin.copy(), s.scales.lengths.copy())
        return True

    def warm_start(
        self,
        points: Array,
        values: Array,
        constraints: Array | None = None,
        outputs: Sequence[Array | None] = (),
    ) -> range:
        self._check = None
        tickets = super().warm_start(points, values, constraints, outputs)
        self._stalls.due += len(tickets)
        table = values[:, None] if constraints is None else np.column_stack([values, constraints])
        self._stored = Stored(points, table, outputs)
        return tickets

    def _settle_scales(self) -> Procedure[None]:
        """Fix the variables' scales and the constraints' units, once the first samples are in."""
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
        self._certifier = Certifier(describe_start(s, samples, self._settings))
        self._stall_test = StallTest(self._certifier)
        stored, self._stored = self._stored, None
        if stored is not None:
            yield from self._take_up(stored)

    def _take_up(self, stored: Stored) -> Procedure[None]:
        """Go on where a warm start's run left off: in a regression, or at the test."""
        s, units = self.state, np.append(1.0, self._limits.units)
        best, values = s.points.x[0].copy(), s.points.values[0].copy()
        cloud = noisy_cloud(stored) if s.noise.is_sought or s.noise.is_declared else None
        if cloud and (
            yield from self._noise.find(s, best, values, cloud.steps, cloud.least / units)
        ):
            restart_at(s, best, cloud.steps)
            self._adopt(*for_noise(s, self._circumstances, self._settings))
            for row in cloud.rows.tolist():  # a stored point's row is its ticket
                known, outputs = (
                    stored.table[row] / units,
                    stored.outputs[row] if stored.outputs else None,
                )
                self._give(row, stored.points[row], known[0], known[1:], outputs)
            return
        near = CLOSED_IN * scales_at(s.scales, best)
        if has_closed_in(
            stored.points, best, near if self._settings.guesses_final else 10.0 * s.scales.finest
        ):
            self._stored_answer = best, values
            self._certifier.start.value = max(self._certifier.start.value, stored.high_value)

    def _claim(self) -> Claim:
        return claim_of(self.state, self._domain, self._limits, self._settings)

    def _test_stall(self) -> Procedure[None]:
        claim = replace(self._claim(), resolution=self.shortest_moves)
        if (verdict := (yield from self._stall_test.run(claim))) is not None:
            self._follow(verdict)

    def _test_claim(self, point: Array | None = None) -> Procedure[None]:
        claim = self._claim()
        if point is not None:
            claim.point, (claim.values,) = point, (yield [point])
        self._follow((yield from self._certifier.test(claim)))

    def _test_stored(self, point: Array, values: Array) -> Procedure[None]:
        """Test a stored answer, unless the models find a slope: the objective may have changed."""
        claim, s = replace(self._claim(), point=point, values=values), self.state
        slope = s.trial.predicted / (self.shortest_moves / claim.scales).max()
        size = max(self._certifier.start.value - values[0], self._certifier.start.effects.max())
        if s.trial.penalty_before > 0.0 or not slope > SLOPING * size:
            self._follow((yield from self._certifier.test(claim)))

    def _follow(self, verdict: Verdict) -> None:
        """Restart the loop or end the run, as the verdict says."""
        if verdict.ceiling < math.inf and not self._settings.moderate:  # the caller wants no walls
            verdict = replace(verdict, steps=None, doubt=Doubt.EDGE)
        if verdict.resumes:
            if math.isnan(verdict.values[0]):  # it goes back from a plateau, and may return
                self._at_fallback = with_room(self.state), self._circumstances
            resume_at(self.state, verdict, self._domain, self._limits, self._settings)
            if verdict.noise is not None:
                self._noise.adopt(
                    self.state, verdict.noise, verdict.values, verdict.is_stepped, True
                )
            self.verdict = None
            return self._stalls.give_head_start(self.ticket)
        if verdict is self._certifier.fallback:
            earlier = self._at_fallback[0]
            self._lost_iterations += self.state.progress.iterations - earlier.progress.iterations
            self._adopt(*self._at_fallback)
        s, self.verdict = self.state, verdict
        is_decided = verdict.doubt in (None, Doubt.INFEASIBLE)
        progress.finish(s.progress, usual_ending(s) if is_decided else progress.UNCONFIRMED)

    def reconsider(self, answer: Answer) -> bool:
        s, verdict = self.state, self.verdict
        if verdict is None or self._returns >= MAX_RETURNS:
            return False
        is_lower = (
            answer.value < verdict.values[0] - verdict.tolerance and not answer.uses_tolerance
        )
        if verdict.covers(answer) or not (is_lower or verdict.doubt in (None, Doubt.INFEASIBLE)):
            return False
        self._returns += 1
        self._certifier.fallback = None
        with np.errstate(all="ignore"):
            near = np.maximum(s.scales.finest, verdict.extent * s.noise.is_stepped)
            if (np.abs(answer.point - verdict.point) <= near).all():  # a last step, or a jump away
                self.verdict, self._check = None, Stepper(self._test_claim(answer.point))
                return True
            scales = scales_at(s.scales, answer.point)
            distance = min(float((np.abs(answer.point - verdict.point) / scales).max()), 1.0)
            steps = CAUTION**self._returns * max(distance, CLOSED_IN) * scales
            self._follow(Verdict(answer.point, np.array([answer.value]), steps=steps))
        return True

    @property
    def is_in_trough(self) -> bool:
        s = self.state
        with np.errstate(all="ignore"):
            is_narrow = (s.frame.axis_reach * s.frame.dual_reach).max() > NARROW
        return bool(is_narrow) and self._stalls.count > MAX_RETURNS and not s.noise.is_handled

    def runaway(self, point: Array) -> Array | None:
        if not self.state.scales.are_checked:
            return None
        with np.errstate(all="ignore"):
            is_far = self._certifier.start.growth(point)[0] > RUNAWAY**2
        return is_far.astype(float) if is_far.any() else None
