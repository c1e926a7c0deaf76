"""Quadratic models that change as little as their new data allow (Powell's NEWUOA and after)."""

from .compiling import compiled
from .frame import measure_distances, rebase
from .kkt import (
    append_point,
    factorise,
    omega_column,
    omega_times,
    remove_point,
    replace_point,
)
from .linalg import (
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
from .memory import Matrix, Vector
from .models import gradients_at, taylor_weights
from .sockets import learn_metric
from .state import State


@compiled
def _complete_gradient(gradient: Vector, s: State, weights: Vector, work: Vector) -> float:
    """Move a gradient from the base to the centre; return the curvature of the radial term."""
    slopes, work = reserve(work, s.count)
    for j in range(s.count):
        c = s.centre_products[j]
        slopes[j] = weights[j] * c * (1.0 + 3.0 * s.cubic * c)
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
def _add_to_model(
    s: State, k: int, amount: float, gradient: Vector, weights: Vector, curvature: float
) -> None:
    add(s.gradients[k], amount, gradient)
    add(s.weights[k][: s.count], amount, weights)
    for i in range(s.n):
        s.hessians[k, i, i] += amount * curvature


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
    weight = s.weights[k, slot] * (1.0 + 6.0 * s.cubic * s.centre_products[slot])
    add_outer(s.hessians[k], weight, s.points[slot], s.points[slot])
    s.weights[k, slot] = 0.0


def update_models(s: State, slot: int, step: Vector, errors: Vector, work: Vector) -> None:
    """The point that leaves keeps its share of the Hessians; its cubic term is fitted anew."""
    old_point, work = reserve(work, s.n)
    old_weights, work = take(work, s.functions)
    assign(old_point, 1.0, s.points[slot])
    for k in range(s.functions):
        if slot < s.count:
            old_weights[k] = s.weights[k, slot]
            _fold(s, k, slot)
        s.weights[k, slot] = 0.0
    if len(step):
        _exchange_point(s, slot, step, work)
    else:
        remove_point(s, slot, work)
    gradient, work = reserve(work, s.n)
    weights, work = reserve(work, s.count)
    if len(step):
        curvature = _cardinal(gradient, weights, s, slot, work)
        for k in range(s.functions):
            _add_to_model(s, k, errors[k], gradient, weights, curvature)
    if s.cubic > 0.0 and norm(old_weights) > 0.0:
        lost, work = reserve(work, s.count)
        multiply(lost, s.points, old_point)
        at_centre = lost[s.centre]
        for j in range(s.count):
            lost[j] = s.cubic * (lost[j] - at_centre) ** 3
        curvature = _interpolate(gradient, weights, s, lost, work)
        for k in range(s.functions):
            _add_to_model(s, k, old_weights[k], gradient, weights, curvature)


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
    if s.has_model:
        for k in range(s.functions):
            _refit(s, k, work)


@compiled
def _refit(s: State, k: int, work: Vector) -> None:
    data, work = reserve(work, s.count)
    prior, work = reserve(work, s.count)
    weights, work = take(work, s.count)
    gradient, work = reserve(work, s.n)
    for j in range(s.count):
        data[j] = s.values[j, k] - s.values[s.centre, k]
        multiply(gradient, s.hessians[k], s.points[j])
        prior[j] = 0.5 * dot(gradient, s.points[j])
    trust = _trust_in_prior(s, data, prior, work)
    if trust > 0.0:
        add(data, -trust, prior)
        for i in range(s.n):
            scale(s.hessians[k, i], trust)
    else:
        set_diagonal(s.hessians[k], 0.0)
    fill(s.gradients[k], 0.0)
    fill(s.weights[k], 0.0)
    curvature = _interpolate(gradient, weights, s, data, work)
    _add_to_model(s, k, 1.0, gradient, weights, curvature)


@compiled
def _trust_in_prior(s: State, data: Vector, prior: Vector, work: Vector) -> float:
    """The multiple of the old Hessian, from 0 to 1, that leaves the least to be changed."""
    size = norm(prior)
    if not 0.0 < size < 1e300:
        return 0.0
    if not s.adaptive:
        return 1.0
    unit_prior, work = reserve(work, s.count)
    image, work = take(work, s.count)
    assign(unit_prior, 1.0 / size, prior)
    energy = omega_times(image, s, unit_prior, work)
    if not energy > 0.0:
        return 1.0
    return min(dot(image, data) / (energy * size) * s.tune[0], s.tune[1])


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
