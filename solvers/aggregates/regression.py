"""Under noise the outputs' regressions choose the best point: their aggregate's misses kinks."""

from ..models.kkt import omega_column
from ..models.merit import Merit, best_slot, is_better
from ..models.models import fitted_values
from ..numerics.linalg import add_rows, assign, reserve, scale
from ..runtime import Vector, compiled, part
from .outputs import Outputs, aggregate_of, cancel_constant


@part
def believed_best(outputs: Outputs, merit: Merit, newest: int, work: Vector) -> int:
    """Return the slot that should be the centre, now that a regression has taken in `newest`."""
    raise NotImplementedError


@compiled
def best_by_value(outputs: Outputs, merit: Merit, newest: int, work: Vector) -> int:
    return best_slot(outputs.models, merit, work)


@compiled
def best_by_outputs(outputs: Outputs, merit: Merit, newest: int, work: Vector) -> int:
    """Return the best of three slots by the outputs' regressions.

    They are the centre, the newest point and the best by the objective's own model. To try every
    point would cost too much with many outputs.
    """
    points = outputs.models.points
    best = points.centre
    for slot in (newest, best_slot(outputs.models, merit, work)):
        if points.eligible[slot] and slot != best:
            champion, rest = _smoothed_values(outputs, best, work)
            if is_better(merit, _smoothed_values(outputs, slot, rest)[0], champion):
                best = slot
    return best


@compiled
def _smoothed_values(outputs: Outputs, slot: int, work: Vector) -> tuple[Vector, Vector]:
    models, points = outputs.models, outputs.models.points
    values, work = fitted_values(models, slot, work)
    shares, rest = reserve(work, points.count)
    smoothed, rest = reserve(rest, outputs.count)
    omega_column(shares, outputs.inverse, slot, rest)
    scale(shares, -models.ridge)
    cancel_constant(shares, slot)
    assign(smoothed, 1.0, points.outputs[slot])
    add_rows(smoothed, shares, points.outputs)
    values[0] = aggregate_of(outputs, smoothed)
    return values, work
