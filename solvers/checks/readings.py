"""The loop's state, put in the terms of the checks: samples, limits and claims."""

import numpy as np

from ..convergence.certification import Start
from ..convergence.claim import Claim, Limits
from ..convergence.examination import with_noise
from ..core import believed_slot
from ..evaluations.jobs import divide_arrivals
from ..failures.history import WORKS
from ..interface import Array, Domain, Settings
from ..loop.state import State
from ..loop.stopping import negligible_gain
from ..models.merit import set_limits, set_tolerance
from ..models.models import derivatives_at_centre
from ..noise.detection import declared_level
from ..numerics.linalg import EPSILON
from ..space.points import divide_values
from ..space.scales import scales_at
from .first_steps import Samples
from .thresholds import LOOP_FEASIBILITY, UNMOVED


def first_samples(s: State) -> Samples:
    points, n = s.points, s.points.n
    steps = s.frame.unit * s.sampling.steps @ s.frame.axes
    changes = (
        s.sampling.changes.copy()
        if s.sampling.is_first
        else points.values[1 : n + 1] - points.values[0]
    )
    return Samples(points.x[0].copy(), points.values[0].copy(), steps, changes)


def describe_start(s: State, samples: Samples, settings: Settings) -> Start:
    steps = s.scales.lengths.copy()
    effects = np.abs(samples.changes[:, 0]) @ (np.abs(samples.steps) > 0.5 * steps)
    origin, value = s.scales.origin.copy(), float(samples.values[0])
    return Start(origin, value, steps, effects, settings.log_growth)


def adopt_units(s: State, samples: Samples, settings: Settings) -> Limits:
    """Divide each constraint by its change over a step; by a power of two, so nothing rounds."""
    merit, tolerance = s.merit, settings.feasibility_tol
    if not merit.m:
        return Limits(*[merit.lower] * 4)
    lengths = np.abs(samples.steps / s.scales.lengths).max(axis=1, keepdims=True)
    changes = np.abs(samples.changes[:, 1:] / lengths).max(axis=0)
    sides = np.abs([samples.values[1:], merit.lower, merit.upper])
    levels = np.where(sides < 1e20, sides, 0.0)[1:].max(axis=0) * (
        changes < UNMOVED * np.minimum(sides[1], sides[2])
    )
    levels = np.maximum(levels, sides[0])  # these stand in for a change that is next to none
    sizes = np.where(changes > UNMOVED * levels, changes, levels)
    units = np.where((sizes > 0.0) & (sizes < 1e300), 2.0 ** (np.frexp(sizes)[1] - 1.0), 1.0)
    tolerances = tolerance / (np.maximum(units, 1.0) if settings.guesses_tolerance else units)
    set_limits(merit, merit.lower / units, merit.upper / units)
    divide_values(s.points, np.append(1.0, units))
    divide_arrivals(s.jobs, np.append(1.0, units))
    is_free = settings.guesses_tolerance and not merit.is_cheap
    set_tolerance(merit, LOOP_FEASIBILITY if is_free else tolerances.min())
    return Limits(merit.lower.copy(), merit.upper.copy(), tolerances, units)


def claim_of(s: State, domain: Domain, limits: Limits, settings: Settings) -> Claim:
    """Return the claim that the loop's best point is a minimum."""
    slot = believed_slot(s)
    x, values = s.points.x[slot].copy(), s.points.values[slot].copy()
    scales = scales_at(s.scales, x)
    gradients, hessians = _derivatives(s, scales)
    if s.noise.is_handled:
        resolution = s.radii.resolution * s.frame.unit * s.frame.axis_reach
    else:
        resolution = np.maximum(s.scales.finest, s.scales.finest_share * scales)
    works = s.chart.labels == WORKS
    claim = Claim(
        x,
        values,
        domain,
        limits,
        scales=scales,
        resolution=resolution,
        finest=s.scales.finest * (not settings.guesses_final),
        grain=np.maximum(EPSILON * np.abs(x), settings.grain),
        gradients=gradients,
        hessians=hessians,
        noise=np.zeros(len(values)),
        interior=s.chart.x[works].mean(axis=0) if works.any() else s.scales.origin.copy(),
        fails_by_chance=s.outcomes.rescues > s.outcomes.dead_ends,
        declared_noise=float(declared_level(s.noise, s.points)),
        negligible=float(negligible_gain(s.stopping, values[0])),
        models_kinks=settings.aggregate is not None,
        has_walls=bool(s.points.walls.count),
        may_regress=bool(s.noise.is_sought or s.noise.is_declared),
    )
    if not s.noise.is_handled:
        return claim
    return with_noise(claim, s.models.noise.copy(), bool(s.noise.is_stepped))


def _derivatives(s: State, scales: Array) -> tuple[Array, Array | None]:
    """Return every model's gradient and Hessian, for steps that are measured in the scales."""
    if not s.models.curved:
        return s.models.gradients @ s.frame.duals * (scales / s.frame.unit), None
    gradients, hessians = derivatives_at_centre(s.models)
    hessians *= scales
    hessians *= scales[:, None]
    return gradients * scales, hessians
