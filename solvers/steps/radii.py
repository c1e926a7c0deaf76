"""The two radii, and every rule by which they move."""

import math
from dataclasses import dataclass

from ..numerics.scalars import exp, log, sqrt
from ..runtime import Record, compiled, inlined
from ..space.points import Points, centre_x, rounding_length
from ..space.scales import Scales, finest_move

POOR_RATIO = 0.1
GOOD_RATIO = 0.7


@dataclass(frozen=True)
class RadiusRules:
    """The factors by which Δ changes. The defaults are NEWUOA's."""

    shrink: float = 0.5  # Δ after a poor step, in lengths of that step
    growth: float = 2.0  # Δ after a good one
    retention: float = 0.5  # the least Δ after a good one, in Δ
    margin: float = 0.0  # and the least by which it then exceeds the step, in ρ
    short_shrink: float = 0.1  # Δ after a step too short to evaluate, in Δ
    follows_short_steps: bool = False
    starts_on_diagonal: bool = False  # of the box that the first samples span


class Radii(Record):
    """The trust region's radius Δ, and the resolution ρ ≤ Δ that keeps the points apart."""

    scales: Scales
    rules: RadiusRules
    radius: float
    resolution: float


def set_radius_rules(radii: Radii, rules: RadiusRules) -> None:
    radii.rules = rules


@inlined
def reset_radii(radii: Radii, length: float) -> None:
    """Set both radii to this length, for a new set of samples."""
    radii.radius = radii.resolution = length


@compiled
def widen_first_radius(radii: Radii, n: int) -> None:
    """Widen the radius by √n after the first model, if the rules say so."""
    if radii.rules.starts_on_diagonal:
        radii.radius *= sqrt(n)


@compiled
def update_radius(radii: Radii, ratio: float, length: float, has_walls: bool) -> None:
    """Move Δ after a step of this length, by the ratio of its actual to its predicted decrease.

    With CONDOR's rules, this is equation (6.3) of Vanden Berghen's thesis.
    """
    rules = radii.rules
    if has_walls and ratio > POOR_RATIO:  # the way was not closed after all
        radii.resolution = max(radii.resolution, 0.1 * length)
    if not ratio > POOR_RATIO:
        _set_radius(radii, rules.shrink * length)
    elif ratio <= GOOD_RATIO:
        _set_radius(radii, max(0.5 * radii.radius, length))
    else:
        beyond = length + rules.margin * radii.resolution
        _set_radius(radii, max(rules.retention * radii.radius, rules.growth * length, beyond))


@compiled
def shrink_after_wild_step(radii: Radii, points: Points, length: float) -> bool:
    """Shrink Δ and ρ after a step whose value is of no use to the models.

    Return False, and change nothing, if they would fall below the last resolution.
    """
    radius = 0.25 * length
    if radius < final_resolution(radii, points):
        return False
    radii.radius, radii.resolution = radius, min(radii.resolution, radius)
    return True


@inlined
def follow_batch(radii: Radii, length: float) -> None:
    """Set Δ to the length that did best, after steps of several lengths were tried at once."""
    _set_radius(radii, length)


@inlined
def shrink_after_short_step(radii: Radii) -> None:
    _set_radius(radii, radii.rules.short_shrink * radii.radius)


@compiled
def shrink_after_failure(radii: Radii, n: int) -> None:
    """Shrink Δ after a failed evaluation, by a factor that halves it in n failures.

    It takes about that many to learn a wall.
    """
    radii.radius = max(radii.radius * exp(log(0.5) / n), radii.resolution)


@compiled
def follow_short_step(radii: Radii, points: Points, last_ratio: float, length: float) -> None:
    """Lower ρ to the length of a shorter step, while the model is doing well."""
    is_trusted = radii.rules.follows_short_steps and last_ratio > POOR_RATIO
    is_short = 0.01 * radii.resolution < length < 0.5 * radii.resolution
    if is_trusted and is_short and not points.walls.count:
        radii.resolution = max(length, min(final_resolution(radii, points), radii.resolution))


@compiled
def refine_resolution(radii: Radii, points: Points) -> None:
    """Reduce ρ and Δ, by equation (6.4) of Vanden Berghen's thesis."""
    coarse, final = radii.resolution, final_resolution(radii, points)
    if coarse <= 16.0 * final:
        radii.resolution = final
    elif coarse <= 250.0 * final:
        radii.resolution = sqrt(coarse * final)
    else:
        radii.resolution = 0.1 * coarse
    radii.radius = max(0.5 * coarse, radii.resolution)


@inlined
def set_resolution(radii: Radii, resolution: float) -> None:
    """Set ρ to a value that noise or rounding dictates, and keep Δ at least as large."""
    radii.resolution, radii.radius = resolution, max(radii.radius, resolution)


@inlined
def keep_above_rounding(radii: Radii, points: Points) -> None:
    set_resolution(radii, max(radii.resolution, 10.0 * rounding_length(points)))


@inlined
def suppose_radius(radii: Radii, radius: float) -> None:
    """Set Δ for a moment, to see what the step would be. The caller puts the true one back."""
    radii.radius = radius


@inlined
def make_radius_the_unit(radii: Radii) -> None:
    radii.resolution /= radii.radius
    radii.radius = 1.0


@compiled
def final_resolution(radii: Radii, points: Points) -> float:
    """Return the ρ at which no variable can move by more than its finest move.

    It is larger where rounding would swallow such steps.
    """
    frame, x, final = points.frame, centre_x(points), math.inf
    for i in range(len(x)):
        final = min(final, finest_move(radii.scales, i, x[i]) / (frame.unit * frame.axis_reach[i]))
    return max(final, 20.0 * rounding_length(points))


@inlined
def is_last_resolution(radii: Radii, points: Points) -> bool:
    return radii.resolution <= 1.001 * final_resolution(radii, points)


@inlined
def _set_radius(radii: Radii, radius: float) -> None:
    radii.radius = radius if radius > 1.5 * radii.resolution else radii.resolution
