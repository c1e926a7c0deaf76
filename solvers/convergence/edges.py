"""A claim on the edge of a region where evaluations fail.

Failures stop the rays, so these cannot tell whether values fall along the edge. Where it is smooth,
the loop's planes have followed it, and the downhill direction meets it squarely. On a ridge between
two edges the loop often stops short.
"""

import numpy as np

from ..interface import Array
from .claim import Claim
from .directions import Cone, pattern
from .procedures import Procedure, together
from .rays import Line, Ray

STEP = 1e-3  # in scales
LEAN = 0.05  # away from the edge, as a share of a step along it


def edge_is_settled(claim: Claim, axes: list[Line], cone: Cone) -> Procedure[bool]:
    """Whether the edge is square to the slope, or a corner whose sides lie along the axes."""
    failing = ([ray.direction for ray in line if ray.ends_in_failure] for line in axes)
    barred = [directions[0] for directions in failing if directions]
    if len(barred) <= 2 or claim.is_noisy:  # a ridge then lies along axes that were followed
        return True
    outward = np.array(barred)
    if all((yield from _work(claim, cone, _along_level(claim, outward)))):
        return True
    past_one_side = (1.0 + LEAN) * outward - outward.sum(axis=0)
    return not any((yield from _work(claim, cone, list(past_one_side))))


def _along_level(claim: Claim, outward: Array) -> list[Array]:
    """Opposite directions in which the value stays level, leaning a little uphill."""
    uphill = outward @ claim.gradients[0]
    uphill /= np.linalg.norm(uphill)
    directions = []
    for draw in (1, 2):
        level = pattern(len(outward), draw)
        level = level - (level @ uphill) * uphill
        level /= np.linalg.norm(level)
        directions += [(LEAN * uphill + side * level) @ outward for side in (1.0, -1.0)]
    return [direction for direction in directions if np.isfinite(direction).all()]


def _work(claim: Claim, cone: Cone, directions: list[Array]) -> Procedure[list[bool]]:
    """For each direction that the constraints allow, whether a step along it has a value."""
    rays = [Ray(claim, direction, cone.prices[0]) for direction in directions]
    rays = [ray for ray in rays if ray.reach >= STEP]
    yield from together([ray.change_at(STEP) for ray in rays])
    return [not ray.ends_in_failure for ray in rays]
