"""How an evaluated point enters the interpolation set, and how the models are kept sound."""

import math

from ..evaluations.jobs import store
from ..evaluations.sampling import may_be_centre, sample_afresh
from ..models.models import best_slot, fitted_values, is_better, merit_error, predict_changes
from ..noise.detection import note_change
from ..numerics.linalg import TINY, dot, largest, norm, reserve, squared_distance, take
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..sockets import insert, measure, move_centre, rebuild_models
from ..space.frame import rounding_length, step_between
from .state import BREAKDOWN, DESIGN, EXTRA, GEOMETRY, State

MAX_BREAKDOWNS = 20
MAX_FUTILE_STEPS = 5
NOVEL = 1e-7  # the share of a point's variance that the set must leave open, for it to join


@compiled
def rebuild(s: State, work: Vector) -> bool:
    """Rebuild the models, or where the points no longer determine any, sample again."""
    if s.handles_noise:  # the noise beside the doubt about the curvature, as variances
        noise, widening = merit_error(s, s.noise) + TINY, (s.radius / s.resolution) ** 2
        s.ridge = max((noise / (noise + 0.1 * s.signal * widening)) ** 2, 1e-8)
    rebuild_models(s, work)
    s.age, s.is_damaged = 0, False
    if s.has_model and models_are_finite(s):
        return True
    _start_over(s)
    return False


@compiled
def _start_over(s: State) -> None:
    s.breakdowns, s.futile_steps = s.breakdowns + 1, 0
    s.radius = s.resolution = max(s.resolution, 100.0 * rounding_length(s))
    sample_afresh(s)
    if s.breakdowns > MAX_BREAKDOWNS:
        s.ending = BREAKDOWN


@compiled
def check_replaced(s: State, ticket: int) -> None:
    """In a narrow corner, geometry steps may fail to replace their point again and again."""
    futile_steps = 0
    for j in range(s.count):
        if s.tickets[j] == ticket:
            futile_steps = s.futile_steps + 1
    s.futile_steps = futile_steps
    if futile_steps > MAX_FUTILE_STEPS:
        _start_over(s)


@compiled
def models_are_finite(s: State) -> bool:
    size = 0.0
    for k in range(s.functions):
        size += norm(s.gradients[k])
    return size < 1e300


@compiled
def needs_rebuilding(s: State) -> bool:
    """Rounding errors grow with the centre's distance from the base."""
    if s.is_damaged or not (1e-30 < s.radius < 1e30 and models_are_finite(s)):
        return True
    if s.monomials or s.age == 0:
        return False
    if s.squares[s.centre] > 1e3 * s.radius * s.radius:
        return True
    if not s.adaptive:
        return False
    # The kernel's higher terms are meant for this base and this unit, and the metric wants updates.
    # A rebuild costs about as much as count / 3 updates, so a large set waits for it.
    has_strayed = s.squares[s.centre] > 10.0 * s.radius * s.radius or not 0.15 < s.radius < 6.0
    return s.age >= max(s.n, 2, s.count // 10) or (has_strayed and 4 * s.age > s.count - 30)


@compiled
def absorb(s: State, berth: int, work: Vector) -> None:
    """Take a berth's values into the models, and move the centre if its point is the best."""
    step, work = reserve(work, s.n)
    for _ in range(2):
        step_between(step, s, s.sites[s.centre], s.berth_sites[berth], work)
        if not 1e-6 * s.resolution < norm(step) < 1e40:  # a nearer point would only add rounding
            return
        measure(s, step, work)
        if not s.is_damaged or s.age <= 0:
            break
        if not rebuild(s, work):
            return
    errors, work = reserve(work, s.functions)
    at_centre, work = fitted_values(s, s.centre, work)
    predict_changes(errors, s, step, work)
    for k in range(s.functions):
        errors[k] = (s.berth_values[berth, k] - at_centre[k]) - errors[k]
    _note_errors(s, step, errors)
    if s.berth_role[berth] == DESIGN:
        s.design_error = s.recent_errors[0] / max(1.0, 0.3 * math.sqrt(s.beta / s.ridge))
    note_change(s, abs(s.berth_values[berth, 0] - s.values[s.centre, 0]))
    is_eligible = may_be_centre(s, berth)
    improves = is_eligible and is_better(s, s.berth_values[berth], at_centre)
    slot = _choose_slot(s, berth, step, improves, work)
    s.age += 1
    if slot < 0:
        return
    far = 2.0 * (s.resolution if s.validity_test else s.radius)
    s.moved_far_point = slot < s.count and s.distances[slot] > far
    store(s, berth, slot, is_eligible)
    s.distances[slot] = norm(step)
    insert(s, slot, step, errors, work)
    if s.ridge > 0.0:
        slot = best_slot(s, work)
        improves = slot != s.centre
    if improves:
        s.setbacks = 0
        move_centre(s, slot, work)


@compiled
def _note_errors(s: State, step: Vector, errors: Vector) -> None:
    """Keep the last three errors of the merit function, and the estimate M of f'''."""
    error = merit_error(s, errors)
    s.recent_errors[2], s.recent_errors[1] = s.recent_errors[1], s.recent_errors[0]
    s.recent_errors[0] = (
        error if s.adaptive or s.linear_models or norm(step) <= 2.0 * s.resolution else math.inf
    )
    s.errors_seen += 1
    if s.validity_test:
        bound = TINY
        for j in range(s.count):
            bound += abs(s.lagrange[j]) * squared_distance(s.points[j], step) ** 1.5 / 6.0
        s.third_derivative = max(s.third_derivative, error / bound)


@compiled
def _choose_slot(s: State, berth: int, step: Vector, improves: bool, work: Vector) -> int:
    """The slot for a measured point, or -1 if it would do the set more harm than good.

    A point that is replaced should be far from the best one, and have a large denominator.
    """
    if s.berth_role[berth] == GEOMETRY or s.berth_role[berth] == EXTRA:
        for j in range(s.count):
            wanted = s.tickets[j] == s.berth_target[berth] and j != s.centre
            if wanted and s.denominators[j] > 1e-8 * min(1.0, norm(step) / s.distances[j]) ** 6:
                return j
    if s.count < s.capacity and s.novelty > NOVEL:
        return s.count
    scores, work = take(work, s.count)
    best, work = reserve(work, s.n)
    for i in range(s.n):
        best[i] = s.points[s.centre, i] + (step[i] if improves else 0.0)
    near = max(0.1 * s.radius, s.resolution)
    for j in range(s.count):
        if j != s.centre:
            remoteness = max(1.0, squared_distance(s.points[j], best) / (near * near))
            scores[j] = s.denominators[j] * remoteness**s.distance_power
    slot = largest(scores)
    return slot if scores[slot] > (1e-20 if improves else 1.0) else -1


@compiled
def can_shed(s: State, slot: int) -> bool:
    """Whether the gradient stays well known without this point: its variance grows by ‖ξ‖² / α."""
    if s.count <= s.least_count:
        return False
    return dot(s.xi[slot], s.xi[slot]) < 10.0 * s.radius * s.radius * s.omega_diagonal[slot]
