"""The step that minimises the aggregate of the outputs' models, by iterating on their expansions.

Nonlinear constraints are met as in `sqp`, whose parts this uses.
"""

import math

from ..models.merit import (
    Merit,
    measure_scales,
    penalty,
    set_multiplier,
)
from ..models.models import Models, fitted_values, gradients_at, predict
from ..numerics.linalg import (
    TINY,
    add,
    assign,
    dot,
    fill,
    multiply,
    norm,
    reserve,
    scale,
    set_diagonal,
    squared_distance,
    take,
    take_matrix,
)
from ..numerics.polytope import Polytope
from ..runtime import Vector, compiled, inlined
from ..space.surroundings import all_rows
from ..steps.polishing import begin_round, needs_restoring, revise_decrease, true_iterate
from ..steps.radii import Radii
from ..steps.sqp import (
    NORMAL_SHARE,
    OVERSHOOT,
    correct,
    ensure_descent,
    follow_multipliers,
    least_violation,
    linearise,
    newton_step,
    take_iterate,
)
from ..steps.subproblem import Prediction
from ..steps.trial import Trial
from .outputs import (
    SQUARES,
    Outputs,
    add_constraints_curvature,
    add_curvature_of,
    aggregate_of,
    lagrange_slopes,
    output_slopes,
    predict_outputs,
    weighted_sum,
)
from .subproblems import Expansion, StepLimits, add_gauss_newton, minimise_expansion

MAX_EXPANSIONS = 10
SLOW_GAIN = 0.2  # Gauss-Newton gains a smaller share only where the residuals' curvature matters
COSTLY_JACOBIAN = 2e6  # multiplications; beyond this, the centre's serves for a whole step


@inlined
def take_expansion(work: Vector, n: int, count: int) -> tuple[Expansion, Vector]:
    start, work = take(work, n)
    values, work = reserve(work, count)
    jacobian, work = take_matrix(work, n, count)
    hessian, work = take_matrix(work, n, n)
    gradient, work = reserve(work, n)
    gauss_newton, work = take_matrix(work, n, n)
    return Expansion(start, values, jacobian, hessian, gradient, gauss_newton), work


@compiled
def expand(e: Expansion, outputs: Outputs, is_new: bool, is_curved: bool, work: Vector) -> None:
    """Complete an expansion that has its start and its values. Its Jacobian may stay as it is."""
    points, is_smooth = outputs.models.points, outputs.aggregate == SQUARES
    slopes, work = take_matrix(work, points.n, points.count)
    data, work = reserve(work, points.count)
    lagrange_slopes(slopes, outputs, e.start, work)
    weighted_sum(data, outputs, e.values if is_smooth else outputs.multipliers)
    scale(data, 2.0 if is_smooth else 1.0)
    multiply(e.gradient, slopes, data)
    set_diagonal(e.hessian, 0.0)
    if is_curved:
        add_curvature_of(e.hessian, outputs, data, work)
    if is_new:
        output_slopes(e.jacobian, slopes, points.outputs)
    if is_new and is_smooth:
        weights, work = reserve(work, outputs.count)
        fill(weights, 2.0)
        set_diagonal(e.gauss_newton, 0.0)
        add_gauss_newton(e.gauss_newton, e.jacobian, weights, work)


@compiled
def aggregate_step(
    outputs: Outputs, merit: Merit, radii: Radii, step: Vector, work: Vector
) -> Prediction:
    """Set `step` to minimise the aggregate of the outputs' models, and return its prediction.

    An iterate that gains nothing is followed once, since the next often mends it at a kink.
    """
    models = outputs.models
    is_cheap = models.n * models.points.count * outputs.count < COSTLY_JACOBIAN
    p, work = all_rows(models.points, OVERSHOOT * radii.radius, merit.m, work)
    e, work = take_expansion(work, models.n, outputs.count)
    new, work = reserve(work, models.n)
    missed, work = reserve(work, models.n)
    measure_scales(merit, models, radii.radius)
    fill(step, 0.0)
    predict_outputs(e.values, outputs, step, work)
    before = aggregate_of(outputs, e.values)
    best, misses, is_curved, last = 0.0, 0, outputs.aggregate != SQUARES, Prediction(0.0, 0.0, 0.0)
    for iteration in range(MAX_EXPANSIONS):
        expand(e, outputs, is_cheap or iteration == 0, is_curved, work)
        last = _iterate(new, outputs, merit, radii, p, e, iteration == 0, work)
        if best == 0.0 and merit.m:
            predict_outputs(e.values, outputs, new, work)
            rise = aggregate_of(outputs, e.values) - before
            ensure_descent(models, merit, new, rise, radii.radius, work)
        decrease = _decrease(e.values, outputs, merit, before, new, work)
        if not decrease > best or norm(new) > OVERSHOOT * radii.radius:
            misses, is_curved = misses + 1, True
            if misses == 1:
                assign(missed, 1.0, new)
                if outputs.aggregate != SQUARES and norm(new) < math.inf:
                    assign(e.start, 1.0, new)
                    continue
            decrease = _backtrack(new, e.values, outputs, merit, before, step, missed, best, work)
            if not decrease > best:
                break
        gain, move = decrease - best, squared_distance(new, step)
        is_curved |= gain < SLOW_GAIN * (before - best)
        best, misses = decrease, 0
        assign(step, 1.0, new)
        assign(e.start, 1.0, new)
        if move < 1e-6 * dot(step, step) or gain < (1e-8 if is_cheap else 1e-3) * best:
            break
    return Prediction(best, last.tolerable_error, last.free_slope)


@compiled
def _iterate(
    new: Vector,
    outputs: Outputs,
    merit: Merit,
    radii: Radii,
    p: Polytope,
    e: Expansion,
    is_first: bool,
    work: Vector,
) -> Prediction:
    """Minimise the expansion under the linearised constraints, and return to the curved ones."""
    models, radius = outputs.models, radii.radius
    assign(new, 1.0, e.start)
    if merit.m == 0:
        return minimise_expansion(outputs, e, StepLimits(p, radius, radii.resolution), new, work)
    at, work = take_iterate(work, models)
    lengths, work = reserve(work, merit.m)
    assign(at.step, 1.0, new)
    predict(at.values, models, new, work)
    gradients_at(at.gradients, models, new, work)
    linearise(p, lengths, merit, at, radius)
    scale(new, min(1.0, radius / (norm(new) + TINY)))
    reach = max(NORMAL_SHARE * radius, norm(new))
    least_violation(models.points.region, merit, p, lengths, reach, new, work)
    add_constraints_curvature(e.hessian, models, merit, work)
    limits = StepLimits(p, max(radius, norm(new)), radii.resolution)
    prediction = minimise_expansion(outputs, e, limits, new, work)
    first = len(p.lower) - merit.m
    for i in range(merit.m):
        at.values[i + 1] += dot(new, at.gradients[i + 1]) - dot(at.step, at.gradients[i + 1])
        set_multiplier(merit, i, p.multipliers[first + i] / lengths[i] if lengths[i] > 0.0 else 0.0)
    if is_first:
        follow_multipliers(merit, norm(models.gradients[0]))
    correct(models, merit, radii, p, at.values, new, work)
    return prediction


@compiled
def _decrease(
    values: Vector, outputs: Outputs, merit: Merit, before: float, step: Vector, work: Vector
) -> float:
    """Return the merit function's decrease over the step, from an aggregate of `before`.

    The predicted outputs are left in `values`.
    """
    models = outputs.models
    predict_outputs(values, outputs, step, work)
    decrease = before - aggregate_of(outputs, values)
    if merit.m:
        at_centre, work = fitted_values(models, models.points.centre, work)
        at_end, work = reserve(work, models.functions)
        predict(at_end, models, step, work)
        decrease += penalty(merit, at_centre) - penalty(merit, at_end)
    return decrease


@compiled
def _backtrack(
    new: Vector,
    values: Vector,
    outputs: Outputs,
    merit: Merit,
    before: float,
    good: Vector,
    missed: Vector,
    best: float,
    work: Vector,
) -> float:
    """Go ever less of the way from the good step to the one that missed, until that gains."""
    share, decrease = 0.5, best
    while share > 1e-3 and not decrease > best:
        assign(new, 1.0 - share, good)
        add(new, share, missed)
        decrease = _decrease(values, outputs, merit, before, new, work)
        share *= 0.4
    return decrease


@compiled
def polish_aggregate(
    outputs: Outputs, trial: Trial, models: Models, merit: Merit, radii: Radii, work: Vector
) -> bool:
    """Move a step that meets the constraints' models onto the true constraints, by one round.

    Return True once it needs no more.
    """
    polishing, points = outputs.polishing, models.points
    if not begin_round(polishing, trial, models):
        return True
    p, work = all_rows(points, 2.0 * radii.radius, merit.m, work)
    at, work = true_iterate(polishing, models, trial.step, work)
    if needs_restoring(merit, points, at):
        newton_step(points.region, merit, radii, p, at, 0.5 * radii.radius, work)
        revise_decrease(trial, models, at.step, 0.0)
        return False
    values, work = reserve(work, outputs.count)
    origin, work = take(work, models.n)
    at_centre, work = fitted_values(models, points.centre, work)
    predict_outputs(values, outputs, origin, work)
    decrease = aggregate_of(outputs, values) + penalty(merit, at_centre) - penalty(merit, at.values)
    predict_outputs(values, outputs, at.step, work)
    revise_decrease(trial, models, at.step, decrease - aggregate_of(outputs, values))
    return True
