"""The trust-region problem in a ball, or in its section by a subspace."""

from ..runtime import Matrix, Vector, compiled, inlined
from .linalg import (
    TINY,
    add_rows,
    assign,
    extend_basis,
    fill,
    norm,
    orthogonalise,
    scale,
    take_matrix,
)
from .quadratic import Quadratic
from .tridiagonal import Tridiagonal, lanczos_step, least_eigenpair, more_sorensen

EXACT = 0.0


@compiled
def minimise_in_ball(
    q: Quadratic,
    basis: Matrix,
    fixed: int,
    radius: float,
    truncation: float,
    step: Vector,
    work: Vector,
) -> float:
    """Minimise q over ‖step‖ ≤ radius, orthogonally to the first `fixed` rows of `basis`.

    Each Lanczos iteration widens the Krylov space in which the problem is solved. Inside the ball
    these are the iterates of conjugate gradients; on its boundary they go on improving. They end
    when one adds less than `truncation` of the decrease so far. With `EXACT` they span the whole
    space, and this is the step of Moré and Sorensen, hard case included.

    Returns the least curvature met if the step is inside the ball, else 0. Overwrites the other
    rows of the square matrix `basis`.
    """
    free = len(step) - fixed
    fill(step, 0.0)
    if free == 0 or not radius > 0.0:
        return 0.0
    slope = _start_basis(q.gradient, basis, fixed, work) / radius
    vectors, work = take_matrix(work, 6, free)
    diagonal, coupling, x = vectors[0], vectors[1], vectors[2]
    fill(x, 0.0)
    size, unit, shift, decrease = 0, slope + TINY, 0.0, 0.0
    t = Tridiagonal(vectors[3], vectors[4], vectors[5])
    while size < free:
        diagonal[size], coupling[size] = lanczos_step(q, basis, fixed + size, work)
        unit = max(unit, abs(diagonal[size]), coupling[size])  # keeps every square in range
        size += 1
        if truncation == EXACT and size < free:
            continue
        t = Tridiagonal(vectors[3][:size], vectors[4], vectors[5])
        for i in range(size):
            t.diagonal[i], t.coupling[i] = diagonal[i] / unit, coupling[i] / unit
        slack = max(0.1 * truncation * (size > 1), 1e-8)
        shift = unit * more_sorensen(t, slope / unit, shift / unit, slack, x[:size], work)
        before, decrease = decrease, _decrease(diagonal, coupling, slope, x[:size])
        if decrease - before <= truncation * decrease or coupling[size - 1] == 0.0:
            break
    add_rows(step, x[:size], basis[fixed:])
    scale(step, radius)
    return unit * least_eigenpair(t, x[:size]) if shift == 0.0 else 0.0


@compiled
def _start_basis(gradient: Vector, basis: Matrix, fixed: int, work: Vector) -> float:
    """Make the next row the direction of the projected gradient, and return its length."""
    assign(basis[fixed], 1.0, gradient)
    slope = orthogonalise(basis[fixed], basis, fixed, work)
    if slope > 1e-14 * norm(gradient) + TINY:
        scale(basis[fixed], 1.0 / slope)
        return slope
    extend_basis(basis, fixed, work)
    return 0.0


@inlined
def _decrease(diagonal: Vector, coupling: Vector, slope: float, x: Vector) -> float:
    total, carried = 0.0, slope
    for i in range(len(x)):
        total -= x[i] * (carried + 0.5 * diagonal[i] * x[i])
        carried = coupling[i] * x[i]
    return total
