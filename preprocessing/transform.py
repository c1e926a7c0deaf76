"""Affine maps from the solver's variables z to the problem's, x = origin + B z.

The start maps to itself exactly, and no point leaves the bounds, not even by rounding.
"""

from typing import Any

import numpy as np

from .arrays import LARGEST, Array, Mask
from .elimination import Subspace
from .problem import Problem
from .rows import Rows, clear_rows, largest_entries, scale_columns, times


class Transform:
    """The identity, and the interface of the others."""

    def __init__(self, origin: Array, scale: Array, explored: Mask) -> None:
        self.origin = origin
        self.scale = scale
        self.explored = explored  # the axes of x that are directions of z

    def to_user(self, z: Array) -> Array:
        return self.origin + z  # a copy in which -0.0 is 0.0, so that equal points have equal bytes

    def to_standard(self, points: Array) -> Array:
        return (points - self.origin) / self.scale

    def direction_to_user(self, direction: Array) -> Array:
        """Return how far each variable moves along a direction of z, in its own scale."""
        return direction

    def reaches(self, points: Array) -> Any:
        """Return whether each point, which is within the bounds, is the image of some z."""
        return np.ones(len(points), dtype=bool)

    def gradients_to_standard(self, gradients: Rows) -> Rows:
        return scale_columns(gradients, self.scale)

    def gradients_to_user(self, gradients: Array) -> Array:
        return gradients / self.scale


class Scaling(Transform):
    """A transform whose B is diagonal."""

    def __init__(self, problem: Problem, origin: Array, scale: Array, explored: Mask) -> None:
        super().__init__(origin, scale, explored)
        # With finite limits, fmax and fmin also catch an overflow.
        self._lower = np.maximum(problem.lower, -LARGEST) + 0.0
        self._upper = np.minimum(problem.upper, LARGEST) + 0.0

    def to_user(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.fmin(np.fmax(self.origin + self._step(z), self._lower), self._upper)

    def _step(self, z: Array) -> Array:
        return self.scale * z


class Embedding(Scaling):
    """A transform whose B is a diagonal matrix times an orthonormal basis of fewer directions."""

    def __init__(self, problem: Problem, origin: Array, scale: Array, space: Subspace) -> None:
        super().__init__(problem, origin, scale, space.untied)
        self._space = space
        self._matrix = scale[:, None] * space.basis

    def _step(self, z: Array) -> Array:
        return self._matrix @ z

    def to_standard(self, points: Array) -> Array:
        return super().to_standard(points) @ self._space.basis

    def direction_to_user(self, direction: Array) -> Array:
        return self._space.basis @ direction

    def reaches(self, points: Array) -> Any:
        tied = ~self.explored
        miss = self.origin + self.to_standard(points) @ self._matrix.T - points
        size = (np.abs(points) + np.abs(self.origin))[:, tied].max(axis=1, initial=0.0)
        return np.abs(miss[:, tied]).max(axis=1, initial=0.0) <= 1e-12 * size

    def gradients_to_standard(self, gradients: Rows) -> Rows:
        images = times(gradients, self._matrix)
        noise = self._space.error * largest_entries(scale_columns(gradients, self.scale))
        return clear_rows(images, largest_entries(images) <= noise)

    def gradients_to_user(self, gradients: Array) -> Array:
        """Return the gradients in x that have these slopes along z, and no other component."""
        full = gradients @ self._space.basis.T / self.scale
        block = self._matrix[:, np.count_nonzero(self.explored) :]
        tied = block.any(axis=1)
        if tied.any():
            q, _ = np.linalg.qr(block[tied])
            full[..., tied] = full[..., tied] @ q @ q.T
        return full
