"""The models' coordinates y, in which the trust region is a ball.

A *step* and a radius are in these coordinates. The core's variables are called x.
"""

import math

from ..numerics.linalg import (
    add_rows,
    assign,
    fill,
    multiply,
    norm,
    premultiply,
    reserve,
    scale,
    subtract,
    take_matrix,
)
from ..numerics.scalars import sqrt
from ..runtime import Matrix, Record, Vector, array, compiled, inlined, size
from .region import Region, is_sparse


class Frame(Record):
    """A step moves x by unit axesᵀ step, and duals is the inverse of axesᵀ."""

    region: Region
    n: int = size("n")
    unit: float
    has_metric: bool  # the axes are not those of x
    axes: Matrix = array("n", "n")
    duals: Matrix = array("n", "n")

    # What follows from the axes.
    is_described: bool
    axis_reach: Vector = array("n")  # how far each variable moves in a step of length 1
    dual_reach: Vector = array("n")
    normals: Matrix = array("dense_rows", "n")  # of the region's rows, with length 1
    normal_lengths: Vector = array("rows")


def align_axes(frame: Frame, steps: Vector, unit: float = 0.0) -> None:
    """Make a step of 1 along axis i move x[i] by steps[i]. `describe_axes` is then due.

    The unit is by default a power of two, so that the rounding is the same in any such units of x.
    """
    unit = unit or 2.0 ** (math.frexp(steps[0])[1] - 1)
    lengths = steps / unit
    frame.unit, frame.has_metric, frame.is_described = unit, bool((lengths != 1.0).any()), False
    for matrix, diagonal in ((frame.axes, lengths), (frame.duals, 1.0 / lengths)):
        matrix.fill(0.0)
        matrix.flat[:: len(lengths) + 1] = diagonal


@compiled
def stretch_axes(frame: Frame, directions: Matrix, factors: Vector, work: Vector) -> None:
    """Make the orthonormal `directions` the axes, `factors` times as long.

    `directions` is left holding the new axes in the old coordinates.
    """
    product, work = take_matrix(work, frame.n, frame.n)
    for i in range(frame.n):
        scale(directions[i], 1.0 / factors[i])
    premultiply(frame.duals, directions, product)
    for i in range(frame.n):
        scale(directions[i], factors[i] * factors[i])
    premultiply(frame.axes, directions, product)
    frame.has_metric = True
    describe_axes(frame, work)


@inlined
def set_unit(frame: Frame, unit: float) -> None:
    frame.unit = unit


@compiled
def describe_axes(frame: Frame, work: Vector) -> None:
    """Recompute what follows from the axes."""
    axes, duals = frame.axes, frame.duals
    axis_reach, dual_reach = frame.axis_reach, frame.dual_reach
    fill(axis_reach, 0.0)
    fill(dual_reach, 0.0)
    for k in range(frame.n):
        for i in range(len(axes)):
            axis_reach[i] += axes[k, i] * axes[k, i]
            dual_reach[i] += duals[k, i] * duals[k, i]
    for i in range(frame.n):
        axis_reach[i], dual_reach[i] = sqrt(axis_reach[i]), sqrt(dual_reach[i])
    normal, work = reserve(work, frame.n)
    for row in range(frame.region.rows):
        if is_sparse(frame.region):
            _sparse_row_in_frame(normal, frame, row)
        else:
            normal = frame.normals[row]
            gradient_in_frame(normal, frame, frame.region.normals[row])
        length = frame.normal_lengths[row] = norm(normal)
        scale(normal, 1.0 / length)
    frame.is_described = True


@compiled
def unit_normal(out: Vector, frame: Frame, row: int) -> None:
    """Set `out` to the unit normal of one of the region's rows, in this frame.

    A sparse row is dense in this frame, so its normal is computed each time.
    """
    if is_sparse(frame.region):
        _sparse_row_in_frame(out, frame, row)
        scale(out, 1.0 / frame.normal_lengths[row])
    else:
        assign(out, 1.0, frame.normals[row])


@compiled
def _sparse_row_in_frame(out: Vector, frame: Frame, row: int) -> None:
    region, axes = frame.region, frame.axes
    fill(out, 0.0)
    for k in range(region.starts[row], region.starts[row + 1]):
        entry, column = region.entries[k], region.columns[k]
        for i in range(len(out)):
            out[i] += entry * axes[i, column]


@compiled
def step_between(step: Vector, frame: Frame, origin: Vector, x: Vector, work: Vector) -> None:
    """Set `step` to lead from `origin` to x."""
    subtract(step, x, origin)
    scale(step, 1.0 / frame.unit)
    if frame.has_metric:
        offset, work = reserve(work, frame.n)
        assign(offset, 1.0, step)
        multiply(step, frame.duals, offset)


@compiled
def point_after(x: Vector, frame: Frame, origin: Vector, step: Vector) -> None:
    """Set x to origin + step, within the bounds.

    It is put exactly on a bound that it reaches but for rounding.
    """
    if frame.has_metric:
        fill(x, 0.0)
        add_rows(x, step, frame.axes)
    else:
        assign(x, 1.0, step)
    lower, upper, rounding = frame.region.lower, frame.region.upper, 1e-13 * frame.unit * norm(step)
    for i in range(frame.n):
        new, near = origin[i] + frame.unit * x[i], rounding * frame.axis_reach[i]
        if not abs(new) + near < math.inf:  # the step has overflowed
            new, near = origin[i], 0.0
        x[i] = lower[i] if new - near <= lower[i] else upper[i] if new + near >= upper[i] else new


@compiled
def gradient_in_frame(out: Vector, frame: Frame, gradient: Vector) -> None:
    """Set `out` to a gradient in x as one with respect to steps, divided by `unit`."""
    if frame.has_metric:
        multiply(out, frame.axes, gradient)
    else:
        assign(out, 1.0, gradient)
