"""Starts at the bottom of the large scale, for a bowl that lies under ripples or steps."""

import math

import numpy as np

from ....preprocessing.arrays import Array
from ..errands import Procedure
from ..runs import OPTIMISM
from ..shares import Share
from .sites import Site, Start, Terrain, positions_of

FIRST_SPREAD, LEAST_SPREAD = 0.25, 1e-5  # of the cloud, as shares of the box
SHRINK, SHRINK_IN_RIPPLES = 0.55, 0.85  # of the cloud, after a good fit and a poor one
KEEP = 1.0  # of its length along a direction in which the minimum is out of reach
SHAPING = 0.3  # the power of the curvatures by which the cloud is squeezed; 0.5 would trust them
REACH = 1.5  # the longest move of the centre along any direction, in spreads
STEP = 0.3  # the first of the run, in spreads
GOOD_FIT = 0.5  # the share of the values' variance that a quadratic must explain
CLOUDS = 4  # at most, in one turn
MOST_PILED = 5  # clouds of one size, before the search begins anew
MOST_COUPLED = 12  # with more variables, the quadratic has no mixed terms


class Bowl:
    """Fits a quadratic to a cloud of samples, and draws the next cloud round its minimum.

    While the fit is good, the cloud shrinks and takes the shape of the quadratic. Where the ripples
    are as large as the bowl, more samples of the same spread average them out.
    """

    is_serial = True

    def __init__(self, terrain: Terrain, share: Share) -> None:
        self.share, self._terrain = share, terrain
        n = terrain.size
        self._pairs = np.triu_indices(n) if n <= MOST_COUPLED else (np.arange(n), np.arange(n))
        self._terms = 1 + n + len(self._pairs[0])
        self._count = int(0.7 * self._terms) + n + 4
        self._sites: list[Site] = []  # of the latest clouds
        self._piled = 0  # the poor fits in a row
        self._begin(np.full(n, 0.5), FIRST_SPREAD)

    def find(self) -> Procedure[Start | None]:
        terrain, best = self._terrain, None
        if self._piled >= MOST_PILED or self._spread() < LEAST_SPREAD or self._is_hopeless():
            self._begin(terrain.best().position, FIRST_SPREAD * terrain.rng.uniform(0.3, 1.0))
        for _ in range(CLOUDS):
            draws = terrain.rng.normal(size=(self._count, terrain.size))
            cloud = yield from terrain.evaluate(self._centre + draws @ self._axes.T)
            feasible = [site for site in cloud if site.excess == 0.0]
            self._sites = [*self._sites, *feasible][-(2 + self._piled) * self._count :]
            if len(feasible) < self._count / 2:
                self._piled = MOST_PILED
                return cloud[0].start(self._spread()) if cloud else None
            if len(self._sites) <= 1.3 * self._terms:
                continue
            is_good = self._refit()
            bottom = yield from terrain.evaluate(self._centre[None])
            best = min([*bottom, *([cloud[0]] if is_good or not bottom else [])])
            if not is_good:
                break
        if best is None or (is_good and terrain.best().key != best.key):
            return None
        return best.start(STEP * self._spread())

    def _begin(self, centre: Array, spread: float) -> None:
        self._centre, self._axes = centre, spread * np.eye(centre.size)
        self._sites, self._piled = [], 0

    def _is_hopeless(self) -> bool:
        """Return whether the values of the last cloud vary far less than they exceed the best."""
        values = sorted(site.value for site in self._sites[-self._count :])
        if not values:
            return False
        return values[0] - self._terrain.best().value > OPTIMISM * (
            values[len(values) // 2] - values[0]
        )

    def _spread(self) -> float:
        return math.sqrt(np.square(self._axes).sum() / self._centre.size)

    def _refit(self) -> bool:
        """Move the cloud to the minimum of a new fit. Return whether that fit is good."""
        n = self._centre.size
        z: Array = (positions_of(self._sites, n) - self._centre) @ np.linalg.pinv(self._axes).T
        values = np.array([site.value for site in self._sites])
        if (fit := self._fit(z, values)) is None:
            self._piled = MOST_PILED
            return False
        gradient, hessian, explained = fit
        curvatures, directions = np.linalg.eigh(hessian)
        slopes = directions.T @ gradient
        firm = np.maximum(np.abs(curvatures), np.abs(slopes) / REACH) + 1e-12
        self._centre = self._terrain.region.clip(
            self._centre - self._axes @ directions @ (slopes / firm)
        )
        if explained < GOOD_FIT:
            self._piled += 1
            self._axes = self._axes * SHRINK_IN_RIPPLES
            return False
        stretch = np.clip((firm / np.exp(np.log(firm).mean())) ** -SHAPING, 0.4, 1.0 / SHRINK)
        factors = np.where(np.abs(slopes) > REACH * curvatures, KEEP, SHRINK * stretch)
        self._axes = self._axes @ directions * factors @ directions.T
        self._piled = 0
        return True

    def _fit(self, z: Array, values: Array) -> tuple[Array, Array, float] | None:
        """Return the gradient and Hessian of the regression, and the variance that it explains."""
        n, (rows, columns) = z.shape[1], self._pairs
        weights = 1.0 / np.maximum(np.square(z).mean(axis=1), 1.0)  # earlier clouds were wider
        values = values - values.min()
        if not 0.0 < (size := float(np.median(values))) < math.inf or not np.abs(z).max() < 1e50:
            return None
        values = np.minimum(values / size, 1e6)
        weights /= np.maximum(values, 1.0)  # a wild value must not decide the fit
        basis = np.column_stack([np.ones(len(z)), z, z[:, rows] * z[:, columns]])
        weighted = basis * weights[:, None]
        ridge = 1e-6 * np.eye(self._terms)
        coefficients = np.linalg.solve(
            weighted.T @ weighted + ridge, weighted.T @ (weights * values)
        )
        misfit = np.square(weights * (basis @ coefficients - values)).sum() / (len(z) - self._terms)
        mean = np.average(values, weights=weights**2)
        variance = np.square(weights * (values - mean)).sum() / (len(z) - 1)
        hessian = np.zeros((n, n))
        hessian[rows, columns] = coefficients[1 + n :]
        return coefficients[1 : 1 + n], hessian + hessian.T, float(1.0 - misfit / variance)
