"""The trust-region loop that every method shares. `advance` calls the step that is due.

Each step returns a job to evaluate, another request, or `GO_ON`.
"""

from ..evaluations.jobs import LAST, TRIAL, launch
from ..failures.history import is_one_plane
from ..noise.detection import errors_have_stalled, least_gain, meets_declared_noise
from ..runtime import Vector, compiled
from ..space.points import rounding_length
from ..steps.radii import keep_above_rounding, shrink_after_short_step
from ..steps.review import is_accurate, resolution_is_exhausted, set_is_incomplete
from ..steps.trial import compute_trial, is_untried_gain, judge_trial
from .geometry import complete_set, replace_far_point
from .on_cheap import offer_step
from .on_failure import launch_wall_test, wall_test_is_due
from .on_noise import request_noise_level
from .on_workers import batch_exhausts_resolution, batch_spares_review
from .progress import ENDING, GO_ON, REVIEWING, STEPPING, UNBOUNDED, count_iteration, enter, finish
from .state import State
from .stopping import has_converged, has_diverged, has_levelled_off
from .upkeep import refine


@compiled
def find_step(s: State, work: Vector) -> int:
    """1. Minimise the models within Δ of the best point."""
    if has_diverged(s.radii, s.points):
        return finish(s.progress, UNBOUNDED)
    keep_above_rounding(s.radii, s.points)
    compute_trial(s.trial, s.models, s.merit, s.radii, work)
    count_iteration(s.progress)
    request = offer_step(s)
    return try_step(s) if request == GO_ON else request


@compiled
def try_step(s: State) -> int:
    """2. Unless it is short, evaluate it. `arrivals` moves Δ, and after a good step goes to 1."""
    judge_trial(s.trial, s.models, s.merit, s.radii, least_gain(s.noise, s.models, s.merit))
    if has_levelled_off(s.stopping, s.trial, s.points, s.jobs.next_ticket):
        enter(s.progress, ENDING)
        return GO_ON
    enter(s.progress, REVIEWING)
    if s.trial.is_short:
        shrink_after_short_step(s.radii)
        return GO_ON
    return launch(s.jobs, s.points, s.trial.step, TRIAL, 0)


@compiled
def review_points(s: State, work: Vector) -> int:
    """3. If a point is too far for the models to be trusted, replace it and go to 1."""
    review, trial, radii = s.review, s.trial, s.radii
    enter(s.progress, STEPPING)
    if set_is_incomplete(review, trial, s.models, radii):
        return complete_set(s, work)
    if batch_spares_review(s):
        return refine_or_stop(s, work) if batch_exhausts_resolution(s) else GO_ON
    is_trusted = is_accurate(review, trial, s.accuracy, radii, s.points)
    request = replace_far_point(s, is_trusted, work)
    if request == GO_ON and resolution_is_exhausted(review, trial, radii, s.frame, is_trusted):
        return refine_or_stop(s, work)
    return request


@compiled
def refine_or_stop(s: State, work: Vector) -> int:
    """4. Δ = ρ has no more to give. Unless a wall or noise is the cause, reduce ρ or stop."""
    if wall_test_is_due(s):
        return launch_wall_test(s, work)
    if errors_have_stalled(s.noise, s.models, s.accuracy, s.radii):
        return request_noise_level(s)
    if meets_declared_noise(s.noise, s.models, s.merit, s.accuracy):
        return GO_ON
    if not has_converged(s.stopping, s.radii, s.points, is_one_plane(s.chart, s.points.walls)):
        refine(s)
        return GO_ON
    enter(s.progress, ENDING)
    if is_untried_gain(s.trial) and s.trial.length > rounding_length(s.points):
        return launch(s.jobs, s.points, s.trial.step, LAST, 0)
    return GO_ON
