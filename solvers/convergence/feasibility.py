"""The last steps to a feasible point or, failing that, to the least greatest violation."""

import numpy as np

from .bundle import Bundle, Plane, violation_pieces
from .claim import Claim, Doubt, Verdict
from .levels import descend_levels
from .procedures import Procedure

SETTLED = 1e-4  # in scales; after a longer way to feasibility, the loop must go on


def reach_feasibility(bundle: Bundle) -> Procedure[bool]:
    """Move the bundle's best point to within the tolerances, if a few steps can."""
    limits = bundle.claim.limits
    if not limits.hold(bundle.values):
        bundle.pieces = violation_pieces(limits, 1.0 / limits.tolerances, floor=0.9)
        yield from descend_levels(bundle, 1e-3 * bundle.height, patience=12, trusts=True)
    return limits.hold(bundle.values)


def restore_feasibility(claim: Claim) -> Procedure[Verdict]:
    """The greatest violation is that in the caller's units, as it is reported."""
    limits = claim.limits
    violations = violation_pieces(limits, limits.units, floor=0.0)
    bundle = Bundle(claim, violations)
    bundle.planes.append(Plane(claim.point, claim.values, claim.gradients))
    if not (yield from reach_feasibility(bundle)):
        bundle.pieces, patience = violations, 4 * len(claim.point) + 20
        yield from descend_levels(bundle, 1e-6 * bundle.height, patience, trusts=True)
    if not limits.hold(bundle.values):
        return Verdict(bundle.point, bundle.values, doubt=Doubt.INFEASIBLE)
    distance = float(np.abs((bundle.point - claim.point) / claim.scales).max())
    steps = min(distance, 1.0) * claim.scales if distance > SETTLED else None
    return Verdict(bundle.point, bundle.values, steps)
