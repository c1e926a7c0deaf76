"""A quasi-Newton descent on tangent planes, which follows kinks that curve.

A long step along a kink leaves it where it curves. So each step is followed by short ones that
return to the kink, and only then is it judged. This is the predictor and corrector of Mifflin and
Sagastizábal (2005). The point is a minimum when no step lowers all the planes near it.
"""

import math
from collections.abc import Callable

import numpy as np

from ..interface import Array
from .bundle import Bundle
from .plane_steps import Step, best_step, step_within, updated_metric
from .procedures import Procedure
from .thresholds import ACCURACY, FIRST_RADIUS, OFFSET, PROOF_RADIUS, STIFF, WIDEST_PROOF


def descend(bundle: Bundle, tolerance_at: Callable[[Bundle], float]) -> Procedure[bool]:
    """Return whether the descent ends where no step gains the tolerance (tenfold, if slow)."""
    metric, radius, mark, idle = None, FIRST_RADIUS, bundle.height, 0
    if not (yield from bundle.linearise(bundle.point, tolerance_at(bundle))):
        return False
    while bundle.height > bundle.pieces.floor:
        weakest = _weakest_metric(bundle, tolerance := tolerance_at(bundle))
        if best_step(bundle, weakest).fall <= (10.0 if idle > 1 else 1.0) * tolerance:
            break
        step = step_within(bundle, weakest if metric is None else metric, radius)
        if idle > 4 * len(bundle.point) + 10 or not 1e-5 * tolerance < step.fall < math.inf:
            return False
        point, values, height = bundle.point, bundle.values, bundle.height
        before = best_step(bundle, STIFF * step.metric)
        after = yield from _predict_and_correct(bundle, step)
        if bundle.height < height:
            move, change = (bundle.point - point) / bundle.claim.scales, after.slope - before.slope
            metric = updated_metric(step.metric if metric is None else metric, move, change)
            radius = max(radius, 3.0 * step.length * (height - bundle.height > 0.5 * step.fall))
        else:
            bundle.point, bundle.values = point, values
            if best_step(bundle, step.metric).fall > 0.5 * step.fall:  # no new plane explains it
                radius = 0.3 * step.length
        mark, idle = (bundle.height, 0) if mark - bundle.height > tolerance else (mark, idle + 1)
    return True


def _weakest_metric(bundle: Bundle, tolerance: float) -> Array:
    """Return the least curvature that the proof counts on."""
    least, most = tolerance / WIDEST_PROOF**2, tolerance / PROOF_RADIUS**2
    return min(max(PROOF_RADIUS * bundle.steepness, least), most) * np.eye(len(bundle.point))


def _predict_and_correct(bundle: Bundle, step: Step) -> Procedure[Step]:
    """Take a step, even uphill, and then short ones. Return the first that is not worth taking."""
    height, point = bundle.height, bundle.inside(bundle.point + step.move * bundle.claim.scales)
    (values,) = yield [point]
    if not bundle.pieces.height(values) < math.inf:
        return step
    bundle.point, bundle.values, metric = point, values, STIFF * step.metric
    for _ in range(4 * len(point) + 10):
        unseen = OFFSET * bundle.least_spacing * bundle.steepness
        gain, last = max(step.fall, height - bundle.height, unseen), bundle.height
        if not (yield from bundle.linearise(point, ACCURACY * gain)):
            break
        short = best_step(bundle, metric, most=max(last - height, 0.0) + 2.0 * gain)
        if not ACCURACY * gain < short.fall < math.inf or last - 2.0 * short.fall > height:
            return short
        point = yield from _search_line(bundle, short)
        metric = metric if bundle.height < last else 2.0 * metric
    return best_step(bundle, metric)


def _search_line(bundle: Bundle, step: Step) -> Procedure[Array]:
    """Double a step while it gains most of its promise, and return the last point."""
    start, height = bundle.point, bundle.height
    for multiple in 2.0 ** np.arange(20):
        point = bundle.inside(start + multiple * step.move * bundle.claim.scales)
        if not height - (yield from bundle.visit(point)) > 0.6 * multiple * step.fall:
            break
    return point
