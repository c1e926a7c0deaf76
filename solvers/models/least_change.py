"""Quadratic models that change as little as their new data allow (Powell's NEWUOA and after).

With Powell's kernel, they solve problem (3.5) of Ragonneau and Zhang for the functional (3.6).
"""

from ..numerics.linalg import (
    add,
    add_rows,
    assign,
    dot,
    fill,
    multiply,
    norm,
    reserve,
    set_diagonal,
    subtract,
    take,
    take_matrix,
)
from ..numerics.quadratic import Quadratic
from ..runtime import Matrix, Record, Vector, array, compiled
from ..space.points import centre_values, keep_first, place, set_centre, swap_slots
from .kernel import kernel_slope
from .kinds import Candidate
from .kkt import InverseKKT, append_point, omega_column, omega_times, remove_point, replace_point
from .models import (
    Models,
    add_curvature,
    add_to_fit,
    fold_weights,
    make_hessians_explicit,
    scale_hessian,
    set_fit,
    shift_gradients,
    taylor_weights,
)
from .poised import factorise, measure_candidate

OPTIMISM = 0.9  # curvature tends to fall on the way to a minimum, and too much of it stalls a run


class LeastChange(Record):
    models: Models
    inverse: InverseKKT

    # The models of the last rebuild, about the base, and what they miss at each point.
    base_values: Vector = array("functions")
    base_gradients: Matrix = array("functions", "kernel_n")
    residuals: Matrix = array("functions", "kernel_slots")
    radial_curvatures: Vector = array("functions")  # what the fit of that adds to each Hessian
    stale_steps: int  # poor ones in a row at which the old Hessian inflated the gradient


@compiled
def fit_least_change(kind: LeastChange, resolution: float, work: Vector) -> bool:
    """Keep the Hessians as the prior, and fit what they leave unexplained."""
    models = kind.models
    if not factorise(kind.inverse, models, resolution, work):
        return False
    # Each further round moves what a quadratic can fit out of the kernel's higher terms.
    for again in range(3 if models.is_complete else 1):
        if again:
            make_hessians_explicit(models)
        for k in range(models.functions):
            _refit(kind, k, models.rules.rescales_prior and again == 0, work)
    return True


@compiled
def measure_by_kernel(kind: LeastChange, step: Vector, work: Vector) -> tuple[Candidate, Vector]:
    return measure_candidate(kind.inverse, kind.models, step, work)


@compiled
def insert_by_update(
    kind: LeastChange, slot: int, new: Candidate, errors: Vector, work: Vector
) -> None:
    """Insert a point by Powell's update. The point that leaves keeps its share of the Hessians."""
    models = kind.models
    fold_weights(models, slot)
    _exchange_point(kind, slot, new, work)
    gradient, work = reserve(work, models.n)
    weights, work = reserve(work, models.points.count)
    _lagrange_coefficients(gradient, weights, kind, slot, work)
    for k in range(models.functions):
        add_to_fit(models, k, errors[k], gradient, weights)


@compiled
def insert_by_refit(
    kind: LeastChange, slot: int, new: Candidate, errors: Vector, work: Vector
) -> None:
    """Insert a point, and fit the least change from the models of the last rebuild.

    Those remember the older points. Powell's update will not do here: the cubic term of a point
    that leaves cannot be kept.
    """
    models, points = kind.models, kind.models.points
    _exchange_point(kind, slot, new, work)
    for k in range(models.functions):
        add_curvature(models, k, -kind.radial_curvatures[k])
        rise = points.values[slot, k] - kind.base_values[k]
        rise -= dot(points.y[slot], kind.base_gradients[k])
        kind.residuals[k, slot] = rise - _explicit_term(models, k, slot, work)
        _fit_residuals(kind, k, work)


@compiled
def shed_by_refit(kind: LeastChange, slot: int, radius: float, work: Vector) -> bool:
    """Remove a point if the gradient can spare it, and return whether it was removed.

    Without the point, the gradient's variance grows by ‖ξ‖² / α.
    """
    models, inverse, last = kind.models, kind.inverse, kind.inverse.count - 1
    loss = dot(inverse.xi[slot], inverse.xi[slot])
    if (
        last < models.points.least_count
        or not loss < 10.0 * radius * radius * inverse.diagonal[slot]
    ):
        return False
    remove_point(inverse, slot, work)
    swap_slots(models.points, slot, last)
    keep_first(models.points, last)
    for k in range(models.functions):
        kind.residuals[k, slot] = kind.residuals[k, last]
        add_curvature(models, k, -kind.radial_curvatures[k])
        _fit_residuals(kind, k, work)
    return True


@compiled
def move_kernel_centre(kind: LeastChange, slot: int, work: Vector) -> None:
    points = kind.models.points
    step, work = reserve(work, points.n)
    subtract(step, points.y[slot], points.y[points.centre])
    shift_gradients(kind.models, step, work)
    set_centre(points, slot)


@compiled
def kernel_lagrange_function(
    kind: LeastChange, slot: int, work: Vector
) -> tuple[Quadratic, Vector]:
    points = kind.models.points
    gradient, work = reserve(work, points.n)
    hessian, work = take_matrix(work, points.n, points.n)
    weights, work = reserve(work, points.count)
    set_diagonal(hessian, _lagrange_coefficients(gradient, weights, kind, slot, work))
    taylor_weights(weights, kind.models)
    return Quadratic(gradient, hessian, points.y, weights), work


@compiled
def forget_stale_hessian(
    kind: LeastChange, ratio: float, is_at_resolution: bool, work: Vector
) -> None:
    """Drop the old Hessian if it has inflated the gradient at three poor steps (Powell's test)."""
    if ratio > 0.01:
        kind.stale_steps = 0
    if ratio > 0.01 or not is_at_resolution:
        return
    models, points = kind.models, kind.models.points
    data, work = reserve(work, points.count)
    weights, work = reserve(work, points.count)
    gradient, work = reserve(work, points.n)
    for j in range(points.count):
        data[j] = points.values[j, 0] - centre_values(points)[0]
    curvature = _interpolate(gradient, weights, kind, data, work)
    is_inflated = norm(models.gradients[0]) > 3.0 * norm(gradient)
    kind.stale_steps = kind.stale_steps + 1 if is_inflated else 0
    if kind.stale_steps >= 3:
        kind.stale_steps = 0
        scale_hessian(models, 0, 0.0)
        add_curvature(models, 0, curvature)
        set_fit(models, 0, gradient, weights)


@compiled
def _exchange_point(kind: LeastChange, slot: int, new: Candidate, work: Vector) -> None:
    place(kind.models.points, slot, new.step)
    if slot == kind.inverse.count:
        append_point(kind.inverse, new.lagrange, new.tail, new.beta)
    else:
        replace_point(kind.inverse, slot, new.lagrange, new.tail, new.beta, work)


@compiled
def _interpolate(
    gradient: Vector, weights: Vector, kind: LeastChange, data: Vector, work: Vector
) -> float:
    """Set the gradient and weights of the function of least norm with these values.

    Return its radial curvature.
    """
    fill(weights, 0.0)
    fill(gradient, 0.0)
    omega_times(weights, kind.inverse, data, work)
    add_rows(gradient, data, kind.inverse.xi)
    return _move_to_centre(gradient, kind.models, weights, work)


@compiled
def _lagrange_coefficients(
    gradient: Vector, weights: Vector, kind: LeastChange, slot: int, work: Vector
) -> float:
    """Do as `_interpolate`, for the values 1 at `slot` and 0 elsewhere."""
    omega_column(weights, kind.inverse, slot, work)
    assign(gradient, 1.0, kind.inverse.xi[slot])
    return _move_to_centre(gradient, kind.models, weights, work)


@compiled
def _move_to_centre(gradient: Vector, models: Models, weights: Vector, work: Vector) -> float:
    """Move a gradient from the base to the centre; return the curvature of the radial term."""
    points, kernel, products = models.points, models.kernel, models.points.centre_products
    slopes, work = reserve(work, points.count)
    for j in range(len(slopes)):
        slopes[j] = weights[j] * kernel_slope(kernel, products[j])
    add_rows(gradient, slopes, points.y)
    curvature = 2.0 * kernel.radial * dot(weights, points.squares)
    add(gradient, curvature, points.y[points.centre])
    return curvature


@compiled
def _explicit_term(models: Models, k: int, slot: int, work: Vector) -> float:
    product, work = reserve(work, models.n)
    multiply(product, models.hessians[k], models.points.y[slot])
    return 0.5 * dot(product, models.points.y[slot])


@compiled
def _fit_residuals(kind: LeastChange, k: int, work: Vector) -> None:
    models, points = kind.models, kind.models.points
    gradient, work = reserve(work, points.n)
    product, work = reserve(work, points.n)
    weights, work = reserve(work, points.count)
    curvature = _interpolate(gradient, weights, kind, kind.residuals[k][: points.count], work)
    multiply(product, models.hessians[k], points.y[points.centre])
    add(gradient, 1.0, product)
    add(gradient, 1.0, kind.base_gradients[k])
    set_fit(models, k, gradient, weights)
    add_curvature(models, k, curvature)
    kind.radial_curvatures[k] = curvature


@compiled
def _refit(kind: LeastChange, k: int, rescales: bool, work: Vector) -> None:
    models, points = kind.models, kind.models.points
    data, slope = kind.residuals[k][: points.count], kind.base_gradients[k]
    prior, work = reserve(work, points.count)
    base_value = kind.base_values[k] = centre_values(points)[k]
    for j in range(points.count):
        data[j], prior[j] = points.values[j, k] - base_value, _explicit_term(models, k, j, work)
    trust = _trust_in_prior(kind, data, prior, rescales, work)
    if trust > 0.0:
        add(data, -trust, prior)
    scale_hessian(models, k, trust if trust > 0.0 else 0.0)
    fill(slope, 0.0)  # Ω ignores a linear term, but its rounding errors would not
    add_rows(slope, data, kind.inverse.xi)
    multiply(prior, points.y, slope)
    add(data, -1.0, prior)
    _fit_residuals(kind, k, work)


@compiled
def _trust_in_prior(
    kind: LeastChange, data: Vector, prior: Vector, rescales: bool, work: Vector
) -> float:
    """Return the multiple of the old Hessian, up to 1, that leaves the least to be changed."""
    length = norm(prior)
    if not 0.0 < length < 1e300:
        return 0.0
    if not rescales:
        return 1.0
    unit_prior, work = reserve(work, len(prior))
    image, work = take(work, len(prior))
    assign(unit_prior, 1.0 / length, prior)
    energy = omega_times(image, kind.inverse, unit_prior, work)
    if not energy > 0.0:
        return 1.0
    optimism = 1.0 if kind.models.is_complete else OPTIMISM  # a full quadratic's is reported
    return min(optimism * dot(image, data) / (energy * length), 1.0)
