"""The outputs' models in NumPy, for a caller that has a formula of its own to minimise."""

from typing import Any

import numpy as np

from ..models.kernel import kernel_curvature, kernel_remainder, kernel_slope
from ..models.merit import Merit, penalty
from ..models.models import fitted_value
from ..runtime import Vector
from ..space.points import centre_x
from ..space.region import all_normals
from .outputs import Outputs


class Surrogate:
    """The outputs' models as functions of a step in radii, so the trust region is the unit ball.

    The formulas are those of `predict_outputs` and `lagrange_slopes`.
    """

    def __init__(self, outputs: Outputs, merit: Merit, trial: Vector, radius: float) -> None:
        models, inverse, points = outputs.models, outputs.inverse, outputs.models.points
        count, frame = points.count, points.frame
        self.radius, self.trial = radius, trial / radius
        self.centre = centre_x(points).copy()
        self.axes = radius * frame.unit * frame.axes  # a step moves x by step @ axes
        self.duals = frame.duals / (radius * frame.unit)
        self._models, self._merit, self._points, self._y = models, merit, points, points.y[:count]
        products: Any = points.centre_products[:count]
        self._products = products
        self._changes = points.outputs[:count] - points.outputs[points.centre]
        factor = inverse.factor[: count - points.n - 1, :count]
        self._omega, self._xi = factor.T @ factor, inverse.xi[:count]
        weights = models.weights[1:, :count] * kernel_curvature(models.kernel, products)
        self._hessians = models.hessians[1:] + (self._y.T * weights[:, None, :]) @ self._y
        self._levels = np.array(
            [fitted_value(models, k + 1, points.centre) for k in range(merit.m)]
        )
        self.lower, self.upper = merit.lower, merit.upper

    def point(self, step: Any) -> Any:
        region = self._points.region
        return np.clip(self.centre + step @ self.axes, region.lower, region.upper)

    def outputs(self, step: Any) -> Any:
        points, kernel, move = self._points, self._models.kernel, self.radius * step
        along = self._y @ move
        change = along * kernel_slope(kernel, self._products)
        change += kernel_remainder(kernel, self._products, along)
        growth = 2.0 * along[points.centre] + move @ move
        change += kernel.radial * growth * points.squares[: points.count]
        change[points.centre] -= self._models.ridge
        shares = self._xi @ move + self._omega @ change
        return points.outputs[points.centre] + shares @ self._changes

    def jacobian(self, step: Any) -> Any:
        """Return the outputs' Jacobian, with each one's gradient in a column."""
        return self._lagrange_slopes(step) @ self._changes

    def gradient(self, step: Any, weights: Any) -> Any:
        """Return the gradient of this weighted sum of the outputs."""
        return self._lagrange_slopes(step) @ (self._changes @ weights)

    def _lagrange_slopes(self, step: Any) -> Any:
        points, kernel, move = self._points, self._models.kernel, self.radius * step
        slopes = self._y.T * kernel_slope(kernel, self._products + self._y @ move)
        radial = 2.0 * kernel.radial * (self._y[points.centre] + move)
        slopes += np.outer(radial, points.squares[: points.count])
        return self.radius * (self._xi.T + slopes @ self._omega)

    def constraints(self, step: Any) -> tuple[Any, Any]:
        """Return the values of the nonlinear constraints' models, and their gradients in rows."""
        move, gradients = self.radius * step, self._models.gradients[1:]
        bends = self._hessians @ move
        return self._levels + (gradients + 0.5 * bends) @ move, self.radius * (gradients + bends)

    def penalty(self, constraints: Any) -> float:
        return float(penalty(self._merit, np.append(0.0, constraints)))

    def rows(self) -> tuple[Any, Any]:
        """Return the bounds, linear rows and walls within reach, as normals @ step ≤ limits."""
        region, walls = self._points.region, self._points.walls
        rows = all_normals(region)
        normals, levels = rows @ self.axes.T, rows @ self.centre
        lengths = np.tile(np.linalg.norm(normals, axis=1), 2)
        room = np.concatenate([region.row_upper - levels, levels - region.row_lower]).clip(0.0)
        units = np.vstack([normals, -normals]) / lengths[:, None]
        units = np.vstack([units, walls.normals[: walls.count]])
        limits = np.concatenate([room / lengths, walls.limits[: walls.count] / self.radius])
        return units[limits < 2.0], limits[limits < 2.0]
