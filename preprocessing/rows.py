"""Matrices of constraints. A large one that came sparse stays so, and all others are dense.

Both kinds take `@`, `abs`, `.shape` and a choice of rows. What else is needed of them is here.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from .arrays import Array, Indices, Mask

Rows: TypeAlias = "Array | sparse.csr_array"

FEW_ENTRIES = 100_000  # zeros included; dense copies of such a matrix are quicker, and do no harm
MOST_FILL = 1 / 3


def compact(matrix: Any) -> Rows:
    """Return a sparse matrix in the form in which it is best kept. A dense one stays as it is."""
    if not sparse.issparse(matrix):
        return matrix
    size = matrix.shape[0] * matrix.shape[1]
    if size <= FEW_ENTRIES or matrix.nnz > MOST_FILL * size:
        return matrix.toarray(order="C")
    matrix = matrix.tocsr()
    matrix.sort_indices()
    return matrix


def dense(matrix: Rows) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def stacked(blocks: Sequence[Rows]) -> Rows:
    """Return the blocks one below the other. The result may be one of the blocks itself."""
    filled = [block for block in blocks if block.shape[0]] or blocks[:1]
    if len(filled) == 1:
        return filled[0]
    if not any(map(sparse.issparse, filled)):
        return np.vstack(filled)
    return sparse.vstack([sparse.csr_array(block) for block in filled], format="csr")


def with_column(matrix: Rows, column: Array) -> Rows:
    if isinstance(matrix, np.ndarray):
        return np.column_stack([matrix, column])
    return sparse.hstack([matrix, sparse.csr_array(column[:, None])], format="csr")


def scale_columns(matrix: Rows, factors: Array) -> Rows:
    if isinstance(matrix, np.ndarray):
        return matrix * factors
    return _with_entries(matrix, matrix.data * factors[matrix.indices])


def divide_rows(matrix: Rows, divisors: Array) -> Rows:
    if isinstance(matrix, np.ndarray):
        return matrix / divisors[:, None]
    return _with_entries(matrix, matrix.data / np.repeat(divisors, np.diff(matrix.indptr)))


def clear_rows(matrix: Rows, chosen: Mask) -> Rows:
    return divide_rows(matrix, np.where(chosen, np.inf, 1.0))


def times(matrix: Rows, other: Array) -> Rows:
    if isinstance(matrix, np.ndarray):
        return matrix @ other
    return compact(matrix @ sparse.csr_array(other))


def _with_entries(matrix: sparse.csr_array, entries: Array) -> sparse.csr_array:
    """Return a matrix with these entries, which shares the other's indices.

    `compact` has put those in order, so SciPy will not sort them.
    """
    return sparse.csr_array((entries, matrix.indices, matrix.indptr), matrix.shape)


def largest_entries(matrix: Rows) -> Array:
    """Return the greatest size in each row."""
    if isinstance(matrix, np.ndarray):
        return np.abs(matrix).max(axis=1, initial=0.0)
    largest, is_filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    largest[is_filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][is_filled])
    return largest


def nonzeros(matrix: Rows) -> tuple[Indices, Indices, Array]:
    """Return the row, the column and the value of each entry that is not zero."""
    if not isinstance(matrix, np.ndarray):
        return sparse.find(matrix)
    rows, columns = matrix.nonzero()
    return rows, columns, matrix[rows, columns]


def nonzero_rows(matrix: Rows) -> Mask:
    return largest_entries(matrix) != 0.0


def row_norms(matrix: Rows) -> Array:
    """Return the length of each row, without overflow or underflow in the squares."""
    largest = largest_entries(matrix)
    shares = divide_rows(matrix, np.where(largest > 0, largest, 1.0))
    return largest * np.sqrt((shares**2).sum(axis=1))


def unit_rows(matrix: Rows) -> tuple[Rows, Array]:
    """Return the rows at unit length, and what each was divided by, which is 1 for an empty row."""
    norms = row_norms(matrix)
    norms[norms == 0] = 1.0
    return divide_rows(matrix, norms), norms
