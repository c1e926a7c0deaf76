"""The decisions of the loop: how the two radii move, and when the points are good enough."""

import math

from ..loop.state import State
from ..loop.upkeep import can_shed
from ..models.models import merit_error, worst_violation
from ..numerics.linalg import EPSILON, fill, largest
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..sockets import insert, invalid_point
from ..space.frame import rounding_length

POOR_RATIO = 0.1
GOOD_RATIO = 0.7
SHEDDING_DISTANCE = 30.0  # in radii; beyond it a point is dropped rather than replaced


@compiled
def set_radius(s: State, radius: float) -> None:
    s.radius = radius if radius > 1.5 * s.resolution else s.resolution


@compiled
def update_radius(s: State) -> None:
    length = s.step_length
    if s.walls and s.ratio > POOR_RATIO:  # the way was not closed after all
        s.resolution = max(s.resolution, 0.1 * length)
    if not s.ratio > POOR_RATIO:
        set_radius(s, s.shrink * length)
    elif s.ratio <= GOOD_RATIO:
        set_radius(s, max(0.5 * s.radius, length))
    elif s.validity_test:
        set_radius(s, max(s.radius, 1.25 * length, s.resolution + length))
    else:
        set_radius(s, max(0.5 * s.radius, s.growth * length))


@compiled
def follow_short_step(s: State) -> None:
    """While the model is doing well, the resolution gives way to a step that is shorter."""
    is_trusted = s.adaptive and s.ratio > POOR_RATIO and not (s.handles_noise or s.walls)
    if is_trusted and 0.01 * s.resolution < s.step_length < 0.5 * s.resolution:
        s.resolution = max(s.step_length, min(final_resolution(s), s.resolution))


@compiled
def noise_level(s: State) -> float:
    """CONDOR's threshold: a smaller gain is not worth an evaluation."""
    if s.handles_noise:
        return 3.0 * merit_error(s, s.noise)
    value = abs(s.values[s.centre, 0])
    return 0.5 * max(s.noise_abs * (1.0 + s.noise_rel), s.noise_rel * value)


@compiled
def is_worth_evaluating(s: State) -> bool:
    """A short step would crowd the points, unless it is what makes the centre feasible."""
    if not s.predicted > 0.0:
        return False
    is_infeasible = worst_violation(s, s.values[s.centre]) > s.feasibility_tol
    may_crowd = is_infeasible and not (s.linear_models or s.handles_noise)
    if may_crowd and s.step_length > 0.01 * s.resolution:
        return True
    if s.adaptive and s.predicted < EPSILON * abs(s.values[s.centre, 0]):
        return False
    shortest = 0.0 if s.handles_noise else 0.1 if s.linear_models else 0.5
    return s.step_length >= shortest * s.resolution and s.predicted >= noise_level(s)


@compiled
def made_progress(s: State) -> bool:
    """Whether the next trust-region step may follow without a look at the points."""
    if s.validity_test:
        return s.ratio > 0.0 or s.step_length > 2.0 * s.resolution or s.moved_far_point
    return s.ratio > POOR_RATIO or (s.monomials > s.n and s.moved_far_point)


@compiled
def model_is_accurate(s: State) -> bool:
    """Three small errors in a row spare a look at the points; the last look takes tiny ones."""
    error = s.recent_errors[largest(s.recent_errors)]
    if s.adaptive and is_last_resolution(s):
        error *= 1e3 if s.is_full else math.inf
    return s.step_is_short and error <= s.tolerable_error


@compiled
def point_to_improve(s: State, work: Vector) -> int:
    """A point that is too far for the model to be trusted, or -1. Sheds those it can."""
    if s.validity_test:
        return invalid_point(s, work)
    if model_is_accurate(s):
        return -1
    while True:
        slot = largest(s.distances[: s.count])
        distance = s.distances[slot]
        if not distance > max(s.far_radii * s.radius, s.far_resolutions * s.resolution):
            return -1
        if not (s.adaptive and distance > SHEDDING_DISTANCE * s.radius and can_shed(s, slot)):
            return slot
        insert(s, slot, work[:0], work[:0], work)


@compiled
def geometry_radius(s: State, slot: int) -> float:
    if s.validity_test or s.cheap_constraints:
        return s.resolution
    if s.linear_models:
        return 0.5 * s.radius
    return max(min(s.distance_share * s.distances[slot], s.geometry_share * s.radius), s.resolution)


@compiled
def resolution_is_exhausted(s: State) -> bool:
    """With a sound model, nothing more is to be gained at this resolution."""
    if s.step_is_short:
        return s.radius <= s.resolution or s.validity_test or model_is_accurate(s)
    return not s.ratio > 0.0 and s.tried_radius <= 1.001 * s.resolution * s.unit


@compiled
def final_resolution(s: State) -> float:
    """No variable can move by more than `radius_final`, or rounding forbids a finer one."""
    longest = s.axis_reach[largest(s.axis_reach)]
    return max(s.radius_final / (s.unit * longest), 20.0 * rounding_length(s))


@compiled
def is_last_resolution(s: State) -> bool:
    return s.resolution <= 1.001 * final_resolution(s)


@compiled
def values_are_level(s: State) -> bool:
    """Whether the objective varies by little more than its rounding over the whole set."""
    value = s.values[s.centre, 0]
    for j in range(s.count):
        if not abs(s.values[j, 0] - value) < 1e3 * EPSILON * abs(value):
            return False
    return s.adaptive and s.m == 0


@compiled
def set_is_incomplete(s: State) -> bool:
    """A method that promises a full quadratic has one before it believes that it has arrived."""
    return s.is_full and not s.is_complete and (s.step_is_short or is_last_resolution(s))


@compiled
def refine_resolution(s: State) -> None:
    coarse, final = s.resolution, final_resolution(s)
    if coarse <= 16.0 * final:
        s.resolution = final
    elif coarse <= 250.0 * final:
        s.resolution = math.sqrt(coarse * final)
    else:
        s.resolution = 0.1 * coarse
    s.radius = max(0.5 * coarse, s.resolution)
    s.resolution_is_new, s.errors_seen_at_refinement = True, s.errors_seen
    if not s.adaptive:
        fill(s.recent_errors, math.inf)
