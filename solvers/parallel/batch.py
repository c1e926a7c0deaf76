"""The extra points that go out beside the loop's own, and are judged together with it."""

from ..evaluations.jobs import ARRIVED, Jobs
from ..models.merit import Merit, is_better
from ..numerics.linalg import assign
from ..runtime import Indices, Record, Vector, array, compiled, inlined
from ..space.points import Points

# How a batch stands.
CLOSED, OUT_WITH_WORKERS, COMING_IN = range(3)

MAX_RUNGS = 5


class Batch(Record):
    """The points that are in flight beside the loop's own.

    Nothing enters the models while a batch is out, so all its points share a centre and a frame.
    """

    stage: int
    is_in_use: bool  # the loop's last point had a batch
    number: int  # how many there have been
    role: int  # of the loop's point
    centre_ticket: int

    first_ticket: int
    size: int
    back_at_launch: int  # how many were back when the latest went out

    anchor: Vector = array("n")  # the step to the middle of the stencil
    length: float  # of the loop's step
    width: float
    stencil_size: int
    first_axis: int  # axes and pairs take turns from batch to batch
    first_pair: int

    rungs: int
    rung_tickets: Indices = array(MAX_RUNGS)
    rung_lengths: Vector = array(MAX_RUNGS)


@compiled
def open_batch(
    batch: Batch, jobs: Jobs, points: Points, anchor: Vector, length: float, width: float
) -> None:
    """Start an empty batch whose stencil of this width lies round the step `anchor`."""
    n = points.n
    batch.first_axis = (batch.first_axis + batch.stencil_size) % n
    batch.first_pair += max(batch.stencil_size - 2 * n, 0)
    batch.stage, batch.role = OUT_WITH_WORKERS, jobs.role[jobs.awaited]
    batch.number += 1
    batch.centre_ticket, batch.first_ticket = points.tickets[points.centre], jobs.next_ticket
    batch.size = batch.back_at_launch = batch.stencil_size = batch.rungs = 0
    batch.length, batch.width = length, width
    assign(batch.anchor, 1.0, anchor)


@inlined
def count_member(batch: Batch, jobs: Jobs) -> None:
    batch.size += 1
    batch.back_at_launch = _members_back(batch, jobs)


@inlined
def count_stencil_point(batch: Batch) -> None:
    batch.stencil_size += 1


@compiled
def count_rung(batch: Batch, ticket: int, length: float) -> None:
    """Record a trial step at another radius. A length of 0 says that it was not evaluated."""
    batch.rung_tickets[batch.rungs], batch.rung_lengths[batch.rungs] = ticket, length
    batch.rungs += 1


@compiled
def is_still_out(batch: Batch, jobs: Jobs) -> bool:
    """Return True until the loop's own point and half of the others are back.

    Later ones join the next batch. The loop's point went out first, so where all take equally long
    it comes back alone.
    """
    if batch.stage != OUT_WITH_WORKERS or jobs.awaited < 0:
        return False
    return jobs.status[jobs.awaited] != ARRIVED or _members_back(batch, jobs) < batch.size // 2


@compiled
def is_nearly_over(batch: Batch, jobs: Jobs) -> bool:
    """Return whether some of the batch's points have come back since the latest went out.

    A further point would then be late, and keep a worker from the next batch. If all are back, the
    loop's point is a slow one, and there is time for more.
    """
    return batch.back_at_launch < _members_back(batch, jobs) < batch.size


@compiled
def _members_back(batch: Batch, jobs: Jobs) -> int:
    back = 0
    for job in range(jobs.room):
        back += jobs.status[job] == ARRIVED and jobs.ticket[job] >= batch.first_ticket
    return back


def has_workers(batch: Batch) -> bool:
    """Return whether the loop's present point has a batch, or its last one had."""
    return batch.stage != CLOSED or batch.is_in_use


@compiled
def best_arrival(jobs: Jobs, merit: Merit) -> int:
    """Return the job of least merit among those that have arrived, or -1 if all have failed."""
    best = -1
    for job in range(jobs.room):
        values = jobs.values[job]
        if jobs.status[job] == ARRIVED and values[0] == values[0]:
            best = job if best < 0 or is_better(merit, values, jobs.values[best]) else best
    return best


@inlined
def begin_taking(batch: Batch) -> None:
    batch.stage = COMING_IN


@inlined
def close_batch(batch: Batch) -> None:
    batch.stage, batch.is_in_use = CLOSED, True


@inlined
def note_point_without_batch(batch: Batch) -> None:
    batch.is_in_use = False


@inlined
def has_moved_centre(batch: Batch, points: Points) -> bool:
    return points.tickets[points.centre] != batch.centre_ticket
