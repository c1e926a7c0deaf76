"""Points for idle workers, while the loop waits for its own.

Some are the trust-region step at another radius. The rest improve the models around the point at
which the loop expects to be next. They are chosen on a copy of the state, in which every point in
flight has come back with the values that the models predict, so no two answer the same question.
"""

import math

from ..evaluations.jobs import EXTRA, NO_TARGET, OUT, TRIAL, Jobs, launch, suppose_values
from ..loop.state import State
from ..loop.upkeep import absorb
from ..models.merit import Merit
from ..models.models import predict, set_age
from ..noise.detection import Noise
from ..numerics.linalg import largest, norm, reserve, scale
from ..numerics.polytope import reach
from ..runtime import Vector, compiled, inlined
from ..space.frame import point_after
from ..space.points import centre_x, step_to
from ..space.surroundings import all_rows
from ..steps.geometry import geometry_step, scattered_step
from ..steps.radii import suppose_radius
from ..steps.subproblem import trust_region_step

LONGER, SHORTER, PLAIN = -2, -3, -4  # steps, marked in the place of a target
RUNGS = (1.0, 2.5, 1.6, 6.0, 4.0, 15.0)  # by how much their radii differ, in the order of use


@compiled
def launch_extra_point(s: State, copy: State) -> int:
    """The caller has made the copy, which is used up."""
    step, work = reserve(s.work, s.points.n)
    x, work = reserve(work, s.points.n)
    target = NO_TARGET if _stays_near(s.merit, s.noise) else _next_kind(s.jobs)
    if target == NO_TARGET or not _other_step(step, copy, target, work):
        target = _improving_step(step, copy, work)
    point_after(x, copy.frame, centre_x(copy.points), step)
    step_to(step, s.points, x, work)
    return launch(s.jobs, s.points, step, EXTRA, target)


@inlined
def _stays_near(merit: Merit, noise: Noise) -> bool:
    """Another step would need polishing, or be lost in the noise."""
    return merit.is_cheap or noise.is_handled


@compiled
def _count_out(jobs: Jobs, target: int) -> int:
    count = 0
    for job in range(jobs.room):
        count += jobs.status[job] == OUT and jobs.target[job] == target
    return count


@compiled
def _next_kind(jobs: Jobs) -> int:
    """Better models pay most, so the first idle workers go to them."""
    extras = 0
    for job in range(jobs.room):
        extras += jobs.status[job] == OUT and jobs.role[job] == EXTRA
    if jobs.role[jobs.awaited] != TRIAL:
        return PLAIN if _count_out(jobs, PLAIN) == 0 and extras >= 1 else NO_TARGET
    longer, shorter = _count_out(jobs, LONGER), _count_out(jobs, SHORTER)
    if 4 * longer + 3 <= extras and longer < 5:
        return LONGER
    return SHORTER if 4 * shorter + 2 <= extras and shorter < 3 else NO_TARGET


@compiled
def _other_step(step: Vector, s: State, kind: int, work: Vector) -> bool:
    """A step that ends inside the trust region is made longer by going on along it."""
    radii, length, radius = s.radii, s.trial.length, s.radii.radius
    if kind != PLAIN:
        rung = RUNGS[1 + _count_out(s.jobs, kind)]
        suppose_radius(radii, length * (rung if kind == LONGER else 1.0 / rung))
    promise = trust_region_step(s.models, s.merit, radii, step, work)
    if kind == LONGER and norm(step) < 1.3 * length:
        rows, work = all_rows(s.points, radii.radius, 0, work)
        scale(step, reach(rows, step, 0.8 * radii.radius / length))
    suppose_radius(radii, radius)
    shortest = 1.3 * length if kind == LONGER else 0.05 * radii.resolution
    return promise.decrease > 0.0 and shortest < norm(step) < math.inf


@compiled
def _believe_predictions(s: State, work: Vector) -> None:
    step, work = reserve(work, s.points.n)
    values, work = reserve(work, s.models.functions)
    set_age(s.models, -s.jobs.room)  # the copy is never rebuilt
    for job in range(s.jobs.room):
        if s.jobs.status[job] == OUT:
            step_to(step, s.points, s.jobs.x[job], work)
            predict(values, s.models, step, work)
            suppose_values(s.jobs, job, values)
            absorb(s, job, work)


@compiled
def _improving_step(step: Vector, s: State, work: Vector) -> int:
    """A geometry step for the farthest point that nobody sees to; returns what it replaces."""
    points, radii = s.points, s.radii
    _believe_predictions(s, work)
    distances, work = reserve(work, points.count)
    for j in range(points.count):
        distances[j] = points.distances[j] * 1e-10 ** _count_out(s.jobs, points.tickets[j])
    slot = largest(distances)
    radius = 0.4 * max(min(radii.radius, s.trial.length), radii.resolution)
    radius = radii.resolution if _stays_near(s.merit, s.noise) else radius
    if s.noise.is_handled or not geometry_step(step, s.models, s.merit, slot, radius, work) > 0.0:
        scattered_step(step, points, s.jobs.next_ticket, radius, False, work)
        return NO_TARGET
    is_remote = points.distances[slot] > s.review.rules.far_radii * radii.radius
    return points.tickets[slot] if is_remote else NO_TARGET
