"""Where the loop stands, and what it can ask of its caller."""

from ..runtime import Record, inlined

# What `advance` returns when it has no job to evaluate. GO_ON is for the loop itself.
WAIT, FINISHED, NEEDS_CONSTRAINTS, NEEDS_EXTRA_POINT = range(-1, -5, -1)
NEEDS_JOBS, NEEDS_FAILURE_PARTS, NEEDS_NOISE_PARTS, NEEDS_SCALES, NEEDS_STEP = range(-5, -10, -1)
NEEDS_NOISE_LEVEL = -10
GO_ON = -11

# What the loop does next, once it has models.
STEPPING, POLISHING, REVIEWING, ENDING, IMPROVING = range(5)

# Why a run ended.
RUNNING, CONVERGED, NOISE, NOTHING_WORKS, BREAKDOWN, UNBOUNDED, UNCONFIRMED = range(7)

MAX_BREAKDOWNS = 20


class Progress(Record):
    phase: int
    ending: int
    iterations: int  # trust-region steps, evaluated or not
    breakdowns: int  # how often the points no longer determined a model
    restarts: int


@inlined
def enter(progress: Progress, phase: int) -> None:
    progress.phase = phase


@inlined
def finish(progress: Progress, ending: int) -> int:
    progress.ending = ending
    return FINISHED


@inlined
def count_iteration(progress: Progress) -> None:
    progress.iterations += 1


@inlined
def count_breakdown(progress: Progress) -> None:
    progress.breakdowns += 1
    if progress.breakdowns > MAX_BREAKDOWNS:
        finish(progress, BREAKDOWN)


def reopen(progress: Progress) -> None:
    progress.ending = RUNNING


def count_restart(progress: Progress) -> None:
    progress.restarts += 1
