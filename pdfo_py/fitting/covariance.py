"""The covariance of fitted parameters, from the Jacobian of the residuals."""

import numpy as np
from scipy.linalg import null_space

from ..preprocessing.arrays import Array, Mask

LEAST_ERROR = 1e-9  # of a Jacobian by differences, with columns of length 1


def unscaled_covariance(
    jacobian: Array, errors: Array, equalities: Array, basis: Array
) -> tuple[Array, Mask, int]:
    """Return (JᵀJ)⁻¹ for the parameters basis @ z, which are open, and how many z are free.

    z keeps `equalities @ z` as it is. A direction is open if the residuals change along it by no
    more than the relative `errors` of the columns that it uses. So one rough column does not spoil
    what the others determine.
    """
    lengths = np.linalg.norm(jacobian, axis=0)
    lengths[lengths == 0.0] = 1.0
    free = np.eye(len(lengths))
    if equalities.any():
        normals = equalities[equalities.any(axis=1)] / lengths
        free = null_space(normals / np.linalg.norm(normals, axis=1, keepdims=True), rcond=1e-8)
    count = free.shape[1]
    if count == 0:
        return np.zeros((len(basis), len(basis))), np.zeros(len(basis), dtype=bool), 0
    padded = np.vstack([jacobian / lengths @ free, np.zeros((count, count))])
    _, singular, directions = np.linalg.svd(padded, full_matrices=False)
    axes = free @ directions.T
    doubts = np.linalg.norm(np.maximum(errors, LEAST_ERROR)[:, None] * axes, axis=0)
    tolerances = np.minimum(3.0 * doubts, 0.1)
    is_seen, moves = singular > tolerances, basis / lengths @ axes
    spread = moves[:, is_seen] / singular[is_seen]
    unseen = np.linalg.norm(moves[:, ~is_seen] / np.sqrt(tolerances[~is_seen]), axis=1)
    return spread @ spread.T, unseen > np.linalg.norm(moves, axis=1), count
