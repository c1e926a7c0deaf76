"""The inverse KKT matrix of least-change interpolation, updated in O(npt²) (Powell 2004).

With the kernel A[i, j] = k(points[i], points[j]) + ridge δ[i, j], the inverse of [A P; Pᵀ 0] is
[Ω Ξ; Ξᵀ Υ], without the constant's row and column. Column j of it holds the weights and the
gradient of Lagrange function j. Ω is kept as ZᵀZ, with count - n - 1 rows, so that rounding can
change neither its rank nor its sign.
"""

import math

from ..loop.state import State, swap_slots
from ..numerics.linalg import (
    add,
    add_outer,
    add_rows,
    assign,
    dot,
    fill,
    largest,
    multiply,
    norm,
    reserve,
    scale,
    set_diagonal,
    take,
    take_matrix,
)
from ..runtime.lowering import compiled, inlined
from ..runtime.records import Vector
from ..sockets import measure
from .kernel import kernel_remainder, kernel_slope

DEPENDENT = 1e-10  # a point of less novelty tells nothing that rounding would not spoil


@inlined
def _rank(s: State) -> int:
    return s.count - s.n - 1


@compiled
def omega_times(out: Vector, s: State, x: Vector, work: Vector) -> float:
    """out += Ω x; returns xᵀΩ x."""
    along, work = reserve(work, 8)
    energy, rank = 0.0, _rank(s)
    for first in range(0, rank, 8):  # each block of rows is still in the cache for its second use
        rows, part = s.omega_factor[first:], along[: min(8, rank - first)]
        multiply(part, rows, x)
        add_rows(out, part, rows)
        energy += dot(part, part)
    return energy


@compiled
def omega_column(out: Vector, s: State, slot: int, work: Vector) -> None:
    column, work = reserve(work, _rank(s))
    for k in range(len(column)):
        column[k] = s.omega_factor[k, slot]
    fill(out, 0.0)
    add_rows(out, column, s.omega_factor)


def measure_point(s: State, step: Vector, work: Vector) -> None:
    """Powell's Lagrange values τ, his β, and his denominators σ = αβ + τ², at centre + step.

    Everything is taken relative to the centre, where most of the terms would cancel.
    """
    count = s.count
    change, work = reserve(work, count)
    multiply(change, s.points, step)
    a, b, e = s.squares[s.centre], change[s.centre], dot(step, step)
    growth = 2.0 * b + e
    for j in range(count):
        p, c = change[j], s.centre_products[j]
        change[j] = p * kernel_slope(s, c) + kernel_remainder(s, c, p)
        change[j] += s.radial * growth * s.squares[j]
    change[s.centre] -= s.ridge
    own = e * kernel_slope(s, a) + kernel_remainder(s, a, growth) - 2.0 * kernel_remainder(s, a, b)
    own += s.radial * growth * growth + 2.0 * s.ridge

    lagrange = s.lagrange[:count]
    multiply(lagrange, s.xi, step)
    explained = dot(lagrange, change)
    explained += omega_times(lagrange, s, change, work)
    lagrange[s.centre] += 1.0
    multiply(s.tail, s.upsilon, step)
    add_rows(s.tail, change, s.xi)
    beta = own - explained - dot(step, s.tail)
    size = own + abs(explained)
    s.is_damaged = not beta > -1e-4 * size
    s.beta = max(beta, 0.0)
    s.novelty = s.beta / size
    for j in range(count):
        s.denominators[j] = s.omega_diagonal[j] * s.beta + lagrange[j] * lagrange[j]


@compiled
def append_point(s: State) -> None:
    """Border the inverse with the measured point, which is in slot `count`."""
    new, rank, inverse = s.count, _rank(s), 1.0 / s.beta
    s.lagrange[new] = -1.0
    lagrange = s.lagrange[: new + 1]
    for k in range(rank):
        s.omega_factor[k, new] = 0.0
    assign(s.omega_factor[rank][: new + 1], -math.sqrt(inverse), lagrange)
    s.omega_diagonal[new] = 0.0
    _count_row(s, s.omega_factor[rank][: new + 1], 1.0)
    fill(s.xi[new], 0.0)
    add_outer(s.xi, inverse, lagrange, s.tail)
    add_outer(s.upsilon, inverse, s.tail, s.tail)
    s.count += 1


@compiled
def _count_row(s: State, row: Vector, sign: float) -> None:
    for j in range(len(row)):
        s.omega_diagonal[j] = max(s.omega_diagonal[j] + sign * row[j] * row[j], 0.0)


@compiled
def _isolate(s: State, slot: int, work: Vector) -> None:
    """Reflect Z so that only its last row is not zero at `slot`."""
    rank = _rank(s)
    mirror, work = reserve(work, rank)
    image, work = take(work, s.count)
    for k in range(rank):
        mirror[k] = s.omega_factor[k, slot]
    length = norm(mirror)
    if length > 0.0:
        scale(mirror, 1.0 / length)
        mirror[rank - 1] += 1.0 if mirror[rank - 1] >= 0.0 else -1.0
        add_rows(image, mirror, s.omega_factor)
        add_outer(s.omega_factor, -1.0 / abs(mirror[rank - 1]), mirror, image)
        for k in range(rank - 1):
            s.omega_factor[k, slot] = 0.0


@compiled
def replace_point(s: State, slot: int, work: Vector) -> None:
    """Powell's rank-two update, for the measured point in place of the one in `slot`."""
    _isolate(s, slot, work)
    row = s.omega_factor[_rank(s) - 1][: s.count if _rank(s) else 0]
    zeta = row[slot] if len(row) else 0.0
    alpha, tau = zeta * zeta, s.lagrange[slot]
    sigma = alpha * s.beta + tau * tau
    s.lagrange[slot] -= 1.0
    miss = s.lagrange[: s.count]
    old, work = reserve(work, s.n)
    first, work = reserve(work, s.n)
    second, work = reserve(work, s.n)
    for i in range(s.n):
        old[i] = s.xi[slot, i]
        first[i] = (alpha * s.tail[i] - tau * old[i]) / sigma
        second[i] = -(tau * s.tail[i] + s.beta * old[i]) / sigma
    for j in range(s.count):
        _add_two(s.xi[j], miss[j], first, zeta * row[j] if len(row) else 0.0, second)
    for i in range(s.n):
        _add_two(s.upsilon[i], s.tail[i], first, old[i], second)
    _count_row(s, row, -1.0)
    scale(row, tau / math.sqrt(sigma))
    add(row, -zeta / math.sqrt(sigma), miss)
    _count_row(s, row, 1.0)


@compiled
def _add_two(out: Vector, a: float, x: Vector, b: float, y: Vector) -> None:
    for i in range(len(out)):
        out[i] += a * x[i] + b * y[i]


@compiled
def remove_point(s: State, slot: int, work: Vector) -> None:
    """Take a point out of the inverse, and move the last point into its slot."""
    _isolate(s, slot, work)
    row = s.omega_factor[_rank(s) - 1][: s.count]
    old, work = reserve(work, s.n)
    assign(old, 1.0, s.xi[slot])
    add_outer(s.xi, -1.0 / row[slot], row, old)
    add_outer(s.upsilon, -1.0 / (row[slot] * row[slot]), old, old)
    _count_row(s, row, -1.0)
    last = s.count = s.count - 1
    swap_slots(s, slot, last)
    assign(s.xi[slot], 1.0, s.xi[last])
    for k in range(_rank(s)):
        s.omega_factor[k, slot] = s.omega_factor[k, last]
    for k in range(s.functions):
        s.residuals[k, slot] = s.residuals[k, last]
    s.omega_diagonal[slot], s.squares[slot] = s.omega_diagonal[last], s.squares[last]
    s.centre_products[slot] = s.centre_products[last]


@compiled
def factorise(s: State, work: Vector) -> bool:
    """Invert from scratch, with the centre at the origin; false if the points span too little.

    A simplex of near points comes first. The others join from near to far, and one that depends
    on those before it is dropped.
    """
    total = s.count
    swap_slots(s, 0, s.centre)
    if not _invert_simplex(s, work):
        return False
    s.count = s.n + 1
    fill(s.centre_products, 0.0)
    fill(s.omega_diagonal, 0.0)
    for j in range(s.count):
        s.squares[j] = dot(s.points[j], s.points[j])
    _simplex_upsilon(s, work)
    while s.count < min(total, s.capacity):
        new = nearest = s.count
        for j in range(new, total):
            nearest = j if s.distances[j] < s.distances[nearest] else nearest
        swap_slots(s, new, nearest)
        measure(s, s.points[new], work)
        if s.novelty > DEPENDENT:
            s.squares[new] = dot(s.points[new], s.points[new])
            append_point(s)
        else:
            total -= 1
            swap_slots(s, new, total)
    return True


@compiled
def _invert_simplex(s: State, work: Vector) -> bool:
    """Gauss-Jordan elimination, which picks n points and finds their linear Lagrange functions."""
    n, total = s.n, s.count
    table, work = take_matrix(work, n, total + n)  # a function's values, then its gradient
    score, work = reserve(work, total)
    set_diagonal(table, 0.0)
    for i in range(n):
        table[i, total + i] = 1.0
        for j in range(total):
            table[i, j] = s.points[j, i]
    for k in range(n):
        for j in range(total):
            near = max(s.distances[j], s.resolution)
            score[j] = abs(table[k, j]) / (near * near) if j > k else -1.0
        pivot = largest(score)
        if not (pivot > k and abs(table[k, pivot]) > 1e-11 * s.distances[pivot]):
            return False
        swap_slots(s, k + 1, pivot)
        for i in range(n):
            table[i, k + 1], table[i, pivot] = table[i, pivot], table[i, k + 1]
        scale(table[k], 1.0 / table[k, k + 1])
        for i in range(n):
            if i != k and table[i, k + 1] != 0.0:
                add(table[i], -table[i, k + 1], table[k])
    fill(s.xi[0], 0.0)
    for k in range(n):
        assign(s.xi[k + 1], 1.0, table[k][total:])
        add(s.xi[0], -1.0, s.xi[k + 1])
    return True


@compiled
def _simplex_upsilon(s: State, work: Vector) -> None:
    """Υ = -Ξᵀ A Ξ."""
    kernel, work = reserve(work, s.count)
    product, work = reserve(work, s.n)
    set_diagonal(s.upsilon, 0.0)
    for i in range(s.count):
        multiply(kernel, s.points, s.points[i])
        for j in range(s.count):
            kernel[j] = kernel_remainder(s, 0.0, kernel[j]) + s.radial * s.squares[i] * s.squares[j]
        kernel[i] += s.ridge
        fill(product, 0.0)
        add_rows(product, kernel, s.xi)
        add_outer(s.upsilon, -1.0, s.xi[i], product)
