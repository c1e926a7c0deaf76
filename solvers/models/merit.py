"""The nonlinear constraints' limits, and the merit function that ranks points under them.

`values` are always those of the objective, and then of each constraint.
"""

from ..numerics.linalg import TINY, add, add_rows, assign, fill, norm, reserve, take, take_matrix
from ..numerics.quadratic import Quadratic
from ..numerics.scalars import square
from ..runtime import Record, Vector, array, compiled, inlined, size
from ..space.points import Points, centre_values, centre_x
from ..space.region import keeps_rows
from .models import Models, fitted_values, kernel_terms, predict_changes, taylor_weights


class Merit(Record):
    m: int = size("m")
    lower: Vector = array("m")
    upper: Vector = array("m")
    tolerance: float  # of feasibility
    is_cheap: bool  # the true constraints may be asked for freely, and the centre keeps them
    takes_greatest: bool  # of the violations, as COBYLA does, in place of their sum

    penalties: Vector = array("m")
    may_lower_penalties: bool
    multipliers: Vector = array("m")
    scales: Vector = array("m")  # how much each constraint changes in a step of length 1


def set_merit_rules(merit: Merit, tolerance: float, is_cheap: bool, takes_greatest: bool) -> None:
    merit.tolerance, merit.is_cheap, merit.takes_greatest = tolerance, is_cheap, takes_greatest


def set_tolerance(merit: Merit, tolerance: float) -> None:
    merit.tolerance = tolerance


def set_limits(merit: Merit, lower: Vector, upper: Vector) -> None:
    merit.lower[:], merit.upper[:] = lower, upper


@inlined
def violation(merit: Merit, constraint: int, value: float) -> float:
    return max(0.0, max(merit.lower[constraint] - value, value - merit.upper[constraint]))


@compiled
def worst_violation(merit: Merit, values: Vector) -> float:
    worst = 0.0
    for i in range(merit.m):
        worst = max(worst, violation(merit, i, values[i + 1]))
    return worst


@compiled
def centre_is_infeasible(merit: Merit, points: Points) -> bool:
    return worst_violation(merit, centre_values(points)) > merit.tolerance


@compiled
def penalty(merit: Merit, values: Vector) -> float:
    """Return what the merit function adds to the objective."""
    total = 0.0
    for i in range(merit.m):
        term = merit.penalties[i] * violation(merit, i, values[i + 1])
        total = max(total, term) if merit.takes_greatest else total + term
    return total


@compiled
def merit_error(merit: Merit, errors: Vector) -> float:
    """Return the error in the Lagrangian that these errors in all the functions add up to."""
    total, weights = abs(errors[0]), merit.penalties if merit.takes_greatest else merit.multipliers
    for i in range(merit.m):
        total += abs(weights[i] * errors[i + 1])
    return total


@compiled
def merit_decrease(merit: Merit, before: Vector, after: Vector) -> float:
    return (before[0] - after[0]) + (penalty(merit, before) - penalty(merit, after))


@compiled
def is_better(merit: Merit, values: Vector, other: Vector) -> bool:
    decrease = merit_decrease(merit, other, values)
    return decrease > 0.0 or (
        decrease == 0.0 and worst_violation(merit, values) < worst_violation(merit, other)
    )


@compiled
def may_be_centre(merit: Merit, points: Points, x: Vector, values: Vector, is_step: bool) -> bool:
    """Return whether a point keeps the linear constraints, and cheap nonlinear ones."""
    if merit.is_cheap:
        allowed = max(0.01 * merit.tolerance, worst_violation(merit, centre_values(points)))
        if worst_violation(merit, values) > allowed:
            return False
    return is_step or keeps_rows(points.region, x, centre_x(points))


@compiled
def predicted_decrease(models: Models, merit: Merit, step: Vector, work: Vector) -> float:
    """Return the models' decrease of the merit function, free of a large objective's rounding."""
    before, work = fitted_values(models, models.points.centre, work)
    after, work = take(work, models.functions)
    predict_changes(after, models, step, work)
    before[0] = 0.0
    add(after, 1.0, before)
    return merit_decrease(merit, before, after)


@compiled
def best_slot(models: Models, merit: Merit, work: Vector) -> int:
    """Return the slot of the eligible point of least merit. The centre wins a tie."""
    best = models.points.centre
    for j in range(models.points.count):
        if models.points.eligible[j]:
            champion, rest = fitted_values(models, best, work)
            if is_better(merit, fitted_values(models, j, rest)[0], champion):
                best = j
    return best


@compiled
def lagrangian(
    models: Models, merit: Merit, gradient: Vector, work: Vector
) -> tuple[Quadratic, Vector]:
    """Return a quadratic with this gradient, and with the Lagrangian's Hessian at the centre."""
    weights, work = reserve(work, kernel_terms(models))
    assign(weights, 1.0, models.weights[0])
    hessian = models.hessians[0]
    if merit.m:
        total, work = take_matrix(work, models.curved, models.curved)
        add_rows(weights, merit.multipliers, models.weights[1:])
        for i in range(models.curved):
            assign(total[i], 1.0, hessian[i])
            for k in range(merit.m):
                add(total[i], merit.multipliers[k], models.hessians[k + 1, i])
        hessian = total
    taylor_weights(weights, models)
    return Quadratic(gradient, hessian, models.points.y, weights), work


@compiled
def measure_scales(merit: Merit, models: Models, radius: float) -> None:
    """Set each constraint's scale to its slope, or a tenth of its variation if that is more."""
    points = models.points
    for i in range(merit.m):
        variation = 0.0
        for j in range(points.count):
            distance = points.distances[j]
            if distance > 0.0:
                change = abs(points.values[j, i + 1] - centre_values(points)[i + 1])
                weight = square(min(1.0, radius / distance))
                variation = max(variation, weight * change / max(distance, radius))
        merit.scales[i] = max(norm(models.gradients[i + 1]), 0.1 * variation) + TINY


@inlined
def set_multiplier(merit: Merit, constraint: int, multiplier: float) -> None:
    merit.multipliers[constraint] = multiplier


@inlined
def set_penalty(merit: Merit, constraint: int, value: float) -> None:
    merit.penalties[constraint] = min(value, 1e200)


@inlined
def set_all_penalties(merit: Merit, value: float) -> None:
    fill(merit.penalties, value)


@inlined
def allow_lower_penalties(merit: Merit, is_allowed: bool) -> None:
    merit.may_lower_penalties = is_allowed
