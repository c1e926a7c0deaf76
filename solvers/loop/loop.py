"""The trust-region loop that every method shares, as a state machine.

1. `_step`: minimise the models within Δ of the best point.
2. `_try_step`: unless that step is short, evaluate it. `arrivals` then moves Δ and updates the
   models, and after a good step goes back to 1.
3. `_review`: if a point is too far for the models to be trusted, replace it and go to 1.
4. `_refine_or_stop`: once Δ = ρ has no more to give, reduce ρ or stop.

Each returns a job to evaluate, or another request.
"""

from ..aggregates.outputs import has_formula
from ..evaluations.jobs import (
    FREE,
    LAST,
    READY,
    TRIAL,
    first_job,
    launch,
    send_out,
    show,
)
from ..failures.chart import is_one_plane, locate_walls
from ..failures.outcomes import is_cornered
from ..models.renewal import needs_rebuilding
from ..noise.detection import errors_have_stalled, least_gain, meets_declared_noise
from ..runtime import Vector, compiled
from ..space.frame import describe_axes
from ..space.points import rounding_length
from ..steps.polishing import begin_polishing, polish_trial
from ..steps.radii import (
    is_last_resolution,
    set_resolution,
    shrink_after_short_step,
)
from ..steps.review import (
    is_accurate,
    resolution_is_exhausted,
    set_is_incomplete,
)
from ..steps.trial import compute_trial, is_untried_gain, judge_trial
from .arrivals import take_arrivals
from .geometry import complete_set, replace_far_point
from .on_failure import launch_wall_test, wall_test_is_due
from .on_noise import attend_to_noise, launch_probe, noise_needs_attention
from .on_workers import batch_exhausts_resolution
from .progress import (
    BREAKDOWN,
    CONVERGED,
    ENDING,
    FINISHED,
    GO_ON,
    IMPROVING,
    NEEDS_CONSTRAINTS,
    NEEDS_EXTRA_POINT,
    NEEDS_JOBS,
    NEEDS_STEP,
    NOISE,
    POLISHING,
    REVIEWING,
    STEPPING,
    UNBOUNDED,
    count_iteration,
    enter,
    finish,
)
from .state import State
from .stopping import has_converged, has_diverged, has_levelled_off
from .upkeep import rebuild, refine, sample_or_build

MAX_IDLE_PASSES = 10_000  # each shrinks a radius, and floating point has no room for more


@compiled
def advance(s: State) -> int:
    """Take in what has arrived, and go on until there is something to ask of the caller."""
    if first_job(s.jobs, FREE) < 0:
        return NEEDS_JOBS
    if not s.frame.is_described:
        describe_axes(s.frame, s.work)
    for _ in range(MAX_IDLE_PASSES):
        request = take_arrivals(s, s.work)
        if request == GO_ON:
            request = _one_pass(s, s.work)
        if request != GO_ON:
            return request
    return finish(s.progress, BREAKDOWN)


@compiled
def _one_pass(s: State, work: Vector) -> int:
    phase, redirected = s.progress.phase, first_job(s.jobs, READY)
    if s.progress.ending:
        return FINISHED
    if redirected >= 0:
        return send_out(s.jobs, redirected)
    if s.sampling.is_active:
        return sample_or_build(s, work)
    if s.jobs.awaited >= 0:
        return NEEDS_EXTRA_POINT
    if phase == ENDING:
        return finish(s.progress, NOISE if s.noise.is_handled else CONVERGED)
    if phase == IMPROVING:
        return _try_step(s, True)
    if phase != POLISHING and needs_rebuilding(s.models, s.radii.radius) and not rebuild(s, work):
        return GO_ON
    locate_walls(s.chart, s.points, s.radii.radius, work)
    if noise_needs_attention(s):
        return attend_to_noise(s, work)
    if is_cornered(s.outcomes, s.points.n):
        return _refine_or_stop(s, work)
    if phase == POLISHING:
        return _try_step(s, polish_trial(s.polishing, s.trial, s.models, s.merit, s.radii, work))
    return _review(s, work) if phase == REVIEWING else _step(s, work)


@compiled
def _step(s: State, work: Vector) -> int:
    if has_diverged(s.radii, s.points):
        return finish(s.progress, UNBOUNDED)
    set_resolution(s.radii, max(s.radii.resolution, 10.0 * rounding_length(s.points)))
    compute_trial(s.trial, s.models, s.merit, s.radii, work)
    count_iteration(s.progress)
    begin_polishing(s.polishing)
    return _try_step(s, not s.merit.is_cheap)


@compiled
def _try_step(s: State, is_polished: bool) -> int:
    if not is_polished:
        enter(s.progress, POLISHING)
        show(s.jobs, s.points, s.trial.step)
        return NEEDS_CONSTRAINTS
    if has_formula(s.outputs) and s.progress.phase != IMPROVING:
        enter(s.progress, IMPROVING)
        return NEEDS_STEP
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
def _review(s: State, work: Vector) -> int:
    review, trial, radii = s.review, s.trial, s.radii
    enter(s.progress, STEPPING)
    if set_is_incomplete(review, trial, s.models, radii):
        return complete_set(s, work)
    if s.batch.is_in_use and not trial.is_short and not is_last_resolution(radii, s.points):
        return _refine_or_stop(s, work) if batch_exhausts_resolution(s) else GO_ON
    is_trusted = is_accurate(review, trial, s.accuracy, radii, s.points)
    request = replace_far_point(s, is_trusted, work)
    if request == GO_ON and resolution_is_exhausted(review, trial, radii, s.frame, is_trusted):
        return _refine_or_stop(s, work)
    return request


@compiled
def _refine_or_stop(s: State, work: Vector) -> int:
    if wall_test_is_due(s):
        return launch_wall_test(s, work)
    if errors_have_stalled(s.noise, s.models, s.accuracy, s.radii):
        return launch_probe(s, work)
    if meets_declared_noise(s.noise, s.models, s.merit, s.accuracy):
        return GO_ON
    if not has_converged(s.stopping, s.radii, s.points, is_one_plane(s.chart, s.points.walls)):
        refine(s)
        return GO_ON
    enter(s.progress, ENDING)
    if is_untried_gain(s.trial) and s.trial.length > rounding_length(s.points):
        return launch(s.jobs, s.points, s.trial.step, LAST, 0)
    return GO_ON
