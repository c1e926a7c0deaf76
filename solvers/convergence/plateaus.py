"""Level ground that is no minimum: a plateau, or a valley that levels off towards infinity."""

import numpy as np

from ..interface import Array
from .claim import Claim, Verdict
from .directions import extent
from .procedures import Procedure
from .rays import Ray
from .survey import Survey
from .thresholds import CAUTION, CLEAR_CHANGE, LOCAL, RUNAWAY


def find_runaway(survey: Survey, growth: Array, doubling: Array) -> Procedure[Array | None]:
    """Return a direction in which variables that have grown very large can go on at no cost."""
    claim = survey.claim
    if not growth.max() > RUNAWAY:
        return None
    is_far = growth > growth.max() ** (1 / 3)
    for line in survey.between[1:2]:  # the model's weakest direction, since the valley may curve
        way = line.forward.direction * is_far
        if min(ray.level for ray in line) * np.abs(way).max() > LOCAL and not claim.is_noisy:
            return np.asarray(way)
    outward = Ray(claim, is_far * doubling / claim.scales, np.nan * survey.cone.prices[0])
    yield from outward.probe(1.0)
    is_level = outward.first_step == 1.0 and outward.first_change <= survey.tolerance
    return outward.direction if is_level else None


def way_back(
    claim: Claim, verdict: Verdict, origin: Array, first_steps: Array, mattered: np.ndarray
) -> Procedure[tuple[Array, Array]]:
    """Return a point where the flat variables are near the `origin` again, and steps from there.

    A first step that was far too long has often put them on the plateau. So theirs is the longest
    one from the origin after which the value is not yet the plateau's.
    """
    point, steps = verdict.point.copy(), CAUTION * claim.scales
    for axis in sorted({int(np.abs(direction).argmax()) for direction in verdict.flat}):
        move = np.zeros(len(point))
        move[axis] = origin[axis] - point[axis]
        if not move[axis] or extent(claim.domain, point, move) < 0.999:
            continue
        share = yield from _share_off_plateau(claim, verdict, move)
        if share or mattered[axis]:
            point += (1.0 - 0.3 * share) * move
            steps[axis] = CAUTION * (share * abs(move[axis]) or first_steps[axis])
    return np.clip(point, claim.domain.lower, claim.domain.upper), steps


def _share_off_plateau(claim: Claim, verdict: Verdict, move: Array) -> Procedure[float]:
    """Return how far short of the whole move the value is clearly not the plateau's, or 0."""

    def change_at(share: float) -> Procedure[float]:
        point = verdict.point + (1.0 - share) * move
        (values,) = yield [np.clip(point, claim.domain.lower, claim.domain.upper)]
        return abs(float(values[0] - verdict.values[0]))

    if (whole := (yield from change_at(0.0))) <= verdict.tolerance:
        return 0.0
    clear = max(CLEAR_CHANGE * min(whole, abs(verdict.values[0]) or whole), verdict.tolerance)
    for share in np.logspace(-1, -13, 13).tolist():
        if (yield from change_at(share)) > clear:
            return float(share)
    return 0.0
