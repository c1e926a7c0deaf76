"""How far the models' last predictions of the merit function were wrong."""

import math
from dataclasses import dataclass

from ..numerics.linalg import TINY, fill, largest, norm, squared_distance
from ..numerics.scalars import power, sqrt
from ..runtime import Record, Vector, array, compiled, inlined
from ..space.points import Points
from .kinds import Candidate


@dataclass(frozen=True)
class AccuracyRules:
    """Which errors count, and for how long. The defaults are NEWUOA's."""

    longest_step: float = 2.0  # in ρ; after a longer one, the models do not count as accurate
    forgets_at_refinement: bool = True
    estimates_third_derivative: bool = False


class Accuracy(Record):
    rules: AccuracyRules
    errors: Vector = array(3)  # the newest first
    count: int
    count_at_refinement: int
    third_derivative: float  # Powell's M


def set_accuracy_rules(accuracy: Accuracy, rules: AccuracyRules) -> None:
    accuracy.rules = rules


@compiled
def note_error(
    accuracy: Accuracy, points: Points, new: Candidate, error: float, resolution: float
) -> None:
    """Record the models' error at a new point.

    The estimate of the third derivative follows equation (4) of Vanden Berghen and Bersini.
    """
    errors, is_far = accuracy.errors, norm(new.step) > accuracy.rules.longest_step * resolution
    errors[0], errors[1], errors[2] = math.inf if is_far else error, errors[0], errors[1]
    accuracy.count += 1
    if accuracy.rules.estimates_third_derivative:
        bound = TINY
        for j in range(points.count):
            distance = sqrt(squared_distance(points.y[j], new.step))
            bound += abs(new.lagrange[j]) * power(distance, 3) / 6.0
        accuracy.third_derivative = max(accuracy.third_derivative, error / bound)


@compiled
def typical_error(accuracy: Accuracy) -> float:
    """Return the median of the last three errors."""
    a, b, c = accuracy.errors[0], accuracy.errors[1], accuracy.errors[2]
    return max(min(a, b), min(max(a, b), c))


@inlined
def worst_error(accuracy: Accuracy) -> float:
    return accuracy.errors[largest(accuracy.errors)]


@inlined
def forget_errors(accuracy: Accuracy) -> None:
    fill(accuracy.errors, math.inf)


@inlined
def note_refinement(accuracy: Accuracy) -> None:
    accuracy.count_at_refinement = accuracy.count
    if accuracy.rules.forgets_at_refinement:
        forget_errors(accuracy)


@inlined
def rescale_accuracy(accuracy: Accuracy, factor: float) -> None:
    """Restate the third derivative in a unit of length that has grown by this factor."""
    accuracy.third_derivative *= factor * factor * factor


def forget_third_derivative(accuracy: Accuracy) -> None:
    accuracy.third_derivative = 0.0
