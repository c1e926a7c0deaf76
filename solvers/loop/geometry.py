"""Evaluations for the sake of the interpolation set. Each function returns a job, or `GO_ON`."""

from ..evaluations.jobs import GEOMETRY, NO_TARGET, launch
from ..models.models import note_completion
from ..numerics.linalg import reserve
from ..runtime import Vector, compiled
from ..steps.geometry import geometry_step
from ..steps.review import completing_step, far_point, geometry_radius
from ..steps.validity import invalid_point
from .on_workers import is_surrounded
from .progress import GO_ON
from .state import State


@compiled
def complete_set(s: State, work: Vector) -> int:
    """Add a point that a full quadratic still lacks."""
    step, work = reserve(work, s.models.n)
    if completing_step(step, s.review, s.models, s.radii.resolution, work):
        return launch(s.jobs, s.points, step, GEOMETRY, NO_TARGET)
    note_completion(s.models)
    return GO_ON


@compiled
def replace_far_point(s: State, is_trusted: bool, work: Vector) -> int:
    review, models, radii = s.review, s.models, s.radii
    step, work = reserve(work, models.n)
    if is_surrounded(s):
        slot = -1
    elif review.rules.tests_validity:
        slot = invalid_point(models, s.merit, s.trial, s.accuracy, radii.resolution, work)
    else:
        slot = -1 if is_trusted else far_point(review, models, radii, work)
    if slot >= 0:
        radius = geometry_radius(review, models, radii, slot)
        if geometry_step(step, models, s.merit, slot, radius, work) > 0.0:
            return launch(s.jobs, s.points, step, GEOMETRY, s.points.tickets[slot])
    return GO_ON
