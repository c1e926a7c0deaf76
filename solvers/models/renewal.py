"""Which point makes way for a new one, and when the models are fitted afresh."""

from ..numerics.linalg import add, assign, largest, norm, reserve, squared_distance, take
from ..numerics.scalars import power
from ..runtime import Vector, compiled
from ..space.points import Points
from .kinds import Candidate
from .models import Models, models_are_finite

NOVEL = 1e-7  # the share of a point's variance that the set must leave open, for it to join


@compiled
def intended_slot(points: Points, new: Candidate, ticket: int) -> int:
    """Return the slot of the point that `new` was meant to replace, or -1 if it no longer can."""
    for j in range(points.count):
        if points.tickets[j] == ticket and j != points.centre:
            nearness = min(1.0, norm(new.step) / points.distances[j])
            if new.denominators[j] > 1e-8 * power(nearness, 6):
                return j
    return -1


@compiled
def choose_slot(models: Models, new: Candidate, improves: bool, near: float, work: Vector) -> int:
    """Return the slot for a new point, or -1 if it would do the set more harm than good.

    A point that is replaced should have a large denominator, and be far from the best one; up to
    `near`, the distance does not count.
    """
    points = models.points
    if points.count < points.capacity and new.novelty > NOVEL:
        return points.count
    scores, work = take(work, points.count)
    best, work = reserve(work, points.n)
    assign(best, 1.0, points.y[points.centre])
    if improves:
        add(best, 1.0, new.step)
    for j in range(points.count):
        if j != points.centre:
            remoteness = max(1.0, squared_distance(points.y[j], best) / (near * near))
            scores[j] = new.denominators[j] * power(remoteness, models.rules.distance_power)
    slot = largest(scores)
    return slot if scores[slot] > (1e-20 if improves else 1.0) else -1


@compiled
def needs_rebuilding(models: Models, radius: float) -> bool:
    """Return whether the models are due to be fitted afresh.

    Their rounding errors grow with the centre's distance from the base.
    """
    if models.is_damaged or not (1e-30 < radius < 1e30 and models_are_finite(models)):
        return True
    age, count = models.age, models.points.count
    drift = models.points.squares[models.points.centre]
    if age == 0:
        return False
    if drift > models.rules.base_drift * radius * radius:
        return True
    if not models.rules.rebuilds_often:
        return False
    # The kernel's higher terms are meant for this base and this unit, and the metric wants updates.
    # A rebuild costs about as much as count / 3 updates, so a large set waits for it.
    has_strayed = drift > 10.0 * radius * radius or not 0.15 < radius < 6.0
    return age >= max(models.n, 2, count // 10) or (has_strayed and 4 * age > count - 30)
