"""Is a failure sporadic, or is there a wall? A point very near to the failed one tells.

If that works, the run goes on as if nothing had failed. If more of them fail than chance explains,
there is a wall.
"""

from ..evaluations.jobs import SAMPLE
from ..numerics.scalars import log
from ..runtime import Record, compiled, inlined
from ..steps.radii import Radii, shrink_after_failure

FALSE_WALL = 0.003  # the accepted chance that sporadic failures in a row are taken for a wall
WALL_TESTS = 4  # for each variable, before the walls are believed at a resolution


class FailureCounts(Record):
    """Counted from the first failure on."""

    successes: int
    failures: int  # of the points that the loop waited for
    rescues: int  # failures after which a nearby point worked
    dead_ends: int  # failures after which none did
    setbacks: int  # dead ends at the least radius since the centre last moved
    wall_tests: int  # at this resolution


@compiled
def count_success(outcomes: FailureCounts, role: int, failures_before: int) -> None:
    if failures_before and (role != SAMPLE or failures_before == 1):
        outcomes.rescues += 1
    outcomes.successes += 1


@compiled
def deserves_retry(outcomes: FailureCounts, retries: int) -> bool:
    """Count a failure, and say whether more nearby points must fail before a wall is blamed."""
    outcomes.failures += 1
    rescues, dead_ends = outcomes.rescues, outcomes.dead_ends
    if rescues == 0 or rescues < 0.1 * dead_ends:
        return retries < (3 - dead_ends if dead_ends < 3 else int(outcomes.failures % 16 == 0))
    rate = (rescues + 1.0) / (outcomes.successes + 3.0)
    return retries < min(int(log(FALSE_WALL) / log(rate)) + (dead_ends < rescues), 10)


@compiled
def step_back(outcomes: FailureCounts, radii: Radii, retries: int, n: int) -> None:
    """Count a step that a wall has stopped, and shrink the radius if it can be."""
    outcomes.dead_ends += retries > 0
    if radii.radius > radii.resolution:
        shrink_after_failure(radii, n)
    else:
        outcomes.setbacks += 1


@inlined
def is_cornered(outcomes: FailureCounts, n: int) -> bool:
    """Return whether so many steps have failed that this resolution has no more to give."""
    return outcomes.setbacks > _most_setbacks(n)


@inlined
def _most_setbacks(n: int) -> int:
    return 2 * n + 3


@inlined
def forget_setbacks(outcomes: FailureCounts) -> None:
    outcomes.setbacks = 0


@compiled
def take_wall_test(outcomes: FailureCounts, is_in_doubt: bool, n: int) -> bool:
    """Return whether the walls need another test at this resolution, and count it."""
    if is_in_doubt and outcomes.wall_tests < WALL_TESTS * n:
        outcomes.wall_tests += 1
        outcomes.setbacks = min(outcomes.setbacks, _most_setbacks(n))  # one more step for each test
        return True
    outcomes.setbacks = outcomes.wall_tests = 0
    return False
