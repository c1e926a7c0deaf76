"""The learned metric of an aggregate, which the outputs' slopes reveal long before its values."""

from ..models.merit import Merit
from ..models.metric import follow_curvature
from ..models.models import set_quadratic
from ..numerics.linalg import TINY, add, copy_column, norm, reserve
from ..runtime import Vector, compiled
from .outputs import L1, MAX, SQUARES, Outputs, aggregate_of, predict_outputs
from .step import expand, take_expansion
from .subproblems import Expansion, add_gauss_newton


@compiled
def follow_outputs(outputs: Outputs, merit: Merit, radius: float, work: Vector) -> None:
    """Learn the metric from the aggregate's derivatives.

    The objective's own model takes those derivatives, and keeps them as its prior.
    """
    models = outputs.models
    e, rest = take_expansion(work, models.n, outputs.count)
    predict_outputs(e.values, outputs, e.start, rest)
    expand(e, outputs, True, True, rest)
    if outputs.aggregate == SQUARES:
        for i in range(models.n):
            add(e.hessian[i], 1.0, e.gauss_newton[i])
    else:
        _round_kinks(e, outputs, radius, rest)
    set_quadratic(models, 0, e.gradient, e.hessian)
    follow_curvature(models, merit, radius, work)


@compiled
def _round_kinks(e: Expansion, outputs: Outputs, radius: float, work: Vector) -> None:
    """Add the curvature of a parabola that stands in for each kink, over the distance to it."""
    weights, work = reserve(work, outputs.count)
    slope, work = reserve(work, len(e.start))
    top = aggregate_of(outputs, e.values)
    for k in range(outputs.count):
        copy_column(slope, e.jacobian, k)
        size = e.values[k] if outputs.aggregate == MAX else abs(e.values[k])
        gap = size if outputs.aggregate == L1 else top - size
        share = 1.0 if outputs.aggregate == L1 else 1.0 / outputs.count
        weights[k] = share / (gap + 0.1 * (radius * norm(slope) + abs(top)) + TINY)
    add_gauss_newton(e.hessian, e.jacobian, weights, work)
