"""A quadratic that vanishes at the origin, with its Hessian in Powell's two parts."""

from typing import NamedTuple

from ..runtime import Matrix, Vector, compiled, inlined
from .linalg import add, add_rows, dot, fill, multiply, reserve, scale


class Quadratic(NamedTuple):
    """g·d + ½ dᵀH d, with H = explicit + Σ weights[j] points[j] points[j]ᵀ.

    Forming H would cost O(n² npt), and a product with it costs O(n npt). An `explicit` without
    rows is zero.
    """

    gradient: Vector
    explicit: Matrix
    points: Matrix
    weights: Vector


@inlined
def linear_function(gradient: Vector, any_matrix: Matrix) -> Quadratic:
    return Quadratic(gradient, any_matrix[:0], any_matrix[:0], gradient[:0])


@compiled
def hessian_times(out: Vector, q: Quadratic, direction: Vector, work: Vector) -> None:
    if len(q.explicit):
        multiply(out, q.explicit, direction)
    else:
        fill(out, 0.0)
    along, work = reserve(work, len(q.weights))
    multiply(along, q.points, direction)
    for j in range(len(along)):
        along[j] *= q.weights[j]
    add_rows(out, along, q.points)


@compiled
def curvature_along(q: Quadratic, direction: Vector, work: Vector) -> float:
    product, work = reserve(work, len(direction))
    hessian_times(product, q, direction, work)
    return dot(direction, product)


@compiled
def value_at(q: Quadratic, step: Vector, work: Vector) -> float:
    return dot(q.gradient, step) + 0.5 * curvature_along(q, step, work)


@compiled
def negate(q: Quadratic) -> None:
    scale(q.gradient, -1.0)
    scale(q.weights, -1.0)
    for i in range(len(q.explicit)):
        scale(q.explicit[i], -1.0)


@compiled
def add_monomials(gradient: Vector, hessian: Matrix, coefficients: Vector) -> None:
    """Add a polynomial in y[i], then y[i] y[j] for j < i and ½ y[i]², row by row."""
    add(gradient, 1.0, coefficients)
    row = len(gradient)
    for i in range(len(hessian)):
        for j in range(i + 1):
            hessian[j, i] = hessian[i, j] = hessian[i, j] + coefficients[row + j]
        row += i + 1
