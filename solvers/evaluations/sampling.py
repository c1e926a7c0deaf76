"""The first samples: the centre, a step along each of n directions, a second one, then pairs.

The directions are the axes, unless hard constraints are in the way. No sample waits for the value
of another, so they can all be in flight together.
"""

from ..loop.state import EXTRA, NO_TARGET, READY, SAMPLE, SAMPLING, TRIAL, WAIT, State, swap_slots
from ..models.models import worst_violation
from ..numerics.linalg import (
    add,
    assign,
    dot,
    extend_basis,
    fill,
    norm,
    orthogonalise,
    reserve,
    scale,
    take_matrix,
)
from ..numerics.polytope import Polytope
from ..numerics.quadratic import linear_function
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..sockets import minimise
from ..space.frame import (
    reach,
    rounding_length,
    rows_in_reach,
    satisfies_rows,
    site_after,
    step_between,
)
from .error_codes import dwarfs
from .jobs import disown_all, launch, release, store

EMPTY = -1
MAX_PROBES = 6
STEEP = 1e3  # a first step may raise f by this many times its size


@compiled
def sample_afresh(s: State) -> None:
    """Keep the centre, and sample around it at the present radius."""
    swap_slots(s, 0, s.centre)
    for slot in range(1, s.slots):
        s.tickets[slot] = EMPTY
    for k in range(s.functions):
        fill(s.weights[k], 0.0)
    s.phase, s.has_model, s.count = SAMPLING, False, 1
    s.next_sample = s.known_directions = s.walls = s.probes = 0
    s.is_first_sampling = False
    disown_all(s)


@compiled
def _plan_directions(s: State, work: Vector) -> None:
    """Complete the known directions with feasible steps, each as independent as can be."""
    hard, work = rows_in_reach(s, s.hard_rows, s.radius, 0, work)
    every, work = rows_in_reach(s, s.rows, s.radius, 0, work)
    basis, work = take_matrix(work, s.n, s.n)
    for i in range(s.n):
        step = s.sample_steps[i]
        if i >= s.known_directions:
            extend_basis(basis, i, work)
            _step_along(step, s, basis[i], hard, every, work)
        assign(basis[i], 1.0, step)
        length = orthogonalise(basis[i], basis, i, work)
        if length > 0.0:
            scale(basis[i], 1.0 / length)
        else:
            extend_basis(basis, i, work)
    s.known_directions = s.n


@compiled
def _step_along(
    step: Vector, s: State, axis: Vector, hard: Polytope, every: Polytope, work: Vector
) -> None:
    forward, backward = reach(hard, axis, s.radius), reach(hard, axis, -s.radius)
    if forward == -backward and reach(every, axis, s.radius) < -reach(every, axis, -s.radius):
        forward = 0.0
    length = forward if forward >= -backward else backward
    assign(step, length, axis)
    if abs(length) > 0.499 * s.radius:
        return
    candidate, work = reserve(work, s.n)
    for _ in range(2):
        fill(candidate, 0.0)
        minimise(s, linear_function(axis, hard.normals), hard, s.radius, 0.5, candidate, work)
        if abs(dot(candidate, axis)) > abs(dot(step, axis)):
            assign(step, 1.0, candidate)
        scale(axis, -1.0)


@compiled
def next_sample(s: State, work: Vector) -> int:
    """Hand out the next sample. Idle workers get more of them than the first model needs."""
    if s.known_directions < s.n:
        _plan_directions(s, work)
    while s.next_sample < s.first_count and s.tickets[s.next_sample] != EMPTY:
        s.next_sample += 1
    full = (s.n + 1) * (s.n + 2) // 2
    if s.next_sample >= 8 * full:
        return WAIT
    step, work = reserve(work, s.n)
    number = s.next_sample
    sample_step(step, s, number if number < full else 1 + number % (full - 1), work)
    scale(step, 0.6 ** ((number - 1) // (full - 1)) if number >= full else 1.0)
    s.next_sample += 1
    return launch(s, step, SAMPLE, number)


@compiled
def sample_step(step: Vector, s: State, number: int, work: Vector) -> None:
    n = s.n
    hard, work = rows_in_reach(s, s.hard_rows, 2.0 * s.radius, 0, work)
    if number == 0:
        fill(step, 0.0)
    elif number <= n:
        assign(step, 1.0, s.sample_steps[number - 1])
    elif number <= 2 * n:
        axis = number - n - 1
        assign(step, _second_multiple(s, hard, axis), s.sample_steps[axis])
    else:
        first, gap = number - 2 * n - 1, 1
        while first >= n - gap:
            first, gap = first - (n - gap), gap + 1
        assign(step, _better_side(s, hard, first), s.sample_steps[first])
        add(step, _better_side(s, hard, first + gap), s.sample_steps[first + gap])
        most = min(1.0, s.radius / norm(step)) if s.cheap_constraints else 1.0
        scale(step, 1.0 if reach(hard, step, most) > 0.999 else min(most, 0.5))


@compiled
def _goes_downhill(s: State, slot: int, than: int) -> bool:
    known = slot < s.first_count and s.tickets[slot] != EMPTY and s.tickets[than] != EMPTY
    return known and s.values[slot, 0] < s.values[than, 0]


@compiled
def _second_multiple(s: State, hard: Polytope, axis: int) -> float:
    """Backwards if there is room; UOBYQA and CONDOR go on if the first step went downhill."""
    direction = s.sample_steps[axis]
    backward = reach(hard, direction, -1.0)
    forward = 0.0 if s.cheap_constraints else reach(hard, direction, 2.0)
    if s.monomials > s.n and forward == 2.0 and _goes_downhill(s, axis + 1, 0):
        return forward
    return backward if backward < -0.3 else forward if forward > 1.4 else 0.5


@compiled
def _better_side(s: State, hard: Polytope, axis: int) -> float:
    second = _second_multiple(s, hard, axis)
    return second if second < 0.0 and _goes_downhill(s, s.n + axis + 1, axis + 1) else 1.0


@compiled
def take_sample(s: State, berth: int, work: Vector) -> None:
    """File a sample in its slot. A second step may stand in for a first one that is slow."""
    slot = s.berth_target[berth]
    if s.first_count <= slot <= 2 * s.n:
        slot -= s.n
    if slot >= s.first_count or s.tickets[slot] != EMPTY:
        s.berth_role[berth], s.berth_target[berth] = EXTRA, NO_TARGET
        return
    if 0 < slot <= s.n:
        step = s.sample_steps[slot - 1]
        step_between(step, s, s.sites[s.centre], s.berth_sites[berth], work)
        if s.tickets[0] != EMPTY and _probe_again(s, berth, step, work):
            return
    store(s, berth, slot, slot == 0 or may_be_centre(s, berth))
    s.count += 1
    release(s, berth)
    if s.adaptive and s.is_first_sampling and 0 < slot <= s.n and s.tickets[0] != EMPTY:
        _move_start(s, slot)


@compiled
def _move_start(s: State, slot: int) -> None:
    """The samples that are still to go out may as well start from a better point."""
    keeps_directions = s.m == 0 and s.hard_rows == s.bounded
    start, value = s.values[0, 0], s.values[slot, 0]
    if keeps_directions and s.eligible[slot] and value < start and not dwarfs(start, value):
        swap_slots(s, 0, slot)
        s.centre = 0
        scale(s.sample_steps[slot - 1], -1.0)


@compiled
def _probe_again(s: State, berth: int, step: Vector, work: Vector) -> bool:
    """A step that raises f out of all proportion is far too long for its variable."""
    start, value = s.values[0, 0], s.berth_values[berth, 0]
    is_huge = s.moderate and dwarfs(value, start)
    is_steep = s.adaptive and not s.handles_noise and value - start > STEEP * abs(start) > 0.0
    if s.berth_tries[berth] >= MAX_PROBES or not (is_huge or is_steep):
        return False
    if is_huge:
        s.error_code = value
    shorter, work = reserve(work, s.n)
    assign(shorter, 0.1, step)
    if norm(shorter) < 1e3 * rounding_length(s):
        return False
    site_after(s.berth_sites[berth], s, shorter)
    s.berth_tries[berth] += 1
    s.berth_status[berth] = READY
    return True


@compiled
def starts_on_error_code(s: State) -> bool:
    """Sample again if the start's value dwarfs a neighbour's, or is huge and the same for all."""
    start, best, is_flat = s.values[0, 0], 0, s.m == 0
    for slot in range(1, s.count):
        is_flat &= s.values[slot, 0] == start
        if s.eligible[slot] and s.values[slot, 0] < s.values[best, 0]:
            best = slot
    if not (s.moderate and dwarfs(start, 1e5 if is_flat else s.values[best, 0])):
        return False
    s.error_code, s.centre = start, best
    sample_afresh(s)
    if is_flat:
        s.tickets[0], s.count = EMPTY, 0
    return True


@compiled
def may_be_centre(s: State, berth: int) -> bool:
    """The centre keeps the linear constraints, and with cheap constraints the nonlinear ones."""
    if s.cheap_constraints:
        allowed = max(0.01 * s.feasibility_tol, worst_violation(s, s.values[s.centre]))
        if worst_violation(s, s.berth_values[berth]) > allowed:
            return False
    return s.berth_role[berth] == TRIAL or satisfies_rows(s, s.berth_sites[berth])
