"""The last steps to a feasible point or, failing that, to the least greatest violation."""

from dataclasses import replace

import numpy as np

from ..interface import Array
from .bundle import Bundle, Plane, violation_pieces
from .claim import Claim, Doubt, Limits, Verdict
from .descent import descend
from .plane_steps import best_step
from .procedures import Procedure, with_values
from .survey import Survey
from .thresholds import LARGE_FALL, SETTLED


def reach_feasibility(bundle: Bundle) -> Procedure[bool]:
    """Take Newton's steps into the constraints' tolerances, and return whether they got there."""
    claim, limits = bundle.claim, bundle.claim.limits
    gradients = bundle.planes[-1].gradients if bundle.planes else claim.gradients
    while not limits.hold(bundle.values):
        bundle.pieces = violation_pieces(limits, 1.0 / limits.tolerances, floor=0.5)
        bundle.planes, height = [Plane(bundle.point, bundle.values, gradients)], bundle.height
        move = best_step(bundle, height * np.eye(len(claim.point))).move * claim.scales
        if not (yield from bundle.visit(bundle.inside(bundle.point + move))) < 0.7 * height:
            break
    return limits.hold(bundle.values)


def restore_feasibility(claim: Claim) -> Procedure[Verdict]:
    """Return a verdict at a feasible point, a restart nearer to one, or the doubt `INFEASIBLE`.

    The greatest violation is that in the caller's units, as it is reported.
    """
    limits = claim.limits
    violations = violation_pieces(limits, limits.units, floor=0.0)
    bundle = Bundle(claim, violations)
    if not (yield from reach_feasibility(bundle)):
        bundle.pieces, bundle.planes = violations, []
        yield from descend(bundle, lambda each: LARGE_FALL**2 * each.height)
        least = bundle.point, bundle.values
        if not (yield from reach_feasibility(bundle)):
            bundle.pieces, (bundle.point, bundle.values) = violations, least
            return (yield from _test_least_violation(bundle))
    distance = float(np.abs((bundle.point - claim.point) / claim.scales).max())
    steps = min(distance, 1.0) * claim.scales if distance > SETTLED else None
    return Verdict(bundle.point, bundle.values, steps=steps)


def _test_least_violation(bundle: Bundle) -> Procedure[Verdict]:
    """Follow rays with the violation as the objective, since slopes miss a saddle or a plateau."""

    def violation(values: Array) -> Array:
        return np.array([max(bundle.pieces.height(values), 0.0)])

    claim, height = bundle.claim, bundle.height
    unconstrained = replace(
        claim,
        point=bundle.point,
        values=violation(bundle.values),
        limits=Limits(*[np.empty(0)] * 4),
        gradients=0.0 * claim.gradients[:1],
        hessians=None,
        noise=np.array([(claim.noise[1:] * claim.limits.units).max()]),
        negligible=LARGE_FALL * height,
    )
    survey = Survey(unconstrained)
    yield from with_values(survey.run(), violation)
    if not survey.is_refuted:
        return Verdict(bundle.point, bundle.values, doubt=Doubt.INFEASIBLE)
    best = max(survey.rays, key=lambda ray: ray.fall)
    (values,) = yield [best.lowest[0]]
    return Verdict(best.lowest[0], values, steps=0.5 * best.fall_step * claim.scales)
