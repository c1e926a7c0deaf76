"""The models' coefficients, values and derivatives. `kinds` says how they are fitted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numerics.linalg import (
    add,
    add_outer,
    add_rows,
    assign,
    dot,
    fill,
    multiply,
    norm,
    premultiply,
    reserve,
    scale,
    set_diagonal,
    take_matrix,
)
from ..numerics.quadratic import add_monomials
from ..runtime import Matrices, Matrix, Record, Vector, array, compiled, inlined, size
from ..space.points import Points
from .kernel import Kernel, kernel_curvature, kernel_remainder, kernel_slope


@dataclass(frozen=True)
class ModelRules:
    """How the models are minimised and when they are rebuilt. The defaults are NEWUOA's."""

    is_linear: bool = False
    truncation: float = 0.01  # how exactly a model is minimised; see `minimise_in_ball`
    geometry_truncation: float = 0.05  # any point where a Lagrange function is large will do
    distance_power: int = 3  # of the squared distance, in the choice of a point to replace
    base_drift: float = (
        1e3  # rebuild once the centre's squared distance from the base is this, in Δ²
    )
    rebuilds_often: bool = False  # as a learned metric and the kernel's higher terms need
    rescales_prior: bool = False  # the old Hessian counts only as far as it fits the new data


class Models(Record):
    """Model 0 is the objective's, and 1 to m are the constraints'.

    About the centre, each is a gradient, an explicit Hessian, and Σ weights[j] φ(y[j] · ·) with the
    kernel's φ. Lagrange models have no weights, and linear ones no Hessian either.
    """

    points: Points
    rules: ModelRules
    kernel: Kernel
    n: int = size("n")
    curved: int = size("curved")  # n, or 0 for linear models
    functions: int = size("functions")

    exist: bool
    gradients: Matrix = array("functions", "n")
    hessians: Matrices = array("functions", "curved", "curved")
    weights: Matrix = array("functions", "kernel_slots")

    age: int  # evaluations since the last rebuild
    is_damaged: bool  # by rounding
    is_complete: bool  # the points have determined a full quadratic
    noise: Vector = array("functions")  # the standard deviations that are allowed for
    ridge: float  # above 0, the models are regressions


def set_model_rules(models: Models, rules: ModelRules, kernel: Kernel) -> None:
    models.rules, models.kernel = rules, kernel


# Reading the models


@inlined
def kernel_terms(models: Models) -> int:
    return min(models.points.count, models.weights.shape[1])


@inlined
def fitted_value(models: Models, k: int, slot: int) -> float:
    """Return model k at a point of the set. Only a regression differs from the value seen."""
    seen = models.points.values[slot, k]
    if models.ridge > 0.0 and (k == 0 or models.noise[k] > 0.0):
        return seen - models.ridge * models.weights[k, slot]
    return seen


@compiled
def fitted_values(models: Models, slot: int, work: Vector) -> tuple[Vector, Vector]:
    values, work = reserve(work, models.functions)
    for k in range(models.functions):
        values[k] = fitted_value(models, k, slot)
    return values, work


@compiled
def predict_changes(changes: Vector, models: Models, step: Vector, work: Vector) -> None:
    """Set `changes` to each model's change from the centre to centre + step."""
    terms, work = reserve(work, kernel_terms(models))
    product, work = reserve(work, models.curved)
    kernel, products = models.kernel, models.points.centre_products
    multiply(terms, models.points.y, step)
    for j in range(len(terms)):
        terms[j] = kernel_remainder(kernel, products[j], terms[j])
    for k in range(len(changes)):
        multiply(product, models.hessians[k], step)
        explicit = dot(step, models.gradients[k]) + 0.5 * dot(product, step)
        changes[k] = explicit + dot(terms, models.weights[k])


@compiled
def predict(values: Vector, models: Models, step: Vector, work: Vector) -> None:
    predict_changes(values, models, step, work)
    for k in range(len(values)):
        values[k] += fitted_value(models, k, models.points.centre)


@compiled
def gradients_at(gradients: Matrix, models: Models, step: Vector, work: Vector) -> None:
    """Set `gradients` to every model's gradient at centre + step."""
    slopes, work = reserve(work, kernel_terms(models))
    weighted, work = reserve(work, len(slopes))
    product, work = reserve(work, models.curved)
    kernel, products, y = models.kernel, models.points.centre_products, models.points.y
    multiply(slopes, y, step)
    for j in range(len(slopes)):
        slopes[j] = kernel_slope(kernel, products[j] + slopes[j]) - kernel_slope(
            kernel, products[j]
        )
    for k in range(models.functions):
        gradient, weights = gradients[k], models.weights[k]
        assign(gradient, 1.0, models.gradients[k])
        multiply(product, models.hessians[k], step)
        add(gradient[: len(product)], 1.0, product)
        for j in range(len(slopes)):
            weighted[j] = slopes[j] * weights[j]
        add_rows(gradient, weighted, y)


@compiled
def taylor_weights(weights: Vector, models: Models) -> None:
    """Turn weights of the kernel into those of its Hessian at the centre."""
    kernel, products = models.kernel, models.points.centre_products
    for j in range(len(weights)):
        weights[j] *= kernel_curvature(kernel, products[j])


@compiled
def models_are_finite(models: Models) -> bool:
    total = 0.0
    for k in range(models.functions):
        total += norm(models.gradients[k])
    return total < 1e300


def derivatives_at_centre(models: Models) -> tuple[Any, Any]:
    """Return every model's gradient and Hessian, with respect to x."""
    terms, points = kernel_terms(models), models.points
    y = points.y[:terms]
    products: Any = points.centre_products[:terms]
    weights = models.weights[:, :terms] * kernel_curvature(models.kernel, products)
    to_frame, hessians = points.frame.duals / points.frame.unit, models.hessians.copy()
    for k in range(len(hessians)):  # all at once would take several times the models' memory
        hessians[k] = to_frame.T @ (hessians[k] + (y.T * weights[k]) @ y) @ to_frame
    return models.gradients @ to_frame, hessians


# Changing their coefficients


@compiled
def set_fit(models: Models, k: int, gradient: Vector, weights: Vector) -> None:
    assign(models.gradients[k], 1.0, gradient)
    assign(models.weights[k][: len(weights)], 1.0, weights)


@compiled
def add_to_fit(models: Models, k: int, factor: float, gradient: Vector, weights: Vector) -> None:
    add(models.gradients[k], factor, gradient)
    add(models.weights[k][: len(weights)], factor, weights)


@compiled
def set_quadratic(models: Models, k: int, gradient: Vector, hessian: Matrix) -> None:
    """Replace model k by this quadratic. The Hessians must be explicit."""
    assign(models.gradients[k], 1.0, gradient)
    for i in range(models.curved):
        assign(models.hessians[k, i], 1.0, hessian[i])


@compiled
def set_polynomials_to_zero(models: Models) -> None:
    for k in range(models.functions):
        fill(models.gradients[k], 0.0)
        set_diagonal(models.hessians[k], 0.0)


@inlined
def add_polynomial(models: Models, k: int, coefficients: Vector) -> None:
    add_monomials(models.gradients[k], models.hessians[k], coefficients)


@compiled
def add_curvature(models: Models, k: int, curvature: float) -> None:
    """Add a multiple of the identity to a Hessian."""
    for i in range(models.curved):
        models.hessians[k, i, i] += curvature


@compiled
def scale_hessian(models: Models, k: int, factor: float) -> None:
    """Multiply the explicit part of a Hessian. A factor of 0 removes infinities too."""
    for i in range(models.curved):
        if factor == 0.0:
            fill(models.hessians[k, i], 0.0)
        else:
            scale(models.hessians[k, i], factor)


@compiled
def fold_weights(models: Models, slot: int) -> None:
    """Move a point's share of each Hessian at the centre into the explicit part."""
    points = models.points
    if slot < points.count:
        y, curvature = points.y[slot], kernel_curvature(models.kernel, points.centre_products[slot])
        for k in range(models.functions):
            add_outer(models.hessians[k], models.weights[k, slot] * curvature, y, y)
    for k in range(models.functions):
        models.weights[k, slot] = 0.0


@compiled
def make_hessians_explicit(models: Models) -> None:
    for slot in range(kernel_terms(models)):
        fold_weights(models, slot)


@inlined
def shift_gradients(models: Models, step: Vector, work: Vector) -> None:
    """Expand the models about centre + step, which the caller then makes the centre."""
    gradients_at(models.gradients, models, step, work)


@compiled
def rescale_models(models: Models, factor: float) -> None:
    """Restate the models in a unit that has grown by this factor. The Hessians must be explicit."""
    for k in range(models.functions):
        scale(models.gradients[k], factor)
        scale_hessian(models, k, factor * factor)


@compiled
def transform_hessians(models: Models, axes: Matrix, work: Vector) -> None:
    """Restate the Hessians, which must be explicit, in these new axes."""
    product, work = take_matrix(work, models.n, models.n)
    for k in range(models.functions if models.curved else 0):
        hessian = models.hessians[k]
        premultiply(hessian, axes, product)
        for i in range(models.n):
            multiply(hessian[i], axes, product[i])
        for i in range(models.n):
            for j in range(i):
                hessian[i, j] = hessian[j, i]


def set_hessians(models: Models, hessians: Any) -> None:
    """Set the prior of the next first model. Entries that are not finite become 0."""
    models.hessians[:] = np.where(np.isfinite(hessians), hessians, 0.0)


# Their condition


@compiled
def discard_models(models: Models) -> None:
    """Discard the models, but keep their explicit Hessians as a prior."""
    for k in range(models.functions):
        fill(models.weights[k], 0.0)
    models.exist = False


@inlined
def note_rebuild(models: Models, exist: bool) -> None:
    models.exist, models.age, models.is_damaged = exist, 0, False


@inlined
def note_damage(models: Models, is_damaged: bool) -> None:
    models.is_damaged = is_damaged


@inlined
def set_age(models: Models, age: int) -> None:
    models.age = age


@inlined
def note_completion(models: Models) -> None:
    """Note that the set determines a full quadratic, which makes a rebuild due at once."""
    models.is_complete, models.age = True, models.points.slots


@inlined
def allow_for_noise(models: Models, k: int, deviation: float) -> None:
    models.noise[k] = deviation


@inlined
def set_ridge(models: Models, ridge: float) -> None:
    models.ridge = ridge


@inlined
def is_regression(models: Models) -> bool:
    """Return whether the models allow for noise, and no longer pass through their points."""
    return models.ridge > 0.0
