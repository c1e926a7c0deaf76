"""The loop as a state machine: it goes on from where it last had to wait for its caller."""

from ..evaluations.jobs import FREE, READY, first_job, send_out
from ..failures.counts import is_cornered
from ..failures.history import locate_walls
from ..models.renewal import needs_rebuilding
from ..runtime import Vector, compiled
from ..space.frame import describe_axes
from .arrivals import take_arrivals
from .loop import find_step, refine_or_stop, review_points, try_step
from .on_cheap import take_answer
from .on_noise import attend_to_noise, noise_needs_attention, usual_ending
from .progress import (
    BREAKDOWN,
    ENDING,
    FINISHED,
    GO_ON,
    IMPROVING,
    NEEDS_EXTRA_POINT,
    NEEDS_JOBS,
    POLISHING,
    REVIEWING,
    finish,
)
from .state import State
from .upkeep import rebuild, sample_or_build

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
    redirected = first_job(s.jobs, READY)
    if s.progress.ending:
        return FINISHED
    if redirected >= 0:
        return send_out(s.jobs, redirected)
    if s.sampling.is_active:
        return sample_or_build(s, work)
    if s.jobs.awaited >= 0:
        return NEEDS_EXTRA_POINT
    return _due_step(s, s.progress.phase, work)


@compiled
def _due_step(s: State, phase: int, work: Vector) -> int:
    """Carry out the step that is due, when there are models and the loop waits for no point.

    Return a job or a request.
    """
    if phase == ENDING:
        return finish(s.progress, usual_ending(s))
    if phase == IMPROVING:
        return try_step(s)
    if phase != POLISHING and needs_rebuilding(s.models, s.radii.radius) and not rebuild(s, work):
        return GO_ON
    locate_walls(s.chart, s.points, s.radii.radius, work)
    if noise_needs_attention(s):
        return attend_to_noise(s, work)
    if is_cornered(s.outcomes, s.points.n):
        return refine_or_stop(s, work)
    if phase == POLISHING:
        request = take_answer(s, work)
        return try_step(s) if request == GO_ON else request
    return review_points(s, work) if phase == REVIEWING else find_step(s, work)
