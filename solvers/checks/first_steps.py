"""The size of the start is only a guess at each variable's scale. The function corrects it.

A start of 5890.1 may be the place of a line whose width is 0.1, and one of 1e-17 may be what
rounding left of a zero. The loop itself shortens a single step that rises out of all proportion.
"""

import math
from typing import NamedTuple

import numpy as np

from ..convergence.directions import extent, pattern
from ..convergence.procedures import Procedure, together
from ..convergence.roughness import measure_noise
from ..convergence.thresholds import MAX_GROWTH, NOISE_SHARE
from ..interface import Array, Domain
from .thresholds import (
    AIMED_EFFECT,
    CLOSEST,
    EFFECT_RANGE,
    ENOUGH_TO_FIT,
    FIRST_GROWTH,
    LEAST_FACTOR,
    MAX_TRIES,
    PROBE,
    SUSPECT,
    UNMOVED,
    WEAK,
)


class Probe(NamedTuple):
    start: Array
    move: Array  # by a whole step in every variable that has room
    room: float  # the longest multiple of the move in the opposite direction

    def point(self, share: float) -> Array:
        return self.start + share * self.move

    def is_noise(self, change: float) -> Procedure[bool]:
        """Return whether much of this change remains over a move that is next to none."""
        (values,) = yield [self.start]
        least = np.append(NOISE_SHARE * change, np.full(len(values) - 1, math.inf))
        found = yield from measure_noise(self.start, values, CLOSEST * self.move, least)
        return bool(found.noise.any())


def plan_probe(start: Array, steps: Array, domain: Domain) -> Probe | None:
    move = steps * pattern(len(start), 0) / math.sqrt(len(start))
    move = np.where(start + move <= domain.upper, move, -move)
    forward, backward = extent(domain, start, move), extent(domain, start, -move)
    if max(forward, backward) < PROBE:
        return None
    return Probe(start, move, backward) if forward >= PROBE else Probe(start, -move, forward)


def first_step_factor(probe: Probe, size: float = math.inf) -> Procedure[tuple[float, float]]:
    """Return the factor that shortens steps which are all too long, and the probe's change.

    A step is about right if it changes the objective by its `size`, which is at most its value.
    """
    share, (at_start, there) = PROBE, (yield [probe.start, probe.point(PROBE)])
    first = change = float(there[0] - at_start[0])
    size = min(size, abs(at_start[0]))
    if not abs(change) > SUSPECT * size > 0.0:
        return 1.0, first
    for _ in range(MAX_TRIES):
        if abs(change) < 3.0 * size:
            if abs(first) < 5.0 * size and (yield from probe.is_noise(abs(first))):
                break
            return abs(share) * min(size / (abs(change) + 1e-3 * size), 3.0), first
        slope = change / share
        share *= max((0.2 * size / abs(change)) ** 0.5, 0.01)  # as if it were a parabola
        share = -share if abs(share) < probe.room else abs(share)  # the other side, given room
        change = float((yield [probe.point(share)])[0][0] - at_start[0])
        if not 0.0 < abs(change) < math.inf or abs(share) < LEAST_FACTOR:
            break
        if slope * share < 0.0 and 0.7 < change / share / slope < 1.4:
            break  # it is a plane, so the value at the start is small by chance
    return 1.0, first


class Samples(NamedTuple):
    """The first samples: each of the `steps` from the `start` made its row of `changes`."""

    start: Array
    values: Array
    steps: Array
    changes: Array


def levelling_factors(samples: Samples) -> Array | None:
    """Return factors for steps whose lengths only reflect the start's values, as on a grid.

    Were the lengths the variables' units, the changes would not depend on them. So the power of
    the length that best fits the changes is taken out of the lengths, up to the first.
    """
    changes = np.abs(samples.changes[:, 0])
    if len(changes) < ENOUGH_TO_FIT or (telling := changes > 0.0).mean() < 1 / 3:
        return None
    lengths = np.log(np.abs(samples.steps).max(axis=1))
    spread = lengths[telling] - lengths[telling].mean()
    if not spread.std() > 0.05:
        return None
    effects = np.log(changes[telling])
    power = spread @ effects / (spread @ spread)
    if not power > 2.0 * np.std(effects - power * spread) / np.linalg.norm(spread):
        return None  # within two standard errors of 0
    return np.exp(min(power, 1.0) * (lengths.mean() - lengths))


def weak_steps(samples: Samples, roughness: float) -> tuple[list[int], Array]:
    """Return the steps that changed no function much, and each function's usual change.

    Noise would change the objective by `roughness`, however short the step.
    """
    sizes, changes = np.abs(samples.values), np.abs(samples.changes)
    usual = changes.max(axis=0)
    usual[0] = min(usual[0], max(sizes[0], -samples.changes[:, 0].min()) or math.inf)
    least = WEAK * usual
    least[0] = max(least[0], min(3.0 * roughness, 0.2 * usual[0]))
    # If no step moved a function beyond its rounding or noise, its value gives the measure.
    is_unmoved = usual < UNMOVED * sizes
    is_unmoved[0] |= usual[0] < min(10.0 * roughness, 1e-2 * sizes[0])
    usual = np.where(is_unmoved, 1e-1 * sizes, usual)
    least = np.where(is_unmoved, 1e-2 * sizes, least)
    return np.flatnonzero((changes <= least).all(axis=1)).tolist(), usual


def lengthen(
    samples: Samples, weak: list[int], usual: Array, domain: Domain, noise_floor: float
) -> Procedure[list[tuple[Array, Array] | None]]:
    """Return for each weak step a longer one's point and values; None if that would not help.

    A change of the objective within `noise_floor` is noise.
    """
    return (
        yield from together([_lengthen(samples, axis, usual, domain, noise_floor) for axis in weak])
    )


def _lengthen(
    samples: Samples, axis: int, usual: Array, domain: Domain, noise_floor: float
) -> Procedure[tuple[Array, Array] | None]:
    start, step, changes = samples.start, samples.steps[axis], samples.changes[axis]
    if not changes.any() and not start[step != 0.0].any():
        return None  # a factor at zero is likelier than a wrong scale; the last test will tell
    least, most = EFFECT_RANGE
    step, reach = _roomy_side(start, step, domain)
    length, effect = 1.0, _effect(changes, usual, noise_floor)
    if noise_floor:  # it may have no effect above the noise at any length, as an angle
        reach = min(
            reach, max(1.0, np.median(np.abs(samples.steps).max(axis=1))) / np.abs(step).max()
        )
    for tries in range(MAX_TRIES):
        blind = MAX_GROWTH if tries else FIRST_GROWTH
        factor = min(AIMED_EFFECT / effect, MAX_GROWTH) if effect else blind
        shorter, earlier, length = length, changes, min(length * factor, reach)
        if length < 2.0 * shorter:
            break
        (values,) = yield [start + length * step]
        changes = values - samples.values
        effect = _effect(changes, usual, noise_floor)
        if not tries and length <= 100.0 and effect > 10.0 * WEAK * length**2:
            break  # the step had crossed a minimum, to a value like the start's
        if not effect <= most:  # it may have failed, too
            length = _between(shorter, length, effect)
            (values,) = yield [start + length * step]
            effect = _effect(values - samples.values, usual, noise_floor)
            return (start + length * step, values) if 0.1 * least < effect < most else None
        if effect > least or (length == reach and effect > WEAK):
            return start + length * step, values
        if effect and np.array_equal(changes, earlier):
            break  # a plateau
    return None


def _roomy_side(start: Array, step: Array, domain: Domain) -> tuple[Array, float]:
    """Return the step or its opposite, and the multiple that goes half-way to the boundary."""
    step = -step if step.sum() < 0.0 and start @ step < 0.0 else step  # not down through zero
    reach, back = (0.5 * extent(domain, start, move) for move in (step, -step))
    return (step, reach) if reach > 0.1 * back else (-step, back)


def _between(short: float, long: float, effect: float) -> float:
    """Return where a parabola with this effect at `long` is right, but at least the middle."""
    middle = math.sqrt(long * short)
    return max(long / math.sqrt(effect), middle) if effect < 1e7 else middle


def _effect(changes: Array, usual: Array, noise_floor: float) -> float:
    """Return the greatest change of any function, as a share of its usual one."""
    is_none = changes == 0.0
    is_none[0] = abs(changes[0]) <= noise_floor
    return float(np.where(is_none, 0.0, np.abs(changes) / usual).max())
