"""The values and derivatives of the models, and the merit function that ranks points.

A model is, about the centre x, a gradient, an explicit Hessian and Σ weights[j] φ(points[j] · ·),
with the φ of `kernel`. Lagrange models have no weights.
"""

from ..loop.state import State
from ..numerics.linalg import add, add_rows, assign, dot, multiply, reserve, take, take_matrix
from ..numerics.quadratic import Quadratic
from ..runtime.lowering import compiled, inlined
from ..runtime.records import Matrix, Vector
from .kernel import kernel_curvature, kernel_remainder, kernel_slope


@inlined
def _terms(s: State) -> int:
    return min(s.count, s.kernel_slots)


@compiled
def taylor_weights(weights: Vector, s: State) -> None:
    """Turn weights of the kernel into those of its Hessian at the centre."""
    for j in range(len(weights)):
        weights[j] *= kernel_curvature(s, s.centre_products[j])


@compiled
def lagrangian(s: State, gradient: Vector, work: Vector) -> tuple[Quadratic, Vector]:
    """A quadratic with this gradient and the Hessian of the Lagrangian at the centre."""
    weights, work = reserve(work, _terms(s))
    assign(weights, 1.0, s.weights[0])
    hessian = s.hessians[0]
    if s.m:
        hessian, work = take_matrix(work, s.curved, s.curved)
        add_rows(weights, s.multipliers, s.weights[1:])
        for i in range(s.curved):
            assign(hessian[i], 1.0, s.hessians[0, i])
            for k in range(s.m):
                add(hessian[i], s.multipliers[k], s.hessians[k + 1, i])
    taylor_weights(weights, s)
    return Quadratic(gradient, hessian, s.points, weights), work


@inlined
def fitted_value(s: State, function: int, slot: int) -> float:
    """The model's value at a point of the set; it differs from the one seen only in regression."""
    if s.ridge > 0.0 and (function == 0 or s.noise[function] > 0.0):
        return s.values[slot, function] - s.ridge * s.weights[function, slot]
    return s.values[slot, function]


@compiled
def predict_changes(changes: Vector, s: State, step: Vector, work: Vector) -> None:
    """How much each model changes from the centre to centre + step."""
    terms, work = reserve(work, _terms(s))
    product, work = reserve(work, s.curved)
    multiply(terms, s.points, step)
    for j in range(len(terms)):
        terms[j] = kernel_remainder(s, s.centre_products[j], terms[j])
    for k in range(len(changes)):
        multiply(product, s.hessians[k], step)
        changes[k] = dot(step, s.gradients[k]) + 0.5 * dot(product, step) + dot(terms, s.weights[k])


@compiled
def predict(values: Vector, s: State, step: Vector, work: Vector) -> None:
    predict_changes(values, s, step, work)
    for k in range(len(values)):
        values[k] += fitted_value(s, k, s.centre)


@compiled
def gradients_at(gradients: Matrix, s: State, step: Vector, work: Vector) -> None:
    """Every model's gradient at centre + step. `gradients` may be the state's own."""
    slopes, work = reserve(work, _terms(s))
    weighted, work = reserve(work, _terms(s))
    product, work = reserve(work, s.curved)
    multiply(slopes, s.points, step)
    for j in range(len(slopes)):
        c = s.centre_products[j]
        slopes[j] = kernel_slope(s, c + slopes[j]) - kernel_slope(s, c)
    for k in range(s.functions):
        assign(gradients[k], 1.0, s.gradients[k])
        multiply(product, s.hessians[k], step)
        add(gradients[k][: s.curved], 1.0, product)
        for j in range(len(slopes)):
            weighted[j] = slopes[j] * s.weights[k, j]
        add_rows(gradients[k], weighted, s.points)


@inlined
def violation(s: State, constraint: int, value: float) -> float:
    return max(
        0.0, max(s.constraint_lower[constraint] - value, value - s.constraint_upper[constraint])
    )


@compiled
def worst_violation(s: State, values: Vector) -> float:
    worst = 0.0
    for i in range(s.m):
        worst = max(worst, violation(s, i, values[i + 1]))
    return worst


@compiled
def penalty(s: State, values: Vector) -> float:
    """What the merit function adds to the objective: L∞ for COBYLA, weighted L1 for the rest."""
    total = 0.0
    for i in range(s.m):
        term = s.penalties[i] * violation(s, i, values[i + 1])
        total = max(total, term) if s.linear_models else total + term
    return total


@compiled
def merit_error(s: State, errors: Vector) -> float:
    """What errors in all the functions come to in the Lagrangian."""
    total = abs(errors[0])
    for i in range(s.m):
        total += abs((s.penalties[i] if s.linear_models else s.multipliers[i]) * errors[i + 1])
    return total


@compiled
def merit_decrease(s: State, before: Vector, after: Vector) -> float:
    return (before[0] - after[0]) + (penalty(s, before) - penalty(s, after))


@compiled
def is_better(s: State, values: Vector, other: Vector) -> bool:
    decrease = merit_decrease(s, other, values)
    return decrease > 0.0 or (
        decrease == 0.0 and worst_violation(s, values) < worst_violation(s, other)
    )


@compiled
def fitted_values(s: State, slot: int, work: Vector) -> tuple[Vector, Vector]:
    values, work = reserve(work, s.functions)
    for k in range(s.functions):
        values[k] = fitted_value(s, k, slot)
    return values, work


@compiled
def predicted_decrease(s: State, step: Vector, work: Vector) -> float:
    """The decrease of the merit function, free of the rounding in a large objective."""
    before, work = fitted_values(s, s.centre, work)
    after, work = take(work, s.functions)
    predict_changes(after, s, step, work)
    before[0] = 0.0
    add(after, 1.0, before)
    return merit_decrease(s, before, after)


@compiled
def best_slot(s: State, work: Vector) -> int:
    """The eligible point of least merit; the centre wins a tie."""
    best = s.centre
    for j in range(s.count):
        if s.eligible[j]:
            champion, rest = fitted_values(s, best, work)
            if is_better(s, fitted_values(s, j, rest)[0], champion):
                best = j
    return best
