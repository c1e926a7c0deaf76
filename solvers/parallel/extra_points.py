"""Points for idle workers, while the loop waits for its own.

Some are the trust-region step at another radius. The rest improve the models around the point at
which the loop expects to be next. They are chosen on a twin of the state, in which every point in
flight has come back with the values that the models predict, so no two answer the same question.
"""

import math

from ..evaluations.jobs import launch
from ..loop.state import EXTRA, NO_TARGET, OUT, TRIAL, State
from ..loop.upkeep import absorb
from ..models.models import predict
from ..numerics.linalg import assign, largest, norm, reserve, scale
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..sockets import trust_region_step
from ..space.frame import reach, rows_in_reach, site_after, step_between
from ..steps.geometry import geometry_step, scattered_step

LONGER, SHORTER, PLAIN = -2, -3, -4  # steps, marked in the place of a target
RUNGS = (1.0, 2.5, 1.6, 6.0, 4.0, 15.0)  # by how much their radii differ, in the order of use


def propose_helper(s: State, twin: State) -> int:
    """The caller has copied the state into its twin."""
    work = s.work
    step, work = reserve(work, s.n)
    site, work = reserve(work, s.n)
    target = _next_kind(s)
    if target == NO_TARGET or not _other_step(step, twin, target, work):
        target = _improving_step(step, twin, work)
    site_after(site, twin, step)
    step_between(step, s, s.sites[s.centre], site, work)
    return launch(s, step, EXTRA, target)


@compiled
def _next_kind(s: State) -> int:
    """Better models pay most, so the first idle workers go to them."""
    helpers, longer, shorter, plain = 0, 0, 0, 0
    for berth in range(s.berths):
        if s.berth_status[berth] == OUT and s.berth_role[berth] == EXTRA:
            helpers += 1
            longer += s.berth_target[berth] == LONGER
            shorter += s.berth_target[berth] == SHORTER
            plain += s.berth_target[berth] == PLAIN
    if s.cheap_constraints or s.handles_noise:
        return NO_TARGET
    if s.berth_role[s.lead] != TRIAL:
        return PLAIN if plain == 0 and helpers >= 1 else NO_TARGET
    if 4 * longer + 3 <= helpers and longer < 5:
        return LONGER
    return SHORTER if 4 * shorter + 2 <= helpers and shorter < 3 else NO_TARGET


@compiled
def _other_step(step: Vector, s: State, kind: int, work: Vector) -> bool:
    """A step that ends inside the trust region is made longer by going on along it."""
    length, radius = s.step_length, s.radius
    if kind != PLAIN:
        rung = 1
        for berth in range(s.berths):
            rung += s.berth_status[berth] == OUT and s.berth_target[berth] == kind
        s.radius = length * (RUNGS[rung] if kind == LONGER else 1.0 / RUNGS[rung])
    trust_region_step(s, work)
    assign(step, 1.0, s.step)
    if kind == LONGER and norm(step) < 1.3 * length:
        rows, work = rows_in_reach(s, s.rows, s.radius, 0, work)
        scale(step, reach(rows, step, 0.8 * s.radius / length))
    s.radius = radius
    shortest = 1.3 * length if kind == LONGER else 0.05 * s.resolution
    return s.predicted > 0.0 and shortest < norm(step) < math.inf


@compiled
def _believe(s: State, berth: int, work: Vector) -> None:
    step, work = reserve(work, s.n)
    step_between(step, s, s.sites[s.centre], s.berth_sites[berth], work)
    predict(s.berth_values[berth], s, step, work)
    absorb(s, berth, work)


@compiled
def _improving_step(step: Vector, s: State, work: Vector) -> int:
    """A geometry step for the farthest point that nobody sees to; returns what it replaces."""
    s.age = -s.berths  # the twin is never rebuilt
    for berth in range(s.berths):
        if s.berth_status[berth] == OUT:
            _believe(s, berth, work)
    distances, work = reserve(work, s.count)
    assign(distances, 1.0, s.distances)
    for berth in range(s.berths):
        for j in range(s.count):
            if s.berth_status[berth] == OUT and s.berth_target[berth] == s.tickets[j]:
                distances[j] *= 1e-10
    slot = largest(distances)
    radius = 0.4 * max(min(s.radius, s.step_length), s.resolution)
    radius = s.resolution if s.cheap_constraints or s.handles_noise else radius
    if s.handles_noise or not geometry_step(step, s, slot, radius, work) > 0.0:
        scattered_step(step, s, s.next_ticket, radius, s.hard_rows, work)
        return NO_TARGET
    return s.tickets[slot] if s.distances[slot] > s.far_radii * s.radius else NO_TARGET
