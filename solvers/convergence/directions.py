"""The directions in which a claim is tested: the axes, bent to follow the active constraints.

Every feasible direction is a positive combination of them. They are measured in the scales.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.optimize import nnls

from ..interface import Array, Domain
from .claim import Claim
from .thresholds import ACTIVE, DEPENDENT, MAX_ACTIVE, SLIGHT, SLIGHT_IN_NOISE, WIDER

GOLDEN = 0.6180339887  # its multiples spread evenly modulo 1


class Cone(NamedTuple):
    """Along a `tangent` every active side stays as it is. An `inward` direction leaves one.

    Curvature takes a straight line off a nonlinear constraint. `prices` are the multipliers by
    which the objective is corrected for that: a row for the tangents, and one for each inward
    direction. They are NaN for a constraint that is not followed, and so may stop a line.
    """

    tangents: Array
    inward: Array
    prices: Array
    normal: Array  # a direction that leaves every active side at once
    slack_gain: float = 0.0  # what the multipliers promise for going up to the active sides


class _Sides(NamedTuple):
    normals: Array  # outward, of unit length
    owners: np.ndarray  # the index of the nonlinear constraint, or -1
    rates: Array  # of that constraint along the normal
    distances: Array  # from the point


def feasible_cone(claim: Claim) -> Cone:
    """Return the directions at the claimed point, by the models of the active constraints."""
    n, m = len(claim.point), len(claim.values) - 1
    sides = _active_sides(claim) if m or len(claim.domain.limits) else None
    if sides is None:
        return Cone(np.eye(n), np.empty((0, n)), np.full((1, m), np.nan), np.zeros(n))
    multipliers = _multipliers(sides.normals, claim.gradients[0])
    held = independent(sides.normals, multipliers)
    normals, owners = sides.normals[held], sides.owners[held]
    tangents, inward = generators(normals)
    prices = np.full((len(held) + 1, m), np.nan)
    fitted = inward @ claim.gradients[0] / sides.rates[held]
    prices[:, owners[owners >= 0]] = fitted[owners >= 0]
    for row, owner in enumerate(owners):
        if owner >= 0:
            prices[row + 1, owner] = np.nan
    normal = inward.sum(axis=0) / np.abs(inward.sum(axis=0)).max()
    gain = np.maximum(inward @ claim.gradients[0], 0.0) @ np.maximum(sides.distances[held], 0.0)
    may_leave = (normals @ sides.normals.T).min(axis=1) >= -1.0 + 1e-14  # else it is an equality
    inward = inward[may_leave] / np.abs(inward[may_leave]).max(axis=1, keepdims=True)
    return Cone(tangents, inward, prices[np.append(True, may_leave)], normal, float(gain))


def _active_sides(claim: Claim) -> _Sides | None:
    """Return the active sides; None if they are only bounds, which the axes already follow."""
    domain, limits, x, levels = claim.domain, claim.limits, claim.point, claim.values[1:]
    axes, jacobian = np.diag(claim.scales), claim.gradients[1:]
    rows, row_room = domain.rows_near(x, ACTIVE * claim.resolution)
    # The prices make up for a slight slope. If it is the model's error, it would hide a variable.
    share = SLIGHT_IN_NOISE if claim.is_noisy else SLIGHT
    slight = share * np.abs(jacobian).max(axis=1, keepdims=True)
    jacobian = np.where(np.abs(jacobian) < slight, 0.0, jacobian)
    slopes = np.vstack([jacobian, -jacobian, rows * claim.scales, axes, -axes])
    room = np.concatenate(
        [
            limits.upper - levels - limits.tolerances,
            levels - limits.lower - limits.tolerances,
            row_room,
            domain.upper - x,
            x - domain.lower,
        ]
    )
    lengths = np.linalg.norm(slopes, axis=1)
    near = np.abs(slopes) @ np.minimum(ACTIVE * claim.resolution / claim.scales, MAX_ACTIVE)
    active = np.flatnonzero((room <= near) & (lengths > 0.0) & np.isfinite(lengths))
    if not len(active) or active[0] >= len(room) - 2 * len(x):
        return None
    m = len(levels)
    normals = slopes[active] / lengths[active, None]
    return _Sides(
        normals,
        np.where(active < 2 * m, active % max(m, 1), -1),
        np.where(active < m, 1.0, -1.0) * lengths[active],
        room[active] / lengths[active],
    )


def _multipliers(normals: Array, gradient: Array) -> Array:
    size = np.abs(gradient).max()
    try:
        weights = nnls(normals.T, -gradient / size, maxiter=30 * len(normals) + 100)[0]
    except (RuntimeError, ValueError):  # it cycled, or there is no gradient
        return np.zeros(len(normals))
    return np.asarray(weights)


def independent(normals: Array, multipliers: Array) -> np.ndarray:
    """Return the indices of independent sides, those with a positive multiplier first."""
    weights = np.where(multipliers > 0.0, 1.0, 1e-3)
    triangle, order = qr((weights[:, None] * normals).T, mode="r", pivoting=True)
    pivots = np.abs(np.diag(triangle)) / weights[order[: min(normals.shape)]]
    return np.asarray(order[: np.argmin(np.append(pivots, 0.0) > DEPENDENT)])


def generators(normals: Array) -> tuple[Array, Array]:
    """Return the tangents, which each move one free variable, and the inward directions."""
    count, n = normals.shape
    order = qr(normals, mode="r", pivoting=True)[1]
    tied, free = order[:count], np.sort(order[count:])
    inverse = np.linalg.inv(normals[:, tied])
    tangents, inward = np.eye(n)[free], np.zeros((count, n))
    tangents[:, tied] = -(inverse @ normals[:, free]).T
    inward[:, tied] = -inverse.T
    return tangents, inward


def curvatures(claim: Claim, cone: Cone) -> Array | None:
    """Return the Hessian of the model's Lagrangian, or None for linear models."""
    if claim.hessians is None:
        return None
    if len(claim.hessians) == 1:
        return claim.hessians[0]
    return claim.hessians[0] + claim.hessians[1:].T @ np.nan_to_num(cone.prices[0])


def extent(domain: Domain, x: Array, move: Array) -> float:
    """Return the longest multiple of the move that keeps x in the domain, and far from overflow."""
    moving = move.nonzero()[0]
    if not len(moving):  # it has underflowed
        return 0.0
    rates = move[moving]
    reach = 1e250 / max(map(abs, rates.tolist()))
    if domain.is_everything:
        return reach
    room = np.where(rates > 0.0, domain.upper[moving], domain.lower[moving]) - x[moving]
    reach = min((room / rates).min(), reach)
    if len(domain.limits):
        rates = domain.rows @ move
        meets = rates > 1e-13 * (abs(domain.rows) @ np.abs(move))
        reach = ((domain.limits - domain.rows @ x)[meets] / rates[meets]).min(initial=reach)
    return float(reach)


def close_move(domain: Domain, x: Array, lengths: Array) -> Array:
    """Return a move of about these lengths in every variable, with room for a `WIDER` one."""
    above, below, lengths = domain.upper - x, x - domain.lower, lengths * pattern(len(x), 0)
    move = np.where(
        above >= np.minimum(lengths, below), np.minimum(lengths, above), -np.minimum(lengths, below)
    )
    room, sign = max(
        (min(extent(domain, x, sign * move) / WIDER, 1.0), sign) for sign in (1.0, -1.0)
    )
    return np.asarray(max(room, 0.0) * sign * move)


@functools.lru_cache(maxsize=16)
def pattern(count: int, draw: int) -> Array:
    """Return weights between 1/2 and 1 in size: of one sign for draw 0, then of varied signs."""
    index = np.arange(count)
    sizes = 1.0 - 0.5 * ((index + draw) * GOLDEN % 1.0)
    weights = np.where((2 * index >> draw) & 1, -sizes, sizes)
    weights.flags.writeable = False
    return weights
