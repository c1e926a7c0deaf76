"""The decisions of the loop: how the two radii move, and when the points are good enough."""

import math

from .absorbing import can_shed
from .compiling import compiled
from .frame import rounding_length
from .linalg import EPSILON, fill, largest
from .memory import Vector
from .models import worst_violation
from .sockets import insert, invalid_point
from .state import State

POOR_RATIO = 0.1
GOOD_RATIO = 0.7


@compiled
def set_radius(s: State, radius: float) -> None:
    s.radius = radius if radius > 1.5 * s.resolution else s.resolution


@compiled
def update_radius(s: State) -> None:
    length = s.step_length
    if not s.ratio > POOR_RATIO:
        set_radius(s, s.shrink * min(length, s.radius))
    elif s.ratio <= GOOD_RATIO:
        set_radius(s, max(0.5 * s.radius, length))
    elif s.validity_test:
        set_radius(s, max(s.radius, max(1.25 * length, s.resolution + length)))
    else:
        set_radius(s, max(0.5 * s.radius, s.growth * length))


@compiled
def noise_level(s: State) -> float:
    """CONDOR's threshold: a smaller gain is not worth an evaluation."""
    value = abs(s.values[s.centre, 0])
    return 0.5 * max(s.noise_abs * (1.0 + s.noise_rel), s.noise_rel * value)


@compiled
def is_worth_evaluating(s: State) -> bool:
    """A short step would crowd the points, unless it is what makes the centre feasible."""
    if not s.predicted > 0.0:
        return False
    if worst_violation(s, s.values[s.centre]) > s.feasibility_tol and not s.linear_models:
        if s.step_length > s.tune[26] * s.resolution:
            return True
    if s.adaptive and s.predicted < s.tune[27] * EPSILON * abs(s.values[s.centre, 0]):
        return False
    shortest = s.tune[28] if s.adaptive else 0.1 if s.linear_models else 0.5
    return s.step_length >= shortest * s.resolution and s.predicted >= noise_level(s)


@compiled
def made_progress(s: State) -> bool:
    """Whether the next trust-region step may follow without a look at the points."""
    if s.validity_test:
        return s.ratio > 0.0 or s.step_length > 2.0 * s.resolution or s.moved_far_point
    return s.ratio > POOR_RATIO


@compiled
def model_is_accurate(s: State) -> bool:
    errors = s.recent_errors
    return s.step_is_short and errors[largest(errors)] <= s.tolerable_error * s.tune[29]


@compiled
def point_to_improve(s: State, work: Vector) -> int:
    """A point that is too far for the model to be trusted, or -1."""
    if s.validity_test:
        return invalid_point(s, work)
    if model_is_accurate(s):
        return -1
    while True:
        slot = largest(s.distances[: s.count])
        distance = s.distances[slot]
        if not distance > max(s.tune[30] * s.radius, s.far_resolutions * s.resolution):
            return -1
        if not (s.adaptive and distance > s.tune[31] * s.radius and can_shed(s, slot)):
            return slot
        insert(s, slot, work[:0], work[:0], work)


@compiled
def geometry_radius(s: State, slot: int) -> float:
    if s.validity_test or s.cheap_constraints:
        return s.resolution
    if s.linear_models:
        return 0.5 * s.radius
    return max(min(s.tune[32] * s.distances[slot], s.geometry_share * s.radius), s.resolution)


@compiled
def resolution_is_exhausted(s: State) -> bool:
    """With a sound model, nothing more is to be gained at this resolution."""
    if s.step_is_short:
        return s.radius <= s.resolution or s.validity_test or model_is_accurate(s)
    return not s.ratio > 0.0 and s.tried_radius <= 1.001 * s.resolution * s.unit


@compiled
def final_resolution(s: State) -> float:
    """No variable can move by more than `radius_final`, or rounding forbids a finer one."""
    longest = s.axis_reach[largest(s.axis_reach)] ** s.tune[33]
    return max(s.radius_final / (s.unit * longest), 20.0 * rounding_length(s))


@compiled
def refine_resolution(s: State, final: float) -> None:
    coarse = s.resolution
    if coarse <= 16.0 * final:
        s.resolution = final
    elif coarse <= 250.0 * final:
        s.resolution = math.sqrt(coarse * final)
    else:
        s.resolution = s.tune[34] * coarse
    s.radius = max(0.5 * coarse, s.resolution)
    s.resolution_is_new = True
    if not s.adaptive or s.tune[35]:
        fill(s.recent_errors, math.inf)
