"""What follows from each test: the run goes on, goes back, or ends with the verdict."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..interface import Array, LogGrowth
from ..numerics.linalg import EPSILON
from .claim import Claim, Doubt, Verdict
from .directions import close_move, feasible_cone, pattern
from .edges import follow_edges
from .examination import allow_for_roughness, examine
from .kinks import follow_kinks
from .plateaus import find_runaway, way_back
from .procedures import Procedure
from .rays import Line
from .roughness import Texture, measure_noise, measure_roughness, rounding_errors
from .thresholds import (
    CREEPING,
    EDGE_STEP,
    FIRST_STEP,
    IDLE,
    LARGE_MOVE,
    LOCAL,
    MAX_RETURNS,
    MAX_TESTS,
    MOVED,
    NOISE_SHARE,
    RETRY_STEP,
    ROUNDINGS,
    VALUE_TOLERANCE,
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
    """It tests the claims of one run. A verdict that `resumes` restarts the loop; others end it."""

    def __init__(self, start: Start) -> None:
        self.start = start
        self.fallback: Verdict | None = None  # the flat minimum that the run has gone back from
        self._tests = self._returns = self._refinements = 0
        self._has_measured_constraints = self._has_followed_edges = self._was_noisy = False
        self._value_at_stall = self._value_at_edge = self._last_value = math.inf

    def test(self, claim: Claim) -> Procedure[Verdict]:
        """Test a claim, and return what the run is to do."""
        if (noisy := (yield from self._measure_constraints(claim))) is not None:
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
        if (
            way := (yield from find_runaway(survey, *self.start.growth(verdict.point)))
        ) is not None:
            verdict = replace(verdict, doubt=Doubt.RUNAWAY, direction=way)
        return (yield from self._leave_plateau(claim, verdict, moved)) or verdict

    def test_stall(self, claim: Claim) -> Procedure[Verdict | None]:
        """Look for what holds a slow loop up, and return what follows; None lets it go on."""
        if (noisy := (yield from self._measure_constraints(claim))) is not None:
            return noisy
        value, fall = claim.values[0], abs(self.start.value - claim.values[0])
        gain, self._value_at_stall = abs(self._value_at_stall - value), value
        if claim.has_walls:
            if self._has_followed_edges and claim.finest.any():
                return None
            self._has_followed_edges = True
            verdict = yield from follow_edges(claim, feasible_cone(claim))
            if verdict.doubt or verdict.resumes or claim.finest.any():  # the loop resolves finer
                steps = verdict.steps if verdict.resumes else RETRY_STEP * claim.scales
                return replace(verdict, doubt=None, steps=steps)
            return (yield from self._test_reached(claim, verdict))
        if claim.is_noisy:  # only faint noise lets a kink show
            is_fine = (claim.resolution < LOCAL * claim.scales).all() and not claim.models_kinks
            return (yield from self._look_across(claim)) if is_fine else None
        idle = max(
            VALUE_TOLERANCE * min(abs(value), IDLE * fall),
            ROUNDINGS * EPSILON * fall * claim.models_kinks,
        )
        if gain <= (CREEPING * fall if claim.hessians is None and not claim.models_kinks else idle):
            if claim.hessians is not None:  # the models' curvature says where to look
                claim.resolution = np.minimum(claim.resolution, LOCAL**3 * claim.scales)
            return (yield from self.test(claim))
        return None if claim.models_kinks else (yield from self._look_across(claim))

    def _look_across(self, claim: Claim) -> Procedure[Verdict | None]:
        """Measure the roughness over the loop's last steps, and follow a kink if there is one."""
        cone = feasible_cone(claim)
        if len(cone.tangents) < 2:
            return None
        last_steps = 1.0 / np.abs(cone.tangents * claim.scales / claim.resolution).max(axis=1)
        lengths = EDGE_STEP if claim.is_noisy else np.minimum(3.0 * last_steps, EDGE_STEP)
        move = (pattern(len(last_steps), 0) * lengths) @ cone.tangents
        step = float(np.abs(move).max())
        line = Line.along(claim, move / step, cone.prices[0])
        if min(ray.reach for ray in line) < step:
            return None
        found = yield from measure_roughness(line, step)
        if found.texture != Texture.KINK:
            verdict = yield from allow_for_roughness(claim, found, line, step)
            return verdict if verdict is None or verdict.resumes else (yield from self.test(claim))
        verdict = yield from follow_kinks(claim, cone, found.size)
        return verdict if verdict.doubt else (yield from self._test_reached(claim, verdict))

    def _test_reached(self, claim: Claim, verdict: Verdict) -> Procedure[Verdict]:
        """Follow the rays round a point that tangent planes have shown to be a minimum."""
        claim.point, claim.values, claim.negligible = (
            verdict.point,
            verdict.values,
            verdict.tolerance,
        )
        claim.is_kinked, claim.is_on_edge = verdict.is_kinked, verdict.is_on_edge
        claim.resolution = LOCAL**3 * claim.scales
        return (yield from self.test(claim))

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

    def _measure_constraints(self, claim: Claim) -> Procedure[Verdict | None]:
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
