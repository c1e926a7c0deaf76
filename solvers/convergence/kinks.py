"""Following a kink, where no quadratic fits, and proving that a point on it is a minimum."""

from collections.abc import Callable

import numpy as np

from ..interface import Array
from .bundle import Bundle, Pieces, violation_pieces
from .claim import Claim, Doubt, Verdict
from .descent import descend
from .directions import Cone
from .feasibility import reach_feasibility
from .procedures import Procedure
from .survey import value_scale
from .thresholds import (
    COARSEST_GRAIN,
    KINK_TOLERANCES,
    LOCAL,
    MAX_RETURNS,
    UNBALANCED,
    VALUE_TOLERANCE,
)


def follow_kinks(claim: Claim, cone: Cone, slope: float) -> Procedure[Verdict]:
    """Descend along the kinks at the point, and return the verdict on where that ends.

    `slope` is the rise over one scale.
    """
    bundle = Bundle(claim, exact_penalty(claim, cone, slope), slope)
    yield from bundle.measure_grain()
    is_minimum = yield from descend_in_balance(bundle, lambda: descend(bundle, _tolerance))
    doubt = None if is_minimum else Doubt.KINK
    tolerance, extent = 10.0 * _tolerance(bundle), LOCAL * bundle.claim.scales
    if bundle.least_spacing >= COARSEST_GRAIN or not (yield from reach_feasibility(bundle)):
        return Verdict(claim.point, claim.values, doubt=Doubt.KINK)
    return Verdict(bundle.point, bundle.values, tolerance, doubt, extent, is_kinked=True)


def descend_in_balance(bundle: Bundle, descent: Callable[[], Procedure[bool]]) -> Procedure[bool]:
    """Return what a descent returns, once its scales let every variable have a say."""
    for _ in range(MAX_RETURNS):
        is_minimum = yield from descent()
        if ((factors := _scale_factors(bundle)) == 1.0).all():
            return is_minimum
        bundle.rescale(factors)
    return False


def _value_scale(bundle: Bundle) -> float:
    sizes = np.minimum(np.abs(bundle.point) / bundle.claim.scales, 1.0)
    return value_scale(float(bundle.values[0]), sizes * bundle.effects, bundle.effects)


def _scale_factors(bundle: Bundle) -> Array:
    """Return 1 for each scale, or the factor that gives its variable the others' effect."""
    sizes = np.abs(bundle.point) / bundle.claim.scales
    factors = np.fmin(_value_scale(bundle) / bundle.effects, np.maximum(sizes, 1.0))
    is_wrong = (factors > UNBALANCED) | ((factors > 0.0) & (factors < UNBALANCED**-2))
    return np.where(is_wrong, factors, 1.0)


def _tolerance(bundle: Bundle) -> float:
    """Return the fall that the planes must rule out."""
    claim, effects = bundle.claim, bundle.effects
    least, most = np.array(KINK_TOLERANCES) * (_value_scale(bundle) or effects.max())
    usual = min(max(VALUE_TOLERANCE * abs(bundle.values[0]), least), most)
    unseen = 10.0 * bundle.least_spacing * effects.max()
    unwanted = max((claim.finest / claim.scales * effects).min(), 0.1 * claim.negligible)
    return float(max(usual, unseen, unwanted))


def exact_penalty(claim: Claim, cone: Cone, slope: float) -> Pieces:
    """Return the objective plus the greatest violation, at prices that outweigh the multipliers."""
    slopes = np.linalg.norm(claim.gradients, axis=1)
    prices, lengths = np.abs(np.nan_to_num(cone.prices[0])), np.maximum(slopes[1:], 1e-3)
    penalties = (3.0 * prices @ lengths + (slopes[0] or slope)) / lengths
    sides = violation_pieces(claim.limits, penalties, 0.0)
    weights = np.vstack([np.zeros(len(slopes)), sides.weights])
    weights[:, 0] = 1.0
    return Pieces(weights, np.append(0.0, sides.offsets))
