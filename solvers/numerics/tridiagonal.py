"""Symmetric tridiagonal matrices: the Lanczos process, the trust-region problem, eigenvalues.

`diagonal[i]` is entry (i, i), and `coupling[i]` is entry (i, i + 1).
"""

from typing import NamedTuple

from ..runtime import Matrix, Vector, compiled, inlined
from .linalg import (
    EPSILON,
    TINY,
    add,
    assign,
    dot,
    extend_basis,
    norm,
    orthogonalise,
    reserve,
    scale,
)
from .quadratic import Quadratic, hessian_times
from .scalars import sqrt


@compiled
def lanczos_step(q: Quadratic, basis: Matrix, row: int, work: Vector) -> tuple[float, float]:
    """Return the next diagonal entry and coupling of q's Hessian, and fill the next row of `basis`.

    The new row is orthogonal to all rows before it. Where the Krylov space ends, the coupling is
    zero and the basis goes on in a fresh direction.
    """
    product, work = reserve(work, basis.shape[1])
    hessian_times(product, q, basis[row], work)
    diagonal, size = dot(product, basis[row]), norm(product)
    if row + 1 == len(basis):
        return diagonal, 0.0
    coupling = orthogonalise(product, basis, row + 1, work)
    if coupling > 1e-14 * size + TINY:
        assign(basis[row + 1], 1.0 / coupling, product)
        return diagonal, coupling
    extend_basis(basis, row + 1, work)
    return diagonal, 0.0


class Tridiagonal(NamedTuple):
    """T, and the inverse pivots of the last LDLᵀ factorisation of T + shift I."""

    diagonal: Vector
    coupling: Vector
    inverse_pivots: Vector


@inlined
def _factorise(t: Tridiagonal, shift: float) -> bool:
    """Factorise T + shift I. Return False if it is not positive definite."""
    carried = 0.0
    for i in range(len(t.diagonal)):
        pivot = t.diagonal[i] + shift - carried
        if not pivot > 1e-100:
            return False
        t.inverse_pivots[i] = 1.0 / pivot
        carried = t.coupling[i] * t.coupling[i] * t.inverse_pivots[i]
    return True


@inlined
def _solve(t: Tridiagonal, x: Vector) -> float:
    """Overwrite x with the solution, and return its length."""
    carried = 0.0
    for i in range(len(x)):
        x[i] -= carried
        carried = t.coupling[i] * t.inverse_pivots[i] * x[i]
    carried = square = 0.0
    for i in range(len(x) - 1, -1, -1):
        x[i] = carried = (x[i] - t.coupling[i] * carried) * t.inverse_pivots[i]
        square += carried * carried
    return sqrt(square)


@inlined
def _inverse_form(t: Tridiagonal, x: Vector, factor: float) -> float:
    """Return uᵀ(T + shift I)⁻¹u for u = factor x."""
    carried = total = 0.0
    for i in range(len(x)):
        entry = factor * x[i] - carried
        total += entry * entry * t.inverse_pivots[i]
        carried = t.coupling[i] * t.inverse_pivots[i] * entry
    return total


@compiled
def least_eigenpair(t: Tridiagonal, vector: Vector) -> float:
    """Return the least eigenvalue of the factorised matrix, and set `vector` to its eigenvector.

    This is inverse iteration. No coupling is negative, so the first vector has alternating signs.
    """
    for i in range(len(vector)):
        vector[i] = 1.0 - 2.0 * (i % 2)
    value = 0.0
    for _ in range(4):
        value = 1.0 / _solve(t, vector)
        scale(vector, value)
    return value


@compiled
def more_sorensen(
    t: Tridiagonal, slope: float, shift: float, slack: float, x: Vector, work: Vector
) -> float:
    """Minimise slope x[0] + ½ xᵀT x in the unit ball, for entries of at most 1 in size.

    Newton's method finds the shift at which 1/‖x‖ = 1 to within `slack`, from the shift that is
    given and within a bracket. Returns the shift, which is 0 for a minimiser inside the ball.
    """
    other, work = reserve(work, len(x))
    low, high, length = 0.0, slope + 3.5, 0.0
    for attempt in range(100):
        closed = high - low <= 0.01 * slack * high or high < 1e-30 or attempt == 99
        shift, guess = high if closed else shift, -1.0
        if _factorise(t, shift):
            for i in range(len(x)):
                x[i] = -slope if i == 0 else 0.0
            length = _solve(t, x)
            if closed or abs(length - 1.0) <= slack or (shift == 0.0 and length < 1.0):
                break
            low, high = (shift, high) if length > 1.0 else (low, shift)
            if length > 0.0:
                guess = shift + (length - 1.0) / _inverse_form(t, x, 1.0 / length)
        else:
            low = shift
        shift = guess if low < guess < high else max(sqrt(low * high), 1e-3 * high)
    if length > 1.0:
        scale(x, 1.0 / length)
    elif length < 1.0 - slack and shift > 1e-14:  # the hard case: go on along the eigenvector
        least_eigenpair(t, other)
        along = dot(x, other)
        reach = sqrt(along * along + 1.0 - length * length) - abs(along)
        add(x, reach if along >= 0.0 else -reach, other)
    return shift


@compiled
def diagonalise(diagonal: Vector, coupling: Vector, basis: Matrix) -> None:
    """Take implicit QR steps until `diagonal` has the eigenvalues.

    Their eigenvectors are then the rows of `basis`.
    """
    last = len(diagonal) - 1
    for _ in range(30 * len(diagonal)):
        while last > 0 and _is_split(diagonal, coupling, last - 1):
            last -= 1
        if last == 0:
            return
        first = last - 1
        while first > 0 and not _is_split(diagonal, coupling, first - 1):
            first -= 1
        _chase_bulge(diagonal, coupling, basis, first, last)


@inlined
def _is_split(diagonal: Vector, coupling: Vector, i: int) -> bool:
    return not abs(coupling[i]) > 1e4 * EPSILON * (abs(diagonal[i]) + abs(diagonal[i + 1])) + 1e-30


@compiled
def _chase_bulge(diagonal: Vector, coupling: Vector, basis: Matrix, first: int, last: int) -> None:
    half_gap, corner = 0.5 * (diagonal[last - 1] - diagonal[last]), coupling[last - 1]
    root = sqrt(half_gap * half_gap + corner * corner)
    wilkinson = diagonal[last] - corner * corner / (half_gap + (root if half_gap >= 0 else -root))
    head, bulge = diagonal[first] - wilkinson, coupling[first]
    for k in range(first, last):
        length = sqrt(head * head + bulge * bulge)
        cos, sin = (head / length, bulge / length) if length > 0.0 else (1.0, 0.0)
        if k > first:
            coupling[k - 1] = length
        a, b, c = diagonal[k], coupling[k], diagonal[k + 1]
        diagonal[k] = cos * cos * a + 2.0 * cos * sin * b + sin * sin * c
        diagonal[k + 1] = a + c - diagonal[k]
        head = coupling[k] = cos * sin * (c - a) + (cos * cos - sin * sin) * b
        if k + 1 < last:
            bulge = sin * coupling[k + 1]
            coupling[k + 1] *= cos
        upper, lower = basis[k], basis[k + 1]
        for j in range(len(upper)):
            upper[j], lower[j] = cos * upper[j] + sin * lower[j], cos * lower[j] - sin * upper[j]


@compiled
def eigenpairs(q: Quadratic, values: Vector, vectors: Matrix, work: Vector) -> float:
    """Set the eigenpairs of q's Hessian, and return the size to which the values are relative."""
    coupling, work = reserve(work, len(values))
    extend_basis(vectors, 0, work)
    for i in range(len(values)):
        values[i], coupling[i] = lanczos_step(q, vectors, i, work)
    size = norm(values) + norm(coupling)
    scale(values, 1.0 / (size + TINY))
    scale(coupling, 1.0 / (size + TINY))
    diagonalise(values, coupling, vectors)
    return size
