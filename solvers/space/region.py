"""The bounds and linear constraints, in the core's variables x. They never change."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from ..numerics.linalg import EPSILON, dot, norm
from ..runtime import Indices, Matrix, Record, Vector, array, compiled, inlined, size


class Region(Record):
    """row_lower ≤ normals @ x ≤ row_upper. The bounds come first, then the other hard rows.

    No point violates a hard row. Samples may violate the others. The normals are either
    dense, or all in compressed sparse rows.
    """

    lower: Vector = array("n")
    upper: Vector = array("n")
    rows: int = size("rows")
    bounds: int
    hard_rows: int = size("hard_rows")
    axis: Indices = array("rows")  # of a bound
    row_lower: Vector = array("rows")
    row_upper: Vector = array("rows")
    normals: Matrix = array("dense_rows", "n")

    starts: Indices = array("sparse_starts")  # of each row's entries, and the end of the last
    columns: Indices = array("entries")
    entries: Vector = array("entries")


def bounded_axes(lower: Vector, upper: Vector) -> Indices:
    return (np.isfinite(lower) | np.isfinite(upper)).nonzero()[0]


def region_sizes(lower: Vector, upper: Vector, normals: Any, hard: int) -> dict[str, int]:
    bounds, is_dense = len(bounded_axes(lower, upper)), isinstance(normals, np.ndarray)
    rows = bounds + normals.shape[0]
    return {
        "rows": rows,
        "hard_rows": bounds + hard,
        "dense_rows": rows if is_dense else 0,
        "sparse_starts": 0 if is_dense else rows + 1,
        "entries": 0 if is_dense else bounds + normals.nnz,
    }


def set_region(region: Region, lower: Vector, upper: Vector, normals: Any, limits: Vector) -> None:
    region.lower[:], region.upper[:] = lower, upper
    if not region.rows:
        return
    axes = bounded_axes(lower, upper)
    count = region.bounds = len(axes)
    region.axis[:count] = axes
    region.row_lower[:count], region.row_lower[count:] = lower[axes], -math.inf
    region.row_upper[:count], region.row_upper[count:] = upper[axes], limits
    if is_sparse(region):
        region.starts[:] = np.append(np.arange(count), count + normals.indptr)
        region.columns[:] = np.append(axes, normals.indices)
        region.entries[:count], region.entries[count:] = 1.0, normals.data
    else:
        region.normals[np.arange(count), axes] = 1.0
        region.normals[count:] = normals


def all_normals(region: Region) -> Any:
    """Return the rows' normals as a matrix, dense or sparse as they were given."""
    if not is_sparse(region):
        return region.normals
    shape = region.rows, len(region.lower)
    return sparse.csr_array((region.entries, region.columns, region.starts), shape, copy=True)


@inlined
def is_sparse(region: Region) -> bool:
    return len(region.starts) > 0


@compiled
def row_level(region: Region, row: int, x: Vector) -> float:
    if row < region.bounds:
        return x[region.axis[row]]
    if not is_sparse(region):
        return dot(region.normals[row], x)
    level = 0.0
    for k in range(region.starts[row], region.starts[row + 1]):
        level += region.entries[k] * x[region.columns[k]]
    return level


@compiled
def keeps_rows(region: Region, x: Vector, centre: Vector) -> bool:
    """Return whether x keeps the soft rows as well as the centre does, but for rounding."""
    rounding = 100.0 * EPSILON * norm(x)
    for row in range(region.hard_rows, region.rows):
        limit = max(region.row_upper[row], row_level(region, row, centre))
        if row_level(region, row, x) > limit + rounding:
            return False
    return True
