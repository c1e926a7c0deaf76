"""Linear constraints on a step, which may be elastic. `active_set` minimises within them."""

from typing import NamedTuple

from ..runtime import Matrix, Vector, compiled, inlined
from .linalg import (
    dot,
    norm,
    take_matrix,
)


class Polytope(NamedTuple):
    """lower ≤ normals @ step ≤ upper, with rows of unit length.

    A row of finite `price` may be violated, at that price for each unit of distance.
    `multipliers` is output: ∇q + normalsᵀ multipliers is parallel to the step, or zero.
    """

    normals: Matrix
    lower: Vector
    upper: Vector
    price: Vector
    multipliers: Vector


@inlined
def take_polytope(work: Vector, rows: int, n: int) -> tuple[Polytope, Vector]:
    normals, work = take_matrix(work, rows, n)
    limits, work = take_matrix(work, 4, rows)
    return Polytope(normals, limits[0], limits[1], limits[2], limits[3]), work


@inlined
def first_rows(p: Polytope, rows: int) -> Polytope:
    return Polytope(
        p.normals[:rows], p.lower[:rows], p.upper[:rows], p.price[:rows], p.multipliers[:rows]
    )


@compiled
def reach(p: Polytope, direction: Vector, most: float) -> float:
    """Return the multiple of `direction` that is nearest to `most` and stays in the polytope.

    `most` may have either sign.
    """
    fraction, parallel = 1.0, 1e-13 * abs(most) * norm(direction)
    for row in range(len(p.lower)):
        rate = most * dot(direction, p.normals[row])
        if abs(rate) > parallel:
            fraction = min(fraction, (p.upper[row] if rate > 0.0 else p.lower[row]) / rate)
    return fraction * most
