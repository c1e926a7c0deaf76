"""Going on under noise: the models become regressions, and the resolution follows the noise.

A wide design sees through more noise, and a narrow one fits a quadratic better. So the resolution
is steered until the models' errors are a small multiple of the noise. Steps that the models cannot
tell from noise give way to pairs of new points around the centre, which sharpen the gradient.
"""

import numpy as np

from ..evaluations.jobs import DESIGN, LAST
from ..models.merit import Merit, centre_is_infeasible, lagrangian, merit_error, predicted_decrease
from ..models.models import Models, allow_for_noise, set_ridge
from ..numerics.linalg import TINY, assign
from ..numerics.quadratic import curvature_along
from ..numerics.scalars import exp, log, sqrt, square
from ..runtime import Record, Vector, array, compiled, inlined, part
from ..space.points import Points, centre_values, centre_x, rounding_length, step_to
from ..steps.geometry import scattered_step
from ..steps.radii import Radii, final_resolution, set_resolution
from ..steps.trial import Trial, is_untried_gain
from .detection import Noise, declared_level

ERRORS_PER_NOISE = 2.0
LEAST_SIGNAL, MOST_SIGNAL = 3.0, 1000.0  # how much the objective varies over a design, in noises
CALM = 0.05  # a round that gains less than this much of the noise has not paid
MAX_STALLED_ROUNDS = 12
MAX_STEPPED_ROUNDS = 2  # more points do not average the jumps of exact values out
OUTLIER = 5.0  # in usual errors: a value so far from the regression stays out of it
VAST = 30.0  # in scales
MEASUREMENTS = 3  # one alone can be wrong by a factor of five

SETTLED, MEASURE = -1, -2  # in the place of a role: the run can end; the noise is to be measured


class Regression(Record):
    """Progress is judged over rounds of 2 n + 6 turns. A review is one, or with workers more."""

    signal: float
    design_error: float  # at the last design point
    designs: int
    reviews: int
    turn: int  # how far the round has come
    company: int  # how many points idle workers have added since the last review
    calm_rounds: int
    stalled_rounds: int
    round_start: Vector = array("n")
    round_resolution: float  # as a length of x


def regression_slots(n: int) -> int:
    return min((n + 1) * (n + 2) + 10 * n + 40, 400)


def forget_rounds(regression: Regression) -> None:
    regression.calm_rounds = regression.stalled_rounds = 0


def favourite_slot(models: Models, merit: Merit) -> int:
    """Return the slot of the point that the regressions believe best."""
    points, noise = models.points, models.noise[1:]
    values, slots = points.values[: points.count], np.arange(points.count)
    fitted = values - models.ridge * models.weights[:, : points.count].T
    levels = np.where(noise > 0.0, fitted[:, 1:], values[:, 1:])
    gaps = np.maximum(merit.lower - levels, levels - merit.upper)
    violations = (gaps - 0.5 * noise).max(axis=1, initial=merit.tolerance)
    return int(np.lexsort((slots, fitted[:, 0], violations, points.eligible[slots] == 0))[0])


@compiled
def choose_ridge(regression: Regression, models: Models, merit: Merit, radii: Radii) -> None:
    """Set the ridge to the variance of the noise over that of the doubt about the curvature."""
    level = merit_error(merit, models.noise) + TINY
    doubt = 0.1 * regression.signal * square(radii.radius / radii.resolution)
    set_ridge(models, max(square(level / (level + doubt)), 1e-8))


@compiled
def note_design_error(regression: Regression, error: float, beta: float, ridge: float) -> None:
    """Record a design point's error, which counts for less where the regression knew little."""
    regression.design_error = error / max(1.0, 0.3 * sqrt(beta / ridge))


@compiled
def is_outlier(noise: Noise, models: Models, error: float, usual: float, beta: float) -> bool:
    """Return whether an error is far beyond the `usual`, where the regression knew the value."""
    if not models.ridge > 0.0 or noise.is_stepped:
        return False
    doubt = max(1.0, 0.3 * sqrt(beta / models.ridge))
    return error > OUTLIER * doubt * max(usual, models.noise[0])


@inlined
def count_batch_points(regression: Regression, count: int) -> None:
    regression.company += count


@part
def review_under_noise(
    regression: Regression,
    noise: Noise,
    trial: Trial,
    models: Models,
    merit: Merit,
    radii: Radii,
    step: Vector,
    work: Vector,
) -> int:
    """Return the role of the next evaluation: the LAST trial, or a DESIGN point at `step`."""
    raise NotImplementedError


@compiled
def review_by_regression(
    regression: Regression,
    noise: Noise,
    trial: Trial,
    models: Models,
    merit: Merit,
    radii: Radii,
    step: Vector,
    work: Vector,
) -> int:
    level, points = merit_error(merit, models.noise), models.points
    regression.reviews += 1
    is_first = regression.turn == 0
    pace = _advance_round(regression, points.n)
    if not noise.is_sought:
        allow_for_noise(models, 0, declared_level(noise, points))
    elif abs(noise.measured_at) > max(3.0 * abs(centre_values(points)[0]), 10.0 * models.noise[0]):
        regression.calm_rounds = 0  # the noise may be relative
        return MEASURE
    elif is_first and noise.measurements < MEASUREMENTS and not noise.is_stepped:
        return MEASURE
    if regression.turn == 0:
        step_to(step, points, regression.round_start, work)
        gain = abs(predicted_decrease(models, merit, step, work)) + trial.predicted
        if _has_settled(regression, points, radii, gain, level, noise.is_stepped):
            return SETTLED
    period = 3 if centre_is_infeasible(merit, points) else max((points.n + 3) // pace, 2)
    if is_untried_gain(trial) and regression.reviews % period == 0:
        return LAST
    design_step(step, points, regression.designs, 0, radii.resolution, work)
    regression.designs += 1
    model, work = lagrangian(models, merit, models.gradients[0], work)
    rise = 0.5 * abs(curvature_along(model, step, work)) + trial.free_slope * radii.resolution
    _steer(regression, radii, points, rise, level)
    return DESIGN


@compiled
def _advance_round(regression: Regression, n: int) -> int:
    """Advance the round, and return by how many turns: one more for each two extra points."""
    pace = min(1 + regression.company // 2, n + 1)
    regression.turn = regression.turn + pace if regression.turn + pace < 2 * n + 6 else 0
    regression.company = 0
    return pace


@compiled
def design_step(
    step: Vector, points: Points, number: int, series: int, resolution: float, work: Vector
) -> None:
    """Choose opposite pairs round the centre. Another `series` has other directions."""
    radius = resolution * (1.0 - 0.3 * (0.618 * (number // 2) % 1.0))
    scattered_step(step, points, 1_000_000 * series + number, radius, False, work)


@compiled
def _steer(regression: Regression, radii: Radii, points: Points, rise: float, level: float) -> None:
    """Move the resolution a little, by the last design point's error and the next one's rise."""
    regression.signal += (rise - regression.signal) / (points.n + 1.0)
    excess = log(regression.design_error / (ERRORS_PER_NOISE * level + 1e-300) + 1e-300)
    excess = min(max(excess, -1.0), 1.0)
    if regression.signal < LEAST_SIGNAL * level:
        excess = min(excess, -0.5)
    if regression.signal > MOST_SIGNAL * level or is_vast(radii, points):
        excess = max(excess, 0.0)
    factor = exp(-excess / (points.n + 2.0))
    finest = max(final_resolution(radii, points), 1e3 * rounding_length(points))
    set_resolution(radii, max(factor * radii.resolution, finest))


@compiled
def is_vast(radii: Radii, points: Points) -> bool:
    """Return whether the shortest step can take a variable far beyond its scale.

    The scale does not grow with the variable here, or one that has no effect would run away.
    """
    frame = points.frame
    for i in range(points.n):
        if radii.resolution * frame.unit * frame.axis_reach[i] > VAST * radii.scales.lengths[i]:
            return True
    return False


@compiled
def _has_settled(
    regression: Regression, points: Points, radii: Radii, gain: float, level: float, is_exact: bool
) -> bool:
    """End a round; say whether the last ones have gained only a small part of the noise."""
    resolution = radii.resolution * points.frame.unit
    is_calm = (
        gain <= CALM * level and 0.5 < resolution / (regression.round_resolution + 1e-300) < 2.0
    )
    regression.calm_rounds = regression.calm_rounds + 1 if is_calm else 0
    regression.stalled_rounds = regression.stalled_rounds + 1 if gain <= 2.0 * level else 0
    assign(regression.round_start, 1.0, centre_x(points))
    regression.round_resolution = resolution
    most = MAX_STEPPED_ROUNDS if is_exact else MAX_STALLED_ROUNDS
    return regression.calm_rounds >= 2 or regression.stalled_rounds >= most
