"""The checks know no records. Here the loop's state is put in their terms: samples and claims."""

from dataclasses import replace

import numpy as np

from ..convergence.claim import Claim, Limits
from ..convergence.examination import WORTHWHILE
from ..convergence.judge import Start
from ..evaluations.jobs import divide_arrivals
from ..interface import Array, Domain, Settings
from ..loop.state import State
from ..loop.stopping import negligible_gain
from ..models.merit import set_limits, set_tolerance
from ..models.models import derivatives_at_centre
from ..noise.detection import note_first_values
from ..numerics.linalg import EPSILON
from ..space.points import centre_values, centre_x, divide_values
from ..space.scales import scales_at
from .first_steps import UNMOVED, Samples

TOLERANCE = 1e-7  # a fall by less than this share of the value is of no account,
LEAST, MOST = 1e-15, 1e-9  # within these shares of the objective's variation
AT_WALL = 100.0  # times the greatest of those
ROUNDINGS = 30.0  # so many may add up in one value
DEVIATIONS = 5.0  # of noise, for a difference of two values that is surely real
LOOP_FEASIBILITY = 1e-8  # in the constraints' units, where the caller has given no tolerance


def first_samples(s: State) -> Samples:
    points, n = s.points, s.points.n
    steps = s.frame.unit * s.sampling.steps @ s.frame.axes
    changes = (
        s.sampling.changes.copy()
        if s.sampling.is_first
        else points.values[1 : n + 1] - points.values[0]
    )
    return Samples(points.x[0].copy(), points.values[0].copy(), steps, changes)


def describe_start(
    origin: Array, samples: Samples, scales: Array, lowest: tuple[Array, Array] | None
) -> Start:
    changes, value = samples.changes[:, 0], float(samples.values[0])
    # A fall counts in full. A rise may be any size, so it counts only up to the value.
    size = max(-changes.min(), min(np.abs(changes).max(), abs(value) or np.inf))
    effects = np.abs(changes) @ (np.abs(samples.steps) > 0.5 * scales)
    return Start(origin, value, float(size), effects, lowest)


def adopt_units(s: State, samples: Samples, settings: Settings) -> Limits:
    """Divide each constraint by its change over a step; by a power of two, so nothing rounds."""
    merit, tolerance = s.merit, settings.feasibility_tol
    if not merit.m:
        return Limits(*[merit.lower] * 4)
    lengths = np.abs(samples.steps / s.scales.lengths).max(axis=1, keepdims=True)
    changes = np.abs(samples.changes[:, 1:] / lengths).max(axis=0)
    levels = np.abs(samples.values[1:])  # these stand in for a change that is next to none
    sizes = np.where(changes > UNMOVED * levels, changes, levels)
    units = np.where((sizes > 0.0) & (sizes < 1e300), 2.0 ** (np.frexp(sizes)[1] - 1.0), 1.0)
    tolerances = tolerance / (np.maximum(units, 1.0) if settings.guesses_tolerance else units)
    set_limits(merit, merit.lower / units, merit.upper / units)
    divide_values(s.points, np.append(1.0, units))
    divide_arrivals(s.jobs, np.append(1.0, units))
    note_first_values(s.noise, s.points.values[0])
    is_free = settings.guesses_tolerance and not merit.is_cheap
    set_tolerance(merit, LOOP_FEASIBILITY if is_free else tolerances.min())
    return Limits(merit.lower.copy(), merit.upper.copy(), tolerances, units)


def claim_of(s: State, domain: Domain, limits: Limits, start: Start, settings: Settings) -> Claim:
    """That the centre is a minimum."""
    x, values = centre_x(s.points).copy(), centre_values(s.points).copy()
    scales = scales_at(s.scales, x)
    gradients, hessians = _derivatives(s, scales)
    size = _variation(max(start.value - values[0], start.size), gradients, hessians)
    if s.noise.is_handled:
        values, limits, blur = _allow_for_noise(s, values, limits)
        resolution = s.radii.resolution * s.frame.unit * s.frame.axis_reach
    else:
        blur = ROUNDINGS * EPSILON * abs(values[0])
        resolution = np.maximum(s.scales.finest, s.scales.finest_share * scales)
    tolerance = min(max(TOLERANCE * abs(values[0]), LEAST * size), MOST * size)
    if s.points.walls.count:  # the loop knows their place only so well
        tolerance = AT_WALL * MOST * size
    negligible = float(negligible_gain(s.stopping, values[0]))
    return Claim(
        x,
        values,
        domain,
        limits,
        scales=scales,
        first_steps=s.scales.lengths.copy(),
        resolution=resolution,
        finest=s.scales.finest * (not settings.guesses_final),
        grain=np.maximum(EPSILON * np.abs(x), settings.grain),
        gradients=gradients,
        hessians=hessians,
        size=float(size),
        blur=float(blur),
        tolerance=float(max(tolerance, blur, negligible / WORTHWHILE, 1e-300)),
        negligible=negligible,
        models_kinks=settings.aggregate is not None,
        has_walls=bool(s.points.walls.count),
        is_noisy=bool(s.noise.is_handled),
        may_be_noisy=bool(s.noise.is_sought),
    )


def _variation(so_far: float, gradients: Array, hessians: Array | None) -> float:
    """The run's whole fall, or the model's change over one scale if that is less."""
    if hessians is None:
        return so_far
    local = np.abs(gradients[0]).max() + np.abs(hessians[0].diagonal()).max()
    return local if 0.0 < local < so_far else so_far


def _allow_for_noise(s: State, values: Array, limits: Limits) -> tuple[Array, Limits, float]:
    """The regression's values at the centre, wider tolerances, and the noise in a difference."""
    models, noise = s.models, s.models.noise
    residuals = models.ridge * models.weights[:, s.points.centre] * np.append(1.0, noise[1:] > 0.0)
    blur = DEVIATIONS * (noise[0] + np.abs(s.merit.multipliers) @ noise[1:])
    return values - residuals, replace(limits, tolerances=limits.tolerances + 3.0 * noise[1:]), blur


def _derivatives(s: State, scales: Array) -> tuple[Array, Array | None]:
    """Of every model, for steps that are measured in the scales."""
    if not s.models.curved:
        return s.models.gradients @ s.frame.duals * (scales / s.frame.unit), None
    gradients, hessians = derivatives_at_centre(s.models)
    hessians *= scales
    hessians *= scales[:, None]
    return gradients * scales, hessians
