"""A level method on cutting planes (Lemaréchal, Nemirovskii and Nesterov 1995).

Planes from either side of a kink meet along it, so a step that lowers them all follows it. When
no step lowers them all, the point is a minimum: this is the proof that a kinked one is given.
"""

import math

import numpy as np

from ..interface import Array
from .bundle import Bundle, shortest_step
from .directions import GOLDEN
from .procedures import Procedure

AMBITION = 0.7  # a step aims at this share of the fall that the planes promise
GOOD_RATIO = 0.7  # of the actual to the promised fall
SLIGHT = 1e-3  # a slope, beside the steepest
FAIR_RATIO, DIRE_RATIO = 0.5, -3.0  # beyond these the radius grows or shrinks
NEAR = 3.0  # in radii; a plane from further away is doubted
WIDEST_PROOF = 0.3
PROOF_RADIUS = 1e-2  # in scales; planes far beyond it do not count when a minimum is confirmed


def descend_levels(
    bundle: Bundle, tolerance: float, patience: int, steps: float = math.inf, trusts: bool = False
) -> Procedure[bool]:
    """True at a minimum or the floor. False after `steps`, or `patience` that gain too little.

    While it `trusts` the planes, it moves them to the best point and measures no new one.
    """
    pieces = bundle.pieces
    radius = proof_radius = _proof_radius(bundle, tolerance)
    mark, idle, taken = bundle.height, 0, 0
    while idle < patience and taken < steps and (height := bundle.height) > pieces.floor:
        idle, taken = idle + 1, taken + 1
        cuts = _cuts(bundle, PROOF_RADIUS if radius == proof_radius else radius, tolerance, trusts)
        step, fall = _plan(bundle, cuts, radius, tolerance, taken)
        if step is None:
            if not trusts and radius == proof_radius:
                return True
            radius, trusts = radius if trusts else min(4.0 * radius, proof_radius), False
            continue
        if not step.any():  # the planes do not yet account for the height here
            yield from bundle.linearise_nearby(0.1 * fall / bundle.steepness)
            continue
        point = bundle.inside(bundle.point + step * bundle.claim.scales)
        values = yield from bundle.visit(point)
        ratio = (height - pieces.height(values)) / fall
        trusts = ratio > GOOD_RATIO
        if ratio <= GOOD_RATIO:  # a failure's is NaN, and has no plane
            yield from bundle.linearise(point, values, 1e-3 * fall / bundle.steepness)
        if ratio > FAIR_RATIO:
            radius = max(radius, 4.0 * math.sqrt(step @ step))
        elif not ratio > DIRE_RATIO:
            radius *= 0.3 if math.isnan(ratio) else 0.7
        if mark - bundle.height > 10.0 * tolerance:
            mark, idle = bundle.height, 0
    return bundle.height <= pieces.floor


def _proof_radius(bundle: Bundle, tolerance: float) -> float:
    """So wide that a slope which is slight beside the steepest one gains the tolerance."""
    return min(max(PROOF_RADIUS, tolerance / (SLIGHT * bundle.steepness)), WIDEST_PROOF)


def _cuts(bundle: Bundle, radius: float, tolerance: float, trusts: bool) -> tuple[Array, Array]:
    """Every plane's slope, and how far it lies below the function at the best point.

    A plane that lies above its piece there shows that the piece is not convex. It is put as far
    below, and a distant one further still, so that it cannot bar the way.
    """
    n, pieces = len(bundle.point), bundle.pieces
    if not bundle.planes:
        return np.empty((0, n)), np.empty(0)
    points, values, gradients = (np.array(part) for part in zip(*bundle.planes, strict=True))
    back = (bundle.point - points) / bundle.claim.scales
    slopes = pieces.weights @ gradients
    errors = (bundle.values - values) @ pieces.weights.T - (slopes @ back[:, :, None])[:, :, 0]
    remoteness = np.maximum(np.linalg.norm(back, axis=1) - NEAR * radius, 0.0)[:, None]
    doubt = np.maximum(SLIGHT * np.linalg.norm(slopes, axis=2), tolerance / radius)
    depths = np.maximum(np.abs(errors), doubt * remoteness)
    if trusts:
        depths -= depths.min(axis=0)
    return slopes.reshape(-1, n), (depths + (bundle.height - pieces.at(bundle.values))).ravel()


def _plan(
    bundle: Bundle, cuts: tuple[Array, Array], radius: float, tolerance: float, draw: int
) -> tuple[Array | None, float]:
    """A step, and the fall that it promises; None if the radius allows less than `tolerance`."""
    slopes, depths = cuts
    if not len(depths):
        return np.zeros(len(bundle.point)), tolerance
    lengths = np.linalg.norm(slopes, axis=1)
    low, high = tolerance, (depths + radius * lengths).min()
    lengths += 1e-100 * high
    sides, room = bundle.sides(bundle.point, radius)
    normals, room = np.vstack([slopes / lengths[:, None], sides]), np.maximum(room, 0.0)
    # Unequal aims keep the step off the kinks, where differences would mix their two sides.
    aims = 1.0 - 0.1 * ((np.arange(len(depths)) + draw) * GOLDEN % 1.0)

    def step_for(fall: float) -> Array | None:
        return shortest_step(normals, np.append((depths - fall * aims) / lengths, room), radius)

    most = bundle.height - bundle.pieces.floor
    if most < high and (step := step_for(1.15 * most)) is not None:
        return step, most
    if not high > low or step_for(low) is None:
        return None, 0.0
    while high > 1.3 * low:  # bisect for the greatest fall that the planes allow
        middle = math.sqrt(low / high) * high
        low, high = (low, middle) if step_for(middle) is None else (middle, high)
    return step_for(AMBITION * low), AMBITION * low
