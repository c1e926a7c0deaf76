"""The first samples: the centre, a step along each of n directions, a second one, then pairs.

The directions are the axes, unless hard constraints are in the way. No sample waits for the value
of another, so they can all be in flight together. A sample's number is its slot.
"""

import math
from dataclasses import dataclass

from ..models.merit import Merit, may_be_centre
from ..numerics.linalg import (
    add,
    assign,
    dot,
    extend_basis,
    fill,
    join_basis,
    norm,
    pair_of_axes,
    reserve,
    scale,
    subtract,
    take_matrix,
)
from ..numerics.polytope import Polytope, reach
from ..numerics.quadratic import linear_function
from ..numerics.scalars import power
from ..runtime import Matrix, Record, Vector, array, compiled, inlined
from ..space.points import (
    Points,
    count_sample,
    is_filled,
    rounding_length,
    start_from,
    step_to,
    store,
)
from ..space.region import Region
from ..space.surroundings import all_rows, hard_rows, minimise
from .error_codes import ErrorCodes, dwarfs, suspects
from .jobs import Jobs, count_shortening, make_extra, redirect, release, store_job

MAX_SHORTENINGS = 6


@dataclass(frozen=True)
class SamplingRules:
    """How the first samples are placed. The defaults are NEWUOA's."""

    steepest_rise: float = math.inf  # a step that raises f by more, in |f|, is shortened
    moves_start: bool = False  # each sample starts from the best one so far
    shapes_axes: bool = False  # the axes become as long as the steps had to be
    goes_on_downhill: bool = False  # a second step goes further if the first one gained
    stays_within_radius: bool = False
    least_span: float = 0.05  # what a stored point must add to the directions of a warm start


class Sampling(Record):
    rules: SamplingRules
    is_active: bool  # there are no models yet
    is_first: bool  # of a run that started from nothing
    wanted: int  # how many points the first models have
    next_number: int
    known_directions: int
    steps: Matrix = array("n", "n")
    changes: Matrix = array("n", "functions")  # over each of those steps


def set_sampling_rules(sampling: Sampling, rules: SamplingRules, wanted: int) -> None:
    sampling.rules, sampling.wanted = rules, wanted


def set_known_steps(sampling: Sampling, steps: Matrix) -> None:
    sampling.known_directions = len(steps)
    sampling.steps[: len(steps)] = steps


def stretch_steps(sampling: Sampling, factors: Vector) -> None:
    """Multiply the first steps by these factors, after the samples are in.

    The axes will be as long as those steps, if the rules say so.
    """
    sampling.steps[:] *= factors[:, None]


def replace_sample(
    sampling: Sampling, points: Points, axis: int, x: Vector, values: Vector, is_eligible: bool
) -> None:
    """Put a point that was evaluated elsewhere in the place of a first step."""
    frame = points.frame
    sampling.steps[axis] = frame.duals @ (x - points.x[0]) / frame.unit
    sampling.changes[axis] = values - points.values[0]
    store(points, axis + 1, x, values, points.tickets[axis + 1], is_eligible)


@inlined
def begin_sampling(sampling: Sampling, is_first: bool) -> None:
    sampling.is_active, sampling.is_first = True, is_first
    sampling.next_number = sampling.known_directions = 0


@inlined
def end_sampling(sampling: Sampling) -> None:
    sampling.is_active = False


@compiled
def next_sample(
    step: Vector, sampling: Sampling, points: Points, radius: float, work: Vector
) -> int:
    """Set `step` to the next sample and return its number, or return -1 if none is due.

    Idle workers get more samples than the first models need. Once values come back, only second
    steps are worth a worker that the first batch would miss.
    """
    if sampling.known_directions < points.n:
        _plan_directions(sampling, points, radius, work)
    while sampling.next_number < sampling.wanted and is_filled(points, sampling.next_number):
        sampling.next_number += 1
    number, full = sampling.next_number, (points.n + 1) * (points.n + 2) // 2
    is_late = points.count > 1 and number >= max(sampling.wanted, 2 * points.n + 1)
    if is_late or number >= 2 * full:
        return -1
    pattern = number if number < full else 1 + number % (full - 1)
    sample_step(step, sampling, points, pattern, radius, work)
    scale(step, power(0.6, (number - 1) // (full - 1)) if number >= full else 1.0)
    sampling.next_number += 1
    return number


@compiled
def _plan_directions(sampling: Sampling, points: Points, radius: float, work: Vector) -> None:
    """Complete the known directions with feasible steps, each as independent as can be."""
    hard, work = hard_rows(points, radius, work)
    every, work = all_rows(points, radius, 0, work)
    basis, work = take_matrix(work, points.n, points.n)
    for i in range(points.n):
        if i >= sampling.known_directions:
            extend_basis(basis, i, work)
            _step_along(sampling.steps[i], points.region, basis[i], hard, every, radius, work)
        join_basis(basis, i, sampling.steps[i], 0.0, work)
    sampling.known_directions = points.n


@compiled
def _step_along(
    step: Vector,
    region: Region,
    axis: Vector,
    hard: Polytope,
    every: Polytope,
    radius: float,
    work: Vector,
) -> None:
    forward, backward = reach(hard, axis, radius), reach(hard, axis, -radius)
    if forward == -backward and reach(every, axis, radius) < -reach(every, axis, -radius):
        forward = 0.0
    length = forward if forward >= -backward else backward
    assign(step, length, axis)
    if abs(length) > 0.499 * radius:
        return
    other, work = reserve(work, len(step))
    for _ in range(2):
        fill(other, 0.0)
        minimise(region, linear_function(axis, hard.normals), hard, radius, 0.5, other, work)
        if abs(dot(other, axis)) > abs(dot(step, axis)):
            assign(step, 1.0, other)
        scale(axis, -1.0)


@compiled
def sample_step(
    step: Vector, sampling: Sampling, points: Points, number: int, radius: float, work: Vector
) -> None:
    n, steps = points.n, sampling.steps
    hard, work = hard_rows(points, 2.0 * radius, work)
    if number == 0:
        fill(step, 0.0)
    elif number <= n:
        assign(step, 1.0, steps[number - 1])
    elif number <= 2 * n:
        axis = number - n - 1
        assign(step, _second_multiple(sampling, points, hard, axis), steps[axis])
    else:
        first, second = pair_of_axes(number - 2 * n - 1, n)
        assign(step, _better_side(sampling, points, hard, first), steps[first])
        add(step, _better_side(sampling, points, hard, second), steps[second])
        most = min(1.0, radius / norm(step)) if sampling.rules.stays_within_radius else 1.0
        scale(step, 1.0 if reach(hard, step, most) > 0.999 else min(most, 0.5))


@compiled
def _is_lower(sampling: Sampling, points: Points, slot: int, than: int) -> bool:
    is_known = slot < sampling.wanted and is_filled(points, slot) and is_filled(points, than)
    return is_known and points.values[slot, 0] < points.values[than, 0]


@compiled
def _second_multiple(sampling: Sampling, points: Points, hard: Polytope, axis: int) -> float:
    """Return the multiple of an axis's first step that gives its second: backwards, given room."""
    rules, direction = sampling.rules, sampling.steps[axis]
    backward = reach(hard, direction, -1.0)
    forward = 0.0 if rules.stays_within_radius else reach(hard, direction, 2.0)
    if rules.goes_on_downhill and forward == 2.0 and _is_lower(sampling, points, axis + 1, 0):
        return forward
    return backward if backward < -0.3 else forward if forward > 1.4 else 0.5


@compiled
def _better_side(sampling: Sampling, points: Points, hard: Polytope, axis: int) -> float:
    second, slot = _second_multiple(sampling, points, hard, axis), axis + 1
    return second if second < 0.0 and _is_lower(sampling, points, points.n + slot, slot) else 1.0


@compiled
def take_sample(
    sampling: Sampling,
    points: Points,
    merit: Merit,
    codes: ErrorCodes,
    jobs: Jobs,
    job: int,
    work: Vector,
) -> None:
    """Store a sample in its slot. A second step may stand in for a first one that is slow."""
    slot, n = jobs.target[job], points.n
    if sampling.wanted <= slot <= 2 * n:
        slot -= n
    if slot >= sampling.wanted or is_filled(points, slot):
        make_extra(jobs, job)
        return
    follows_start = 0 < slot <= n and is_filled(points, 0)
    if 0 < slot <= n:
        step_to(sampling.steps[slot - 1], points, jobs.x[job], work)
    if follows_start and _shorten(sampling, points, codes, jobs, job, slot, work):
        return
    is_eligible = slot == 0 or may_be_centre(merit, points, jobs.x[job], jobs.values[job], False)
    store_job(points, slot, jobs, job, is_eligible)
    count_sample(points)
    release(jobs, job)
    _note_changes(sampling, points, slot)
    if follows_start and sampling.rules.moves_start and sampling.is_first and merit.m == 0:
        _move_start(sampling, points, slot)


@compiled
def _note_changes(sampling: Sampling, points: Points, slot: int) -> None:
    """Store the changes over the first steps whose ends are now both known.

    The start may come back after other samples, and may move later.
    """
    for j in range(1, points.n + 1):
        if (slot == 0 or slot == j) and is_filled(points, 0) and is_filled(points, j):
            subtract(sampling.changes[j - 1], points.values[j], points.values[0])


@compiled
def _shorten(
    sampling: Sampling,
    points: Points,
    codes: ErrorCodes,
    jobs: Jobs,
    job: int,
    slot: int,
    work: Vector,
) -> bool:
    """Send a sample out again with a tenth of its step, if it raised f out of all proportion.

    Return whether it was sent out again.
    """
    if jobs.shortenings[job] >= MAX_SHORTENINGS:
        return False
    start, value = points.values[0, 0], jobs.values[job, 0]
    is_steep = value - start > sampling.rules.steepest_rise * abs(start) > 0.0
    if not (suspects(codes, value, start) or is_steep):
        return False
    shorter, work = reserve(work, points.n)
    assign(shorter, 0.1, sampling.steps[slot - 1])
    if norm(shorter) < 1e3 * rounding_length(points):
        return False
    redirect(jobs, job, points, shorter)
    count_shortening(jobs, job)
    return True


@compiled
def _move_start(sampling: Sampling, points: Points, slot: int) -> None:
    """Let the remaining samples start from the point in `slot`, if it is the better one."""
    keeps_directions = points.region.hard_rows == points.region.bounds
    start, value = points.values[0, 0], points.values[slot, 0]
    if keeps_directions and points.eligible[slot] and value < start and not dwarfs(start, value):
        start_from(points, slot)
        scale(sampling.steps[slot - 1], -1.0)
