"""Where the constraints are cheap, a step is improved with their true values before it goes out."""

import math

import numpy as np

from ..models.merit import Merit, centre_is_infeasible, penalty, worst_violation
from ..models.models import Models, fitted_values, gradients_at, predict
from ..numerics.linalg import assign, norm, scale, squared_distance
from ..numerics.scalars import sqrt
from ..runtime import Matrix, Record, Vector, array, compiled, inlined, part
from ..space.frame import gradient_in_frame
from ..space.points import Points
from ..space.surroundings import all_rows
from .radii import Radii
from .sqp import Iterate, newton_step, solve_quadratic_programme, take_iterate
from .subproblem import Prediction
from .trial import Trial, revise_trial

MAX_ROUNDS = 20


class Polishing(Record):
    """The true constraints at the end of the trial step, with their Jacobian in x."""

    rounds: int
    values: Vector = array("m")
    jacobian: Matrix = array("m", "n")


def take_true_constraints(polishing: Polishing, values: Vector, jacobian: Matrix) -> None:
    polishing.values[:] = values if np.isfinite(jacobian).all() else math.nan
    polishing.jacobian[:] = jacobian


@inlined
def begin_polishing(polishing: Polishing) -> None:
    polishing.rounds = 0


@compiled
def begin_round(polishing: Polishing, trial: Trial, models: Models) -> bool:
    """Count a round of polishing, and return whether it may be made.

    If the rounds are used up or the constraints have failed, the step's predicted decrease becomes
    0.
    """
    polishing.rounds += 1
    if polishing.rounds < MAX_ROUNDS and norm(polishing.values) < math.inf:
        return True
    revise_decrease(trial, models, trial.step, 0.0)
    return False


@part
def polish_trial(
    polishing: Polishing, trial: Trial, models: Models, merit: Merit, radii: Radii, work: Vector
) -> bool:
    """Improve the trial step by one round. Return True once it needs no more."""
    raise NotImplementedError


@compiled
def polish_by_sqp(
    polishing: Polishing, trial: Trial, models: Models, merit: Merit, radii: Radii, work: Vector
) -> bool:
    """Iterate on the true constraints while the step moves, then only restore feasibility."""
    if not begin_round(polishing, trial, models):
        return True
    points = models.points
    p, work = all_rows(points, 2.0 * radii.radius, merit.m, work)
    at, work = true_iterate(polishing, models, trial.step, work)
    if polishing.rounds < MAX_ROUNDS // 2:
        prediction = solve_quadratic_programme(models, merit, radii, p, at, radii.radius, work)
        if not sqrt(squared_distance(trial.step, at.step)) > 1e-3 * norm(trial.step):
            polishing.rounds = MAX_ROUNDS // 2
            scale(at.step, 1.0 if norm(at.step) < 1.5 * radii.radius else 0.0)
        revise_trial(trial, models, at.step, prediction)
        return False
    if needs_restoring(merit, points, at):
        newton_step(points.region, merit, radii, p, at, 0.1 * radii.radius, work)
        revise_decrease(trial, models, at.step, 0.0)
        return False
    before, work = fitted_values(models, points.centre, work)
    predict(at.values[:1], models, at.step, work)
    decrease = before[0] - at.values[0] + penalty(merit, before) - penalty(merit, at.values)
    revise_decrease(trial, models, at.step, decrease)
    return True


@inlined
def needs_restoring(merit: Merit, points: Points, at: Iterate) -> bool:
    """Return whether the step must be moved back onto the constraints.

    From a feasible centre, a step must end well within their tolerance.
    """
    is_feasible = worst_violation(merit, at.values) <= 0.01 * merit.tolerance
    return not (is_feasible or centre_is_infeasible(merit, points))


@compiled
def true_iterate(
    polishing: Polishing, models: Models, step: Vector, work: Vector
) -> tuple[Iterate, Vector]:
    """Return the iterate at `step`: the true constraints, and the objective's model gradient."""
    frame = models.points.frame
    at, work = take_iterate(work, models)
    assign(at.step, 1.0, step)
    assign(at.values[1:], 1.0, polishing.values)
    gradients_at(at.gradients, models, step, work)
    for i in range(len(polishing.values)):
        gradient_in_frame(at.gradients[i + 1], frame, polishing.jacobian[i])
        scale(at.gradients[i + 1], frame.unit)
    return at, work


@inlined
def revise_decrease(trial: Trial, models: Models, step: Vector, decrease: float) -> None:
    revise_trial(trial, models, step, Prediction(decrease, trial.tolerable_error, trial.free_slope))
