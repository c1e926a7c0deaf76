"""The rays round a claimed point, and the scales and the tolerance that their changes show."""

import math
from collections.abc import Iterator

import numpy as np

from ..interface import Array
from .claim import Claim
from .directions import curvatures, feasible_cone, pattern
from .procedures import Procedure, together
from .rays import Line, Ray, noise_floor
from .thresholds import (
    CLEAR_CHANGE,
    FARTHEST,
    FIRST_STEP,
    FLAT,
    LEAST_TOLERANCE,
    LOCAL,
    NOISY_FIRST_STEP,
    SCALE_TOLERANCE,
    VALUE_TOLERANCE,
    WALL_TOLERANCE,
)


def value_scale(value: float, over_sizes: Array, over_scales: Array) -> float:
    """Return how much the objective varies near a point, from the changes that moves would make.

    `over_sizes` are those over each variable's own size. A variable may be near zero by chance,
    so the objective's value counts too, as far as the changes `over_scales` reach it.
    """
    return float(max(over_sizes.max(initial=0.0), min(abs(value), over_scales.max(initial=0.0))))


class Survey:
    """The rays along the axes and the active constraints' normals, and along some lines between."""

    def __init__(self, claim: Claim) -> None:
        self.claim, self.cone = claim, feasible_cone(claim)
        cone = self.cone
        self.axes = [Line.along(claim, tangent, cone.prices[0]) for tangent in cone.tangents]
        self.inward = [Ray(claim, *pair) for pair in zip(cone.inward, cone.prices[1:], strict=True)]
        self.between: list[Line] = []  # the first moves every variable
        self.rays = [ray for line in self.axes for ray in line] + self.inward  # all of them
        self.value_scale = self.tolerance = 0.0
        self._hessian = curvatures(claim, cone)

    def run(self) -> Procedure[None]:
        """Follow every ray. The axes come first, since they show how to balance the others."""
        self._set_tolerance(0.0 if self._hessian is None else self._hessian.diagonal().max())
        yield from together([ray.probe(self._first_step(ray)) for ray in self.rays])
        self._measure()
        yield from together([ray.follow(self.clear_change) for ray in self.rays])
        self._measure()
        steps = list(self._steps_between_axes())
        self.between = [self._line_to(step, farthest) for step, farthest in steps]
        lengths = [float(np.abs(step).max()) for step, _ in steps for _ in range(2)]
        others = [ray for line in self.between for ray in line]
        yield from together([self._follow(*pair) for pair in zip(others, lengths, strict=True)])
        self.rays += others
        self._allow_for_zero()
        if not self.is_refuted:
            yield from self._sum_gains()

    @property
    def clear_change(self) -> float:
        return max(CLEAR_CHANGE * self.tolerance, noise_floor(self.claim, self.cone.prices[0]))

    @property
    def is_refuted(self) -> bool:
        return any(ray.fall > self.tolerance for ray in self.rays)

    @property
    def flat(self) -> list[Array]:
        return [line.forward.direction for line in self.axes if line.is_flat]

    @property
    def extent(self) -> Array:
        """How far the rays have gone in each variable without a clear rise."""
        moves = [max(ray.level, ray.step, ray.fall_step) * np.abs(ray.move) for ray in self.rays]
        return np.max([LOCAL * self.claim.scales, *moves], axis=0)

    def local_scales(self) -> Array:
        """Return the variables' scales, shortened where a shorter move has the usual effect."""
        lengths = np.ones(len(self.claim.point))
        for direction, _, curvature in self._shapes():
            length = max(self._size(direction), math.sqrt(self.value_scale / (curvature or 1e-300)))
            lengths = np.fmin(lengths, length / np.abs(direction) ** 2)
        return np.maximum(
            lengths * self.claim.scales, np.fmin(abs(self.claim.point), self.claim.scales)
        )

    def _size(self, direction: Array) -> float:
        """Return the size of the variables along a direction, in scales and at most 1."""
        sizes = np.minimum(np.abs(self.claim.point) / self.claim.scales, 1.0)
        return float(np.abs(direction) @ sizes / (direction @ direction))

    def _shapes(self) -> Iterator[tuple[Array, float, float]]:
        """Yield the direction, the slope and the curvature of each axis and each inward ray."""
        for rays in (*self.axes, *([ray] for ray in self.inward)):
            seen = [(ray.first_step, ray.first_change) for ray in rays]
            slopes = [(step, change / step) for step, change in seen if math.isfinite(change)]
            if len(slopes) == 2:
                (ahead, forward), (behind, backward) = slopes
                curvature = (forward + backward) / (ahead + behind)
                yield rays[0].direction, abs(forward - curvature * ahead), abs(curvature)
            elif slopes:
                yield rays[0].direction, abs(slopes[0][1]), 0.0

    def _measure(self) -> None:
        shapes = [(self._size(way), slope, bend) for way, slope, bend in self._shapes()]
        sizes, slopes, bends = np.reshape(shapes, (-1, 3)).T
        value = float(self.claim.values[0])
        self._set_tolerance(value_scale(value, sizes * (slopes + sizes * bends), slopes + bends))
        # A kink or a jump inflates that scale, so the least tolerance rests on the gentler sides.
        gentle = [
            min(abs(r.first_change) / (r.first_step or 1.0) for r in line) for line in self.axes
        ]
        slope = np.fmax.reduce([0.0, *gentle, *(slope for _, slope, bend in shapes if not bend)])
        least = (WALL_TOLERANCE if self.claim.has_walls else LEAST_TOLERANCE) * min(
            slope, self.value_scale
        )
        self.tolerance = max(self.tolerance, least)

    def _set_tolerance(self, scale: float) -> None:
        claim, self.value_scale = self.claim, scale
        usual = min(VALUE_TOLERANCE * abs(claim.values[0]), SCALE_TOLERANCE * scale)
        floor = noise_floor(claim, self.cone.prices[0])
        self.tolerance = float(max(usual, floor, claim.negligible, 1e-300))

    def _allow_for_zero(self) -> None:
        """Let a value that even the weakest first step exceeds fall to zero without refutation."""
        lines = (*self.axes, *self.between, *([ray] for ray in self.inward))
        changes = [np.fmax.reduce([abs(ray.first_change) for ray in rays]) for rays in lines]
        value = abs(float(self.claim.values[0]))
        weakest = min((change for change in changes if change > 0.0), default=0.0)
        if self.tolerance < value <= weakest and not self.claim.is_noisy:
            self.tolerance = value

    def _first_step(self, ray: Ray) -> float:
        """Return where the model expects a clear rise, but well beyond the loop's last steps."""
        claim, direction = self.claim, ray.direction
        last_step = float(1.0 / np.abs(ray.move / claim.resolution).max())
        bend = 0.0 if self._hessian is None else direction @ self._hessian @ direction
        expected = math.sqrt(8.0 * self.clear_change / bend) if bend > 0.0 else 0.0
        if claim.is_noisy:
            return max(NOISY_FIRST_STEP * last_step, min(expected, 1.0))
        return max(FIRST_STEP * last_step, min(expected, LOCAL))

    def _steps_between_axes(self) -> Iterator[tuple[Array, float]]:
        """Yield a first and a longest step for a diagonal, and the model's weakest direction."""
        rising = [line for line in self.axes if all(ray.rise for ray in line)]
        steps = np.array([max(a.step, b.step) * a.direction for a, b in rising])
        if len(steps):
            yield pattern(len(steps), 0) @ steps, 1.0
        if len(steps) > 1:
            weights = pattern(len(steps), 1)
            if (
                self._hessian is not None
                and np.isfinite(model := steps @ self._hessian @ steps.T).all()
            ):
                weights = np.linalg.eigh(model)[1][:, 0]
            yield weights @ steps, 1.0
        # Axes that are flat one by one may matter together, as the factors of a product at zero do.
        flat = self.flat
        for draw in range(min(len(flat), 3) if len(flat) > 1 else 0):
            yield 0.2 * FLAT * pattern(len(flat), draw) @ np.array(flat), FARTHEST

    def _line_to(self, step: Array, farthest: float) -> Line:
        length = float(np.abs(step).max())
        farthest = max(farthest, FIRST_STEP * length)
        return Line.along(self.claim, step / length, self.cone.prices[0], farthest)

    def _follow(self, ray: Ray, step: float) -> Procedure[None]:
        yield from ray.probe(step)
        yield from ray.follow(self.clear_change)

    def _sum_gains(self) -> Procedure[None]:
        """Go to the lowest point of every axis at once, since small gains may add up."""
        step, gain = np.zeros(len(self.claim.point)), 0.0
        for ahead, behind in self.axes:
            if ahead.rise and behind.rise:  # the vertex of the parabola through the two rises
                bend = (ahead.rise / ahead.step + behind.rise / behind.step) / (
                    ahead.step + behind.step
                )
                length = 0.5 * (ahead.step - ahead.rise / ahead.step / bend)
                step, gain = step + length * ahead.direction, gain + bend * length * length
        if gain > 0.5 * self.tolerance and step.any():
            length = float(np.abs(step).max())
            self.rays.append(ray := Ray(self.claim, step / length, self.cone.prices[0]))
            yield from ray.probe(length)
            if ray.fall > self.tolerance:
                yield from ray.follow(self.clear_change)
