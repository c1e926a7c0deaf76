"""What follows from each test: the run goes on, goes back, or ends with the verdict."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..interface import Array, LogGrowth
from .claim import Claim, Doubt, Verdict
from .directions import close_move
from .examination import examine
from .plateaus import find_runaway, way_back
from .procedures import Procedure
from .roughness import Texture, measure_noise, rounding_errors
from .thresholds import (
    FIRST_STEP,
    LARGE_MOVE,
    MAX_RETURNS,
    MAX_TESTS,
    MOVED,
    NOISE_SHARE,
    RETRY_STEP,
)


@dataclass(slots=True)
class Start:
    """What the first samples showed. It says where to look next, and has no say in the test."""

    point: Array
    value: float
    steps: Array
    effects: Array  # of each step on the objective
    log_growth: LogGrowth | None

    def growth(self, point: Array) -> tuple[Array, Array]:
        """Return how many times each variable has grown, and the move that doubles them all."""
        plain = np.abs(point) / np.maximum(np.abs(self.point), self.steps)
        growth, move = self.log_growth(point) if self.log_growth else (plain, point)
        return np.where(np.isnan(growth), plain, growth), np.where(np.isnan(growth), point, move)


class Certifier:
    """Tests the claims of one run. A verdict that `resumes` restarts the loop; others end it."""

    def __init__(self, start: Start) -> None:
        self.start = start
        self.fallback: Verdict | None = None  # the flat minimum that the run has gone back from
        self._tests = self._returns = self._refinements = 0
        self._has_measured_constraints = self._was_noisy = False
        self._value_at_edge = self._last_value = math.inf

    def test(self, claim: Claim) -> Procedure[Verdict]:
        """Test a claim, and return what the run is to do."""
        if (noisy := (yield from self.measure_constraints(claim))) is not None:
            return noisy
        verdict, survey = yield from examine(claim)
        # A restart that leads back to a claim no lower than the last was in vain.
        is_futile = claim.values[0] >= self._last_value and claim.is_noisy == self._was_noisy
        self._tests += MAX_TESTS // (MAX_RETURNS + 1) if is_futile else 1
        self._last_value, self._was_noisy = claim.values[0], claim.is_noisy
        verdict = self._retry(claim, verdict)
        if verdict.resumes and self._tests > MAX_TESTS:
            return replace(verdict, steps=None, doubt=verdict.doubt or Doubt.STILL_FALLING)
        if (fallback := self.fallback) is not None:
            is_lower = verdict.values[0] < fallback.values[0] - fallback.tolerance
            if is_lower and verdict.doubt != Doubt.INFEASIBLE:
                self.fallback = None
            elif not verdict.resumes:
                return fallback
        if verdict.resumes or verdict.doubt or survey is None:
            return verdict
        moved = np.abs(verdict.point - self.start.point) / self.start.steps
        way = yield from find_runaway(survey, *self.start.growth(verdict.point))
        if way is not None:
            verdict = replace(verdict, doubt=Doubt.RUNAWAY, direction=way)
        return (yield from self._leave_plateau(claim, verdict, moved)) or verdict

    def _retry(self, claim: Claim, verdict: Verdict) -> Verdict:
        """Return a restart in the place of a doubt that new models may clear up."""
        if verdict.doubt == Doubt.EDGE:
            gain, self._value_at_edge = self._value_at_edge - verdict.values[0], verdict.values[0]
            if gain > verdict.tolerance:
                return replace(verdict, steps=RETRY_STEP * claim.scales)
        elif verdict.doubt == Doubt.BLOCKED and self._refinements < MAX_RETURNS:
            self._refinements += 1
            return replace(verdict, steps=np.minimum(FIRST_STEP * claim.resolution, claim.scales))
        return verdict

    def measure_constraints(self, claim: Claim) -> Procedure[Verdict | None]:
        """Return a restart under noise, if noise keeps the loop outside the constraints.

        Their models are then steep and their multipliers tiny, so the loop's errors hide it.
        """
        if self._has_measured_constraints or claim.is_noisy or not claim.may_regress:
            return None
        if not ((violations := claim.limits.violations(claim.values)) > 1e-6).any():
            return None
        self._has_measured_constraints = True
        least = np.append(math.inf, np.where(violations > 0.0, NOISE_SHARE * violations, math.inf))
        move = close_move(claim.domain, claim.point, claim.resolution)
        found = yield from measure_noise(
            claim.point, claim.values, move, least, rounding_errors(claim)
        )
        if found.texture != Texture.NOISE:
            return None
        steps = min(math.sqrt(10.0 * found.noise[1:].max()), 1.0) * claim.scales
        return Verdict(claim.point, claim.values, steps=steps, noise=found.noise)

    def _leave_plateau(
        self, claim: Claim, verdict: Verdict, moved: Array
    ) -> Procedure[Verdict | None]:
        """Return a restart where the flat variables still mattered, and keep the `fallback`."""
        start = self.start
        mattered = (start.effects > verdict.tolerance) & (moved > MOVED) | (moved > LARGE_MOVE)
        has_gained = start.value - verdict.values[0] > verdict.tolerance or len(verdict.values) > 1
        if not (verdict.flat and has_gained) or self._returns >= MAX_RETURNS:
            return None
        point, steps = yield from way_back(claim, verdict, start.point, start.steps, mattered)
        if np.array_equal(point, verdict.point):
            return None
        self.fallback, self._returns = verdict, self._returns + 1
        return Verdict(point, np.full(len(verdict.values), math.nan), steps=steps)
