"""The test of one claim: follow the rays round its point, and draw the verdict from them."""

import math
from dataclasses import replace

import numpy as np

from ..interface import Array
from .claim import Claim, Doubt, Verdict
from .directions import close_move, extent
from .edges import follow_edges
from .feasibility import restore_feasibility
from .kinks import follow_kinks
from .procedures import Procedure, together
from .rays import Line, Ray
from .roughness import Roughness, Texture, measure_noise, measure_roughness, rounding_errors
from .survey import Survey
from .thresholds import (
    ABRUPT,
    ALLOWANCE,
    EDGE_STEP,
    FAINT,
    FIRST_STEP,
    LARGE_FALL,
    LOCAL,
    RETRY_STEP,
    ROUNDINGS,
    UNSOUND,
)


def examine(claim: Claim) -> Procedure[tuple[Verdict, Survey | None]]:
    """Return the verdict on a claim, and the survey that it rests on, if it got that far."""
    if claim.is_noisy and not (claim.is_stepped or claim.is_on_edge):
        claim, noise = yield from _move_to_median(claim)
        if 0.0 < noise[0] < claim.noise[0] / ALLOWANCE and not claim.declared_noise:
            return Verdict(claim.point, claim.values, steps=claim.resolution, noise=noise), None
    if not claim.limits.hold(claim.values):
        verdict = yield from restore_feasibility(claim)
        if verdict.doubt or verdict.resumes:
            return verdict, None
        claim = replace(claim, point=verdict.point, values=verdict.values)
    survey = Survey((yield from _move_to_zero(claim)))
    yield from survey.run()
    return (yield from _examine_roughness(survey)) or (yield from _conclude(survey)), survey


def _move_to_median(claim: Claim) -> Procedure[tuple[Claim, Array]]:
    """Return the claim at the close neighbour of median value, and the noise that they show.

    The claim's own value may be an outlier, or just the luckiest of many.
    """
    move = close_move(claim.domain, claim.point, claim.resolution)
    found = yield from measure_noise(
        claim.point, claim.values, move, 0.0 * claim.noise, rounding_errors(claim)
    )
    if not found.neighbours:
        return claim, found.noise
    candidates = [(claim.point, claim.values), *found.neighbours]
    median = np.median([values[0] for _, values in candidates])
    point, values = min(
        candidates, key=lambda pair: (not claim.limits.hold(pair[1]), abs(pair[1][0] - median))
    )
    return replace(claim, point=point, values=values), found.noise


def _move_to_zero(claim: Claim) -> Procedure[Claim]:
    """Return the claim with its tiny variables at zero, if that is no worse.

    Small variables are resolved relative to their size, and that would never end at a true zero.
    """
    x, is_small = claim.point, np.abs(claim.point) < LOCAL * claim.scales
    if claim.is_noisy or not (x * is_small).any() or extent(claim.domain, x, -x * is_small) < 1.0:
        return claim
    (values,) = yield [point := np.where(is_small, 0.0, x)]
    is_as_good = values[0] <= claim.values[0] and claim.limits.hold(values)
    return replace(claim, point=point, values=values) if is_as_good else claim


def _examine_roughness(survey: Survey) -> Procedure[Verdict | None]:
    """Return the verdict if the function is not smooth here: rising rays then prove little."""
    claim = survey.claim
    lines = [each for each in survey.between[:1] + survey.axes if all(r.first_step for r in each)]
    changing = [line for line in survey.axes if line.rising_step < math.inf]
    if claim.is_kinked or (claim.is_on_edge and claim.is_noisy) or not (lines and changing):
        return None
    has_ties = not claim.is_noisy and all(a.has_tie or b.has_tie for a, b in changing)
    line = lines[0]
    if line.rising_step > LOCAL and not has_ties:
        line = min(lines, key=lambda each: each.rising_step)
    step = line.rising_step * (ROUNDINGS if claim.is_noisy else 1.0)
    if step > (math.inf if has_ties else EDGE_STEP if claim.is_noisy else LOCAL):
        return None
    found = yield from measure_roughness(line, step, has_ties)
    if found.texture not in (Texture.KINK, Texture.NARROW):
        return (yield from allow_for_roughness(claim, found, line, step))
    falls_far = max(ray.fall for ray in survey.rays) > LARGE_FALL * found.size
    if (survey.is_refuted and falls_far) or claim.models_kinks or len(claim.point) == 1:
        return None
    return replace((yield from follow_kinks(claim, survey.cone, found.size)), flat=survey.flat)


def allow_for_roughness(
    claim: Claim, found: Roughness, line: Line, step: float
) -> Procedure[Verdict | None]:
    """Return what follows from noise, steps or a jump across the line; None for other textures."""
    if found.texture == Texture.JUMP:
        return (yield from _meet_jump(claim, found.size, line, step))
    if found.texture not in (Texture.NOISE, Texture.STEPS):
        return None
    noise, is_stepped = found.noise, found.texture == Texture.STEPS
    survey = Survey(with_noise(claim, noise, is_stepped))
    yield from survey.run()
    if claim.may_regress and (noise[1:].any() or noise[0] > FAINT * survey.value_scale):
        steps = _next_steps(survey, survey.tolerance)
        return Verdict(claim.point, claim.values, steps=steps, noise=noise, is_stepped=is_stepped)
    return (yield from _examine_roughness(survey)) or (yield from _conclude(survey))


def _meet_jump(claim: Claim, jump: float, line: Line, step: float) -> Procedure[Verdict]:
    """Return a restart beyond the jump if values are lower there, or else with it as a wall."""
    changes = yield from together([ray.change_at(step) for ray in line])
    across = line[int(changes[1] > changes[0])]
    if (yield from across.change_at(min(3.0 * LOCAL, across.reach))) < 0.0:
        return Verdict(*across.lowest, steps=RETRY_STEP * claim.scales)
    away = abs(min(changes)) / step
    steps = min(RETRY_STEP, 0.01 * jump / (away or jump)) * claim.scales  # they stay below it
    ceiling = claim.values[0] + 0.05 * jump  # it may have been the sum of several penalties
    return Verdict(claim.point, claim.values, steps=steps, ceiling=ceiling)


def with_noise(claim: Claim, noise: Array, is_stepped: bool) -> Claim:
    """Return the claim with this noise allowed for."""
    limits = replace(claim.limits, tolerances=claim.limits.tolerances + ALLOWANCE * noise[1:])
    return replace(claim, limits=limits, noise=noise, is_noisy=True, is_stepped=is_stepped)


def _conclude(survey: Survey) -> Procedure[Verdict]:
    """Return a restart at a lower point or with finer scales, a doubt, or the confirmation."""
    claim = survey.claim
    here = Verdict(claim.point, claim.values, survey.tolerance, flat=survey.flat)
    here.is_kinked, here.is_on_edge, here.extent = claim.is_kinked, claim.is_on_edge, survey.extent
    scales = survey.local_scales()
    may_refine = survey.value_scale and not (
        claim.is_noisy or claim.is_kinked or claim.finest.any()
    )
    is_coarse = (
        may_refine and (claim.resolution > LOCAL * LOCAL * scales + ROUNDINGS * claim.grain).any()
    )
    if survey.is_refuted:
        best = max(survey.rays, key=lambda ray: ray.fall)
        steps = _next_steps(survey, best.fall)
        return Verdict(
            *best.lowest,
            direction=best.direction,
            steps=steps,
            scales=scales if is_coarse else None,
        )
    if claim.is_kinked or claim.is_on_edge:
        return here
    if is_coarse:
        return replace(
            here, steps=np.minimum(FIRST_STEP * claim.resolution, 0.1 * scales), scales=scales
        )
    if any(ray.ends_in_failure for ray in survey.rays):
        return replace((yield from follow_edges(claim, survey.cone)), flat=survey.flat)
    blocked = max(survey.rays, key=lambda ray: ray.blocked_fall, default=None)
    if blocked is not None and blocked.blocked_fall > survey.tolerance:
        return replace(here, doubt=Doubt.BLOCKED, direction=blocked.direction)
    if survey.cone.slack_gain > survey.tolerance and not claim.finest.any():
        return replace(here, doubt=Doubt.BLOCKED)
    if not (yield from _multipliers_are_sound(survey)):
        return replace(here, doubt=Doubt.BLOCKED)
    return here


def _multipliers_are_sound(survey: Survey) -> Procedure[bool]:
    """Return whether the active constraints change along their normals as their models say."""
    claim, prices = survey.claim, np.abs(np.nan_to_num(survey.cone.prices[0]))
    if not prices.any():
        return True
    ray = Ray(claim, survey.cone.normal, survey.cone.prices[0])
    steps = 1.0 if claim.finest.any() or claim.is_noisy else FIRST_STEP
    step = min(steps / float(np.abs(ray.move / claim.resolution).max()), LOCAL, ray.reach)
    (values,) = yield [
        np.clip(claim.point + step * ray.move, claim.domain.lower, claim.domain.upper)
    ]
    predicted = step * claim.gradients[1:] @ ray.direction
    error = prices @ np.abs(values[1:] - claim.values[1:] - predicted)
    return not error > UNSOUND * prices @ np.abs(predicted) + survey.clear_change


def _next_steps(survey: Survey, gain: float) -> Array:
    """Return for each variable how far it led downhill, or else where it rises by the gain."""
    claim, steps = survey.claim, np.zeros(len(survey.claim.point))
    gain = max(gain, (ALLOWANCE if claim.is_noisy else ABRUPT) * survey.clear_change)
    for ray in survey.rays:
        if ray.fall > survey.clear_change:
            steps = np.maximum(steps, 0.5 * ray.fall_step * np.abs(ray.direction))
    usual = min(steps.max(), 1.0) or RETRY_STEP
    for line in survey.axes:
        lengths = [ray.step * math.sqrt(gain / ray.rise) for ray in line if ray.rise]
        if lengths and not line.is_flat:
            length = min(*lengths, max(1.0, *(ray.step for ray in line)))
            steps = np.maximum(steps, length * np.abs(line.forward.direction))
    return np.where(steps > 0.0, steps, usual) * claim.scales
