"""The trust-region problem in a ball, or in its section by a subspace."""

from .compiling import compiled
from .linalg import (
    TINY,
    add_rows,
    assign,
    extend_basis,
    fill,
    norm,
    orthogonalise,
    reserve,
    scale,
)
from .memory import Matrix, Vector
from .quadratic import Quadratic
from .tridiagonal import lanczos_step, more_sorensen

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
    slope = _start_basis(q.gradient, basis, fixed, work)
    diagonal, work = reserve(work, free)
    coupling, work = reserve(work, free)
    x, work = reserve(work, free)
    size, decrease, curvature = 0, 0.0, 0.0
    while size < free:
        diagonal[size], coupling[size] = lanczos_step(q, basis, fixed + size, work)
        size += 1
        if truncation > EXACT or size == free:
            before = decrease
            decrease, curvature = _solve_reduced(diagonal, coupling, slope / radius, x[:size], work)
            if decrease - before <= truncation * decrease or coupling[size - 1] == 0.0:
                break
    add_rows(step, x[:size], basis[fixed:])
    scale(step, radius)
    return curvature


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


@compiled
def _solve_reduced(
    diagonal: Vector, coupling: Vector, slope: float, x: Vector, work: Vector
) -> tuple[float, float]:
    """The tridiagonal problem in the unit ball, scaled so that no square overflows."""
    unit_diagonal, work = reserve(work, len(x))
    unit_coupling, work = reserve(work, len(x))
    size = slope + TINY
    for i in range(len(x)):
        size = max(size, max(abs(diagonal[i]), coupling[i]))
    assign(unit_diagonal, 1.0 / size, diagonal)
    assign(unit_coupling, 1.0 / size, coupling)
    fill(x, 0.0)
    decrease, curvature = more_sorensen(unit_diagonal, unit_coupling, slope / size, x, work)
    return size * decrease, size * curvature
