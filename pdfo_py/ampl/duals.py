"""The duals at a solution, from differences of the formulas.

A run's own multipliers come from its last model, and it has none for an equality that it
eliminated. Formulas cost so little that all can be measured afresh, and checked.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint
from scipy.sparse import issparse

from pdfo_py.formats.matrix import Array
from pdfo_py.formats.model import Model
from pdfo_py.preprocessing.projection import nearest_in_cone
from pdfo_py.preprocessing.rows import unit_rows

# Lengths are fractions of each variable's size.
STEP = 1e-6
ACCURACY = 1e-4  # how far from the true solution x may be
ACTIVE_DISTANCES = (1e-7, 1e-5, 1e-3)  # a wider one counts if it explains the gradient far better
TOLERANCE = 1e-3  # of the gradient, which may stay unexplained


class _Differences(NamedTuple):
    """A row for the objective, and one for each constraint. A column for each variable."""

    slopes: Array
    bends: Array  # the slope ahead less the slope behind


def duals(model: Model, x: Array) -> Array | None:
    """Return the optimum's rate of change with each constraint's limit, in the file's order.

    None if x does not meet the optimality conditions, or lies on a kink, where no rate exists.
    Integer variables are held at their values.
    """
    if not model.constraints:
        return np.empty(0)
    if model.integers:
        sides = (
            np.where(model.integrality, x, side) for side in (model.bounds.lb, model.bounds.ub)
        )
        model = replace(model, bounds=Bounds(*sides))
    sizes = np.maximum(np.abs(x), np.where(model.x0 == 0, 1.0, np.abs(model.x0).clip(max=1.0)))
    with np.errstate(all="ignore"):
        values, near = _values(model, x), _differences(model, x, sizes, STEP)
        if not (np.isfinite(values).all() and np.isfinite(near.slopes).all()):
            return None
        sign = -1.0 if model.maximize else 1.0
        gradient, normals = sign * near.slopes[0], np.vstack([near.slopes[1:], np.diag(sizes)])
        multipliers, are_active = _fit(gradient, normals, _room(model, np.append(values[1:], x)))
        rates = sign * multipliers[: -x.size] + 0.0
        curvature = np.abs(np.append(1.0, -rates)) @ np.abs(near.bends) / STEP
        allowance = TOLERANCE * np.abs(gradient).max() + ACCURACY * curvature.max()
        if not np.abs(gradient - multipliers @ normals).max() <= allowance:
            return None
        kinks = _kinks(values, near, _differences(model, x, sizes, 8 * STEP))
    rows = np.flatnonzero(are_active[: -x.size]) + 1
    involved = (near.slopes[rows] != 0).any(axis=0) | kinks[rows].any(axis=0)
    if kinks[[0, *rows]][:, involved].any():
        return None
    return rates[np.argsort(model.constraint_positions)]


def _values(model: Model, x: Array) -> Array:
    parts = [c.A @ x if isinstance(c, LinearConstraint) else c.fun(x) for c in model.constraints]
    return np.concatenate([[model.fun(x)], *parts])


def _room(model: Model, values: Array) -> Array:
    """Return the distances to the limits of the constraints and variables: lower, then upper."""
    limited = [*model.constraints, model.bounds]
    lower = np.concatenate([each.lb for each in limited])
    upper = np.concatenate([each.ub for each in limited])
    return np.where(lower == upper, 0.0, [values - lower, upper - values])


def _differences(model: Model, x: Array, sizes: Array, step: float) -> _Differences:
    """Return differences that are central, or one-sided at a bound or the edge of a domain."""
    here, bounds = _values(model, x), model.bounds
    sides = np.full((2, here.size, x.size), np.nan)
    for j in range(x.size):
        for side, direction in zip(sides, (1, -1), strict=True):
            moved = x.copy()
            moved[j] = np.clip(x[j] + direction * step * sizes[j], bounds.lb[j], bounds.ub[j])
            if abs(length := (moved[j] - x[j]) / sizes[j]) > step / 2:
                side[:, j] = (_values(model, moved) - here) / length
    ahead, behind = np.where(np.isnan(sides), sides[::-1], sides)
    slopes = (ahead + behind) / 2
    slopes[:, bounds.ub - bounds.lb <= step * sizes] = 0.0  # its bounds take any slope
    if isinstance(linear := model.constraints[-1], LinearConstraint):
        matrix = linear.A.toarray() if issparse(linear.A) else linear.A
        slopes[-len(matrix) :] = matrix * sizes
    return _Differences(slopes, np.nan_to_num(ahead - behind))


def _fit(gradient: Array, normals: Array, room: Array) -> tuple[Array, Array]:
    """Return the multipliers that best fit the normals to the gradient, and which are active."""
    units, norms = unit_rows(normals)
    size = np.abs(gradient).max() or 1.0
    best: tuple[Any, Any] = np.zeros(len(normals)), np.zeros(len(normals), bool)
    least_misfit = np.inf
    for distance in ACTIVE_DISTANCES:
        is_active = room <= distance * norms
        side, row = np.nonzero(is_active)
        signs = np.where(side == 0, 1.0, -1.0)
        cone = signs[:, None] * units[row]
        weights = nearest_in_cone(cone, gradient / size) if row.size else np.empty(0)
        if (misfit := np.linalg.norm(weights @ cone - gradient / size)) < 0.1 * least_misfit:
            multipliers = np.bincount(row, signs * weights * size / norms[row], len(normals))
            best, least_misfit = (multipliers, is_active.any(axis=0)), float(misfit)
    return best


def _kinks(values: Array, near: _Differences, far: _Differences) -> Array:
    """Return where the functions have kinks.

    Curvature bends a function in proportion to the step. A kink bends it alike at any step.
    """
    rounding = 100 * np.finfo(float).eps * np.abs(values) / STEP
    negligible = TOLERANCE * np.abs(near.slopes).max(axis=1) + rounding
    bends = np.abs(near.bends)
    return (bends > negligible[:, None]) & (np.abs(far.bends) < 2 * bends)
