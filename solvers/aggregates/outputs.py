"""The outputs' models, and their aggregate.

Each output's model is the function of least norm through its values: Σ ℓ[j](step) outputs[j], with
the set's Lagrange functions ℓ. So all share the one inverse, and none has coefficients to keep.
"""

from ..models.kernel import kernel_slope
from ..models.kkt import InverseKKT, omega_times
from ..models.merit import Merit
from ..models.models import Models, kernel_terms, taylor_weights
from ..models.poised import kernel_change
from ..numerics.linalg import (
    add,
    add_outer,
    add_rows,
    assign,
    copy_column,
    dot,
    fill,
    largest,
    multiply,
    reserve,
    take,
)
from ..runtime import Matrix, Record, Vector, array, compiled, inlined, part, size
from ..steps.polishing import Polishing

# A formula is the caller's to evaluate. The others are known here.
AGGREGATES = ("formula", "squares", "l1", "linf", "max")
FORMULA, SQUARES, L1, LINF, MAX = range(5)

BLOCK = 256  # so many outputs of every point fit in the cache together


class Outputs(Record):
    models: Models
    inverse: InverseKKT
    polishing: Polishing
    count: int = size("outputs")
    aggregate: int
    multipliers: Vector = array("outputs")  # the aggregate's derivatives at the last step's end


def set_aggregate(outputs: Outputs, name: str) -> None:
    outputs.aggregate = AGGREGATES.index(name)


@inlined
def has_formula(outputs: Outputs) -> bool:
    return outputs.count > 0 and outputs.aggregate == FORMULA


@inlined
def set_multipliers(outputs: Outputs, multipliers: Vector) -> None:
    assign(outputs.multipliers, 1.0, multipliers)


@compiled
def aggregate_of(outputs: Outputs, values: Vector) -> float:
    if outputs.aggregate == SQUARES:
        return dot(values, values)
    if outputs.aggregate == MAX:
        return values[largest(values)]
    total = 0.0
    for value in values:
        total = total + abs(value) if outputs.aggregate == L1 else max(total, abs(value))
    return total


@compiled
def predict_outputs(values: Vector, outputs: Outputs, step: Vector, work: Vector) -> None:
    """Set `values` to every output's model at centre + step."""
    points = outputs.models.points
    shares, work = reserve(work, points.count)
    change, work = reserve(work, points.count)
    kernel_change(change, outputs.models, step)
    multiply(shares, outputs.inverse.xi, step)
    omega_times(shares, outputs.inverse, change, work)
    cancel_constant(shares, points.centre)
    fill(values, 0.0)
    add_rows(values, shares, points.outputs)
    add(values, 1.0, points.outputs[points.centre])


@compiled
def lagrange_slopes(slopes: Matrix, outputs: Outputs, step: Vector, work: Vector) -> None:
    """Set each column of `slopes` to the gradient of a Lagrange function at centre + step."""
    points, kernel = outputs.models.points, outputs.models.kernel
    along, work = reserve(work, points.count)
    change, work = reserve(work, points.count)
    multiply(along, points.y, step)
    for j in range(points.count):
        along[j] = kernel_slope(kernel, points.centre_products[j] + along[j])
    for i in range(points.n):
        radial = 2.0 * kernel.radial * (points.y[points.centre, i] + step[i])
        for j in range(points.count):
            change[j] = along[j] * points.y[j, i] + radial * points.squares[j]
        copy_column(slopes[i], outputs.inverse.xi, i)
        omega_times(slopes[i], outputs.inverse, change, work)
        cancel_constant(slopes[i], points.centre)


@compiled
def cancel_constant(shares: Vector, centre: int) -> None:
    """Set the centre's share so that the shares add up to 0.

    Without this, their rounding errors would grow with a constant in the outputs.
    """
    shares[centre] = 0.0
    total = 0.0
    for share in shares:
        total += share
    shares[centre] = -total


@compiled
def output_slopes(jacobian: Matrix, slopes: Matrix, table: Matrix) -> None:
    """Set `jacobian` to slopes @ table, which has each output's gradient in a column."""
    count = len(slopes[0])
    for first in range(0, jacobian.shape[1], BLOCK):
        for i in range(len(jacobian)):
            block, weights = jacobian[i][first : first + BLOCK], slopes[i]
            fill(block, 0.0)
            for j in range(0, count - 3, 4):
                a, b, c, d = weights[j], weights[j + 1], weights[j + 2], weights[j + 3]
                p, q = table[j][first:], table[j + 1][first:]
                r, s = table[j + 2][first:], table[j + 3][first:]
                for k in range(len(block)):
                    block[k] += a * p[k] + b * q[k] + c * r[k] + d * s[k]
            for j in range(count - count % 4, count):
                add(block, weights[j], table[j][first:])


@compiled
def weighted_sum(data: Vector, outputs: Outputs, multipliers: Vector) -> None:
    """Set `data` to the change of multipliers · outputs from the centre to each point."""
    points = outputs.models.points
    multiply(data, points.outputs, multipliers)
    level = data[points.centre]
    for j in range(len(data)):
        data[j] -= level


@compiled
def add_curvature_of(hessian: Matrix, outputs: Outputs, data: Vector, work: Vector) -> None:
    """Add the Hessian, at the centre, of the model through these data."""
    models, points = outputs.models, outputs.models.points
    weights, work = take(work, points.count)
    omega_times(weights, outputs.inverse, data, work)
    radial = 2.0 * models.kernel.radial * dot(weights, points.squares)
    for i in range(points.n):
        hessian[i, i] += radial
    _add_kernel_terms(hessian, models, weights)


@compiled
def add_constraints_curvature(hessian: Matrix, models: Models, merit: Merit, work: Vector) -> None:
    """Add the constraints' share of the Lagrangian's Hessian."""
    weights, work = take(work, kernel_terms(models) if merit.m else 0)
    add_rows(weights, merit.multipliers, models.weights[1:])
    _add_kernel_terms(hessian, models, weights)
    for k in range(merit.m):
        for i in range(models.n):
            add(hessian[i], merit.multipliers[k], models.hessians[k + 1, i])


@compiled
def _add_kernel_terms(hessian: Matrix, models: Models, weights: Vector) -> None:
    taylor_weights(weights, models)
    for j in range(len(weights)):
        add_outer(hessian, weights[j], models.points.y[j], models.points.y[j])


@part
def revise_error(
    outputs: Outputs, step: Vector, value: float, errors: Vector, work: Vector
) -> None:
    """Put in `errors[0]` the error of the models that the steps follow, if those are others."""


@compiled
def error_of_aggregate(
    outputs: Outputs, step: Vector, value: float, errors: Vector, work: Vector
) -> None:
    values, work = reserve(work, outputs.count)
    predict_outputs(values, outputs, step, work)
    errors[0] = value - aggregate_of(outputs, values)
