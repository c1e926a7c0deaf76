"""A claim on the edge of a region where evaluations fail.

Failures stop the rays, so these cannot tell whether values fall along the edge. The point is
confirmed only if further evaluations show that no downhill direction is open.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from ..interface import Array
from .claim import Doubt, Verdict
from .procedures import Procedure, together
from .rays import Ray
from .survey import Survey
from .thresholds import EDGE_STEP, LEAN, RETRY_STEP


def examine_edge(survey: Survey, verdict: Verdict) -> Procedure[Verdict]:
    """Return the verdict with a doubt, unless the edge is square to the slope or is a corner."""
    claim, verdict = survey.claim, replace(verdict, is_on_edge=True)
    groups = [*survey.axes, *([ray] for ray in survey.inward)]
    failing = [[ray.direction for ray in rays if ray.ends_in_failure] for rays in groups]
    barred = np.array([min(ways, key=claim.gradients[0].dot) for ways in failing if ways])
    slopes = barred @ claim.gradients[0] if len(barred) else np.zeros(1)
    if not (steepness := float(np.linalg.norm(slopes))) > 0.0:
        return verdict
    uphill, distance = slopes / steepness, survey.tolerance / steepness
    towards = Ray(claim, -uphill @ barred, survey.cone.prices[0])
    yield from towards.probe(2.0 * distance)
    if towards.fall > survey.tolerance:  # the rays' first steps went past lower values
        yield from towards.follow(survey.clear_change)
        return Verdict(*towards.lowest, steps=max(towards.fall_step, RETRY_STEP) * claim.scales)
    step = max(EDGE_STEP, distance / LEAN)

    def work(ways: Array) -> Procedure[list[bool]]:
        rays = [Ray(claim, way, survey.cone.prices[0]) for way in ways]
        rays = [ray for ray in rays if ray.reach >= step]
        yield from together([ray.probe(step) for ray in rays])
        return [not ray.ends_in_failure for ray in rays]

    level = null_space(uphill[None]).T
    level = np.vstack([level, -level])
    if all((yield from work((level + LEAN * uphill) @ barred))):
        return verdict
    # At a corner of two edges, neither level direction is open. With more variables, that is
    # known only where each edge lies along the axes, so that one step past it cannot be made good.
    closed = level - LEAN * uphill if len(barred) == 2 else (1.0 + LEAN) * np.eye(len(barred)) - 1.0
    return (
        replace(verdict, doubt=Doubt.EDGE) if any((yield from work(closed @ barred))) else verdict
    )
