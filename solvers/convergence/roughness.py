"""The one place that measures roughness: whether a function is smooth, kinked, stepped or noisy.

Every estimate is a low quantile or a least difference of values that were seen. So one outlier or
one jump cannot set it, and it is never more than the values have shown.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..interface import Array
from ..numerics.linalg import EPSILON
from .claim import Claim
from .procedures import Procedure, together
from .rays import Line, Ray
from .thresholds import (
    BISECTIONS,
    BOWL,
    CLOSE,
    FLOATING_POINT,
    LOCAL,
    NOISE_PROBES,
    NOISE_SHARE,
    ROUNDINGS,
    WIDER,
)

# The sixth least of the 21 distances between seven normal values is this many deviations.
SIXTH_DISTANCE = 0.48


class Texture(Enum):
    SMOOTH = auto()
    KINK = auto()
    NARROW = auto()  # no bowl at this step: a finer feature, or a kink that is not clear
    JUMP = auto()  # a single one, beside the point
    STEPS = auto()  # the objective is constant or smooth in pieces, with many jumps between them
    NOISE = auto()


class Roughness(NamedTuple):
    texture: Texture
    noise: Array  # the standard deviation of each function, under noise and steps
    size: float = 0.0  # the height of a jump, or the slope beside a kink
    neighbours: tuple[tuple[Array, Array], ...] = ()  # close points, with their values


def rounding_errors(claim: Claim) -> Array:
    """Return for each function the errors that its terms may leave in floating point."""
    terms = np.abs(claim.gradients) @ np.abs(claim.point / claim.scales)
    return np.nan_to_num(ROUNDINGS * EPSILON * terms, posinf=0.0)


def measure_noise(
    point: Array, values: Array, move: Array, least: Array, rounding: Array | float = 0.0
) -> Procedure[Roughness]:
    """Return the noise that points very close together show, or else the height of steps.

    `move` is a step over which the values are in question, with room for a `WIDER` one.
    Noise below `least`, which has a level
    for each function, is of no interest; one evaluation usually shows that there is no more.
    """
    rounding = np.maximum(rounding, FLOATING_POINT * np.abs(values))
    smooth = Roughness(Texture.SMOOTH, np.zeros(len(values)))
    points = [point + count * CLOSE * move for count in range(1, NOISE_PROBES + 1)]
    (first,) = yield points[:1]
    if (np.abs(first - values) <= np.maximum(least, rounding)).all():
        if first[0] != values[0] or least[0] <= rounding[0]:
            return smooth
        return (yield from _measure_steps(point, values, move))
    found = [first, *(yield points[1:])]
    neighbours = tuple(pair for pair in zip(points, found, strict=True) if pair[1][0] < math.inf)
    if len(neighbours) < NOISE_PROBES // 2:
        return smooth
    levels = np.array([_deviation(column) for column in np.array([values, *found]).T])
    levels[~(levels > rounding)] = 0.0
    # If the point's own value is an outlier, the noise matters however faint it is elsewhere.
    others = np.array([each for _, each in neighbours])
    offset, spread = (
        np.abs(np.median(others, axis=0) - values),
        np.median(np.abs(np.diff(others, axis=0)), axis=0),
    )
    if not ((levels > least) | (offset > least) & (levels > NOISE_SHARE * spread)).any():
        return smooth
    return Roughness(Texture.NOISE, levels, neighbours=neighbours)


def _deviation(values: Array) -> float:
    """Return the scale of evenly spaced values about their trend: Rousseeuw and Croux's Qn."""
    places = np.flatnonzero(np.isfinite(values))
    values = values[places]
    slopes = np.diff(values) / np.diff(places)
    if len(slopes) > 4 and abs(np.sign(np.diff(slopes)).sum()) == len(slopes) - 1:
        return 0.0  # they bend one way throughout, as beside a pole
    first, second = np.triu_indices(len(values), 1)
    rank = round(5 * len(first) / 21)
    distances = [
        np.sort(np.abs(each[first] - each[second]))[rank]
        for each in (values, values - np.median(slopes) * places)
    ]
    if min(distances) == 0.0 and len(np.unique(np.sign(slopes))) == 3 < np.count_nonzero(slopes):
        return float(np.abs(slopes[slopes != 0.0]).min() / 2.0)  # noisy counts often tie
    return float(min(distances) / SIXTH_DISTANCE)


def _measure_steps(point: Array, values: Array, move: Array) -> Procedure[Roughness]:
    """Return the noise that rounding to the least jump makes, if the objective is a staircase."""
    smooth = Roughness(Texture.SMOOTH, 0.0 * values)
    (end,) = yield [point + move]
    if end[0] == values[0] or (yield [point + (1.0 - CLOSE) * move])[0][0] != end[0]:
        return smooth
    seen, level, changed = {values[0], end[0]}, CLOSE, 1.0
    for _ in range(BISECTIONS // 2):
        middle = math.sqrt(level * changed)
        seen.add(value := (yield [point + middle * move])[0][0])
        level, changed = (middle, changed) if value == values[0] else (level, middle)
    if len(seen) == 2:  # one jump is no staircase
        seen.add((yield [point + WIDER * move])[0][0])
    jumps = np.diff(sorted(value for value in seen if value < math.inf))
    if len(jumps) < 2 or jumps.min() <= FLOATING_POINT * abs(values[0]):
        return smooth
    return Roughness(Texture.STEPS, np.append(jumps.min() / math.sqrt(12.0), smooth.noise[1:]))


def measure_roughness(line: Line, step: float, has_ties: bool = False) -> Procedure[Roughness]:
    """Return the texture of the functions across the line's point, at about this step.

    `has_ties` says that shorter steps changed nothing at all, as they would on a staircase.
    """
    claim, (short, long) = line.forward.claim, sorted(ray.reach for ray in line)
    step = min(step, short, long / WIDER)
    bend = yield from _bend_beyond(line, step)
    # A kink that the step only just crosses bends too much, or too little to be seen.
    if not bend <= BOWL and WIDER * step <= short:
        bend = yield from _bend_beyond(line, step := WIDER * step)
    changes = yield from together([ray.change_at(step) for ray in line])
    ray, rise = line[int(changes[1] > changes[0])], max(changes)
    is_bowl = not bend < 1.0 / BOWL
    if is_bowl and not has_ties:
        return Roughness(Texture.SMOOTH, 0.0 * claim.values)
    if not claim.is_noisy:
        found = yield from _measure_discontinuity(line, ray, step, rise, is_bowl)
        if found.texture != Texture.SMOOTH or is_bowl:
            return found
    far = yield from together([ray.change_at(min(WIDER * step, ray.reach)) for ray in line])
    is_linear = 1.0 / BOWL < sum(far) / (WIDER * sum(changes)) < BOWL
    return Roughness(Texture.KINK if is_linear else Texture.NARROW, claim.noise, rise / step)


def _measure_discontinuity(
    line: Line, ray: Ray, step: float, rise: float, is_bowl: bool
) -> Procedure[Roughness]:
    """Return the noise or the jumps that explain the rise along one ray of a line, if any do."""
    claim, move = ray.claim, min(step, ray.reach / WIDER) * ray.move
    least = NOISE_SHARE * rise / np.append(1.0, np.abs(np.nan_to_num(ray.prices)))
    found = yield from measure_noise(claim.point, claim.values, move, least, rounding_errors(claim))
    if found.texture != Texture.SMOOTH or is_bowl:
        return found
    other = line[ray is line.forward]
    heights, _ = yield from _scan(claim.point + step * other.move, claim.point + WIDER * move)
    if not (jumps := np.where(heights > least, heights, 0.0).max(axis=0)).any():
        return found
    # Jumps count as noise if they are many, and the trend soon makes up for them, or are slight.
    far = claim.point + min(3.0 * LOCAL, other.reach) * other.move
    further, trend = yield from _scan(claim.point, far)
    count = np.count_nonzero(np.append(heights[:, 0], further[:, 0]) > 0.1 * jumps[0])
    if jumps[0] > (WIDER if count > 1 else NOISE_SHARE) * trend:
        return Roughness(Texture.JUMP, claim.noise, jumps[0])
    return Roughness(Texture.STEPS, jumps / math.sqrt(12.0))


def _bend_beyond(line: Line, step: float) -> Procedure[float]:
    """Return the curvature out to a wider step over that across the point; NaN if it is unknown.

    It is 1 in a bowl, 0 at a kink, and negative beside a jump and under noise.
    """
    roomy = [index for index, ray in enumerate(line) if ray.reach >= WIDER * step]
    if not roomy or step > min(ray.reach for ray in line):
        return math.nan
    changes = yield from together([ray.change_at(step) for ray in line])
    if not abs(sum(changes)) > ROUNDINGS * line.forward.noise_floor:
        return math.nan
    side = max(roomy, key=changes.__getitem__)
    far = yield from line[side].change_at(WIDER * step)
    return 2.0 * (far / WIDER - changes[side]) / (WIDER - 1.0) / sum(changes)


def _scan(start: Array, end: Array) -> Procedure[tuple[Array, float]]:
    """Return each function's jumps on a segment, and the objective's change without them.

    The two second differences across a jump have opposite signs, unlike those of a bowl or a kink.
    """
    changes = np.diff((yield list(np.linspace(start, end, 2 * NOISE_PROBES + 1))), axis=0)
    bends = np.pad(np.diff(changes, axis=0), ((1, 1), (0, 0)))
    before, first, second, after = bends[:-3], bends[1:-2], bends[2:-1], bends[3:]
    # At an inflection they have opposite signs too, but grow away from it.
    sizes = [
        abs(b) - np.maximum(np.sign(b) * a, 0.0) for a, b in ((before, first), (after, second))
    ]
    heights = np.where(first * second < 0.0, np.maximum(np.minimum(*sizes), 0.0), 0.0)
    return heights, len(changes) * float(np.median(np.nan_to_num(np.abs(changes[:, 0]))))
