"""Points for idle workers, while the loop waits for its own.

They are chosen on a twin of the state, in which every point in flight has already come back with
the values that the models predict. So no two of them answer the same question.
"""

from .absorbing import absorb
from .berths import launch
from .compiling import compiled
from .frame import site_after, step_between
from .geometry import geometry_step
from .linalg import largest, reserve
from .memory import Vector
from .models import predict
from .state import EXTRA, OUT, SAMPLING, WAIT, State


def propose_helper(s: State, twin: State) -> int:
    """The caller has copied the state into its twin."""
    work = s.work
    step, work = reserve(work, s.n)
    if not _choose_point(step, twin, work):
        return WAIT
    site, work = reserve(work, s.n)
    site_after(site, twin, step)
    step_between(step, s, s.sites[s.centre], site, work)
    return launch(s, step, EXTRA, twin.helper_kind)


@compiled
def _believe(s: State, berth: int, work: Vector) -> None:
    step, work = reserve(work, s.n)
    step_between(step, s, s.sites[s.centre], s.berth_sites[berth], work)
    predict(s.berth_values[berth], s, step, work)
    absorb(s, berth, work)


@compiled
def _choose_point(step: Vector, s: State, work: Vector) -> bool:
    for berth in range(s.berths):
        if s.berth_status[berth] == OUT and s.phase != SAMPLING:
            _believe(s, berth, work)
    if s.phase == SAMPLING:
        return False
    slot = largest(s.distances[: s.count])
    return geometry_step(step, s, slot, s.radius, work) > 0.0
