"""The bounds and linear constraints, in the core's variables x. They never change."""

import math

import numpy as np

from ..numerics.linalg import EPSILON, dot, norm
from ..runtime import Indices, Matrix, Record, Vector, array, compiled, inlined, size


class Region(Record):
    """row_lower ≤ normals @ x ≤ row_upper. The bounds come first, then the other hard rows.

    No point violates a hard row. Samples may violate the others.
    """

    lower: Vector = array("n")
    upper: Vector = array("n")
    rows: int = size("rows")
    bounds: int
    hard_rows: int
    axis: Indices = array("rows")  # of a bound
    normals: Matrix = array("rows", "n")
    row_lower: Vector = array("rows")
    row_upper: Vector = array("rows")


def bounded_axes(lower: Vector, upper: Vector) -> Indices:
    return (np.isfinite(lower) | np.isfinite(upper)).nonzero()[0]


def set_region(
    region: Region, lower: Vector, upper: Vector, normals: Matrix, limits: Vector, hard: int
) -> None:
    region.lower[:], region.upper[:] = lower, upper
    if not region.rows:
        return
    axes = bounded_axes(lower, upper)
    count = region.bounds = len(axes)
    region.hard_rows = count + hard
    region.axis[:count] = axes
    region.normals[np.arange(count), axes] = 1.0
    region.normals[count:] = normals
    region.row_lower[:count], region.row_lower[count:] = lower[axes], -math.inf
    region.row_upper[:count], region.row_upper[count:] = upper[axes], limits


@inlined
def row_level(region: Region, row: int, x: Vector) -> float:
    return x[region.axis[row]] if row < region.bounds else dot(region.normals[row], x)


@compiled
def keeps_rows(region: Region, x: Vector, centre: Vector) -> bool:
    """Whether x keeps the soft rows as well as the centre does, but for rounding."""
    rounding = 100.0 * EPSILON * norm(x)
    for row in range(region.hard_rows, region.rows):
        limit = max(region.row_upper[row], row_level(region, row, centre))
        if row_level(region, row, x) > limit + rounding:
            return False
    return True
