"""A start at which nothing seems to matter, as when a factor of the whole model is 0 or 1e-9.

First steps from there say nothing of the other variables, and would send them far astray. So the
factor is found first, and the run starts again where it has its proper size.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..convergence.directions import extent
from ..convergence.procedures import Procedure, together
from ..convergence.thresholds import ROUNDINGS
from ..interface import Array, Domain
from ..numerics.linalg import EPSILON
from .first_steps import Samples
from .thresholds import AIMED_EFFECT, CLEAR_FALL, FLAT_START, MAX_TRIES


def is_flat_start(samples: Samples, roughness: float) -> bool:
    size = abs(samples.values[0])
    drowned = min(10.0 * roughness, 0.3 * AIMED_EFFECT * size)
    is_small = np.abs(samples.changes[:, 0]).max() < max(FLAT_START * size, drowned)
    return len(samples.values) == 1 and bool(is_small)


def escape_flat_start(
    samples: Samples, roughness: float, domain: Domain
) -> Procedure[tuple[Array, Array] | None]:
    """Return a clearly lower point and first steps from it, or None. Noise may be `roughness`."""
    start, value = samples.start, float(samples.values[0])
    usual = float(np.abs(samples.changes[:, 0]).max())
    noise_floor = max(
        3.0 * usual if roughness > 0.03 * usual else 0.0, ROUNDINGS * EPSILON * abs(value)
    )
    clear = CLEAR_FALL * usual if noise_floor < usual else 3.0 * noise_floor
    lengths, base = np.abs(samples.steps).max(axis=0), start
    if (from_zero := samples.steps[np.abs(samples.steps) @ np.abs(start) == 0.0].sum(axis=0)).any():
        base = start + 0.5 * min(extent(domain, start, from_zero), 1.0) * from_zero
    level = float((yield [base])[0][0])
    if level < value - clear:
        return base, 0.5 * lengths
    if not level <= value + clear:
        return None
    search = _Search(base, level, noise_floor, clear, domain)
    changes = samples.changes[:, 0]
    if usual > noise_floor and (alike := np.abs(changes) > 0.3 * usual).mean() > 0.7:
        downhill = -(np.sign(changes) * alike) @ samples.steps
        yield from search.along_plane(downhill, -float(np.abs(changes) @ alike))
    yield from together([search.along(step) for step in samples.steps])
    if search.found is None:
        return None
    return search.found, np.maximum(lengths, np.abs(search.found - base))


@dataclass
class _Search:
    """Along every axis at once, until one of them has `found` a fall that is `clear`."""

    base: Array
    level: float
    noise_floor: float  # a smaller change is none
    clear: float
    domain: Domain
    found: Array | None = None

    def along(self, step: Array) -> Procedure[None]:
        step = 8.0 * (step if self.base @ step >= 0.0 else -step)
        step, change = yield from self._first_change(step)
        if change > self.noise_floor and self._room(-step) >= 1.0:
            step, change = -step, (yield from self._change(-step))
        if change < -self.noise_floor:
            yield from self._descend(step, change)

    def along_plane(self, step: Array, slope: float) -> Procedure[None]:
        """Follow the `slope` of a step in all variables, which may be too short together."""
        if self._room(step) >= 8.0:
            change = yield from self._change(8.0 * step)
            if abs(change - 8.0 * slope) < abs(slope):
                yield from self._descend(8.0 * step, change)

    def _first_change(self, step: Array) -> Procedure[tuple[Array, float]]:
        """Return a step that changes the value by less than its size, and that change."""
        for _ in range(MAX_TRIES):
            if self.found is not None or self._room(step) < 1.0:
                break
            change = yield from self._change(step)
            if change > abs(self.level):
                step = max(0.3 * math.sqrt(abs(self.level) / change), 1e-3) * step
            elif abs(change) <= self.noise_floor:
                step = 100.0 * step
            else:
                return step, change
        return step, 0.0

    def _descend(self, step: Array, change: float) -> Procedure[None]:
        """Lengthen a step while the fall keeps up with it, and no other axis has been found."""
        is_found = False
        for _ in range(2 * MAX_TRIES):
            if self.found is not None and not is_found:
                return
            if is_found := -change > self.clear:
                self.found = self.base + step
            factor = min(
                -max(AIMED_EFFECT * abs(self.level), 2.0 * self.clear) / change,
                30.0,
                0.5 * self._room(step),
            )
            if factor < 2.0:
                return
            step, expected = factor * step, factor * change
            if not (change := (yield from self._change(step))) < 0.5 * expected:
                return

    def _room(self, step: Array) -> float:
        return extent(self.domain, self.base, step)

    def _change(self, step: Array) -> Procedure[float]:
        return float((yield [self.base + step])[0][0]) - self.level
