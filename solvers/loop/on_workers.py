"""Where idle workers meet the loop: they get a batch round its point, which is judged as one."""

from ..evaluations.jobs import EXTRA, LAST, NO_TARGET, TRIAL, launch
from ..models.models import is_regression
from ..noise.regression import count_batch_points, design_step
from ..numerics.linalg import assign, norm, reserve
from ..parallel.batch import (
    MAX_RUNGS,
    OUT_WITH_WORKERS,
    close_batch,
    count_member,
    count_rung,
    count_stencil_point,
    has_moved_centre,
    is_nearly_over,
    open_batch,
)
from ..parallel.rungs import is_rung_due, rung_step, shortest_length, winning_length
from ..parallel.stencil import stencil_capacity, stencil_step
from ..runtime import Vector, compiled, inlined
from ..space.points import step_to
from ..steps.radii import follow_batch, is_last_resolution
from ..steps.trial import is_untried_gain
from .progress import ENDING, GO_ON, STEPPING, WAIT, enter
from .state import State
from .upkeep import rebuild

STENCIL_WIDTH = 0.35  # in lengths of the step; so wide a stencil sees through slight noise


@compiled
def launch_extra_point(s: State) -> int:
    """Return a job for an idle worker while the loop waits, or WAIT if none would be of use."""
    batch, jobs, points = s.batch, s.jobs, s.points
    step, work = reserve(s.work, points.n)
    if jobs.role[jobs.awaited] == LAST and s.progress.phase == ENDING:
        return WAIT
    if batch.stage != OUT_WITH_WORKERS:
        if s.models.is_damaged and not rebuild(s, work):
            return GO_ON
        _open(s, step, work)
    elif is_nearly_over(batch, jobs):
        return WAIT
    if not _next_member(s, step, work):
        return WAIT
    count_member(batch, jobs)
    return launch(jobs, points, step, EXTRA, NO_TARGET)


@compiled
def _open(s: State, step: Vector, work: Vector) -> None:
    """Open a batch, with its stencil round the end of a trial step, or else round the centre."""
    step_to(step, s.points, s.jobs.x[s.jobs.awaited], work)
    length = norm(step)
    width = STENCIL_WIDTH * length
    if s.jobs.role[s.jobs.awaited] != TRIAL:
        width = 2.0 * STENCIL_WIDTH * length
        assign(step, 1.0 if is_untried_gain(s.trial) else 0.0, s.trial.step)
    if s.merit.is_cheap:  # no point strays further from the feasible ones
        width = min(width, s.radii.resolution)
    open_batch(s.batch, s.jobs, s.points, step, length, width)


@inlined
def _next_member(s: State, step: Vector, work: Vector) -> bool:
    return _next_design(s, step, work) if is_regression(s.models) else _next_step(s, step, work)


@compiled
def _next_step(s: State, step: Vector, work: Vector) -> bool:
    batch = s.batch
    is_full = batch.stencil_size >= stencil_capacity(s.points)
    if batch.size == 0 and batch.role != TRIAL and norm(batch.anchor) > 1e-3 * batch.width:
        assign(step, 1.0, batch.anchor)
        return True
    if batch.role == TRIAL and not s.merit.is_cheap:  # a rung would have to be polished
        while is_rung_due(batch) or (is_full and batch.rungs < MAX_RUNGS):
            if rung_step(step, batch, s.models, s.merit, s.radii, work):
                count_rung(batch, s.jobs.next_ticket, norm(step))
                return True
            count_rung(batch, -1, 0.0)
    if not is_full:
        stencil_step(step, batch, s.points, work)
        count_stencil_point(batch)
    return not is_full


@compiled
def _next_design(s: State, step: Vector, work: Vector) -> bool:
    """Set `step` to the next of the opposite pairs round the centre that a noisy run samples.

    They come from other draws than the loop's own. Return False if the batch is full.
    """
    if 2 * s.batch.size >= s.points.capacity:
        return False
    design_step(step, s.points, s.jobs.next_ticket, 1, s.radii.resolution, work)
    return True


@compiled
def conclude_batch(s: State, work: Vector) -> None:
    """Close a batch that has entered the models, and let the radius follow its best step."""
    batch, radii = s.batch, s.radii
    close_batch(batch)
    if is_regression(s.models):
        count_batch_points(s.regression, batch.size)
    if not s.models.exist or s.jobs.awaited >= 0:
        return
    if batch.role == TRIAL and not is_regression(s.models):
        best = winning_length(batch, s.points)
        if best > 0.0:
            follow_batch(radii, 1.2 * best)
        elif not has_moved_centre(batch, s.points):
            follow_batch(radii, min(radii.radius, 0.5 * shortest_length(batch)))
        if best > batch.length:
            enter(s.progress, STEPPING)
    if 10 * batch.size >= s.points.n:  # a few points among many variables do not repay it
        rebuild(s, work)


@compiled
def is_surrounded(s: State) -> bool:
    """Return whether batches have left so many near points that far ones do not matter."""
    if not s.batch.is_in_use:
        return False
    near = 0
    for j in range(s.points.count):
        near += s.points.distances[j] <= s.review.rules.far_radii * s.radii.radius
    is_last = is_last_resolution(s.radii, s.points)
    return near >= (1.0 if is_last else 0.5) * s.points.least_count


@compiled
def batch_spares_review(s: State) -> bool:
    """Return whether a poor step needs no review, because every batch renews the points."""
    return s.batch.is_in_use and not (s.trial.is_short or is_last_resolution(s.radii, s.points))


@compiled
def batch_exhausts_resolution(s: State) -> bool:
    radii = s.radii
    is_least = radii.radius <= radii.resolution and s.trial.length <= 3.0 * radii.resolution
    return is_least and is_surrounded(s)
