"""The review after a poor or short step: are the points at fault, or is the radius?"""

import math
from dataclasses import dataclass

from ..models.accuracy import Accuracy, worst_error
from ..models.kinds import measure, shed
from ..models.models import Models
from ..numerics.linalg import assign, reserve
from ..numerics.scalars import power
from ..runtime import Record, Vector, compiled, inlined
from ..space.frame import Frame
from ..space.points import Points, farthest_slot
from .geometry import scattered_step
from .radii import POOR_RATIO, Radii, is_last_resolution
from .trial import Trial

MAX_FUTILE_STEPS = 5


@dataclass(frozen=True)
class ReviewRules:
    """When a point counts as far, and how it is replaced. The defaults are NEWUOA's."""

    far_radii: float = 2.0  # a point is far beyond this many Δ
    far_resolutions: float = 0.0  # and this many ρ
    shedding_radii: float = math.inf  # beyond this many Δ it is dropped rather than replaced
    distance_share: float = 0.1  # a geometry step, in distances of the point that it replaces
    geometry_share: float = 0.5  # the longest geometry step, in Δ
    last_strictness: float = 1.0  # how many times smaller the errors must be at the last ρ
    renewal_is_progress: bool = False  # a poor step that replaced a far point needs no look
    tests_validity: bool = False  # CONDOR's test, which lets far points stay
    completes_quadratic: bool = False  # the set grows to a full quadratic's before the run ends


class Review(Record):
    rules: ReviewRules
    completions: int  # attempts to complete the quadratic
    futile_steps: int  # geometry steps in a row that did not replace their point


def set_review_rules(review: Review, rules: ReviewRules) -> None:
    review.rules = rules


@compiled
def made_progress(review: Review, trial: Trial, radii: Radii, replaced_distance: float) -> bool:
    """Return whether the next trust-region step may follow without a review of the points."""
    if review.rules.tests_validity:
        return trial.ratio > 0.0 or max(trial.length, replaced_distance) > 2.0 * radii.resolution
    has_renewed = review.rules.renewal_is_progress and replaced_distance > 2.0 * radii.radius
    return trial.ratio > POOR_RATIO or has_renewed


@compiled
def is_accurate(
    review: Review, trial: Trial, accuracy: Accuracy, radii: Radii, points: Points
) -> bool:
    """Return whether the step was short and the models' last three errors were small.

    The points then need no review.
    """
    error = worst_error(accuracy)
    if is_last_resolution(radii, points):
        error *= review.rules.last_strictness
    return trial.is_short and error <= trial.tolerable_error


@compiled
def far_point(review: Review, models: Models, radii: Radii, work: Vector) -> int:
    """Return the slot of a point that is too far for the models to be trusted, or -1.

    Far points that the models can spare are dropped on the way.
    """
    rules = review.rules
    far = max(rules.far_radii * radii.radius, rules.far_resolutions * radii.resolution)
    while True:
        slot = farthest_slot(models.points)
        distance = models.points.distances[slot]
        if not distance > far:
            return -1
        is_remote = distance > rules.shedding_radii * radii.radius
        if not (is_remote and shed(models, slot, radii.radius, work)):
            return slot


@compiled
def geometry_radius(review: Review, models: Models, radii: Radii, slot: int) -> float:
    """Return the length of the geometry step that replaces the point in `slot`."""
    if models.rules.is_linear:
        return 0.5 * radii.radius
    rules, distance = review.rules, models.points.distances[slot]
    longest = rules.geometry_share * radii.radius
    return max(min(rules.distance_share * distance, longest), radii.resolution)


@compiled
def resolution_is_exhausted(
    review: Review, trial: Trial, radii: Radii, frame: Frame, is_trusted: bool
) -> bool:
    """Return whether nothing more is to be gained at this ρ, given that the points are sound."""
    if trial.is_short:
        return radii.radius <= radii.resolution or review.rules.tests_validity or is_trusted
    return not trial.ratio > 0.0 and trial.length_in_x <= 1.001 * radii.resolution * frame.unit


@compiled
def set_is_incomplete(review: Review, trial: Trial, models: Models, radii: Radii) -> bool:
    """Return whether a method with full quadratic models needs more points before it may stop."""
    is_owed = review.rules.completes_quadratic and not models.is_complete
    return is_owed and (trial.is_short or is_last_resolution(radii, models.points))


@compiled
def completing_step(
    step: Vector, review: Review, models: Models, resolution: float, work: Vector
) -> bool:
    """Set `step` to the one of a few scattered steps about which the set knows least.

    Return False if the set determines the values at all of them.
    """
    points = models.points
    other, work = reserve(work, points.n)
    review.completions += 1
    most = 0.0
    for k in range(12):
        radius = resolution * (1.0 - 0.03 * k)
        scattered_step(other, points, 29 * review.completions + 2 * k, radius, False, work)
        beta = measure(models, other, work)[0].beta
        if beta > most:
            most = beta
            assign(step, 1.0, other)
    least = 0.0 if points.count < points.least_count else 0.01 * power(resolution, 4)
    return review.completions < 2 * points.least_count and most > least


@compiled
def geometry_is_stuck(review: Review, points: Points, ticket: int) -> bool:
    """Count a geometry step that left its point in the set. Return whether too many have in a row.

    In a narrow corner, they may fail to replace their point for ever.
    """
    futile_steps = 0
    for j in range(points.count):
        if points.tickets[j] == ticket:
            futile_steps = review.futile_steps + 1
    review.futile_steps = futile_steps
    return futile_steps > MAX_FUTILE_STEPS


@inlined
def forget_futile_steps(review: Review) -> None:
    review.futile_steps = 0
