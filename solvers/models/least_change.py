"""Quadratic models that change as little as their new data allow (Powell's NEWUOA and after)."""

from ..loop.state import State
from ..numerics.linalg import (
    add,
    add_outer,
    add_rows,
    assign,
    dot,
    fill,
    multiply,
    norm,
    reserve,
    scale,
    set_diagonal,
    subtract,
    take,
)
from ..runtime.lowering import compiled
from ..runtime.records import Matrix, Vector
from ..sockets import learn_metric
from ..space.frame import measure_distances, rebase
from .kernel import kernel_curvature, kernel_slope
from .kkt import (
    append_point,
    factorise,
    omega_column,
    omega_times,
    remove_point,
    replace_point,
)
from .models import gradients_at, taylor_weights

OPTIMISM = 0.9  # curvature tends to fall on the way to a minimum, and too much of it stalls a run


@compiled
def _complete_gradient(gradient: Vector, s: State, weights: Vector, work: Vector) -> float:
    """Move a gradient from the base to the centre; return the curvature of the radial term."""
    slopes, work = reserve(work, s.count)
    for j in range(s.count):
        slopes[j] = weights[j] * kernel_slope(s, s.centre_products[j])
    add_rows(gradient, slopes, s.points)
    curvature = 2.0 * s.radial * dot(weights, s.squares)
    add(gradient, curvature, s.points[s.centre])
    return curvature


@compiled
def _interpolate(gradient: Vector, weights: Vector, s: State, data: Vector, work: Vector) -> float:
    """The function of least norm with these values, and its radial curvature."""
    fill(weights, 0.0)
    fill(gradient, 0.0)
    omega_times(weights, s, data, work)
    add_rows(gradient, data, s.xi)
    return _complete_gradient(gradient, s, weights, work)


@compiled
def _cardinal(gradient: Vector, weights: Vector, s: State, slot: int, work: Vector) -> float:
    omega_column(weights, s, slot, work)
    assign(gradient, 1.0, s.xi[slot])
    return _complete_gradient(gradient, s, weights, work)


def kernel_lagrange_function(
    s: State, slot: int, gradient: Vector, hessian: Matrix, weights: Vector, work: Vector
) -> None:
    set_diagonal(hessian, _cardinal(gradient, weights, s, slot, work))
    taylor_weights(weights, s)


@compiled
def _fold(s: State, k: int, slot: int) -> None:
    """Move a point's share of the Hessian at the centre into the explicit part."""
    weight = s.weights[k, slot] * kernel_curvature(s, s.centre_products[slot])
    add_outer(s.hessians[k], weight, s.points[slot], s.points[slot])
    s.weights[k, slot] = 0.0


def update_models(s: State, slot: int, step: Vector, errors: Vector, work: Vector) -> None:
    """Powell's update: the point that leaves keeps its share of the Hessians."""
    for k in range(s.functions):
        if slot < s.count:
            _fold(s, k, slot)
        s.weights[k, slot] = 0.0
    _exchange_point(s, slot, step, work)
    gradient, work = reserve(work, s.n)
    weights, work = reserve(work, s.count)
    _cardinal(gradient, weights, s, slot, work)
    for k in range(s.functions):
        add(s.gradients[k], errors[k], gradient)
        add(s.weights[k][: s.count], errors[k], weights)


def refit_models(s: State, slot: int, step: Vector, errors: Vector, work: Vector) -> None:
    """The least change from the models of the last rebuild, which remember the older points.

    Powell's update will not do here: the cubic term of a point that leaves cannot be kept.
    """
    if len(step):
        _exchange_point(s, slot, step, work)
    else:
        remove_point(s, slot, work)
    for k in range(s.functions):
        _shift_curvature(s, k, -s.radial_curvatures[k])
        if len(step):
            rise = s.values[slot, k] - s.base_values[k] - dot(s.points[slot], s.base_gradients[k])
            s.residuals[k, slot] = rise - _explicit_term(s, k, slot, work)
        _fit_residuals(s, k, work)


@compiled
def _explicit_term(s: State, k: int, slot: int, work: Vector) -> float:
    product, work = reserve(work, s.n)
    multiply(product, s.hessians[k], s.points[slot])
    return 0.5 * dot(product, s.points[slot])


@compiled
def _shift_curvature(s: State, k: int, curvature: float) -> None:
    for i in range(s.n):
        s.hessians[k, i, i] += curvature


@compiled
def _fit_residuals(s: State, k: int, work: Vector) -> None:
    gradient, weights = s.gradients[k], s.weights[k][: s.count]
    s.radial_curvatures[k] = _interpolate(gradient, weights, s, s.residuals[k][: s.count], work)
    product, work = reserve(work, s.n)
    multiply(product, s.hessians[k], s.points[s.centre])
    add(gradient, 1.0, product)
    add(gradient, 1.0, s.base_gradients[k])
    _shift_curvature(s, k, s.radial_curvatures[k])


@compiled
def _exchange_point(s: State, slot: int, step: Vector, work: Vector) -> None:
    point = s.points[slot]
    assign(point, 1.0, s.points[s.centre])
    add(point, 1.0, step)
    s.squares[slot], s.centre_products[slot] = dot(point, point), dot(point, s.points[s.centre])
    if slot == s.count:
        append_point(s)
    else:
        replace_point(s, slot, work)


def move_kernel_centre(s: State, slot: int, work: Vector) -> None:
    step, work = reserve(work, s.n)
    subtract(step, s.points[slot], s.points[s.centre])
    gradients_at(s.gradients, s, step, work)
    s.centre = slot
    multiply(s.centre_products[: s.count], s.points, s.points[slot])
    measure_distances(s)


@compiled
def fold_hessians(s: State) -> None:
    for k in range(s.functions):
        for j in range(min(s.count, s.kernel_slots)):
            _fold(s, k, j)


def rebuild_kernel_models(s: State, work: Vector) -> None:
    """Keep the Hessians as the prior, and fit what they leave unexplained."""
    fold_hessians(s)
    if s.adaptive and s.has_model:
        learn_metric(s, work)
    rebase(s, work)
    s.has_model = factorise(s, work)
    # Each further round moves what a quadratic can fit out of the kernel's higher terms.
    for again in range((3 if s.is_complete else 1) if s.has_model else 0):
        if again:
            fold_hessians(s)
        for k in range(s.functions):
            _refit(s, k, s.adaptive and again == 0, work)


@compiled
def _refit(s: State, k: int, rescales: bool, work: Vector) -> None:
    data, slope = s.residuals[k][: s.count], s.base_gradients[k]
    prior, work = reserve(work, s.count)
    s.base_values[k] = s.values[s.centre, k]
    for j in range(s.count):
        data[j], prior[j] = s.values[j, k] - s.base_values[k], _explicit_term(s, k, j, work)
    trust = _trust_in_prior(s, data, prior, rescales, work)
    if trust > 0.0:
        add(data, -trust, prior)
        for i in range(s.n):
            scale(s.hessians[k, i], trust)
    else:
        set_diagonal(s.hessians[k], 0.0)
    fill(slope, 0.0)  # Ω ignores a linear term, but its rounding errors would not
    add_rows(slope, data, s.xi)
    multiply(prior, s.points, slope)
    add(data, -1.0, prior)
    _fit_residuals(s, k, work)


@compiled
def _trust_in_prior(s: State, data: Vector, prior: Vector, rescales: bool, work: Vector) -> float:
    """The multiple of the old Hessian, from 0 to 1, that leaves the least to be changed."""
    size = norm(prior)
    if not 0.0 < size < 1e300:
        return 0.0
    if not rescales:
        return 1.0
    unit_prior, work = reserve(work, s.count)
    image, work = take(work, s.count)
    assign(unit_prior, 1.0 / size, prior)
    energy = omega_times(image, s, unit_prior, work)
    if not energy > 0.0:
        return 1.0
    optimism = 1.0 if s.is_complete else OPTIMISM  # the Hessian of a full quadratic is reported
    return min(optimism * dot(image, data) / (energy * size), 1.0)


def forget_stale_hessian(s: State, work: Vector) -> None:
    """Powell's test after a poor step: drop the old Hessian if it keeps inflating the gradient."""
    data, work = reserve(work, s.count)
    weights, work = reserve(work, s.count)
    gradient, work = reserve(work, s.n)
    for j in range(s.count):
        data[j] = s.values[j, 0] - s.values[s.centre, 0]
    curvature = _interpolate(gradient, weights, s, data, work)
    is_inflated = norm(s.gradients[0]) > 3.0 * norm(gradient)
    s.stale_hessians = s.stale_hessians + 1 if is_inflated else 0
    if s.stale_hessians >= 3:
        s.stale_hessians = 0
        set_diagonal(s.hessians[0], curvature)
        assign(s.gradients[0], 1.0, gradient)
        assign(s.weights[0][: s.count], 1.0, weights)
