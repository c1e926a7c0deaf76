"""Evaluations in flight. A job holds one, from its proposal until the models have taken it in."""

from typing import Any

from ..numerics.linalg import assign
from ..runtime import Indices, Matrix, Record, Vector, array, compiled, inlined, size
from ..space.frame import point_after
from ..space.points import Points, centre_x, store, store_outputs

# How a job stands. One that is READY goes out again, at another point.
FREE, READY, OUT, ARRIVED = range(4)

# What it is for. The loop waits for those from TRIAL on.
SAMPLE, EXTRA, TRIAL, GEOMETRY, DESIGN, LAST = range(6)

NO_TARGET = -1


class Jobs(Record):
    room: int = size("jobs")
    awaited: int  # the job that the loop waits for, or -1
    next_ticket: int  # tickets number the evaluations, and stay with them in the set
    shown: Vector = array("n")  # the x that the caller is asked about

    status: Indices = array("jobs")
    role: Indices = array("jobs")
    ticket: Indices = array("jobs")
    target: Indices = array("jobs")  # a sample's number, or the ticket of the point to replace
    shortenings: Indices = array("jobs")
    failures: Indices = array("jobs")
    x: Matrix = array("jobs", "n")
    values: Matrix = array("jobs", "functions")
    outputs: Matrix = array("jobs", "outputs")


def start_idle(jobs: Jobs) -> None:
    jobs.awaited = -1


def take_tickets(jobs: Jobs, count: int) -> range:
    """Return new tickets, for evaluations that the loop did not ask for."""
    jobs.next_ticket += count
    return range(jobs.next_ticket - count, jobs.next_ticket)


def divide_arrivals(jobs: Jobs, units: Vector) -> None:
    jobs.values[:] /= units


def deliver(jobs: Jobs, job: int, value: float, constraints: Any, outputs: Any) -> None:
    jobs.values[job, 0] = value
    if outputs is not None:
        jobs.outputs[job] = outputs
    if constraints is not None:
        jobs.values[job, 1:] = constraints
    jobs.status[job] = ARRIVED


def adopt(jobs: Jobs, ticket: int, x: Vector, value: float, constraints: Any, outputs: Any) -> None:
    """Take an evaluation from elsewhere. A job must be free."""
    job = first_job(jobs, FREE)
    jobs.x[job], jobs.ticket[job], jobs.failures[job] = x, ticket, 0
    make_extra(jobs, job)
    deliver(jobs, job, value, constraints, outputs)


@compiled
def first_job(jobs: Jobs, status: int) -> int:
    """Return the first job that has this status, or -1."""
    for job in range(jobs.room):
        if jobs.status[job] == status:
            return job
    return -1


@compiled
def launch(jobs: Jobs, points: Points, step: Vector, role: int, target: int) -> int:
    """Ask for the values at centre + step, and return the job. One must be free."""
    job = first_job(jobs, FREE)
    redirect(jobs, job, points, step)
    jobs.role[job], jobs.target[job] = role, target
    jobs.shortenings[job] = jobs.failures[job] = 0
    if role >= TRIAL:
        jobs.awaited = job
    return send_out(jobs, job)


@compiled
def redirect(jobs: Jobs, job: int, points: Points, step: Vector) -> None:
    """Make a job ready to go out at centre + step."""
    point_after(jobs.x[job], points.frame, centre_x(points), step)
    jobs.status[job] = READY


@compiled
def send_out(jobs: Jobs, job: int) -> int:
    assign(jobs.shown, 1.0, jobs.x[job])
    jobs.status[job], jobs.ticket[job] = OUT, jobs.next_ticket
    jobs.next_ticket += 1
    return job


@compiled
def show(jobs: Jobs, points: Points, step: Vector) -> None:
    """Show the caller centre + step, without a job."""
    point_after(jobs.shown, points.frame, centre_x(points), step)


@compiled
def release(jobs: Jobs, job: int) -> None:
    jobs.status[job] = FREE
    if jobs.awaited == job:
        jobs.awaited = -1


@inlined
def count_shortening(jobs: Jobs, job: int) -> None:
    jobs.shortenings[job] += 1


@inlined
def count_failure(jobs: Jobs, job: int) -> None:
    jobs.failures[job] += 1


@inlined
def make_extra(jobs: Jobs, job: int) -> None:
    """Make a job an extra point, which replaces no particular one."""
    jobs.role[job], jobs.target[job] = EXTRA, NO_TARGET


@compiled
def make_all_extra(jobs: Jobs) -> None:
    for job in range(jobs.room):
        make_extra(jobs, job)
    jobs.awaited = -1


@compiled
def store_job(points: Points, slot: int, jobs: Jobs, job: int, eligible: bool) -> None:
    store(points, slot, jobs.x[job], jobs.values[job], jobs.ticket[job], eligible)
    store_outputs(points, slot, jobs.outputs[job])
