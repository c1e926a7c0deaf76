"""The directions that linear equalities leave free, by pivoted QR."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from .arrays import EPS, Array, Mask
from .projection import nearest_in_cone
from .rows import Rows, clear_rows, dense, nonzero_rows, row_norms, times, unit_rows, with_column


class Subspace(NamedTuple):
    """An orthonormal basis. It starts with the axes of the variables that no equality names."""

    basis: Array
    untied: Mask  # those variables
    error: float  # a unit vector whose image in the basis is shorter has none

    def restrict(self, normals: Rows) -> Rows:
        """Return unit normals in the basis, and zeros where the equalities fix a row."""
        images = times(normals, self.basis)
        return clear_rows(images, row_norms(images) <= self.error)


def spanning_rows(rows: Rows) -> Array:
    """Return dense rows with the same span.

    For a sparse matrix they are no more than its columns.
    """
    if isinstance(rows, np.ndarray):
        return rows
    count, n = rows.shape
    kept = np.empty((0, n))
    for first in range(0, count, 4 * n):
        kept = np.vstack([kept, dense(rows[first : first + 4 * n])])
        if len(kept) > n:
            kept = kept[qr(kept.T, mode="r", pivoting=True)[1][:n]]
    return kept


def null_space(equalities: Array, free: Mask) -> Subspace:
    """Return the steps of the free variables that keep every row constant.

    Rows may be redundant.
    """
    tied = free & equalities.any(axis=0)
    untied = free & ~tied
    block: Array = np.empty((0, 0))
    error = 0.0
    if tied.any():
        rows, _ = unit_rows(equalities[:, tied])
        # The variables are sorted too, or a small one would get the rounding errors of a large one.
        order = qr(rows, mode="r", pivoting=True)[1]
        q, r, _ = qr(rows.T[order], pivoting=True)
        q = q[np.argsort(order)]
        pivots = np.abs(np.diag(r))
        rank = np.count_nonzero(pivots > 16 * max(rows.shape) * EPS)
        error = min(16 * max(rows.shape) * EPS / pivots[rank - 1], 1e-8)
        block = q[:, rank:]
        block[row_norms(block) <= error] = 0.0
    count = np.count_nonzero(untied)
    basis = np.zeros((free.size, count + block.shape[1]))
    basis[untied, np.arange(count)] = 1.0
    basis[tied, count:] = block
    return Subspace(basis, untied, error)


def null_space_with_interior(equalities: Array, free: Mask, touching: Rows) -> Subspace:
    """Return the null space, without the directions in which the inequalities leave no room.

    `touching` are the unit normals of the inequalities that are active at a feasible point. By
    Gordan's theorem either some direction leads away from them all, or a nonnegative combination
    of them vanishes. The rows in that combination are equalities in disguise.
    """
    while True:
        space = null_space(equalities, free)
        images = space.restrict(touching)
        moving = nonzero_rows(images)
        touching, (images, _) = touching[moving], unit_rows(images[moving])
        if (count := touching.shape[0]) < 2:
            return space
        weights = nearest_in_cone(with_column(images, -np.ones(count)))
        if weights.sum() < 0.5 or np.linalg.norm(weights @ images) > max(1e-12, 10 * space.error):
            return space
        # One of them at a time: the others follow from it, or are found in the next round.
        is_pinned = np.arange(count) == np.argmax(weights)
        equalities = np.vstack([equalities, dense(touching[is_pinned])])
        touching = touching[~is_pinned]
