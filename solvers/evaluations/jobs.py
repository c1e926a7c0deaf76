"""Evaluations in flight."""

from ..loop.state import EXTRA, FREE, NO_TARGET, OUT, State
from ..numerics.linalg import assign
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..space.frame import site_after


@compiled
def launch(s: State, step: Vector, role: int, target: int) -> int:
    """Ask for the values at centre + step. The caller of `advance` keeps a berth free."""
    berth = 0
    while s.berth_status[berth] != FREE:
        berth += 1
    site_after(s.berth_sites[berth], s, step)
    s.berth_role[berth], s.berth_target[berth] = role, target
    s.berth_tries[berth] = s.berth_failures[berth] = 0
    if role > EXTRA:
        s.lead = berth
    return send_out(s, berth)


@compiled
def send_out(s: State, berth: int) -> int:
    assign(s.site, 1.0, s.berth_sites[berth])
    s.berth_status[berth], s.berth_ticket[berth] = OUT, s.next_ticket
    s.next_ticket += 1
    return berth


@compiled
def release(s: State, berth: int) -> None:
    s.berth_status[berth] = FREE
    if s.lead == berth:
        s.lead = -1


@compiled
def store(s: State, berth: int, slot: int, is_eligible: bool) -> None:
    """Copy what a berth holds into a slot of the interpolation set."""
    assign(s.sites[slot], 1.0, s.berth_sites[berth])
    assign(s.values[slot], 1.0, s.berth_values[berth])
    s.tickets[slot], s.eligible[slot] = s.berth_ticket[berth], is_eligible


@compiled
def disown_all(s: State) -> None:
    """The loop has changed its plans: whatever is in flight will be taken as a gift."""
    for berth in range(s.berths):
        s.berth_role[berth], s.berth_target[berth] = EXTRA, NO_TARGET
    s.lead = -1
