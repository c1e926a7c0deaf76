"""Is there noise? The model's errors raise the suspicion, and points close together settle it.

On a smooth function the errors fall with the square of the radius, and at a kink with the radius.
If they have stopped falling, one point is evaluated a thousandth of the radius from the centre,
where only noise can make an error of the same order. Four more on that line measure it.
"""

import math

from ..evaluations.jobs import launch
from ..loop.state import PROBE, PROBES, PROBING, REVIEWING, State
from ..models.models import merit_error
from ..numerics.linalg import TINY, assign, largest, norm, reserve, scale, subtract
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..space.frame import rounding_length

SPACING = 2e-3  # of the probes, in resolutions
ROUNDING = 1e-12  # relative noise below this is floating point's own


@compiled
def typical_error(s: State) -> float:
    """The median of the last three."""
    a, b, c = s.recent_errors[0], s.recent_errors[1], s.recent_errors[2]
    return max(min(a, b), min(max(a, b), c))


@compiled
def errors_have_stalled(s: State) -> bool:
    """Compare the errors with those at a resolution that was at least five times as coarse."""
    resolution, error = s.resolution * s.unit, typical_error(s)
    is_fresh = error < math.inf and s.errors_seen >= s.errors_seen_at_refinement + 3
    if not is_fresh or 5.0 * resolution > s.earlier_resolution > 0.0:
        return False
    expected = s.earlier_error * (resolution / (s.earlier_resolution + TINY)) ** 0.8
    has_stalled = s.earlier_resolution > 0.0 and (error > expected or _has_ties(s))
    if not (has_stalled and s.clear_resolution > 0.0):
        s.clear_resolution = max(s.earlier_resolution, resolution)
    s.earlier_resolution, s.earlier_error = resolution, error
    return has_stalled and SPACING * s.resolution > 10.0 * rounding_length(s)


@compiled
def _has_ties(s: State) -> bool:
    """Whether the objective seems rounded: it has ties, and its changes are whole quanta."""
    ties = 0
    for j in range(s.count):
        ties += s.values[j, 0] == s.values[s.centre, 0]
    return ties > 2 and s.multiples > 2 and s.quantum > 1e3 * _rounding(s, 0)


@compiled
def note_change(s: State, change: float) -> None:
    """Keep the greatest common divisor of the objective's changes, while they have one."""
    if change == 0.0 or change > 1e5 * s.quantum > 0.0:
        return
    larger, smaller = max(change, s.quantum), min(change, s.quantum)
    nothing = 1e-7 * smaller
    for _ in range(20):  # Euclid's algorithm
        if not (1e3 * nothing < smaller and larger < 1e5 * smaller):
            break
        larger, smaller = smaller, abs(larger - smaller * math.floor(larger / smaller + 0.5))
    if smaller <= nothing:
        s.quantum, s.multiples = larger, s.multiples + 1
    else:
        s.quantum, s.multiples = change, 0


@compiled
def next_probe(s: State, work: Vector) -> int:
    """On the line to the farthest point, which no hard constraint can cross."""
    step, work = reserve(work, s.n)
    subtract(step, s.points[largest(s.distances[: s.count])], s.points[s.centre])
    scale(step, (s.probes + 1) * SPACING * s.resolution / norm(step))
    s.phase = PROBING
    return launch(s, step, PROBE, 0)


@compiled
def take_probe(s: State, values: Vector, work: Vector) -> None:
    assign(s.probe_values[s.probes], 1.0, values)
    s.probes += 1
    if s.measurements == 0:
        s.noise_measured_at = s.values[s.centre, 0]
    change, work = reserve(work, s.functions)
    subtract(change, values, s.values[s.centre])
    if s.probes == 1 and not s.handles_noise:
        if change[0] == 0.0 and _has_ties(s):
            s.noise[0], s.has_noise, s.measurements = s.quantum / math.sqrt(12.0), True, 1
        elif merit_error(s, change) > 0.03 * typical_error(s) + _smooth_change(s):
            return
    elif s.probes < PROBES:
        return
    else:
        _measure_noise(s)
    s.probes, s.phase = 0, REVIEWING


@compiled
def _smooth_change(s: State) -> float:
    slope = norm(s.gradients[0])
    for i in range(s.m):
        slope += abs(s.multipliers[i]) * norm(s.gradients[i + 1])
    return SPACING * s.resolution * slope + _rounding(s, 0)


@compiled
def _rounding(s: State, k: int) -> float:
    """The errors of floating point: in the value, in terms that cancel, and in the site."""
    cancelled = min(0.01 * ROUNDING * abs(s.first_values[k]), 1e-9)
    moved = 100.0 * rounding_length(s) * norm(s.gradients[k])
    return max(ROUNDING * abs(s.values[s.centre, k]), cancelled, moved)


@compiled
def _measure_noise(s: State) -> None:
    """Pool what the second differences of five equally spaced values say with what is known.

    A smooth function's second differences are equal, and a jump leaves one of them at zero.
    """
    for k in range(s.functions):
        a, b, c = s.probe_values[0, k], s.probe_values[1, k], s.probe_values[2, k]
        d, e = s.probe_values[3, k], s.probe_values[4, k]
        first, second, third = a - 2.0 * b + c, b - 2.0 * c + d, c - 2.0 * d + e
        level = math.hypot(math.hypot(first, second), third) / math.sqrt(18.0)
        wobble = math.hypot(first - second, second - third) / math.sqrt(40.0)
        is_noise = wobble > 0.02 * level and min(abs(first), abs(third)) > 1e-4 * level
        if is_noise and level > _rounding(s, k):
            share = 1.0 / (s.measurements + 1.0) if s.noise[k] > 0.0 else 1.0
            s.noise[k] = math.hypot(math.sqrt(share) * level, math.sqrt(1.0 - share) * s.noise[k])
        elif k == 0 and s.measurements == 0:  # rounded values, or none of this noise is left
            s.noise[0] = min(s.noise[0], s.quantum / math.sqrt(12.0))
    s.has_noise = s.handles_noise or merit_error(s, s.noise) > 0.01 * typical_error(s)
    if s.has_noise:
        s.measurements += 1
    else:
        scale(s.noise, 0.0)
