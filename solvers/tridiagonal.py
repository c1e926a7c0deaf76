"""Symmetric tridiagonal matrices: the Lanczos process, the trust-region problem, eigenvalues.

`diagonal[i]` is entry (i, i), and `coupling[i]` is entry (i, i + 1).
"""

import math

from .compiling import compiled, inlined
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
from .memory import Matrix, Vector
from .quadratic import Quadratic, hessian_times


@compiled
def lanczos_step(q: Quadratic, basis: Matrix, row: int, work: Vector) -> tuple[float, float]:
    """The next diagonal entry and coupling of q's Hessian; fills the next row of `basis`.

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


@compiled
def _factorise(diagonal: Vector, coupling: Vector, shift: float, inverse_pivots: Vector) -> bool:
    """LDLᵀ of T + shift I; false unless that is positive definite."""
    carried = 0.0
    for i in range(len(diagonal)):
        pivot = diagonal[i] + shift - carried
        if not pivot > 1e-100:
            return False
        inverse_pivots[i] = 1.0 / pivot
        carried = coupling[i] * coupling[i] * inverse_pivots[i]
    return True


@compiled
def _solve(coupling: Vector, inverse_pivots: Vector, x: Vector) -> None:
    last = len(x) - 1
    for i in range(last):
        x[i + 1] -= coupling[i] * inverse_pivots[i] * x[i]
    x[last] *= inverse_pivots[last]
    for i in range(last - 1, -1, -1):
        x[i] = (x[i] - coupling[i] * x[i + 1]) * inverse_pivots[i]


@compiled
def _least_eigenpair(coupling: Vector, inverse_pivots: Vector, vector: Vector) -> float:
    """Inverse iteration on the factorised matrix. Couplings are not negative, so signs alternate."""
    for i in range(len(vector)):
        vector[i] = 1.0 - 2.0 * (i % 2)
    value = 0.0
    for _ in range(4):
        _solve(coupling, inverse_pivots, vector)
        value = 1.0 / norm(vector)
        scale(vector, value)
    return value


@compiled
def more_sorensen(
    diagonal: Vector, coupling: Vector, slope: float, x: Vector, work: Vector
) -> tuple[float, float]:
    """Minimise slope x[0] + ½ xᵀT x in the unit ball, for entries of at most 1 in size.

    Returns the decrease, and T's least eigenvalue if the minimiser is inside the ball, else 0.
    Newton's method finds the shift at which 1/‖x‖ = 1, within a bracket.
    """
    inverse_pivots, work = reserve(work, len(x))
    other, work = reserve(work, len(x))
    low, high, shift, length = 0.0, slope + 3.5, 0.0, 0.0
    for attempt in range(100):
        closed = high - low <= 1e-10 * high or high < 1e-30 or attempt == 99
        if closed:
            shift = high
        guess = -1.0
        if _factorise(diagonal, coupling, shift, inverse_pivots):
            for i in range(len(x)):
                x[i] = -slope if i == 0 else 0.0
            _solve(coupling, inverse_pivots, x)
            length = norm(x)
            if closed or abs(length - 1.0) <= 1e-8 or (shift == 0.0 and length < 1.0):
                break
            if length > 1.0:
                low = shift
            else:
                high = shift
            if length > 0.0:
                assign(other, 1.0 / length, x)
                _solve(coupling, inverse_pivots, other)
                guess = shift + (length - 1.0) * length / dot(x, other)
        else:
            low = shift
        shift = guess if low < guess < high else max(math.sqrt(low * high), 1e-3 * high)
    least = 0.0
    if length > 1.0:
        scale(x, 1.0 / length)
    elif shift == 0.0:
        least = _least_eigenpair(coupling, inverse_pivots, other)
    elif length < 1.0 - 1e-8 and shift > 1e-14:  # the hard case: go on along the eigenvector
        _least_eigenpair(coupling, inverse_pivots, other)
        along = dot(x, other)
        reach = math.sqrt(along * along + 1.0 - length * length) - abs(along)
        add(x, reach if along >= 0.0 else -reach, other)
    return 0.5 * (shift * dot(x, x) - slope * x[0]), least


@compiled
def diagonalise(diagonal: Vector, coupling: Vector, basis: Matrix) -> None:
    """Implicit QR steps, until `diagonal` holds eigenvalues and `basis` has them as its rows."""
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
    root = math.sqrt(half_gap * half_gap + corner * corner)
    wilkinson = diagonal[last] - corner * corner / (half_gap + (root if half_gap >= 0 else -root))
    head, bulge = diagonal[first] - wilkinson, coupling[first]
    for k in range(first, last):
        length = math.sqrt(head * head + bulge * bulge)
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
