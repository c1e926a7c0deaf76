"""What holds a slow loop up: a wall, a kink, jumps, or nothing more to gain."""

import math
from dataclasses import replace

import numpy as np

from ..numerics.linalg import EPSILON
from .certification import Certifier
from .claim import Claim, Verdict
from .directions import feasible_cone, pattern
from .edges import follow_edges
from .examination import allow_for_roughness
from .kinks import follow_kinks
from .procedures import Procedure
from .rays import Line
from .roughness import Texture, measure_roughness
from .thresholds import CREEPING, EDGE_STEP, IDLE, LOCAL, RETRY_STEP, ROUNDINGS, VALUE_TOLERANCE


class StallTest:
    """Examines the best point of a loop that has stalled, and passes a claim to the certifier."""

    def __init__(self, certifier: Certifier) -> None:
        self._certifier, self._last_value, self._has_followed_edges = certifier, math.inf, False

    def run(self, claim: Claim) -> Procedure[Verdict | None]:
        """Return what the run is to do; None lets the loop go on."""
        if (noisy := (yield from self._certifier.measure_constraints(claim))) is not None:
            return noisy
        gain, self._last_value = abs(self._last_value - claim.values[0]), claim.values[0]
        if claim.has_walls:
            return (yield from self._follow_edges(claim))
        if not claim.is_noisy and gain <= self._idle_gain(claim):
            if claim.hessians is not None:  # the models' curvature says where to look
                claim.resolution = np.minimum(claim.resolution, LOCAL**3 * claim.scales)
            return (yield from self._certifier.test(claim))
        hides_kinks = claim.is_noisy and (claim.resolution >= LOCAL * claim.scales).any()
        return None if claim.models_kinks or hides_kinks else (yield from self._look_across(claim))

    def _idle_gain(self, claim: Claim) -> float:
        """Return the gain between two stalls below which the point is tested."""
        value, fall = abs(claim.values[0]), abs(self._certifier.start.value - claim.values[0])
        if claim.hessians is None and not claim.models_kinks:
            return float(CREEPING * fall)
        rounding = ROUNDINGS * EPSILON * fall if claim.models_kinks else 0.0
        return float(max(VALUE_TOLERANCE * min(value, IDLE * fall), rounding))

    def _follow_edges(self, claim: Claim) -> Procedure[Verdict | None]:
        """Follow the walls; only once if the caller wants a resolution that needs the loop."""
        if self._has_followed_edges and claim.finest.any():
            return None
        self._has_followed_edges = True
        verdict = yield from follow_edges(claim, feasible_cone(claim))
        if verdict.resumes:
            return verdict
        if verdict.doubt or claim.finest.any():
            return replace(verdict, doubt=None, steps=RETRY_STEP * claim.scales)
        return (yield from self._test_reached(claim, verdict))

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
        if found.texture == Texture.KINK:
            reached = yield from follow_kinks(claim, cone, found.size)
            return reached if reached.doubt else (yield from self._test_reached(claim, reached))
        verdict = yield from allow_for_roughness(claim, found, line, step)
        if verdict is None or verdict.resumes:
            return verdict
        return (yield from self._certifier.test(claim))

    def _test_reached(self, claim: Claim, verdict: Verdict) -> Procedure[Verdict]:
        """Follow the rays round a point that tangent planes have shown to be a minimum."""
        claim.point, claim.values = verdict.point, verdict.values
        claim.is_kinked, claim.is_on_edge = verdict.is_kinked, verdict.is_on_edge
        claim.resolution, claim.negligible = LOCAL**3 * claim.scales, verdict.tolerance
        return (yield from self._certifier.test(claim))
