"""Sampling again around the best point: for a restart, or to go on under noise."""

from typing import Any

import numpy as np

from ..evaluations.sampling import sample_afresh
from ..interface import Array
from ..models.kernel import kernel_curvature
from .state import RUNNING, State


def expansions(s: State) -> tuple[Array, Array]:
    """Every model's gradient and Hessian at the centre, with respect to sites."""
    terms = min(s.count, s.kernel_slots)
    points = s.points[:terms]
    products: Any = s.centre_products[:terms]
    weights = s.weights[:, :terms] * kernel_curvature(s, products)
    hessians = s.hessians + (points.T * weights[:, None, :]) @ points
    to_model = s.duals / s.unit
    return s.gradients @ to_model, to_model.T @ hessians @ to_model


def restart(s: State, lengths: Array) -> None:
    """Widen the trust region to the caller's axes, twice as far each time. The Hessians stay."""
    s.restarts_made += 1
    unit = (
        s.radius_init
        * 2.0 ** ((s.restarts_made - 1) % 8)
        * (1.0 + (s.restarts_made - 1) // 8 / 7.0)
    )
    if s.has_model and s.kernel_slots:
        hessians = expansions(s)[1] * np.outer(unit * lengths, unit * lengths)
        s.hessians[:] = np.where(np.isfinite(hessians), hessians, 0.0)
    s.axes[:], s.duals[:] = np.diag(lengths), np.diag(1.0 / lengths)
    s.has_metric, s.frame_is_new = True, True
    s.unit, s.radius, s.resolution = unit, 1.0, 1.0
    s.ending, s.third_derivative, s.earlier_resolution = RUNNING, 0.0, 0.0
    s.calm_spells = s.stalled_spells = 0
    sample_afresh(s)


def widen_for_noise(s: State) -> None:
    """Go back to a resolution at which the function was seen through the noise.

    What the models have made of the noise is forgotten; the metric stays.
    """
    s.hessians[:] = 0.0
    s.radius = s.resolution = max(s.resolution, s.clear_resolution / s.unit)
    s.first_count, s.capacity, s.ridge = 2 * s.n + 1, s.slots, 1e-3
    s.cubic = 1e-3  # no point is shed any more, so far ones must count for less
    s.handles_noise, s.design_error = True, 0.0
    sample_afresh(s)
