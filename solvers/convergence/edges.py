"""Following the edge of a region where evaluations fail, also into its corners.

Failures stop the rays, so these cannot tell whether values fall along the edge. Here each step that
fails adds a wall, and is drawn back behind it. The point is a minimum when walls that were measured
beside it leave no step that gains the tolerance.
"""

import math

import numpy as np

from ..interface import Array
from .claim import Claim, Doubt, Verdict
from .directions import Cone
from .feasibility import reach_feasibility
from .kinks import descend_in_balance, exact_penalty
from .plane_steps import best_step, step_within, updated_metric
from .procedures import Procedure
from .roughness import Texture, measure_noise, rounding_errors
from .thresholds import (
    ALLOWANCE,
    DEVIATIONS,
    EDGE_CURVATURE,
    EDGE_STEP,
    EDGE_TOLERANCE,
    FIRST_RADIUS,
    LEAST_TILT,
    LOCAL,
    MAX_TESTS,
    STIFF,
    WIDER,
)
from .walls import WalledBundle


def follow_edges(claim: Claim, cone: Cone) -> Procedure[Verdict]:
    """Descend along the edges at the point, and return the verdict on where that ends."""
    if not claim.is_noisy and claim.may_regress and (noisy := (yield from _find_noise(claim))):
        return noisy
    bundle = WalledBundle(claim, exact_penalty(claim, cone, 0.0))
    bundle.adopt_slopes(claim.gradients)
    if not 0.0 < bundle.steepness < math.inf:
        return Verdict(claim.point, claim.values, doubt=Doubt.EDGE)
    is_minimum = yield from descend_in_balance(bundle, lambda: _descend(bundle))
    if not (yield from reach_feasibility(bundle)):
        return Verdict(claim.point, claim.values, doubt=Doubt.EDGE)
    verdict = Verdict(bundle.point, bundle.values, _tolerance(bundle), extent=0.1 * claim.scales)
    verdict.doubt, verdict.is_on_edge = None if is_minimum else Doubt.EDGE, bool(bundle.walls)
    return verdict


def _find_noise(claim: Claim) -> Procedure[Verdict | None]:
    """Return a restart under noise, if there is enough to spoil differences."""
    way = (claim.interior - claim.point) / claim.scales
    move = min(EDGE_STEP / math.hypot(*way, 1e-300), 1.0 / WIDER) * way * claim.scales
    least = LEAST_TILT * EDGE_STEP * np.linalg.norm(claim.gradients, axis=1)
    found = yield from measure_noise(claim.point, claim.values, move, least, rounding_errors(claim))
    if not (found.noise > least).any():
        return None
    steps, is_stepped = FIRST_RADIUS * claim.scales, found.texture == Texture.STEPS
    return Verdict(claim.point, claim.values, steps=steps, noise=found.noise, is_stepped=is_stepped)


def _tolerance(bundle: WalledBundle) -> float:
    claim = bundle.claim
    return max(EDGE_TOLERANCE * bundle.steepness, DEVIATIONS * claim.noise[0], claim.negligible)


def _descend(bundle: WalledBundle) -> Procedure[bool]:
    """Take quasi-Newton steps, and return whether they end where none gains the tolerance."""
    n, scales = len(bundle.point), bundle.claim.scales
    metric, radius, is_measured = bundle.steepness * np.eye(n), FIRST_RADIUS, False
    most_tilt = 10.0 * LEAST_TILT
    for _ in range(MAX_TESTS + 2 * n):
        steepness, tolerance = bundle.steepness, _tolerance(bundle)
        weakest = EDGE_CURVATURE * steepness * np.eye(n)
        if best_step(bundle, weakest).fall <= tolerance:
            if not bundle.forget_walls_beyond(3.0 * LOCAL) and is_measured:
                return True
            radius = min(radius, LOCAL)
            if not (is_measured := is_measured or (yield from bundle.measure_slopes())):
                return False
            continue
        step, before = step_within(bundle, metric, radius), best_step(bundle, STIFF * metric)
        if not step.length > LOCAL**3:
            return False
        tilt = float(np.clip(0.05 * math.hypot(*step.slope) / steepness, LEAST_TILT, most_tilt))
        point, values = yield from _land(bundle, step.move, tilt)
        gain = bundle.height - bundle.pieces.height(values)
        if not gain > -ALLOWANCE * bundle.claim.noise[0]:
            if best_step(bundle, step.metric).fall > 0.5 * step.fall:  # no new wall explains it
                radius = 0.3 * step.length
            if radius < 0.3 * LOCAL and most_tilt > LEAST_TILT:  # the walls were too coarse
                bundle.walls, radius, most_tilt = (), LOCAL, LEAST_TILT
            continue
        move, bundle.point, bundle.values = (point - bundle.point) / scales, point, values
        if not (is_measured := (yield from bundle.measure_slopes())):
            bundle.adopt_slopes(bundle.planes[0].gradients)
        elif move @ step.move > 0.8 * step.length**2:  # no new wall has stopped it
            change = best_step(bundle, STIFF * metric).slope - before.slope
            metric = updated_metric(metric, move, change)
        radius = max(radius, 3.0 * math.hypot(*move) * (gain > 0.3 * step.fall))
    return False


def _land(bundle: WalledBundle, move: Array, tilt: float) -> Procedure[tuple[Array, Array]]:
    """Return a point that works near the end of a move, and its values; NaN if none was found."""
    length, scales = math.hypot(*move), bundle.claim.scales
    depth, point, values = tilt * length, bundle.point, np.nan * bundle.values
    for _ in range(len(move) + 2):
        if (outer := bundle.inward(move, depth)) is None:
            break
        point, values = outer, (yield from bundle.evaluate(outer))
        if values[0] < math.inf:
            break
        move = (outer - bundle.point) / scales
        inner = yield from _inner_point(bundle, move, 0.3 * length)
        if inner is None or not (yield from bundle.add_wall(inner, outer, tilt)):
            break
    return point, values


def _inner_point(bundle: WalledBundle, move: Array, depth: float) -> Procedure[Array | None]:
    """Return a point that works and is well clear of the walls, if it can near the move's end."""
    claim = bundle.claim
    way = (claim.interior - bundle.point) / claim.scales
    way *= min(depth / math.hypot(*way, 1e-300), 1.0)
    for share in (1.0, 0.0, -0.3):
        point = bundle.inward(share * move + way, depth * bool(bundle.walls))
        if point is not None and (yield from bundle.evaluate(point))[0] < math.inf:
            return point
    return None
