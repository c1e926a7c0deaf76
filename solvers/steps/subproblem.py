"""What a step solver does, and the one for problems without nonlinear constraints."""

import math
from typing import NamedTuple

from ..models.merit import Merit, lagrangian
from ..models.models import Models
from ..numerics.linalg import add_rows, assign, fill, norm, reserve
from ..numerics.polytope import Polytope
from ..numerics.quadratic import value_at
from ..runtime import Vector, compiled, part
from ..space.surroundings import all_rows, minimise
from .radii import Radii


class Prediction(NamedTuple):
    """What the models predict for a step."""

    decrease: float  # of the merit function
    tolerable_error: float  # a model that errs by less has its minimum within the resolution
    free_slope: float  # what is left of the gradient along the active constraints


@part
def trust_region_step(
    models: Models, merit: Merit, radii: Radii, step: Vector, work: Vector
) -> Prediction:
    """Set `step` to where the models' merit is least within the trust region.

    This is problem (3.2) of Ragonneau and Zhang.
    """
    raise NotImplementedError


@compiled
def quadratic_step(
    models: Models, merit: Merit, radii: Radii, step: Vector, work: Vector
) -> Prediction:
    model, work = lagrangian(models, merit, models.gradients[0], work)
    rows, work = all_rows(models.points, radii.radius, 0, work)
    fill(step, 0.0)
    region, truncation = models.points.region, models.rules.truncation
    curvature = minimise(region, model, rows, radii.radius, truncation, step, work)
    decrease = -value_at(model, step, work)
    return describe_minimum(decrease, model.gradient, rows, curvature, radii.resolution, work)


@compiled
def describe_minimum(
    decrease: float,
    gradient: Vector,
    p: Polytope,
    curvature: float,
    resolution: float,
    work: Vector,
) -> Prediction:
    """Return the prediction for a step at which a model has this gradient and curvature.

    The tolerable error is about the least by which the model rises over half the resolution. That
    may be along the active constraints, or away from one of them.
    """
    half = 0.5 * resolution
    rise = 0.5 * curvature * half * half
    for row in range(len(p.lower)):
        if p.multipliers[row] != 0.0 and p.lower[row] < p.upper[row]:
            rise = min(rise, abs(p.multipliers[row]) * half)
    free, work = reserve(work, len(gradient))
    assign(free, 1.0, gradient)
    add_rows(free, p.multipliers, p.normals)
    return Prediction(decrease, rise if rise < math.inf else norm(gradient) * half, norm(free))
