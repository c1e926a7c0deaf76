"""The inverse KKT matrix of least-change interpolation, updated in O(npt²) (Powell 2004).

With the kernel A[i, j] = k(y[i], y[j]) + ridge δ[i, j], the inverse of [A P; Pᵀ 0] is [Ω Ξ; Ξᵀ Υ],
without the constant's row and column. Column j of it holds the weights and the gradient of
Lagrange function j. This file is linear algebra alone: `poised` supplies the kernel's values.
"""

from ..numerics.linalg import (
    add,
    add_outer,
    add_rows,
    add_two,
    assign,
    copy_column,
    dot,
    fill,
    multiply,
    norm,
    reserve,
    scale,
    set_diagonal,
    take,
)
from ..numerics.scalars import sqrt
from ..runtime import Matrix, Record, Vector, array, compiled, inlined, size


class InverseKKT(Record):
    """The blocks of the inverse.

    Ω is kept as ZᵀZ, with count - n - 1 rows, so that rounding keeps its rank and its sign.
    """

    n: int = size("n")
    count: int  # of the points
    factor: Matrix = array("kernel_slots", "kernel_slots")  # Z
    diagonal: Vector = array("kernel_slots")  # of Ω: Powell's α
    xi: Matrix = array("kernel_slots", "n")
    upsilon: Matrix = array("kernel_n", "kernel_n")


@inlined
def _rank(inverse: InverseKKT) -> int:
    return inverse.count - inverse.n - 1


@compiled
def omega_times(out: Vector, inverse: InverseKKT, x: Vector, work: Vector) -> float:
    """Add Ω x to `out`, and return xᵀΩ x."""
    along, work = reserve(work, 8)
    energy, rank = 0.0, _rank(inverse)
    for first in range(0, rank, 8):  # each block of rows is still in the cache for its second use
        rows, some = inverse.factor[first:], along[: min(8, rank - first)]
        multiply(some, rows, x)
        add_rows(out, some, rows)
        energy += dot(some, some)
    return energy


@compiled
def omega_column(out: Vector, inverse: InverseKKT, slot: int, work: Vector) -> None:
    column, work = reserve(work, _rank(inverse))
    copy_column(column, inverse.factor, slot)
    fill(out, 0.0)
    add_rows(out, column, inverse.factor)


@compiled
def start_from_simplex(
    inverse: InverseKKT, gradients: Matrix, kernel: Matrix, work: Vector
) -> None:
    """Set up the inverse for n + 1 points, where Ω = 0 and Υ = -Ξᵀ A Ξ.

    The rows of `gradients` end with those of the linear Lagrange functions of points 1 to n.
    """
    n, xi = inverse.n, inverse.xi
    product, work = reserve(work, n)
    inverse.count = n + 1
    fill(inverse.diagonal, 0.0)
    fill(xi[0], 0.0)
    for k in range(n):
        assign(xi[k + 1], 1.0, gradients[k][gradients.shape[1] - n :])
        add(xi[0], -1.0, xi[k + 1])
    set_diagonal(inverse.upsilon, 0.0)
    for i in range(n + 1):
        fill(product, 0.0)
        add_rows(product, kernel[i], xi)
        add_outer(inverse.upsilon, -1.0, xi[i], product)


@compiled
def append_point(inverse: InverseKKT, lagrange: Vector, tail: Vector, beta: float) -> None:
    """Border the inverse with a new point. `lagrange` has room for it, and is overwritten."""
    new, rank, weight = inverse.count, _rank(inverse), 1.0 / beta
    lagrange[new] = -1.0
    for k in range(rank):
        inverse.factor[k, new] = 0.0
    row = inverse.factor[rank][: new + 1]
    assign(row, -sqrt(weight), lagrange)
    inverse.diagonal[new] = 0.0
    _add_squares(inverse.diagonal, 1.0, row)
    fill(inverse.xi[new], 0.0)
    add_outer(inverse.xi, weight, lagrange, tail)
    add_outer(inverse.upsilon, weight, tail, tail)
    inverse.count += 1


@compiled
def replace_point(
    inverse: InverseKKT, slot: int, lagrange: Vector, tail: Vector, beta: float, work: Vector
) -> None:
    """Put a new point in `slot` by Powell's rank-two update. `lagrange` is overwritten."""
    n, count, rank, xi = inverse.n, inverse.count, _rank(inverse), inverse.xi
    _isolate(inverse, slot, work)
    row = inverse.factor[rank - 1][: count if rank else 0]
    zeta = row[slot] if rank else 0.0
    alpha, tau = zeta * zeta, lagrange[slot]
    sigma = alpha * beta + tau * tau
    lagrange[slot] -= 1.0
    old, work = reserve(work, n)
    first, work = reserve(work, n)
    second, work = reserve(work, n)
    for i in range(n):
        old[i] = xi[slot, i]
        first[i] = (alpha * tail[i] - tau * old[i]) / sigma
        second[i] = -(tau * tail[i] + beta * old[i]) / sigma
    for j in range(count):
        add_two(xi[j], lagrange[j], first, zeta * row[j] if rank else 0.0, second)
    for i in range(n):
        add_two(inverse.upsilon[i], tail[i], first, old[i], second)
    _add_squares(inverse.diagonal, -1.0, row)
    scale(row, tau / sqrt(sigma))
    add(row, -zeta / sqrt(sigma), lagrange)
    _add_squares(inverse.diagonal, 1.0, row)


@compiled
def remove_point(inverse: InverseKKT, slot: int, work: Vector) -> None:
    """Take a point out, and move the last point into its slot."""
    _isolate(inverse, slot, work)
    factor, xi = inverse.factor, inverse.xi
    row = factor[_rank(inverse) - 1][: inverse.count]
    old, work = reserve(work, inverse.n)
    assign(old, 1.0, xi[slot])
    add_outer(xi, -1.0 / row[slot], row, old)
    add_outer(inverse.upsilon, -1.0 / (row[slot] * row[slot]), old, old)
    _add_squares(inverse.diagonal, -1.0, row)
    last = inverse.count = inverse.count - 1
    assign(xi[slot], 1.0, xi[last])
    for k in range(_rank(inverse)):
        factor[k, slot] = factor[k, last]
    inverse.diagonal[slot] = inverse.diagonal[last]


@compiled
def _isolate(inverse: InverseKKT, slot: int, work: Vector) -> None:
    """Reflect Z so that only its last row is not zero at `slot`."""
    factor, rank = inverse.factor, _rank(inverse)
    mirror, work = reserve(work, rank)
    image, work = take(work, inverse.count)
    copy_column(mirror, factor, slot)
    length = norm(mirror)
    if length > 0.0:
        scale(mirror, 1.0 / length)
        mirror[rank - 1] += 1.0 if mirror[rank - 1] >= 0.0 else -1.0
        add_rows(image, mirror, factor)
        add_outer(factor, -1.0 / abs(mirror[rank - 1]), mirror, image)
        for k in range(rank - 1):
            factor[k, slot] = 0.0


@compiled
def _add_squares(diagonal: Vector, sign: float, row: Vector) -> None:
    for j in range(len(row)):
        diagonal[j] = max(diagonal[j] + sign * row[j] * row[j], 0.0)
