"""The rules by which the loop itself stops. A budget, a target and the clock are the run's."""

from ..numerics.linalg import norm
from ..runtime import Record, compiled, inlined
from ..space.points import Points, centre_values, centre_x
from ..steps.radii import Radii, final_resolution, is_last_resolution
from ..steps.trial import Trial

MARGIN = 0.1  # in a curved valley, the models see only a part of what there is to gain
AT_PLANE = 300.0  # the last resolution there, over the usual one


class Stopping(Record):
    level_tolerance: float  # relative; see `_values_are_level`
    ftol_abs: float  # the caller's
    ftol_rel: float
    marked_value: float  # of the centre, when it had last moved by an amount of interest,
    marked_ticket: int  # and the count of evaluations then


def set_stopping_rules(
    stopping: Stopping, level_tolerance: float, ftol_abs: float, ftol_rel: float
) -> None:
    stopping.level_tolerance = level_tolerance
    stopping.ftol_abs, stopping.ftol_rel = ftol_abs, ftol_rel


@inlined
def negligible_gain(stopping: Stopping, value: float) -> float:
    return max(stopping.ftol_abs, stopping.ftol_rel * abs(value))


@compiled
def has_gained_little(stopping: Stopping, trial: Trial, radii: Radii) -> bool:
    """Return whether a step went to the minimum of the outputs' models, and gained little."""
    is_little = trial.predicted < MARGIN * negligible_gain(stopping, trial.objective_before)
    is_free = trial.length < 0.5 * radii.radius and trial.penalty_before == 0.0
    return is_little and is_free and 0.5 < trial.ratio < 1.5


@compiled
def has_levelled_off(stopping: Stopping, trial: Trial, points: Points, ticket: int) -> bool:
    """Return whether the next step promises little, and the latest points gained as little."""
    value = centre_values(points)[0]
    least = MARGIN * negligible_gain(stopping, value)
    if not abs(value - stopping.marked_value) < least:
        stopping.marked_value, stopping.marked_ticket = value, ticket
    return ticket - stopping.marked_ticket >= points.n + 2 and abs(trial.predicted) < least


@compiled
def has_converged(stopping: Stopping, radii: Radii, points: Points, at_plane: bool) -> bool:
    """Return whether the loop may stop, now that this resolution has no more to give.

    A wall that is one plane is known to a tiny share of the resolution. Finer ones would only
    try the limits of its fit, so they are left out unless the caller has asked for them.
    """
    if at_plane and radii.scales.finest_share > 0.0:
        return radii.resolution <= AT_PLANE * final_resolution(radii, points)
    return is_last_resolution(radii, points) or _values_are_level(stopping, points)


@compiled
def has_diverged(radii: Radii, points: Points) -> bool:
    """Return whether the centre or the radius is about to overflow."""
    return not radii.radius * points.frame.unit + norm(centre_x(points)) < 1e250


@compiled
def _values_are_level(stopping: Stopping, points: Points) -> bool:
    """Return whether an objective without constraints varies by little more than its rounding."""
    values = centre_values(points)
    for j in range(points.count):
        if not abs(points.values[j, 0] - values[0]) <= stopping.level_tolerance * abs(values[0]):
            return False
    return len(values) == 1 and stopping.level_tolerance > 0.0
