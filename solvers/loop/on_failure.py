"""What becomes of a failed evaluation. It never enters a model.

A first sample is tried elsewhere. A step is tried again nearby, and if that fails too, it goes on
the chart, whose walls then keep steps away.
"""

from ..evaluations.jobs import (
    GEOMETRY,
    LAST,
    NO_TARGET,
    SAMPLE,
    TRIAL,
    count_failure,
    launch,
    redirect,
    release,
)
from ..failures.counts import count_success, deserves_retry, step_back, take_wall_test
from ..failures.detours import (
    retry_nearby,
    search_step,
    step_along_walls,
    step_past_wall,
    vary_sample,
)
from ..failures.history import (
    WORKS,
    chart_failure,
    chart_point,
    chart_the_set,
    end_streak,
    extend_streak,
    walls_are_in_doubt,
)
from ..numerics.linalg import reserve, take
from ..parallel.batch import COMING_IN, has_moved_centre
from ..runtime import Vector, compiled, inlined, part
from ..space.points import is_filled
from .progress import NOTHING_WORKS, STEPPING, enter, finish
from .state import State
from .upkeep import sample_afresh

MAX_SAMPLE_TRIES = 60


@part
def learn_outcome(s: State, job: int, has_failed: bool, work: Vector) -> None:
    """Note each outcome from the first failure on. A failed job is redirected or released."""


@compiled
def follow_outcome(s: State, job: int, has_failed: bool, work: Vector) -> None:
    jobs, points = s.jobs, s.points
    role, retries = jobs.role[job], jobs.failures[job]
    if s.chart.count == 0:
        chart_the_set(s.chart, points, points.slots if s.sampling.is_active else points.count)
    if not has_failed:
        chart_point(s.chart, jobs.x[job], WORKS)
        count_success(s.outcomes, role, retries)
        if role == TRIAL:
            end_streak(s.chart)
        return
    count_failure(jobs, job)
    if role == SAMPLE and s.sampling.is_active:
        _sample_elsewhere(s, job, work)
    elif role == TRIAL and _batch_makes_up(s):
        enter(s.progress, STEPPING)
        release(jobs, job)
    elif role >= TRIAL and deserves_retry(s.outcomes, retries):
        retry_nearby(jobs, job, points, work)
    else:
        _give_up(s, job, retries, work)


@compiled
def _batch_makes_up(s: State) -> bool:
    """Return whether failures are sporadic, and the batch has gained without the failed step."""
    is_sporadic = s.outcomes.rescues > s.outcomes.dead_ends
    return is_sporadic and s.batch.stage == COMING_IN and has_moved_centre(s.batch, s.points)


@compiled
def _give_up(s: State, job: int, retries: int, work: Vector) -> None:
    role = s.jobs.role[job]
    if role >= TRIAL or (s.points.walls.count and s.outcomes.rescues == 0):
        chart_failure(s.chart, s.points, s.jobs.x[job], s.radii.radius, work)
    if TRIAL <= role < LAST:
        extend_streak(s.chart)
        step_back(s.outcomes, s.radii, retries, s.points.n)
        enter(s.progress, STEPPING)
    release(s.jobs, job)


@compiled
def _sample_elsewhere(s: State, job: int, work: Vector) -> None:
    jobs, points = s.jobs, s.points
    number, tries = jobs.target[job], jobs.failures[job]
    if number >= s.sampling.wanted or is_filled(points, number):
        release(jobs, job)
    elif number == 0 and points.count > 0:  # another sample works, and becomes the start
        while not is_filled(points, number):
            number += 1
        release(jobs, job)
        sample_afresh(s, number)
    elif tries > (MAX_SAMPLE_TRIES if number else 20 + 10 * points.n):
        release(jobs, job)
        finish(s.progress, NOTHING_WORKS)
    else:
        step, work = take(work, points.n)
        if number:
            vary_sample(step, s.sampling, points, number, tries, s.radii.radius, work)
        else:
            search_step(step, points, tries, s.radii.radius, work)
        redirect(jobs, job, points, step)


@inlined
def wall_test_is_due(s: State) -> bool:
    """Return whether to test the walls before a resolution is given up, and count the test."""
    return take_wall_test(s.outcomes, walls_are_in_doubt(s.chart, s.points.walls), s.points.n)


@compiled
def launch_wall_test(s: State, work: Vector) -> int:
    step, work = reserve(work, s.points.n)
    number, count = s.outcomes.wall_tests, s.points.walls.count
    radius = s.radii.resolution
    is_challenge = count > 1 and number % 2 == 1
    if not (is_challenge and step_past_wall(step, s.models, number // 2 % count, radius, work)):
        step_along_walls(step, s.models, s.jobs.next_ticket, radius, work)
    return launch(s.jobs, s.points, step, GEOMETRY, NO_TARGET)
