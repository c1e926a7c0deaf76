"""Dense kernels on contiguous rows, and the scratch stack that holds their operands.

`work` is a stack that is passed by value: a function takes what it needs from the front and hands
the rest to its callees, so its return frees everything.
"""

import math

from ..runtime import Indices, Matrix, Vector, compiled, inlined
from ..runtime.lanes import lanes_at, sum_of, zero_lanes
from ..runtime.records import as_indices, as_matrix
from .scalars import sqrt, square

EPSILON = 2.0**-52
TINY = 1e-290


@inlined
def reserve(work: Vector, length: int) -> tuple[Vector, Vector]:
    """Return a vector of arbitrary content, and the rest of the stack."""
    if length > len(work):
        raise MemoryError("the solver's scratch space is too small")
    return work[:length], work[length:]


@inlined
def take(work: Vector, length: int) -> tuple[Vector, Vector]:
    """Return a vector of zeros, and the rest of the stack."""
    vector, work = reserve(work, length)
    fill(vector, 0.0)
    return vector, work


@inlined
def take_matrix(work: Vector, rows: int, columns: int) -> tuple[Matrix, Vector]:
    """Return a matrix of arbitrary content, and the rest of the stack."""
    words, work = reserve(work, rows * columns)
    return as_matrix(words, rows, columns), work


@inlined
def take_indices(work: Vector, length: int) -> tuple[Indices, Vector]:
    words, work = take(work, length)
    return as_indices(words, length), work


@compiled
def fill(x: Vector, value: float) -> None:
    for i in range(len(x)):
        x[i] = value


@compiled
def assign(y: Vector, factor: float, x: Vector) -> None:
    """Set y = factor x."""
    for i in range(len(y)):
        y[i] = factor * x[i]


@compiled
def scale(x: Vector, factor: float) -> None:
    for i in range(len(x)):
        x[i] *= factor


@compiled
def add(y: Vector, factor: float, x: Vector) -> None:
    """Add factor x to y."""
    for i in range(len(y)):
        y[i] += factor * x[i]


@compiled
def add_two(out: Vector, a: float, x: Vector, b: float, y: Vector) -> None:
    """Add a x + b y to `out`."""
    for i in range(len(out)):
        out[i] += a * x[i] + b * y[i]


@compiled
def copy_column(out: Vector, matrix: Matrix, column: int) -> None:
    for i in range(len(out)):
        out[i] = matrix[i, column]


@compiled
def subtract(out: Vector, x: Vector, y: Vector) -> None:
    for i in range(len(out)):
        out[i] = x[i] - y[i]


@compiled
def dot(x: Vector, y: Vector) -> float:
    """Return the inner product, over the length of x."""
    sums = zero_lanes()
    for block in range(len(x) >> 2):
        sums = sums + lanes_at(x, 4 * block) * lanes_at(y, 4 * block)
    total = sum_of(sums)
    for i in range(len(x) & ~3, len(x)):
        total += x[i] * y[i]
    return total


@compiled
def norm(x: Vector) -> float:
    """Return the Euclidean length, also where its square is out of range."""
    total = dot(x, x)
    if 1e-280 < total < 1e280:
        return sqrt(total)
    unit = 1e150 if total > 1.0 else 1e-150
    total = 0.0
    for i in range(len(x)):
        total += square(x[i] / unit)
    return unit * sqrt(total)


@compiled
def squared_distance(x: Vector, y: Vector) -> float:
    sums = zero_lanes()
    for block in range(len(x) >> 2):
        gaps = lanes_at(x, 4 * block) - lanes_at(y, 4 * block)
        sums = sums + gaps * gaps
    total = sum_of(sums)
    for i in range(len(x) & ~3, len(x)):
        total += square(x[i] - y[i])
    return total


@compiled
def largest(x: Vector) -> int:
    """Return the index of the greatest entry. NaN never wins."""
    best, top = 0, -math.inf
    for i in range(len(x)):
        if x[i] > top:
            best, top = i, x[i]
    return best


@compiled
def multiply(out: Vector, matrix: Matrix, x: Vector) -> None:
    """Set out = matrix x, for the first len(out) rows and len(x) columns."""
    rows = len(out)
    for block in range(rows >> 2):  # four rows share each load of x
        i = 4 * block
        p, q, r, s = matrix[i], matrix[i + 1], matrix[i + 2], matrix[i + 3]
        of_p = of_q = of_r = of_s = zero_lanes()
        for columns in range(len(x) >> 2):
            j = 4 * columns
            xs = lanes_at(x, j)
            of_p, of_q = of_p + xs * lanes_at(p, j), of_q + xs * lanes_at(q, j)
            of_r, of_s = of_r + xs * lanes_at(r, j), of_s + xs * lanes_at(s, j)
        a, b, c, d = sum_of(of_p), sum_of(of_q), sum_of(of_r), sum_of(of_s)
        for j in range(len(x) & ~3, len(x)):
            a, b, c, d = a + x[j] * p[j], b + x[j] * q[j], c + x[j] * r[j], d + x[j] * s[j]
        out[i], out[i + 1], out[i + 2], out[i + 3] = a, b, c, d
    for i in range(rows & ~3, rows):
        out[i] = dot(x, matrix[i])


@compiled
def add_rows(out: Vector, weights: Vector, matrix: Matrix) -> None:
    """Add matrixᵀ weights to `out`, for the first len(weights) rows and len(out) columns."""
    rows = len(weights)
    for block in range(rows // 4):  # four rows share each store to out
        i = 4 * block
        a, b, c, d = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
        for j in range(len(out)):
            out[j] += (
                a * matrix[i, j]
                + b * matrix[i + 1, j]
                + c * matrix[i + 2, j]
                + d * matrix[i + 3, j]
            )
    for i in range(rows - rows % 4, rows):
        add(out, weights[i], matrix[i])


@compiled
def add_outer(matrix: Matrix, factor: float, left: Vector, right: Vector) -> None:
    """Add factor left rightᵀ to the leading block of the matrix."""
    for i in range(len(left)):
        weight = factor * left[i]
        if weight != 0.0:
            for j in range(len(right)):
                matrix[i, j] += weight * right[j]


@compiled
def set_diagonal(matrix: Matrix, value: float) -> None:
    """Set the matrix to `value` times the identity."""
    for i in range(len(matrix)):
        fill(matrix[i], 0.0)
        matrix[i, i] = value


@compiled
def premultiply(matrix: Matrix, by: Matrix, product: Matrix) -> None:
    """Set both `matrix` and `product` to by @ matrix."""
    for i in range(len(matrix)):
        fill(product[i], 0.0)
        add_rows(product[i], by[i], matrix)
    for i in range(len(matrix)):
        assign(matrix[i], 1.0, product[i])


@compiled
def swap_rows(matrix: Matrix, i: int, j: int) -> None:
    for k in range(matrix.shape[1]):
        matrix[i, k], matrix[j, k] = matrix[j, k], matrix[i, k]


@compiled
def swap_columns(matrix: Matrix, i: int, j: int) -> None:
    for k in range(len(matrix)):
        matrix[k, i], matrix[k, j] = matrix[k, j], matrix[k, i]


@compiled
def orthogonalise(x: Vector, basis: Matrix, count: int, work: Vector) -> float:
    """Remove from x its part along the first `count` orthonormal rows; return what is left."""
    along, work = reserve(work, count)
    length = norm(x)
    for _ in range(3):  # once more whenever half of x has cancelled (Daniel et al. 1976)
        before = length
        multiply(along, basis, x)
        scale(along, -1.0)
        add_rows(x, along, basis)
        length = norm(x)
        if not length < 0.7 * before:
            break
    return length


@compiled
def extend_basis(basis: Matrix, count: int, work: Vector) -> None:
    """Make row `count` a unit vector orthogonal to the rows before it, near to an axis."""
    row = basis[count]
    fill(row, 1.0)
    for k in range(count):
        for j in range(len(row)):
            row[j] -= basis[k, j] * basis[k, j]
    axis = largest(row)
    fill(row, 0.0)
    row[axis] = 1.0
    scale(row, 1.0 / orthogonalise(row, basis, count, work))


@compiled
def join_basis(basis: Matrix, count: int, x: Vector, least: float, work: Vector) -> float:
    """Make row `count` the direction that x adds, or any new one; return how much x adds."""
    assign(basis[count], 1.0, x)
    length = orthogonalise(basis[count], basis, count, work)
    if length > least:
        scale(basis[count], 1.0 / length)
    else:
        extend_basis(basis, count, work)
    return length


@compiled
def pair_of_axes(number: int, n: int) -> tuple[int, int]:
    """Return the pair of axes with this number.

    The n (n - 1) / 2 pairs are numbered from 0: neighbours first, then ever wider ones.
    """
    first, gap = number, 1
    while first >= n - gap:
        first, gap = first - (n - gap), gap + 1
    return first, first + gap


@compiled
def scatter(out: Vector, draw: int) -> None:
    """Set `out` to a pseudo-random unit vector, which is the same on every machine."""
    for i in range(len(out)):
        code = (draw * 7919 + i * 104729 + 12345) % 2147483647
        out[i] = (code * code % 2147483647 * 48271 % 2147483647) / 2147483647 - 0.5
    scale(out, 1.0 / norm(out))
