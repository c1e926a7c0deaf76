"""Is there noise? The model's errors raise the suspicion, and points close together settle it.

On a smooth function the errors fall with the square of the radius, and at a kink with the radius.
If they have stopped falling, one point is evaluated a thousandth of the radius from the centre,
where only noise can make an error of the same order. Four more on that line measure it. A narrow
feature is as rough at that spacing, so three points far closer together must be rough too.
"""

import math

from ..models.accuracy import Accuracy, typical_error
from ..models.merit import Merit, merit_error
from ..models.models import Models, allow_for_noise
from ..numerics.linalg import TINY, assign, norm, reserve, scale, subtract
from ..numerics.scalars import exp, hypot, log, sqrt
from ..runtime import Matrix, Record, Vector, array, compiled, inlined
from ..space.points import Points, centre_values, farthest_slot, rounding_length
from ..steps.radii import Radii
from .quantum import Quantum, rounding_deviation, seems_rounded

PROBES, CLOSE_PROBES = 5, 3
SPACING, CLOSE_SPACING = 2e-3, 2e-5  # of the probes, in resolutions
MAX_RISE = 30.0  # a new measure so far above the last has met a pole or a cliff
ROUNDING = 1e-12  # relative noise below this is floating point's own


class Noise(Record):
    """What is found goes into `Models.noise`."""

    quantum: Quantum

    # What the caller has said.
    is_sought: bool
    is_declared: bool  # and the method goes on under it
    absolute: float
    relative: float

    is_found: bool
    is_handled: bool  # the run has changed to its method for noise
    first_values: Vector = array("functions")

    # The errors at a coarser resolution. Both resolutions are lengths of x.
    earlier_resolution: float
    earlier_error: float
    clear_resolution: float  # the function was last seen through the noise at this one

    probes: int
    probes_are_close: bool
    probe_values: Matrix = array(PROBES, "functions")
    measurements: int  # how many of them the level is the mean of
    measured_at: float  # the objective's value then


def declare_noise(
    noise: Noise, absolute: float | None, relative: float | None, heeds: bool
) -> None:
    """A method that does not heed noise only spares the steps that would gain less."""
    noise.is_sought = heeds and absolute is None and relative is None
    noise.is_declared = heeds and bool(absolute or relative)
    noise.absolute, noise.relative = absolute or 0.0, relative or 0.0


def note_handled(noise: Noise) -> None:
    noise.is_handled = True


def forget_earlier_errors(noise: Noise) -> None:
    noise.earlier_resolution = noise.clear_resolution = 0.0


def note_found(noise: Noise, models: Models, levels: Vector) -> None:
    """For noise that was met outside the loop, with a level for each function."""
    for k, level in enumerate(levels):
        allow_for_noise(models, k, level)
    noise.is_found, noise.measurements = True, 1


@inlined
def note_first_values(noise: Noise, values: Vector) -> None:
    assign(noise.first_values, 1.0, values)


@inlined
def declared_level(noise: Noise, points: Points) -> float:
    return max(noise.absolute, noise.relative * abs(centre_values(points)[0]))


@compiled
def least_gain(noise: Noise, models: Models, merit: Merit) -> float:
    """CONDOR's threshold: a smaller gain is not worth an evaluation."""
    if noise.is_handled:
        return 3.0 * merit_error(merit, models.noise)
    value = abs(centre_values(models.points)[0])
    return 0.5 * max(noise.absolute * (1.0 + noise.relative), noise.relative * value)


@compiled
def meets_declared_noise(noise: Noise, models: Models, merit: Merit, accuracy: Accuracy) -> bool:
    """Whether the errors have come down to the level that the caller gave. It is then found."""
    if noise.is_declared and typical_error(accuracy) < 10.0 * least_gain(noise, models, merit):
        allow_for_noise(models, 0, declared_level(noise, models.points))
        noise.is_found = True
        return True
    return False


@compiled
def errors_have_stalled(noise: Noise, models: Models, accuracy: Accuracy, radii: Radii) -> bool:
    """Compare the errors with those at a resolution that was at least five times as coarse."""
    resolution, error = radii.resolution * models.points.frame.unit, typical_error(accuracy)
    earlier = noise.earlier_resolution
    is_fresh = error < math.inf and accuracy.count >= accuracy.count_at_refinement + 3
    if not (noise.is_sought and is_fresh) or 5.0 * resolution > earlier > 0.0:
        return False
    expected = noise.earlier_error * exp(0.8 * log(resolution / (earlier + TINY)))
    has_stalled = earlier > 0.0 and (error > expected or _has_ties(noise, models))
    if not (has_stalled and noise.clear_resolution > 0.0):
        noise.clear_resolution = max(earlier, resolution)
    noise.earlier_resolution, noise.earlier_error = resolution, error
    return has_stalled and SPACING * radii.resolution > 10.0 * rounding_length(models.points)


@compiled
def probe_step(step: Vector, noise: Noise, points: Points, resolution: float) -> None:
    """On the line to the farthest point, which no hard constraint can cross."""
    subtract(step, points.y[farthest_slot(points)], points.y[points.centre])
    spacing = (CLOSE_SPACING if noise.probes_are_close else SPACING) * resolution
    scale(step, (noise.probes + 1) * max(spacing, 4.0 * rounding_length(points)) / norm(step))


@compiled
def take_probe(
    noise: Noise,
    models: Models,
    merit: Merit,
    values: Vector,
    error: float,
    resolution: float,
    work: Vector,
) -> bool:
    """`error` is the models' typical one. Returns whether the question is settled."""
    at_centre = centre_values(models.points)
    assign(noise.probe_values[noise.probes], 1.0, values)
    noise.probes += 1
    if noise.measurements == 0:
        noise.measured_at = at_centre[0]
    change, work = reserve(work, len(values))
    subtract(change, values, at_centre)
    if noise.probes_are_close:
        if noise.probes < CLOSE_PROBES:
            return False
        _confirm_noise(noise, models, merit, error)
    elif noise.probes == 1 and not noise.is_handled:
        smooth_change = _smooth_change(noise, models, merit, resolution)
        if change[0] == 0.0 and _has_ties(noise, models):
            allow_for_noise(models, 0, rounding_deviation(noise.quantum))
            noise.is_found, noise.measurements = True, 1
        elif merit_error(merit, change) > 0.03 * error + smooth_change:
            return False
    elif noise.probes < PROBES:
        return False
    else:
        _measure_noise(noise, models)
        noise.probes_are_close = not noise.is_handled and _keep_if_large(models, merit, error)
        noise.measurements += noise.is_handled
    noise.probes = 0
    return not noise.probes_are_close


@inlined
def abandon_probes(noise: Noise) -> None:
    noise.probes, noise.probes_are_close = 0, False


@inlined
def forget_measurements(noise: Noise) -> None:
    noise.measured_at, noise.measurements = 0.0, 0


@compiled
def _has_ties(noise: Noise, models: Models) -> bool:
    """Whether the objective seems rounded: it has ties, and its changes are whole quanta."""
    points, ties = models.points, 0
    for j in range(points.count):
        ties += points.values[j, 0] == centre_values(points)[0]
    is_coarse = noise.quantum.size > 1e3 * _rounding(noise, models, 0)
    return ties > 2 and seems_rounded(noise.quantum) and is_coarse


@compiled
def _smooth_change(noise: Noise, models: Models, merit: Merit, resolution: float) -> float:
    slope = norm(models.gradients[0])
    for i in range(merit.m):
        slope += abs(merit.multipliers[i]) * norm(models.gradients[i + 1])
    return SPACING * resolution * slope + _rounding(noise, models, 0)


@compiled
def _rounding(noise: Noise, models: Models, k: int) -> float:
    """The errors of floating point: in the value, in terms that cancel, and in x."""
    cancelled = 0.01 * ROUNDING * abs(noise.first_values[k])
    moved = 100.0 * rounding_length(models.points) * norm(models.gradients[k])
    return max(ROUNDING * abs(centre_values(models.points)[k]), cancelled, moved)


@compiled
def _measure_noise(noise: Noise, models: Models) -> None:
    """Pool what the probes say with what is known."""
    for k in range(models.functions):
        known, level = models.noise[k], _roughness(noise.probe_values, k)
        if level > _rounding(noise, models, k):
            level = min(level, MAX_RISE * known) if known > 0.0 else level
            share = 1.0 / (noise.measurements + 1.0) if known > 0.0 else 1.0
            pooled = hypot(sqrt(share) * level, sqrt(1.0 - share) * known)
            allow_for_noise(models, k, pooled)
        elif k == 0 and noise.measurements == 0:  # rounded values, or none of this noise is left
            allow_for_noise(models, 0, min(known, rounding_deviation(noise.quantum)))


@compiled
def _confirm_noise(noise: Noise, models: Models, merit: Merit, error: float) -> None:
    """Close up, noise is as rough as before, or a staircase. Anything else has become smooth."""
    at_centre, values = centre_values(models.points), noise.probe_values
    for k in range(models.functions):
        a, b, c, d = at_centre[k], values[0, k], values[1, k], values[2, k]
        level = hypot(a - 2.0 * b + c, b - 2.0 * c + d) / sqrt(12.0)
        if not (level > 0.08 * models.noise[k] or a == b or b == c or c == d):
            allow_for_noise(models, k, 0.0)
    noise.is_found, noise.probes_are_close = _keep_if_large(models, merit, error), False
    noise.measurements += noise.is_found


@compiled
def _keep_if_large(models: Models, merit: Merit, error: float) -> bool:
    """Noise that explains too little of the models' error is forgotten."""
    is_large = merit_error(merit, models.noise) > 0.01 * error
    for k in range(0 if is_large else models.functions):
        allow_for_noise(models, k, 0.0)
    return is_large


@compiled
def _roughness(values: Matrix, k: int) -> float:
    """The deviation that the second differences of five equally spaced values show, or 0.

    A smooth function's second differences are equal, and a jump leaves one of them at zero.
    """
    a, b, c, d, e = values[0, k], values[1, k], values[2, k], values[3, k], values[4, k]
    first, second, third = a - 2.0 * b + c, b - 2.0 * c + d, c - 2.0 * d + e
    level = hypot(hypot(first, second), third) / sqrt(18.0)
    wobble = hypot(first - second, second - third) / sqrt(40.0)
    is_noise = wobble > 0.02 * level and min(abs(first), abs(third)) > 1e-4 * level
    return level if is_noise else 0.0
