"""The trust-region loop that every method shares, as a state machine."""

import math

from ..evaluations.error_codes import has_failed
from ..evaluations.jobs import launch, release, send_out
from ..evaluations.sampling import next_sample, starts_on_error_code, take_sample
from ..models.models import best_slot, fitted_value, penalty
from ..noise.detection import errors_have_stalled, next_probe, take_probe, typical_error
from ..numerics.linalg import assign, fill, norm, reserve
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..sockets import (
    learn_metric,
    learn_outcome,
    locate_walls,
    move_centre,
    polish_step,
    reconsider_hessian,
    review_noisy_run,
    trust_region_step,
)
from ..space.frame import describe_axes, rounding_length, site_after
from ..steps.geometry import completing_step, geometry_step, step_along_walls
from ..steps.radii import (
    follow_short_step,
    geometry_radius,
    is_last_resolution,
    is_worth_evaluating,
    made_progress,
    noise_level,
    point_to_improve,
    refine_resolution,
    resolution_is_exhausted,
    set_is_incomplete,
    set_radius,
    update_radius,
    values_are_level,
)
from .state import (
    ARRIVED,
    BREAKDOWN,
    CONVERGED,
    ENDING,
    FINISHED,
    GEOMETRY,
    GO_ON,
    LAST,
    NEEDS_CONSTRAINTS,
    NEEDS_FAILURE_PART,
    NEEDS_HELPER,
    NEEDS_NOISE_PART,
    NO_TARGET,
    NOISE,
    POLISHING,
    PROBE,
    PROBING,
    READY,
    REVIEWING,
    SAMPLE,
    SAMPLING,
    STEPPING,
    TRIAL,
    UNBOUNDED,
    State,
)
from .upkeep import absorb, check_replaced, needs_rebuilding, rebuild

WALL_TESTS = 4  # for each variable, before the walls are believed at a resolution
MAX_IDLE_PASSES = 10_000  # each shrinks a radius, and floating point has no room for more


def advance(s: State) -> int:
    """Take in what has arrived, and return the berth to evaluate next, or another request."""
    work = s.work
    if s.frame_is_new:
        s.frame_is_new = False
        describe_axes(s)
    for _ in range(MAX_IDLE_PASSES):
        request = _take_arrivals(s, work)
        if request == GO_ON:
            request = _choose_next(s, work)
        if request != GO_ON:
            return request
    s.ending = BREAKDOWN
    return FINISHED


@compiled
def _choose_next(s: State, work: Vector) -> int:
    if s.ending:
        return FINISHED
    for berth in range(s.berths):
        if s.berth_status[berth] == READY:
            return send_out(s, berth)
    if s.phase == SAMPLING:
        return next_sample(s, work) if s.count < s.first_count else _build_first_model(s, work)
    if s.lead >= 0:
        return NEEDS_HELPER
    if s.phase == ENDING:
        s.ending = NOISE if s.handles_noise else CONVERGED
        return FINISHED
    if s.phase != POLISHING and needs_rebuilding(s) and not rebuild(s, work):
        return GO_ON
    if s.wall_kinds:
        locate_walls(s, work)
    if s.phase == PROBING:
        return next_probe(s, work)
    if s.has_noise and not s.handles_noise:
        return NEEDS_NOISE_PART
    if s.handles_noise and (s.phase == REVIEWING or s.setbacks > s.n):
        s.setbacks = 0
        return review_noisy_run(s, work)
    if s.setbacks > 2 * s.n + 3:
        return _refine_or_end(s, work)
    return _review(s, work) if s.phase == REVIEWING else _propose_step(s, work)


@compiled
def _build_first_model(s: State, work: Vector) -> int:
    if starts_on_error_code(s):
        return GO_ON
    if s.is_first_sampling:
        assign(s.first_values, 1.0, s.values[0])
    if s.adaptive and not s.handles_noise:
        learn_metric(s, work)
    if rebuild(s, work):
        move_centre(s, best_slot(s, work) if s.m == 0 else s.centre, work)
        fill(s.recent_errors, math.inf)
        s.phase = STEPPING
        if s.adaptive:
            s.radius *= math.sqrt(s.n)  # the diagonal of the box that the samples span
    return GO_ON


@compiled
def _propose_step(s: State, work: Vector) -> int:
    if s.phase == POLISHING:
        is_ready = polish_step(s, work)
    else:
        if not s.radius * s.unit + norm(s.sites[s.centre]) < 1e250:
            s.ending = UNBOUNDED
            return FINISHED
        s.resolution = max(s.resolution, 10.0 * rounding_length(s))
        s.radius = max(s.radius, s.resolution)
        trust_region_step(s, work)
        s.iterations += 1
        s.polishes, is_ready = 0, not s.cheap_constraints
    if not norm(s.step) < math.inf:
        fill(s.step, 0.0)
        s.predicted, s.is_damaged = 0.0, s.age > 0
    if not is_ready:
        s.phase = POLISHING
        site_after(s.site, s, s.step)
        return NEEDS_CONSTRAINTS
    s.step_length = min(norm(s.step), s.radius)
    s.tried_radius = s.step_length * s.unit
    follow_short_step(s)
    s.step_is_short = not is_worth_evaluating(s)
    s.phase = REVIEWING
    if s.step_is_short:
        set_radius(s, s.short_shrink * s.radius)
        return GO_ON
    s.objective_before = fitted_value(s, 0, s.centre)
    s.penalty_before = penalty(s, s.values[s.centre])
    return launch(s, s.step, TRIAL, 0)


@compiled
def _review(s: State, work: Vector) -> int:
    """After a poor or short step: mend the points, try a smaller radius, or refine."""
    s.phase = STEPPING
    step, work = reserve(work, s.n)
    if set_is_incomplete(s):
        if completing_step(step, s, work):
            return launch(s, step, GEOMETRY, NO_TARGET)
        s.is_complete, s.age = True, s.slots  # worth a rebuild at once
        return GO_ON
    slot = point_to_improve(s, work)
    if slot >= 0 and geometry_step(step, s, slot, geometry_radius(s, slot), work) > 0.0:
        return launch(s, step, GEOMETRY, s.tickets[slot])
    return _refine_or_end(s, work) if resolution_is_exhausted(s) else GO_ON


@compiled
def _refine_or_end(s: State, work: Vector) -> int:
    if s.walls and s.wall_tests < WALL_TESTS * s.n:
        step, work = reserve(work, s.n)
        step_along_walls(step, s, work)
        s.setbacks = min(s.setbacks, s.n)
        return launch(s, step, GEOMETRY, NO_TARGET)
    s.setbacks = s.wall_tests = 0
    if s.detects_noise and errors_have_stalled(s):
        return next_probe(s, work)
    if s.knows_noise and typical_error(s) < 10.0 * noise_level(s):
        s.noise[0] = max(s.noise_abs, s.noise_rel * abs(s.values[s.centre, 0]))
        s.has_noise = True
        return GO_ON
    if not (is_last_resolution(s) or values_are_level(s)):
        refine_resolution(s)
        return GO_ON
    s.phase = ENDING
    if s.step_is_short and s.predicted > 0.0 and s.step_length > rounding_length(s):
        return launch(s, s.step, LAST, 0)
    return GO_ON


@compiled
def _take_arrivals(s: State, work: Vector) -> int:
    for berth in range(s.berths):
        if s.berth_status[berth] != ARRIVED:
            continue
        failed, is_sample = has_failed(s, berth), s.berth_role[berth] == SAMPLE
        if s.phase == SAMPLING and not (failed or is_sample):
            continue  # it waits for the first model
        if s.handles_failures:
            learn_outcome(s, berth, failed, work)
        if failed:
            if not s.handles_failures:
                return NEEDS_FAILURE_PART
        elif s.berth_role[berth] == PROBE:
            take_probe(s, s.berth_values[berth], work)
            release(s, berth)
        elif s.phase == SAMPLING:
            take_sample(s, berth, work)
        else:
            _take_result(s, berth, work)
    return GO_ON


@compiled
def _take_result(s: State, berth: int, work: Vector) -> None:
    values, is_trial = s.berth_values[berth], s.berth_role[berth] == TRIAL
    if is_trial:
        decrease = (s.objective_before - values[0]) + (s.penalty_before - penalty(s, values))
        s.ratio = decrease / s.predicted
        update_radius(s)
    s.moved_far_point = False
    if s.berth_role[berth] != LAST or s.handles_noise:  # so short a step would spoil the model
        absorb(s, berth, work)
    if s.berth_role[berth] == GEOMETRY and s.berth_target[berth] != NO_TARGET:
        check_replaced(s, s.berth_target[berth])
    release(s, berth)
    if is_trial and s.phase != SAMPLING:
        if s.ratio > 0.01:
            s.stale_hessians = 0
        elif s.kernel_slots and not s.adaptive and s.radius <= s.resolution:
            reconsider_hessian(s, work)
        s.phase = STEPPING if made_progress(s) else REVIEWING
