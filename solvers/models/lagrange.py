"""Fully determined models, linear (COBYLA) or quadratic (UOBYQA, CONDOR), in Lagrange's form.

The origin is always the centre, so a polynomial's constant is 1 for the centre and 0 otherwise,
and is not stored. Its monomials are y[i], then y[i] y[j] for j < i and ½ y[i]², so that its
coefficients are the entries of its gradient and Hessian.
"""

from ..loop.state import State, swap_slots
from ..numerics.linalg import (
    add,
    add_outer,
    add_rows,
    assign,
    fill,
    largest,
    multiply,
    norm,
    reserve,
    set_diagonal,
    take_matrix,
)
from ..runtime.lowering import compiled
from ..runtime.records import Matrix, Vector
from ..space.frame import locate_points, rebase
from .models import gradients_at, predict_changes


@compiled
def _evaluate(values: Vector, s: State, step: Vector) -> None:
    """Every polynomial at `step`, without its constant. First samples have few entries."""
    fill(values, 0.0)
    add_rows(values, step, s.coefficients)
    row = s.n
    for i in range(s.curved):
        for j in range(i + 1):
            monomial = step[i] * step[j] * (0.5 if i == j else 1.0)
            if monomial != 0.0:
                add(values, monomial, s.coefficients[row + j])
        row += i + 1


@compiled
def _pivot(s: State, slot: int, values: Vector, work: Vector) -> None:
    """Make polynomial `slot` 1, and the others 0, at a point where they have `values`."""
    column, work = reserve(work, s.monomials)
    for row in range(s.monomials):
        column[row] = s.coefficients[row, slot] / values[slot]
    add_outer(s.coefficients, -1.0, column, values)
    for row in range(s.monomials):
        s.coefficients[row, slot] = column[row]


@compiled
def _add_polynomial(gradient: Vector, hessian: Matrix, coefficients: Vector) -> None:
    add(gradient, 1.0, coefficients)
    row = len(gradient)
    for i in range(len(hessian)):
        for j in range(i + 1):
            hessian[j, i] = hessian[i, j] = hessian[i, j] + coefficients[row + j]
        row += i + 1


def lagrange_polynomial(
    s: State, slot: int, gradient: Vector, hessian: Matrix, weights: Vector, work: Vector
) -> None:
    column, work = reserve(work, s.monomials)
    for row in range(s.monomials):
        column[row] = s.coefficients[row, slot]
    fill(gradient, 0.0)
    set_diagonal(hessian, 0.0)
    _add_polynomial(gradient, hessian, column)


def measure_polynomials(s: State, step: Vector, work: Vector) -> None:
    """The polynomials are damaged if they no longer reproduce a linear function."""
    lagrange = s.lagrange[: s.count]
    _evaluate(lagrange, s, step)
    lagrange[s.centre] += 1.0
    miss, work = reserve(work, s.n)
    assign(miss, -1.0, step)
    add_rows(miss, lagrange, s.points)
    s.is_damaged = not norm(miss) <= 1e-3 * norm(step)
    s.novelty = 0.0
    for j in range(s.count):
        s.denominators[j] = lagrange[j] * lagrange[j]


@compiled
def _fit(s: State, work: Vector) -> None:
    """Add to each model what it misses at the points. This also removes its rounding errors."""
    residuals, work = take_matrix(work, s.functions, s.count)
    changes, work = reserve(work, s.functions)
    correction, work = reserve(work, s.monomials)
    for j in range(s.count):
        predict_changes(changes, s, s.points[j], work)
        for k in range(s.functions):
            residuals[k, j] = (s.values[j, k] - s.values[s.centre, k]) - changes[k]
    for k in range(s.functions):
        multiply(correction, s.coefficients, residuals[k])
        _add_polynomial(s.gradients[k], s.hessians[k], correction)


def exchange_polynomials(s: State, slot: int, step: Vector, errors: Vector, work: Vector) -> None:
    _pivot(s, slot, s.lagrange[: s.count], work)
    assign(s.points[slot], 1.0, step)
    _fit(s, work)


def shift_polynomials(s: State, slot: int, work: Vector) -> None:
    step, row = s.points[slot], s.n
    gradients_at(s.gradients, s, step, work)
    for i in range(s.curved):
        for j in range(i + 1):
            add(s.coefficients[i], step[j], s.coefficients[row + j])
            if j < i:
                add(s.coefficients[j], step[i], s.coefficients[row + j])
        row += i + 1
    s.centre = slot
    locate_points(s, work)


def rebuild_polynomials(s: State, work: Vector) -> None:
    """Start from the monomials, and let each point take the polynomial that is largest there."""
    rebase(s, work)
    swap_slots(s, 0, s.centre)
    values, work = reserve(work, s.count)
    free, work = reserve(work, s.count)
    for row in range(s.monomials):
        fill(s.coefficients[row], 0.0)
        s.coefficients[row, row + 1] = 1.0
    for slot in range(1, s.count):
        _evaluate(values, s, s.points[slot])
        for j in range(s.count):
            free[j] = abs(values[j]) if j >= slot else -1.0
        pivot = largest(free)
        if not free[pivot] > 1e-14 * min(s.distances[slot], 1.0) ** 2:
            s.has_model = False
            return
        values[slot], values[pivot] = values[pivot], values[slot]
        for row in range(s.monomials):
            entries = s.coefficients[row]
            entries[slot], entries[pivot] = entries[pivot], entries[slot]
        values[0] += 1.0
        _pivot(s, slot, values, work)
    for k in range(s.functions):
        fill(s.gradients[k], 0.0)
        set_diagonal(s.hessians[k], 0.0)
    _fit(s, work)
    s.has_model = True
