"""The loop's level of noise: pooled from the measurements that `roughness` makes for it."""

import numpy as np

from ..convergence.certification import Start
from ..convergence.directions import close_move, extent
from ..convergence.procedures import Procedure
from ..convergence.roughness import Texture, measure_noise
from ..convergence.thresholds import FLOATING_POINT, NOISE_SHARE, ROUNDINGS, WIDER
from ..interface import Array, Domain
from ..loop.state import State
from ..models.accuracy import typical_error
from ..noise.detection import count_measurements, note_found
from ..space.points import (
    centre_values,
    centre_x,
    correct_centre_value,
    farthest_slot,
    rounding_length,
)
from .thresholds import CANCELLATION, RELATIVE_NOISE


class NoiseLevel:
    def __init__(self, domain: Domain) -> None:
        self._domain = domain
        self._measurements: list[Array] = []  # at about the present value of the objective

    def measure(self, s: State, start: Start) -> Procedure[None]:
        """Answer the loop's request for a measurement at its centre."""
        points, far = s.points, farthest_slot(s.points)
        x, values = centre_x(points).copy(), centre_values(points).copy()
        move = (points.x[far] - x) * min(s.radii.resolution / points.distances[far], 1.0)
        differs = points.values[: points.count, 0] != values[0]
        if np.count_nonzero(~differs) > 2 and differs.any():  # a staircase shows beyond its ties
            move = (
                points.x[np.where(differs, points.distances[: points.count], np.inf).argmin()] - x
            )
        move *= min(extent(self._domain, x, move) / WIDER, 1.0)
        slopes = np.linalg.norm(s.models.gradients, axis=1)
        nearest = np.append(0.0, np.clip(values[1:], s.merit.lower, s.merit.upper))
        rounding = ROUNDINGS * rounding_length(points) * slopes + FLOATING_POINT * np.abs(nearest)
        if not s.noise.is_handled:
            weights = s.merit.penalties if s.merit.takes_greatest else s.merit.multipliers
            least = NOISE_SHARE * typical_error(s.accuracy) / np.append(1.0, np.abs(weights))
            least[0] = least[0] or np.ptp(points.values[: points.count, 0]) * NOISE_SHARE
            rounding[0] = max(
                rounding[0], CANCELLATION * min(abs(start.value), start.effects.max())
            )
            found = yield from measure_noise(x, values, move, least, rounding)
            if (found.noise > rounding).any():
                if found.neighbours:  # its own value is the luckiest of many, or an outlier
                    correct_centre_value(points, np.median([v[0] for _, v in found.neighbours]))
                self.adopt(s, found.noise, values, found.texture == Texture.STEPS)
            return
        least = 2.0 * np.maximum(rounding, FLOATING_POINT * np.abs(values))
        found = yield from measure_noise(x, values, move, least, rounding)
        levels, fall = found.noise, abs(values[0] / s.noise.measured_at)
        if fall < 1.0 / RELATIVE_NOISE:
            self._measurements.clear()
        expected = min(fall, 1.0) * s.models.noise
        is_between_jumps = not (levels > NOISE_SHARE * expected * s.noise.is_stepped).any()
        is_stepped = s.noise.is_stepped and (is_between_jumps or found.texture == Texture.STEPS)
        self.adopt(s, expected if is_between_jumps else levels, values, is_stepped)

    def find(
        self, s: State, x: Array, values: Array, lengths: Array, least: Array
    ) -> Procedure[bool]:
        """Look for noise above `least` at a point, adopt it, and return whether there is any."""
        found = yield from measure_noise(x, values, close_move(self._domain, x, lengths), least)
        if found.noise.any():
            self.adopt(s, found.noise, values, found.texture == Texture.STEPS)
        return bool(found.noise.any())

    def adopt(
        self, s: State, levels: Array, values: Array, is_stepped: bool, is_fresh: bool = False
    ) -> None:
        """Add a measurement that was made at these values, and give the loop the new level."""
        is_first = not self._measurements or is_stepped or is_fresh
        self._measurements = [levels] if is_first else [*self._measurements, levels]
        kept = np.minimum(
            self._measurements, RELATIVE_NOISE * np.median(self._measurements, axis=0)
        )
        note_found(s.noise, s.models, np.hypot.reduce(kept, axis=0) / len(kept) ** 0.5, is_stepped)
        value = float(values[0]) if is_first else s.noise.measured_at
        count_measurements(s.noise, len(self._measurements), value)
