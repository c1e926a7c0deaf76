"""The latest trust-region step: what it promised, and what came of it."""

import math
from dataclasses import dataclass

from ..models.merit import Merit, centre_is_infeasible, penalty
from ..models.models import Models, fitted_value, note_damage
from ..numerics.linalg import assign, fill, norm, scale
from ..runtime import Record, Vector, array, compiled, inlined
from ..space.points import Points, centre_values
from .radii import Radii, follow_short_step
from .subproblem import Prediction, trust_region_step


@dataclass(frozen=True)
class TrialRules:
    """Which steps are worth an evaluation. The defaults are NEWUOA's."""

    shortest: float = 0.5  # in ρ
    shortest_to_feasibility: float = 0.01  # from an infeasible centre
    least_relative_gain: float = 0.0
    wild_rise: float = math.inf  # in sizes of the objective; see `was_wild`


class Trial(Record):
    rules: TrialRules
    step: Vector = array("n")
    length: float
    length_in_x: float  # times the unit, so that it outlasts a change of that
    is_short: bool  # it was not worth an evaluation

    predicted: float  # these three are its `Prediction`
    tolerable_error: float
    free_slope: float

    objective_before: float
    penalty_before: float
    ratio: float  # of the actual to the predicted decrease, at the last step that was evaluated


def set_trial_rules(trial: Trial, rules: TrialRules) -> None:
    trial.rules = rules


@compiled
def compute_trial(trial: Trial, models: Models, merit: Merit, radii: Radii, work: Vector) -> None:
    prediction = trust_region_step(models, merit, radii, trial.step, work)
    revise_trial(trial, models, trial.step, prediction)


@compiled
def revise_trial(trial: Trial, models: Models, step: Vector, prediction: Prediction) -> None:
    """Make this the trial step.

    A step that is not finite becomes 0, and marks models that have been updated as damaged.
    """
    assign(trial.step, 1.0, step)
    trial.predicted, trial.tolerable_error, trial.free_slope = prediction
    if not norm(step) < math.inf:
        fill(trial.step, 0.0)
        trial.predicted = 0.0
        note_damage(models, models.age > 0)


@compiled
def judge_trial(
    trial: Trial, models: Models, merit: Merit, radii: Radii, least_gain: float
) -> None:
    """Decide whether the step is worth an evaluation, and note what it will be compared with."""
    points = models.points
    trial.length = min(norm(trial.step), radii.radius)
    trial.length_in_x = trial.length * points.frame.unit
    follow_short_step(radii, points, trial.ratio, trial.length)
    trial.is_short = not _is_worth_evaluating(trial, points, merit, radii.resolution, least_gain)
    trial.objective_before = fitted_value(models, 0, points.centre)
    trial.penalty_before = penalty(merit, centre_values(points))


@compiled
def _is_worth_evaluating(
    trial: Trial, points: Points, merit: Merit, resolution: float, least_gain: float
) -> bool:
    """Return whether the step is long enough, and promises enough, to be evaluated.

    A short step would crowd the points, so it is taken only to make the centre feasible.
    """
    rules = trial.rules
    if not trial.predicted > 0.0:
        return False
    may_crowd = trial.length > rules.shortest_to_feasibility * resolution
    if may_crowd and centre_is_infeasible(merit, points):
        return True
    if trial.predicted < rules.least_relative_gain * abs(centre_values(points)[0]):
        return False
    return trial.length >= rules.shortest * resolution and trial.predicted >= least_gain


@compiled
def note_ratio(trial: Trial, merit: Merit, values: Vector) -> None:
    """Store the actual over the predicted decrease: equation (6.2) of Vanden Berghen's thesis."""
    gain = (trial.objective_before - values[0]) + (trial.penalty_before - penalty(merit, values))
    trial.ratio = gain / trial.predicted


@compiled
def was_wild(trial: Trial, value: float) -> bool:
    """Return whether the step met a pole or the like, so that no model should go through it."""
    most = trial.rules.wild_rise
    return trial.ratio < -most and value / most > abs(trial.objective_before)


@inlined
def is_untried_gain(trial: Trial) -> bool:
    """Return whether the step was not evaluated, though it promises a decrease."""
    return trial.is_short and trial.predicted > 0.0


@inlined
def rescale_trial(trial: Trial, factor: float) -> None:
    """Restate the trial step in a unit of length that has grown by this factor."""
    trial.length /= factor
    scale(trial.step, 1.0 / factor)
