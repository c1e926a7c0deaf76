"""CONDOR's test of a model's validity, after Powell's UOBYQA."""

from ..models.accuracy import Accuracy
from ..models.kinds import lagrange_function
from ..models.merit import Merit
from ..models.models import Models
from ..numerics.linalg import assign, dot, largest, norm, reserve
from ..numerics.scalars import power, sqrt
from ..runtime import Vector, compiled, part
from .geometry import geometry_step
from .trial import Trial


@part
def invalid_point(
    models: Models, merit: Merit, trial: Trial, accuracy: Accuracy, resolution: float, work: Vector
) -> int:
    """Return the slot of a point that spoils the models, or -1."""
    raise NotImplementedError


@compiled
def first_invalid_point(
    models: Models, merit: Merit, trial: Trial, accuracy: Accuracy, resolution: float, work: Vector
) -> int:
    """Return the slot of the farthest point that spoils the models, or -1.

    A far point may stay if its term M/6 distance³ max |its polynomial| in the bound on the error is
    small: equation (3) of Vanden Berghen and Bersini.
    """
    distances, work = reserve(work, models.points.count)
    step, work = reserve(work, models.n)
    assign(distances, 1.0, models.points.distances)
    allowed = 4.0 * trial.tolerable_error if trial.is_short and accuracy.count > 1 else 0.0
    for _ in range(len(distances)):
        slot = largest(distances)
        if not distances[slot] > 2.0 * resolution:
            break
        if not allowed > 0.0:
            return slot
        weight = accuracy.third_derivative / 6.0 * power(distances[slot], 3)
        may_spoil = weight * _size_bound(models, slot, resolution, work) > allowed
        if (
            may_spoil
            and weight * geometry_step(step, models, merit, slot, resolution, work) > allowed
        ):
            return slot
        distances[slot] = 0.0
    return -1


@compiled
def _size_bound(models: Models, slot: int, radius: float, work: Vector) -> float:
    q, work = lagrange_function(models, slot, work)
    total = 0.0
    for i in range(len(q.explicit)):
        total += dot(q.explicit[i], q.explicit[i])
    return radius * (norm(q.gradient) + 0.5 * radius * sqrt(total))
