"""What to do about a failed evaluation. It never enters a model.

A point very near to the failed one tells the two kinds of failure apart. If it works, the failure
was sporadic, and the run goes on as if there had been none. If more of them fail than chance
explains, there is a wall.
"""

import math

from ..evaluations.jobs import release
from ..evaluations.sampling import EMPTY, sample_afresh, sample_step
from ..loop.state import (
    LAST,
    NOTHING_WORKS,
    PROBE,
    READY,
    SAMPLE,
    SAMPLING,
    STEPPING,
    TRIAL,
    State,
)
from ..numerics.linalg import add, norm, reserve, scale, scatter, take
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..space.frame import reach, rows_in_reach, site_after, step_between
from ..steps.geometry import scattered_step
from .walls import WORKS, add_failure, remember

FALSE_WALL = 0.003  # the accepted chance that sporadic failures in a row are taken for a wall
MAX_SAMPLE_TRIES = 60


def note_outcome(s: State, berth: int, has_failed: bool, work: Vector) -> None:
    """Learn from any evaluation. A failed one goes out again elsewhere, or its berth is freed."""
    if s.remembered == 0:
        for slot in range(s.slots):
            if s.tickets[slot] != EMPTY and (slot < s.count or s.phase == SAMPLING):
                remember(s, s.sites[slot], WORKS)
    role, tries = s.berth_role[berth], s.berth_failures[berth]
    if not has_failed:
        remember(s, s.berth_sites[berth], WORKS)
        if tries and (role != SAMPLE or tries == 1):
            s.rescues += 1
        s.successes += 1
        s.streak = 0 if role == TRIAL else s.streak
        return
    s.berth_failures[berth] += 1
    if role == SAMPLE and s.phase == SAMPLING:
        _sample_elsewhere(s, berth, work)
    elif role >= TRIAL and tries < _retries(s):
        step, work = reserve(work, s.n)
        step_between(step, s, s.sites[s.centre], s.berth_sites[berth], work)
        nudge = 1e-4 if s.walls else 0.01  # beside a wall, a longer one would often cross it
        scale(step, 1.0 - nudge * (tries + 1))
        site_after(s.berth_sites[berth], s, step)
        s.berth_status[berth] = READY
    else:
        if role >= TRIAL or (s.walls and s.rescues == 0):
            add_failure(s, s.berth_sites[berth], work)
        if role == PROBE:
            s.probes, s.phase = 0, STEPPING
        elif TRIAL <= role < LAST:
            s.dead_ends += tries > 0
            s.streak = min(s.streak + 1, 10)
            _step_back(s)
        release(s, berth)


@compiled
def _retries(s: State) -> int:
    """How many nearby points must fail too before a failure is put down to a wall."""
    s.failures += 1
    if s.rescues == 0 or s.rescues < 0.1 * s.dead_ends:
        return 3 - s.dead_ends if s.dead_ends < 3 else int(s.failures % 16 == 0)
    rate = (s.rescues + 1.0) / (s.successes + 3.0)
    return min(int(math.log(FALSE_WALL) / math.log(rate)) + (s.dead_ends < s.rescues), 10)


@compiled
def _step_back(s: State) -> None:
    """It takes about n failures to learn a wall, so the radius shrinks that much more slowly."""
    s.phase = STEPPING
    if s.radius > s.resolution:
        s.radius = max(s.radius * 0.5 ** (1.0 / s.n), s.resolution)
    else:
        s.setbacks += 1


@compiled
def _sample_elsewhere(s: State, berth: int, work: Vector) -> None:
    number, tries = s.berth_target[berth], s.berth_failures[berth]
    step, work = take(work, s.n)
    if number >= s.first_count or s.tickets[number] != EMPTY:
        release(s, berth)
    elif number == 0 and s.count > 0:  # another sample works, and becomes the start
        while s.tickets[s.centre] == EMPTY:
            s.centre += 1
        release(s, berth)
        sample_afresh(s)
    elif tries > (MAX_SAMPLE_TRIES if number else 20 + 10 * s.n):
        s.ending = NOTHING_WORKS
        release(s, berth)
    else:
        if number:
            _vary_sample(step, s, number, tries, work)
        else:
            _search_step(step, s, tries, work)
        site_after(s.berth_sites[berth], s, step)
        s.berth_status[berth] = READY


@compiled
def _search_step(step: Vector, s: State, tries: int, work: Vector) -> None:
    """Around a start that fails: twice very near, then in turn at distances up to 32 radii."""
    radius = 0.02 * s.radius if tries <= 2 else s.radius * 2.0 ** ((tries - 3) // 2 % 7 - 1)
    scattered_step(step, s, tries + 1, radius, s.rows, work)
    scale(step, 1.0 - 0.3 * (0.618 * tries % 1.0))  # or a small box would repeat its corners


@compiled
def _vary_sample(step: Vector, s: State, number: int, tries: int, work: Vector) -> None:
    """Very near, then the other way, then ever shorter and leaning towards what works."""
    sample_step(step, s, number, work)
    rows, work = rows_in_reach(s, s.hard_rows, 2.0 * s.radius, 0, work)
    length = 0.97**tries * 0.7 ** max(tries - 4, 0)
    multiple = reach(rows, step, -0.8 * length if tries // 2 % 2 else length)
    scale(step, multiple if abs(multiple) > 0.3 * length else length)
    if tries < 6:
        return
    other, work = reserve(work, s.n)
    if s.count == 1 or tries % 3 == 0:
        scatter(other, tries + 100 * number)
        add(step, 2.0 * norm(step), other)
    else:
        for slot in range(1, s.first_count):
            if s.tickets[slot] != EMPTY:
                step_between(other, s, s.sites[0], s.sites[slot], work)
                add(step, min(1.0, 10.0 * length) / s.count, other)
    scale(step, reach(rows, step, 1.0))
