"""Quadratic models of the objective and the constraints, fitted to scattered samples.

The coefficients have a Gaussian prior, so any number of samples gives a model. What no quadratic
explains is taken as an error that grows as the cube of the distance from the centre. Its size is
chosen for each function by maximum likelihood.

Steps on a lattice cannot shrink until the objective looks quadratic. So likelihood also chooses a
rising function of the objective to model in its place, after Box and Cox (1964).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from ...preprocessing.arrays import Array, Indices

SLOPE_VARIANCE = 300.0  # of the prior, beside 1 for each entry of the Hessian
CUBIC_ERRORS = (1e-4, 3e-3, 0.03, 0.3)  # the sizes that are tried, at distance 1
INDEPENDENT_SHARE = 0.1  # of that error's variance, beside the part that is a cubic polynomial
CELL = 0.1  # samples count once if they are closer together than this share of their distance
EXPONENTS = np.array([0.5, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 10])  # at the largest change
LOGARITHMS = np.array([0.03, 0.1, 0.3, 1, 3, 10])  # their bends, times the median change
EVIDENCE = 2.0  # by which a warp's log-likelihood must beat that of the values as they are


class Quadratics(NamedTuple):
    """The functions `values + gradients @ s + s @ hessians @ s / 2` of a step s."""

    values: Array
    gradients: Array
    hessians: Array

    def at(self, step: Array) -> Array:
        return self.values + (self.gradients + 0.5 * (self.hessians @ step)) @ step


class Warp(NamedTuple):
    """A rising function of the objective's change, with the value 0 and the slope 1 at 0.

    It is an exponential for a positive `bend`, and a logarithm for a negative one.
    """

    bend: float = 0.0

    def undo(self, warped: float) -> float:
        """Return the change that has this image, or a large one if none has."""
        if self.bend > 0.0:
            return math.log(max(1.0 + self.bend * warped, 0.01)) / self.bend
        if self.bend < 0.0:
            return math.expm1(min(-self.bend * warped, 50.0)) / -self.bend
        return warped


def spread_samples(offsets: Array) -> Indices:
    """Return one row from each tight cluster of samples, the nearest to the centre first."""
    distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
    order = np.argsort(distances, kind="stable")
    order = order[(distances[order] > 0.3 * CELL) & (distances[order] < 1e30)]
    cells = CELL * np.exp2(np.floor(np.log2(np.maximum(distances[order], 1.0))))
    mixers = np.sqrt(math.pi * (np.arange(offsets.shape[1]) + 2.5))  # one number for each cell
    _, firsts = np.unique(np.rint(offsets[order] / cells[:, None]) @ mixers + cells, True)
    return order[np.sort(firsts)]


def fit_quadratics(offsets: Array, changes: Array) -> tuple[Array, Array, Warp]:
    """Return the gradient and the Hessian for each column of `changes` from the centre's values.

    The first column is the objective's. Its model is that of the warp that is returned.
    """
    (count, n), m = offsets.shape, changes.shape[1]
    weights, warp = np.zeros_like(changes), Warp()
    if count > n + 3 and (usual := float(np.median(np.abs(changes[:, 0])))) > 0.0:
        bends, warped, log_slopes = _warps(changes[:, 0], usual)
        weights, surprises = _kernel_weights(offsets, np.hstack([changes, warped]))
        best = int(np.argmin(surprises[m:] - 2.0 * log_slopes * (1.0 - n / count)))
        weights[:, 0], warp = weights[:, m + best], Warp(float(bends[best]))
    elif count:
        weights = _kernel_weights(offsets, changes)[0]
    by_function = weights[:, :m].T
    hessians = (offsets.T * by_function[:, None, :]) @ offsets
    return SLOPE_VARIANCE * by_function @ offsets, hessians, warp


def _warps(changes: Array, usual: float) -> tuple[Array, Array, Array]:
    """Return the bends to try, the changes as each warps them, and the sum of its log slopes."""
    up, down = EXPONENTS / np.abs(changes).max(), LOGARITHMS / usual
    down = down[down * changes.min() > -0.7]  # a logarithm must keep clear of its pole
    raised, lowered = np.outer(changes, up), np.log1p(np.outer(changes, down))
    warped = np.column_stack([changes, np.expm1(raised) / up, lowered / down])
    log_slopes = np.concatenate([[EVIDENCE], raised.sum(axis=0), -lowered.sum(axis=0)])
    return np.concatenate([[0.0], up, -down]), warped, log_slopes


def _kernel_weights(offsets: Array, changes: Array) -> tuple[Array, Array]:
    """Return for each column the weights of the samples, and -2 times its log-likelihood."""
    count, n = offsets.shape
    products = offsets @ offsets.T
    kernel = (SLOPE_VARIANCE + 0.5 * products) * products
    errors = products * products * products
    errors.flat[:: count + 1] *= 1.0 + INDEPENDENT_SHARE
    kernel.flat[:: count + 1] *= 1.0 + 1e-13
    sizes = np.sqrt(kernel.diagonal())
    units = np.outer(sizes, sizes)
    largest = np.abs(changes).max(axis=0) + 1e-300  # or their squares may overflow
    kernel, errors, data = kernel / units, errors / units, changes / largest / sizes[:, None]
    best, least = np.zeros_like(changes), np.full(changes.shape[1], math.inf)
    for size in CUBIC_ERRORS if count > n + 2 else CUBIC_ERRORS[1:2]:
        factor, has_failed = dpotrf(kernel + size**2 * errors)
        if has_failed:
            continue
        weights = dpotrs(factor, data)[0]
        misfits = np.maximum(np.einsum("ij,ij->j", data, weights), 1e-300)
        # The slopes take up n degrees of freedom, since their prior is all but flat.
        surprises = (count - n) * np.log(misfits) + 2.0 * np.log(factor.diagonal()).sum()
        is_better = surprises < least
        best[:, is_better], least[is_better] = weights[:, is_better], surprises[is_better]
    return best / sizes[:, None] * largest, least + 2.0 * (count - n) * np.log(largest)
