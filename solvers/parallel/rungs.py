"""Rungs: the trust-region step at other radii, which find the best length in no extra time."""

import math

from ..models.merit import Merit, set_multiplier, set_penalty
from ..models.models import Models
from ..numerics.linalg import assign, norm, reserve, scale, squared_distance
from ..numerics.polytope import reach
from ..runtime import Vector, compiled
from ..space.points import Points
from ..space.surroundings import all_rows
from ..steps.radii import Radii, suppose_radius
from ..steps.subproblem import trust_region_step
from .batch import MAX_RUNGS, Batch

RUNGS = (0.4, 2.5, 0.15, 6.0, 0.03)  # in lengths of the loop's step, in the order of use


@compiled
def is_rung_due(batch: Batch) -> bool:
    """Return whether the batch's next point is a rung, and not a point of the stencil.

    Slopes pay most, so the stencil has the first workers and four in five of the rest.
    """
    return batch.rungs < MAX_RUNGS and batch.size >= 6 + 5 * batch.rungs


@compiled
def rung_step(
    step: Vector, batch: Batch, models: Models, merit: Merit, radii: Radii, work: Vector
) -> bool:
    """Set `step` to the next rung. Return False if that is too near another step of the batch."""
    length = RUNGS[batch.rungs] * batch.length
    if not _supposed_step(step, models, merit, radii, length, work) > 0.0:
        return False
    reached = norm(step)
    if not 0.0 < reached < math.inf:
        return False
    if length < batch.length:
        return squared_distance(step, batch.anchor) > 0.01 * batch.length * batch.length
    if reached < 0.8 * length:  # the models have a nearer minimum, but often wrongly so
        rows, work = all_rows(models.points, length, 0, work)
        scale(step, reach(rows, step, 0.8 * length / reached))
    return norm(step) > 0.6 * length


@compiled
def _supposed_step(
    step: Vector, models: Models, merit: Merit, radii: Radii, radius: float, work: Vector
) -> float:
    """Set `step` to the trust-region step at this radius, and return its predicted decrease.

    The merit function that will judge the batch stays as it is.
    """
    penalties, work = reserve(work, merit.m)
    multipliers, work = reserve(work, merit.m)
    assign(penalties, 1.0, merit.penalties)
    assign(multipliers, 1.0, merit.multipliers)
    true_radius = radii.radius
    suppose_radius(radii, radius)
    decrease = trust_region_step(models, merit, radii, step, work).decrease
    suppose_radius(radii, true_radius)
    for i in range(merit.m):
        set_penalty(merit, i, penalties[i])
        set_multiplier(merit, i, multipliers[i])
    return decrease


@compiled
def winning_length(batch: Batch, points: Points) -> float:
    """Return the length of the rung that has become the centre, or 0 if none has."""
    for rung in range(batch.rungs):
        if batch.rung_tickets[rung] == points.tickets[points.centre]:
            return batch.rung_lengths[rung]
    return 0.0


@compiled
def shortest_length(batch: Batch) -> float:
    shortest = batch.length
    for rung in range(batch.rungs):
        if batch.rung_lengths[rung] > 0.0:
            shortest = min(shortest, batch.rung_lengths[rung])
    return shortest
