"""SciPy's robust losses ρ(z) of a squared residual z, each with its first two derivatives."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..planning.aggregate import Smooth
from ..preprocessing.arrays import EPS, Array


def _huber(z: Array) -> Any:
    root, is_far = np.sqrt(np.maximum(z, 1.0)), z > 1.0
    return (
        np.where(is_far, 2.0 * root - 1.0, z),
        1.0 / root,
        np.where(is_far, -0.5 / (root * root * root), 0.0),
    )


def _soft_l1(z: Array) -> Any:
    root = np.sqrt(1.0 + z)
    return 2.0 * z / (root + 1.0), 1.0 / root, -0.5 / (root * (1.0 + z))


LOSSES: dict[str, Callable[[Array], Any]] = {
    "linear": lambda z: (z, np.ones_like(z), np.zeros_like(z)),
    "huber": _huber,
    "soft_l1": _soft_l1,
    "cauchy": lambda z: (np.log1p(z), 1.0 / (1.0 + z), -1.0 / (1.0 + z) ** 2),
    "arctan": lambda z: (np.arctan(z), 1.0 / (1.0 + z * z), -2.0 * z / (1.0 + z * z) ** 2),
}


class Loss(Smooth):
    """As an aggregate, it is twice the cost."""

    def __init__(self, loss: Any, f_scale: float) -> None:
        if not callable(loss) and (not isinstance(loss, str) or loss not in LOSSES):
            raise ValueError(f"loss must be {', '.join(LOSSES)} or a function, not {loss!r:.60}")
        if f_scale == 0.0:
            raise ValueError("f_scale must be positive, not 0")
        self._rho, self._f_scale = loss if callable(loss) else LOSSES[loss], f_scale
        self.aggregate: Any = "squares" if loss == "linear" else self

    def __call__(self, residuals: Array, x: Array) -> float:
        return float(self._f_scale**2 * self._terms(residuals)[1][0].sum())

    def slopes(self, outputs: Array) -> Array:
        return 2.0 * self._terms(outputs)[1][1] * outputs

    def derivatives(self, residuals: Array, jacobian: Array) -> tuple[Array, Array]:
        """Return the cost's gradient, and a J for which JᵀJ is its Gauss-Newton Hessian."""
        z, (_, slope, bend) = self._terms(residuals)
        weights = np.sqrt(np.maximum(slope + 2.0 * bend * z, EPS))
        return (slope * residuals) @ jacobian, weights[:, None] * jacobian

    def _terms(self, residuals: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            z = (residuals / self._f_scale) ** 2
            terms = np.asarray(self._rho(z), dtype=float)
        if terms.shape != (3, z.size):
            raise ValueError(f"loss must return an array of shape (3, {z.size}), not {terms.shape}")
        return z, terms
