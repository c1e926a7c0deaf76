"""Fully determined models, linear (COBYLA) or quadratic (UOBYQA, CONDOR), in Lagrange's form.

They solve the systems (3.3) and (3.4) of Ragonneau and Zhang.

The base is always the centre, so a polynomial's constant is 1 for the centre and 0 otherwise, and
is not stored. Its other coefficients are the entries of its gradient and Hessian, in the order of
`add_monomials`.
"""

from ..numerics.linalg import (
    add,
    add_outer,
    add_rows,
    assign,
    copy_column,
    fill,
    largest,
    multiply,
    norm,
    reserve,
    set_diagonal,
    swap_columns,
    take,
    take_matrix,
)
from ..numerics.quadratic import Quadratic, add_monomials
from ..numerics.scalars import square
from ..runtime import Matrix, Record, Vector, array, compiled
from ..space.points import centre_values, locate_points, place, start_from
from .kinds import Candidate
from .models import (
    Models,
    add_polynomial,
    note_damage,
    predict_changes,
    set_polynomials_to_zero,
    shift_gradients,
)


class Polynomials(Record):
    models: Models
    coefficients: Matrix = array("monomials", "slots")  # a Lagrange polynomial in each column


@compiled
def fit_polynomials(kind: Polynomials, resolution: float, work: Vector) -> bool:
    """Start from the monomials, and let each point take the polynomial that is largest there."""
    points, coefficients = kind.models.points, kind.coefficients
    start_from(points, points.centre)
    values, work = reserve(work, points.count)
    free, work = reserve(work, points.count)
    for row in range(len(coefficients)):
        fill(coefficients[row], 0.0)
        coefficients[row, row + 1] = 1.0
    for slot in range(1, points.count):
        _evaluate(values, coefficients, points.y[slot])
        for j in range(points.count):
            free[j] = abs(values[j]) if j >= slot else -1.0
        pivot = largest(free)
        if not free[pivot] > 1e-14 * square(min(points.distances[slot], 1.0)):
            return False
        values[slot], values[pivot] = values[pivot], values[slot]
        swap_columns(coefficients, slot, pivot)
        values[0] += 1.0
        _pivot(coefficients, slot, values, work)
    set_polynomials_to_zero(kind.models)
    _fit(kind, work)
    return True


@compiled
def measure_by_polynomials(
    kind: Polynomials, step: Vector, work: Vector
) -> tuple[Candidate, Vector]:
    """Return centre + step as a candidate for the set.

    The polynomials are marked as damaged if they no longer reproduce a linear function.
    """
    points = kind.models.points
    lagrange, work = reserve(work, points.count)
    denominators, work = reserve(work, points.count)
    miss = reserve(work, points.n)[0]
    _evaluate(lagrange, kind.coefficients, step)
    lagrange[points.centre] += 1.0
    assign(miss, -1.0, step)
    add_rows(miss, lagrange, points.y)
    note_damage(kind.models, not norm(miss) <= 1e-3 * norm(step))
    for j in range(points.count):
        denominators[j] = lagrange[j] * lagrange[j]
    return Candidate(step, lagrange, denominators, work[:0], 0.0, 0.0), work


@compiled
def insert_by_pivot(
    kind: Polynomials, slot: int, new: Candidate, errors: Vector, work: Vector
) -> None:
    _pivot(kind.coefficients, slot, new.lagrange, work)
    place(kind.models.points, slot, new.step)
    _fit(kind, work)


@compiled
def shift_polynomials(kind: Polynomials, slot: int, work: Vector) -> None:
    models, coefficients = kind.models, kind.coefficients
    step, row = models.points.y[slot], models.n
    shift_gradients(models, step, work)
    for i in range(models.curved):
        for j in range(i + 1):
            add(coefficients[i], step[j], coefficients[row + j])
            if j < i:
                add(coefficients[j], step[i], coefficients[row + j])
        row += i + 1
    locate_points(models.points, slot, work)


@compiled
def lagrange_polynomial(kind: Polynomials, slot: int, work: Vector) -> tuple[Quadratic, Vector]:
    models = kind.models
    gradient, work = take(work, models.n)
    hessian, work = take_matrix(work, models.curved, models.curved)
    column = reserve(work, len(kind.coefficients))[0]
    copy_column(column, kind.coefficients, slot)
    set_diagonal(hessian, 0.0)
    add_monomials(gradient, hessian, column)
    return Quadratic(gradient, hessian, models.points.y, work[:0]), work


@compiled
def _evaluate(values: Vector, coefficients: Matrix, step: Vector) -> None:
    """Set `values` to every polynomial at `step`, without its constant.

    Zero monomials are skipped, since the first samples have many.
    """
    fill(values, 0.0)
    add_rows(values, step, coefficients)
    row = len(step)
    for i in range(len(step) if len(coefficients) > len(step) else 0):
        for j in range(i + 1):
            monomial = step[i] * step[j] * (0.5 if i == j else 1.0)
            if monomial != 0.0:
                add(values, monomial, coefficients[row + j])
        row += i + 1


@compiled
def _pivot(coefficients: Matrix, slot: int, values: Vector, work: Vector) -> None:
    """Make polynomial `slot` 1, and the others 0, at a point where they have `values`."""
    column, work = reserve(work, len(coefficients))
    for row in range(len(column)):
        column[row] = coefficients[row, slot] / values[slot]
    add_outer(coefficients, -1.0, column, values)
    for row in range(len(column)):
        coefficients[row, slot] = column[row]


@compiled
def _fit(kind: Polynomials, work: Vector) -> None:
    """Add to each model what it misses at the points. This also removes its rounding errors."""
    models, points = kind.models, kind.models.points
    residuals, work = take_matrix(work, models.functions, points.count)
    changes, work = reserve(work, models.functions)
    correction, work = reserve(work, len(kind.coefficients))
    for j in range(points.count):
        predict_changes(changes, models, points.y[j], work)
        for k in range(models.functions):
            residuals[k, j] = (points.values[j, k] - centre_values(points)[k]) - changes[k]
    for k in range(models.functions):
        multiply(correction, kind.coefficients, residuals[k])
        add_polynomial(models, k, correction)
