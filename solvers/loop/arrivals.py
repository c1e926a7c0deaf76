"""What becomes of an evaluation that has come back."""

from ..evaluations.error_codes import has_failed
from ..evaluations.jobs import (
    ARRIVED,
    GEOMETRY,
    LAST,
    NO_TARGET,
    SAMPLE,
    TRIAL,
    release,
)
from ..evaluations.sampling import take_sample
from ..models.kinds import judge_hessian
from ..models.models import is_regression
from ..parallel.batch import (
    CLOSED,
    begin_taking,
    best_arrival,
    is_still_out,
    note_point_without_batch,
)
from ..runtime import Vector, compiled
from ..steps.radii import shrink_after_wild_step, update_radius
from ..steps.review import geometry_is_stuck, made_progress
from ..steps.trial import note_ratio, was_wild
from .on_failure import learn_outcome
from .on_workers import conclude_batch
from .progress import ENDING, GO_ON, NEEDS_FAILURE_PARTS, REVIEWING, STEPPING, enter
from .state import State
from .stopping import has_gained_little
from .upkeep import absorb, start_over


@compiled
def take_arrivals(s: State, work: Vector) -> int:
    jobs, batch = s.jobs, s.batch
    if is_still_out(batch, jobs):
        return GO_ON
    if batch.stage != CLOSED:
        begin_taking(batch)
        best = best_arrival(jobs, s.merit)  # first, so that the set is renewed round it
        if best >= 0 and not _take(s, best, work):
            return NEEDS_FAILURE_PARTS
    for job in range(jobs.room):
        if jobs.status[job] == ARRIVED and not _take(s, job, work):
            return NEEDS_FAILURE_PARTS
    if batch.stage != CLOSED:
        conclude_batch(s, work)
    return GO_ON


@compiled
def _take(s: State, job: int, work: Vector) -> bool:
    """Take in a job that has arrived.

    Return False if it has failed, and the run is not yet prepared for that.
    """
    jobs = s.jobs
    role, is_sampling = jobs.role[job], s.sampling.is_active
    failed = has_failed(s.error_codes, s.points, jobs.values[job], is_sampling)
    if is_sampling and not (failed or role == SAMPLE):
        return True  # it waits for the first models
    if failed and s.chart.room == 0:
        return False
    learn_outcome(s, job, failed, work)
    if failed:
        return True
    if is_sampling:
        take_sample(s.sampling, s.points, s.merit, s.error_codes, jobs, job, work)
    elif role == TRIAL:
        _receive_trial(s, job, work)
    else:
        _receive_other(s, job, work)
    return True


@compiled
def _receive_trial(s: State, job: int, work: Vector) -> None:
    trial, radii = s.trial, s.radii
    if s.batch.stage == CLOSED:
        note_point_without_batch(s.batch)
    note_ratio(trial, s.merit, s.jobs.values[job])
    is_wild = s.batch.stage == CLOSED and was_wild(trial, s.jobs.values[job, 0])
    if is_wild and shrink_after_wild_step(radii, s.points, trial.length):
        release(s.jobs, job)
        enter(s.progress, STEPPING)
        return
    has_arrived = s.outputs.count > 0 and has_gained_little(s.stopping, trial, radii)
    update_radius(radii, trial.ratio, trial.length, s.points.walls.count > 0)
    replaced_distance = absorb(s, job, work)
    release(s.jobs, job)
    if s.models.exist:
        judge_hessian(s.models, trial.ratio, radii.radius <= radii.resolution, work)
        goes_on = made_progress(s.review, trial, radii, replaced_distance)
        enter(s.progress, ENDING if has_arrived else STEPPING if goes_on else REVIEWING)


@compiled
def _receive_other(s: State, job: int, work: Vector) -> None:
    jobs = s.jobs
    if jobs.role[job] != LAST or is_regression(
        s.models
    ):  # so short a step would spoil interpolation
        absorb(s, job, work)
    had_target = jobs.role[job] == GEOMETRY and jobs.target[job] != NO_TARGET
    if had_target and geometry_is_stuck(s.review, s.points, jobs.target[job]):
        start_over(s)
    release(jobs, job)
