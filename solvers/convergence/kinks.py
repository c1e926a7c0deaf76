"""Kinks, where no quadratic fits: telling one from a bowl and from noise, and following it."""

import math
from dataclasses import replace

import numpy as np

from ..interface import Array
from .bundle import Bundle, penalty_pieces
from .claim import Claim, Doubt, Verdict
from .dilation import descend_by_dilation
from .directions import Cone, curvatures, feasible_cone, pattern
from .feasibility import reach_feasibility
from .levels import descend_levels
from .procedures import Procedure, together
from .rays import Line, line_along
from .roughness import noise_in_objective, noise_was_missed

WIDER = 8.0  # over a step this much longer, noise rises as much, a kink 8 and a bowl 64 times
NOISE_GROWTH, KINK_GROWTH = 2.5, 25.0  # the greatest that are taken for these
GENTLE = 1e-2  # a slope, in the objective's size over a scale
HIDDEN = 1e-4  # of that size: values that hide so large a fall are noisy
TIGHTEST, LOOSEST = 1e-8, 1e-6  # of that size, the tolerance at a kink
MAX_DILATIONS = 3
UNBALANCED = 30.0  # the ratio of two variables' effects over their scales


def growth_of_rise(
    claim: Claim, cone: Cone, line: Line, step: float
) -> Procedure[tuple[float, float]]:
    """How many times the rise across the point grows over a wider step, and that rise."""
    if WIDER * step > min(ray.reach for ray in line):
        return math.inf, 0.0
    near = yield from together([ray.change_at(step) for ray in line])
    if (hessian := curvatures(claim, cone)) is not None:
        direction = line.forward.direction
        expected = step * step * (direction @ hessian @ direction)
        # At a kink the model is as sharp as the last steps were short, and may agree by chance.
        is_gentle = expected < GENTLE * step * claim.size
        if is_gentle and 0.7 * expected < sum(near) < 1.4 * expected:
            return math.inf, 0.0
    far = yield from together([ray.change_at(WIDER * step) for ray in line])
    # A step that only just crosses a kink rises too little, and so its rise grows too fast.
    is_bowl = 0.9 < sum(far) / (WIDER**2 * sum(near) or math.nan) < 1.1
    is_odd = sum(far) > max(KINK_GROWTH * sum(near), GENTLE * WIDER * step * claim.size)
    if not sum(near) > claim.blur or (is_odd and not is_bowl):
        step *= WIDER
        near, far = far, (yield from together([ray.change_at(WIDER * step) for ray in line]))
    return (sum(far) / sum(near), max(near)) if sum(near) > claim.blur else (math.inf, 0.0)


def examine_stall(claim: Claim) -> Procedure[Verdict | None]:
    """The loop is slow. If a kink is the cause, take over; None lets the loop go on."""
    cone = feasible_cone(claim)
    if len(cone.tangents) < 2:
        return None
    lengths = 1.0 / np.abs(cone.tangents * claim.scales / claim.resolution).max(axis=1)
    move = (pattern(len(lengths), 0) * np.minimum(3.0 * lengths, 1e-3)) @ cone.tangents
    step = float(np.abs(move).max())
    growth, rise = yield from growth_of_rise(
        claim, cone, line_along(claim, move / step, cone), step
    )
    if not 0.5 * WIDER < growth < 2.0 * WIDER:
        return None
    return (yield from follow_kinks(claim, cone, rise, 0))


def follow_kinks(claim: Claim, cone: Cone, rise: float, level_steps: int) -> Procedure[Verdict]:
    """A few `level_steps` settle a point that is at or near a minimum; others take dilation."""
    if claim.may_be_noisy and (noisy := (yield from noise_in_objective(claim, rise))):
        return noisy
    bundle = Bundle(claim, penalty_pieces(claim.limits, _penalties(claim, cone)))
    yield from bundle.measure_grain()
    unseen = bundle.grain * bundle.steepness  # the values do not show a smaller fall
    if unseen > HIDDEN * claim.size and claim.may_be_noisy:
        return noise_was_missed(claim, 1e-2 * unseen)
    coarse = float((claim.finest / claim.scales).max()) * bundle.steepness
    tolerance = max(_tolerance(claim), 10.0 * unseen, coarse)
    is_minimum = yield from _descend(bundle, tolerance, level_steps)
    if is_minimum and (wider := _in_balanced_scales(bundle)) is not None:
        bundle, is_minimum = wider, (yield from _descend(wider, tolerance, level_steps))
    if not (yield from reach_feasibility(bundle)):
        return Verdict(claim.point, claim.values, doubt=Doubt.KINK)
    return Verdict(
        bundle.point, bundle.values, doubt=None if is_minimum else Doubt.KINK, is_kinked=True
    )


def _in_balanced_scales(bundle: Bundle) -> Bundle | None:
    """None, unless a variable's scale is so short that the planes could hardly move it.

    That happens where all the scales were cut for the sake of another variable.
    """
    claim = bundle.claim
    if not bundle.planes:
        return None
    slopes = np.abs([bundle.pieces.weights @ plane.gradients for plane in bundle.planes])
    effects = slopes.max(axis=(0, 1))
    factors = np.fmax(np.fmin(effects.max() / effects, np.abs(bundle.point) / claim.scales), 1.0)
    if not (factors > UNBALANCED).any():
        return None
    factors[factors <= UNBALANCED] = 1.0
    scales, gradients = factors * claim.scales, factors * claim.gradients
    here = replace(claim, point=bundle.point, values=bundle.values)
    wider = Bundle(replace(here, scales=scales, gradients=gradients), bundle.pieces)
    wider.grain = bundle.grain
    return wider


def _penalties(claim: Claim, cone: Cone) -> Array:
    """Each outweighs all the multipliers together, so the penalty function is exact."""
    slopes = np.linalg.norm(claim.gradients, axis=1)
    prices, lengths = np.abs(np.nan_to_num(cone.prices[0])), np.maximum(slopes[1:], 1e-3)
    return np.asarray((3.0 * prices @ lengths + max(slopes[0], claim.tolerance)) / lengths)


def _descend(bundle: Bundle, tolerance: float, level_steps: int) -> Procedure[bool]:
    """Whether it ends at a minimum. Dilation covers the distance, and only levels can confirm."""
    n = len(bundle.point)
    is_minimum = yield from descend_levels(bundle, tolerance, 8 * n + 20, level_steps)
    for _ in range(0 if is_minimum else MAX_DILATIONS):
        before = bundle.height
        yield from descend_by_dilation(bundle, tolerance)
        is_minimum = yield from descend_levels(bundle, tolerance, 4 * n + 20, 4 * n + 20)
        if is_minimum or bundle.height > before - 10.0 * tolerance:
            break
    return is_minimum


def _tolerance(claim: Claim) -> float:
    """Looser than in a bowl, since the rise from a kink is of first order in the distance."""
    usual = min(max(1e3 * claim.tolerance, TIGHTEST * claim.size), LOOSEST * claim.size)
    return max(usual, 1e3 * claim.blur, 0.1 * claim.negligible)
