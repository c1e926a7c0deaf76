"""Going on under noise: the models become regressions, and the resolution follows the noise.

A wide design sees through more noise, and a narrow one fits a quadratic better. So the resolution
is steered until the models' errors are a small multiple of the noise. Steps that the models cannot
tell from noise give way to pairs of new points around the centre, which sharpen the gradient.
"""

import math

from ..evaluations.jobs import launch
from ..loop.state import DESIGN, ENDING, GO_ON, LAST, STEPPING, State
from ..models.models import lagrangian, merit_error, predicted_decrease, worst_violation
from ..numerics.linalg import assign, largest, norm, reserve
from ..numerics.quadratic import curvature_along
from ..runtime.lowering import compiled
from ..runtime.records import Vector
from ..space.frame import rounding_length, step_between
from ..steps.geometry import scattered_step
from .detection import next_probe

ERRORS_PER_NOISE = 2.0
LEAST_SIGNAL, MOST_SIGNAL = 3.0, 1000.0  # how much the objective varies over a design, in noises
CALM = 0.05  # a spell that gains less than this much of the noise has not paid
MAX_STALLED_SPELLS = 12
MEASUREMENTS = 3  # one alone can be wrong by a factor of five


def review_under_noise(s: State, work: Vector) -> int:
    s.phase = STEPPING
    noise, value = merit_error(s, s.noise), abs(s.values[s.centre, 0])
    spell = 2 * s.n + 6
    s.reviews += 1
    if not s.detects_noise:
        s.noise[0] = max(s.noise_abs, s.noise_rel * value)
    elif abs(s.noise_measured_at) > max(3.0 * value, 30.0 * s.noise[0]):  # it may be relative
        s.noise_measured_at, s.measurements, s.calm_spells = 0.0, 0, 0
        return next_probe(s, work)
    elif s.reviews % spell == 1 and s.measurements < MEASUREMENTS and s.multiples <= 2:
        return next_probe(s, work)
    step, work = reserve(work, s.n)
    if s.reviews % spell == 0 and _has_settled(s, noise, work):
        s.phase = ENDING
        return launch(s, s.step, LAST, 0) if s.step_is_short and s.predicted > 0.0 else GO_ON
    is_infeasible = worst_violation(s, s.values[s.centre]) > s.feasibility_tol
    is_due = s.reviews % (3 if is_infeasible else s.n + 3) == 0
    if s.step_is_short and s.predicted > 0.0 and is_due:
        return launch(s, s.step, LAST, 0)
    radius = s.resolution * (1.0 - 0.3 * (0.618 * (s.designs // 2) % 1.0))
    scattered_step(step, s, s.designs, radius, s.hard_rows, work)
    s.designs += 1
    _steer(s, step, noise, work)
    return launch(s, step, DESIGN, 0)


@compiled
def _steer(s: State, step: Vector, noise: float, work: Vector) -> None:
    """Move the resolution a little, by the last design point's error and the next one's signal."""
    model, work = lagrangian(s, s.gradients[0], work)
    rise = 0.5 * abs(curvature_along(model, step, work))
    s.signal += (rise + s.free_slope * s.resolution - s.signal) / (s.n + 1.0)
    excess = math.log(s.design_error / (ERRORS_PER_NOISE * noise + 1e-300) + 1e-300)
    excess = min(max(excess, -1.0), 1.0)
    longest = s.resolution * s.unit * s.axis_reach[largest(s.axis_reach)]
    if s.signal < LEAST_SIGNAL * noise:
        excess = min(excess, -0.5)
    if s.signal > MOST_SIGNAL * noise or longest > 1e3 * (s.radius_init + norm(s.sites[s.centre])):
        excess = max(excess, 0.0)
    factor = math.exp(-excess / (s.n + 2.0))
    finest = max(s.radius_final / longest * s.resolution, 1e3 * rounding_length(s))
    s.resolution = max(factor * s.resolution, finest)
    s.radius = max(s.radius, s.resolution)


@compiled
def _has_settled(s: State, noise: float, work: Vector) -> bool:
    """Whether the last spells of evaluations have gained only a small part of the noise."""
    step, work = reserve(work, s.n)
    step_between(step, s, s.sites[s.centre], s.spell_site, work)
    gain = abs(predicted_decrease(s, step, work)) + s.predicted
    resolution = s.resolution * s.unit
    is_steady = 0.5 < resolution / (s.spell_resolution + 1e-300) < 2.0
    s.calm_spells = s.calm_spells + 1 if gain <= CALM * noise and is_steady else 0
    assign(s.spell_site, 1.0, s.sites[s.centre])
    s.spell_resolution = resolution
    s.stalled_spells = s.stalled_spells + 1 if gain <= 2.0 * noise else 0
    return s.calm_spells >= 2 or s.stalled_spells >= MAX_STALLED_SPELLS
