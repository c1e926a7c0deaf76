"""What follows from each test: the run goes on, goes back, or ends with what was found."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..interface import Array
from .claim import Claim, Doubt, Verdict
from .examination import WORTHWHILE, examine
from .kinks import examine_stall
from .plateaus import way_back
from .procedures import Procedure
from .roughness import noise_in_constraints

MAX_TESTS = 30
LOOSEST = 1e-4  # of the whole fall: no claim is confirmed at a wider tolerance
MAX_RETURNS = 3  # from plateaus
TOO_WIDE = 1e-4  # a large change within this share of the scales shows that they are wrong
OUTSIDE = 1e-6  # in the constraints' own units
MEAGRE = 1e3  # in tolerances: a restart that gains less was hardly worth it
AT_KINK = 1e-6  # in scales, the resolution of a claim that the planes have reached
MOVED, FLUNG = 0.1, 3.0  # in first steps; a variable that went so far has mattered in any case
CREEPING = 1e-3  # of the objective's size; linear models that gain less need better scales


@dataclass(slots=True)
class Start:
    """What the first samples showed."""

    point: Array
    value: float
    size: float  # of the objective's variation
    effects: Array  # of each variable on the objective
    lowest: tuple[Array, Array] | None  # the best point that the loop has not seen, with its values


class Judge:
    """A verdict that `resumes` sends the loop to its point. Any other ends the run."""

    def __init__(self, start: Start) -> None:
        self.start = start
        self.fallback: Verdict | None = None  # the flat minimum that the run has gone back from
        self._last: Claim | None = None
        self._tests = self._returns = 0
        self._has_tested_constraints = False
        self._value_at_stall = math.inf

    def test(self, claim: Claim) -> Procedure[Verdict]:
        if (noisy := (yield from self._test_constraints(claim))) is not None:
            return noisy
        self._tests += 1
        claim = self._last = self._lenient(claim)
        verdict = yield from examine(claim)
        if verdict.resumes:
            return self._go_on(claim, verdict)
        if (fallback := self.fallback) is not None:
            is_lower = verdict.values[0] < fallback.values[0] - WORTHWHILE * claim.tolerance
            if not is_lower or verdict.doubt == Doubt.INFEASIBLE:
                return fallback
            self.fallback = None
        if verdict.doubt is None and (other := (yield from self._elsewhere(claim, verdict))):
            self._last = None
            return other
        return verdict

    def test_stall(self, claim: Claim) -> Procedure[Verdict | None]:
        """None lets the loop go on as it is. A kink's minimum is tested like any other claim."""
        if (noisy := (yield from self._test_constraints(claim))) is not None:
            return noisy
        gain, self._value_at_stall = self._value_at_stall - claim.values[0], claim.values[0]
        if claim.models_kinks:  # so nothing holds it up, and it has arrived if it gains nothing
            return (yield from self.test(claim)) if abs(gain) <= claim.tolerance else None
        if abs(gain) <= (CREEPING * claim.size if claim.hessians is None else 0.0):
            return (yield from self.test(claim))
        verdict = yield from examine_stall(claim)
        if verdict is None or verdict.resumes or verdict.doubt:
            return verdict
        resolution = AT_KINK * claim.scales
        reached = replace(claim, point=verdict.point, values=verdict.values, resolution=resolution)
        return (yield from self.test(replace(reached, is_kinked=True)))

    def _test_constraints(self, claim: Claim) -> Procedure[Verdict | None]:
        """Once in a run, if it is stuck outside them: are they noisy?"""
        is_settled = self._has_tested_constraints or claim.is_noisy or not claim.may_be_noisy
        if is_settled or not (claim.limits.violations(claim.values) > OUTSIDE).any():
            return None
        self._has_tested_constraints = True
        return (yield from noise_in_constraints(claim))

    def _lenient(self, claim: Claim) -> Claim:
        """If going on has gained next to nothing, so small a fall refutes no further claim."""
        last = self._last
        if last is None or self.fallback is not None or not last.limits.hold(last.values):
            return claim
        gain = last.values[0] - claim.values[0]
        if gain < MEAGRE * last.tolerance and claim.is_noisy == last.is_noisy:
            tolerance = (2.0 if claim.is_noisy else 10.0) * last.tolerance
        else:
            tolerance = 1e-9 * gain if self._tests > 3 else 0.0
        return replace(claim, tolerance=max(claim.tolerance, tolerance))

    def _go_on(self, claim: Claim, verdict: Verdict) -> Verdict:
        """The claim was refuted. Give up if `_lenient` has left the test nothing to confirm."""
        gap = max(self.start.value - verdict.values[0], self.start.size)
        loosest = max(LOOSEST * gap, 20.0 * claim.blur, claim.negligible)
        if self._tests > MAX_TESTS or claim.tolerance > loosest:
            return replace(verdict, steps=None, doubt=Doubt.STILL_FALLING)
        if self.fallback is not None and verdict.values[0] < self.fallback.values[0]:
            self.fallback = None
        return verdict

    def _elsewhere(self, claim: Claim, verdict: Verdict) -> Procedure[Verdict | None]:
        """The point has passed. Is there a reason to look at another one?"""
        start = self.start
        lowest, start.lowest = start.lowest, None
        if lowest and lowest[1][0] < verdict.values[0] - claim.tolerance:
            return Verdict(*lowest, 0.1 * np.maximum(claim.scales, np.abs(lowest[0] - start.point)))
        moved = np.abs(verdict.point - start.point) / claim.first_steps
        if self._scales_were_too_wide(verdict, float(moved.max())):
            start.size = abs(start.value - float(verdict.values[0]))
            return Verdict(verdict.point, verdict.values, 0.1 * moved.max() * claim.first_steps)
        return (yield from self._leave_plateau(claim, verdict, moved))

    def _leave_plateau(
        self, claim: Claim, verdict: Verdict, moved: Array
    ) -> Procedure[Verdict | None]:
        """Keep the verdict as the `fallback`, and send the loop to a point of unknown values."""
        start = self.start
        had_effect = start.effects > WORTHWHILE * claim.tolerance
        mattered = had_effect & (moved > MOVED) | (moved > FLUNG)
        has_gained = start.value - verdict.values[0] > claim.tolerance or len(verdict.values) > 1
        if not (verdict.flat and has_gained) or self._returns >= MAX_RETURNS:
            return None
        here = replace(claim, point=verdict.point, values=verdict.values)
        point, steps = yield from way_back(here, verdict.flat, start.point, mattered)
        if np.array_equal(point, verdict.point):
            return None
        self.fallback, self._returns = verdict, self._returns + 1
        return Verdict(point, np.full(len(verdict.values), math.nan), steps)

    def _scales_were_too_wide(self, verdict: Verdict, moved: float) -> bool:
        """Without constraints the rays shorten by themselves. Beside one, all may look linear."""
        change = abs(self.start.value - verdict.values[0])
        is_large = 1e-3 * abs(self.start.value) < change < 0.1 * self.start.size
        return len(verdict.values) > 1 and 0.0 < moved < TOO_WIDE and bool(is_large)
