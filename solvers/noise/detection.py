"""When to suspect noise. `convergence/roughness.py` measures it, while the loop waits.

On a smooth function the models' errors fall with the square of the radius, and at a kink with the
radius. If they have stopped falling, or if many values tie, the loop asks for a measurement.
"""

import math

from ..models.accuracy import Accuracy, typical_error
from ..models.merit import Merit, merit_error
from ..models.models import Models, allow_for_noise
from ..numerics.linalg import TINY
from ..numerics.scalars import exp, log
from ..runtime import Record, Vector, compiled, inlined
from ..space.points import Points, centre_values, rounding_length
from ..steps.radii import Radii

ABOVE_ROUNDING = 5e3  # roundings of x: at a finer resolution, close points would coincide


class Noise(Record):
    """What is found goes into `Models.noise`."""

    # What the caller has said.
    is_sought: bool
    is_declared: bool  # and the method goes on under it
    absolute: float
    relative: float

    is_found: bool
    is_handled: bool  # the run has changed to its method for noise
    is_stepped: bool  # the objective is constant or smooth in pieces, with jumps between them

    # The errors at a coarser resolution. Both resolutions are lengths of x.
    earlier_resolution: float
    earlier_error: float
    clear_resolution: float  # the function was last seen through the noise at this one

    measurements: int  # how many of them the level is the median of
    measured_at: float  # the objective's value then


def declare_noise(
    noise: Noise, absolute: float | None, relative: float | None, heeds: bool
) -> None:
    """Record the caller's noise level. A method that does not heed it only spares small steps."""
    noise.is_sought = heeds and absolute is None and relative is None
    noise.is_declared = heeds and bool(absolute or relative)
    noise.absolute, noise.relative = absolute or 0.0, relative or 0.0


def note_handled(noise: Noise) -> None:
    noise.is_handled = True


def forget_earlier_errors(noise: Noise) -> None:
    noise.earlier_resolution = noise.clear_resolution = 0.0


def note_found(noise: Noise, models: Models, levels: Vector, is_stepped: bool) -> None:
    """Take the level of each function's noise from a measurement, or from several."""
    for k, level in enumerate(levels):
        allow_for_noise(models, k, level)
    noise.is_found, noise.is_stepped = True, is_stepped


def count_measurements(noise: Noise, count: int, value: float) -> None:
    noise.measurements, noise.measured_at = count, value


@inlined
def declared_level(noise: Noise, points: Points) -> float:
    return max(noise.absolute, noise.relative * abs(centre_values(points)[0]))


@compiled
def least_gain(noise: Noise, models: Models, merit: Merit) -> float:
    """Return CONDOR's threshold: a smaller gain is not worth an evaluation."""
    if noise.is_handled:
        return 3.0 * merit_error(merit, models.noise)
    value = abs(centre_values(models.points)[0])
    return 0.5 * max(noise.absolute * (1.0 + noise.relative), noise.relative * value)


@compiled
def meets_declared_noise(noise: Noise, models: Models, merit: Merit, accuracy: Accuracy) -> bool:
    """Return whether the errors are down to the caller's level, and if so adopt that level."""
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
    has_stalled = earlier > 0.0 and (error > expected or _has_ties(models.points))
    if not (has_stalled and noise.clear_resolution > 0.0):
        noise.clear_resolution = max(earlier, resolution)
    noise.earlier_resolution, noise.earlier_error = resolution, error
    return has_stalled and radii.resolution > ABOVE_ROUNDING * rounding_length(models.points)


@compiled
def _has_ties(points: Points) -> bool:
    """Return whether several points have exactly the centre's value, as on a staircase."""
    ties = 0
    for j in range(points.count):
        ties += points.values[j, 0] == centre_values(points)[0]
    return ties > 2 and points.values.shape[1] == 1
