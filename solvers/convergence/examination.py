"""The test of one claim."""

import math
import statistics
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..interface import Array
from .claim import Claim, Doubt, Verdict
from .directions import Cone, curvatures, feasible_cone, pattern
from .edges import edge_is_settled
from .feasibility import restore_feasibility
from .kinks import KINK_GROWTH, NOISE_GROWTH, follow_kinks, growth_of_rise
from .procedures import Procedure, together
from .rays import FARTHEST, Line, Ray, line_along, steep_rise
from .roughness import FAINT, noise_in_objective, noise_was_missed

WORTHWHILE = 30.0  # a fall of this many tolerances refutes a claim; under noise, one does
SMALL = 1e-3  # of the objective's size: a larger rise is not noise, and a larger fall is the loop's
LOCAL = 1e-2  # in scales: a longer step says little about the point itself
FLAT = 0.5  # a direction in which so many scales change nothing is flat


class Survey(NamedTuple):
    """The rays from a claimed point, after they have been followed."""

    axes: list[Line]
    rays: list[Ray]  # all of them, those of the axes included
    diagonal: Line | None  # a line that moves every variable
    cone: Cone


def examine(claim: Claim) -> Procedure[Verdict]:
    """Reach feasibility, follow the rays, and tell by their rises a bowl from noise or a kink."""
    if not claim.limits.hold(claim.values):
        verdict = yield from restore_feasibility(claim)
        if verdict.doubt or verdict.resumes:
            return verdict
        claim = replace(claim, point=verdict.point, values=verdict.values)
    survey = yield from _survey(claim)
    if (noisy := (yield from _noise_as_steep(claim, survey))) is not None:
        return noisy
    growth, rise = yield from _growth_of_rise(claim, survey)
    if growth < NOISE_GROWTH and rise < SMALL * claim.size and not _is_refuted(claim, survey):
        # Those were no rises but noise, which the loop has not seen.
        if rise > FAINT * claim.size and claim.may_be_noisy:
            return noise_was_missed(claim, 0.5 * rise)
        blur = max(claim.tolerance, 3.0 * rise)
        claim = replace(claim, blur=blur, tolerance=blur, is_noisy=True)
        survey = yield from _survey(claim)
    elif growth < KINK_GROWTH and _may_hide_descent(claim, survey):
        verdict = yield from follow_kinks(claim, survey.cone, rise, 4 * len(claim.point) + 10)
        return replace(verdict, flat=_flat_directions(survey))
    verdict = _verdict(claim, survey)
    if verdict.is_on_edge and not (yield from edge_is_settled(claim, survey.axes, survey.cone)):
        return replace(verdict, doubt=Doubt.RIDGE)
    return verdict


def _survey(claim: Claim) -> Procedure[Survey]:
    """The axes first. The directions between them are balanced by what the axes show."""
    cone = feasible_cone(claim)
    hessian = curvatures(claim, cone)
    axes = [line_along(claim, tangent, cone) for tangent in cone.tangents]
    rays = [ray for line in axes for ray in line]
    rays += [Ray(claim, *pair) for pair in zip(cone.inward, cone.prices[1:], strict=True)]
    yield from together([ray.follow(_first_step(claim, ray, hessian)) for ray in rays])
    survey = Survey(axes, rays, None, cone)
    if len(claim.point) == 1:
        return survey._replace(diagonal=axes[0] if axes else None)
    others = list(_other_lines(claim, survey, hessian))
    yield from together([ray.follow(step, far) for line, step, far in others for ray in line])
    rays += [ray for line, _, _ in others for ray in line]
    return survey._replace(diagonal=others[0][0] if others else None)


def _first_step(claim: Claim, ray: Ray, hessian: Array | None) -> float:
    """Where the model expects a clear rise, but well beyond the loop's last steps."""
    direction = ray.direction
    in_last_steps = np.abs(direction * claim.scales / claim.resolution).max()
    beyond = (0.3 if claim.is_noisy else 10.0) / in_last_steps
    bend = 0.0 if hessian is None else direction @ hessian @ direction
    expected = math.sqrt(8.0 * claim.tolerance / bend) if bend > 0.0 else 0.0
    return max(float(beyond), min(expected, 1.0 if claim.is_noisy else LOCAL))


def _other_lines(
    claim: Claim, survey: Survey, hessian: Array | None
) -> Iterator[tuple[Line, float, float]]:
    """Lines off the axes, each with its first step and its longest."""
    cone = survey.cone
    flat = [line.forward.direction for line in survey.axes if _is_flat(line)]
    sloping = [line for line in survey.axes if not _is_flat(line)]
    steps = [max(a.step, b.step) * a.direction for a, b in sloping if a.step > 0.0 and b.step > 0.0]
    if len(steps) > 1:
        yield _scaled_line(claim, pattern(len(steps), 0) @ np.array(steps), cone)
        if hessian is not None:
            basis = np.array(steps)
            model = basis @ hessian @ basis.T
            if np.isfinite(model).all():
                weakest = np.linalg.eigh(model)[1][:, 0]
                yield _scaled_line(claim, weakest @ basis, cone)
        else:
            yield _scaled_line(claim, pattern(len(steps), 1) @ np.array(steps), cone)
    elif steps:
        yield _scaled_line(claim, steps[0], cone)
    # Axes that are flat one by one may matter together, as the factors of a product at zero do.
    for draw in range(min(len(flat), 3) if len(flat) > 1 else 0):
        yield line_along(claim, pattern(len(flat), draw) @ np.array(flat), cone), 0.1, FARTHEST


def _scaled_line(claim: Claim, step: Array, cone: Cone) -> tuple[Line, float, float]:
    length = float(np.abs(step).max())
    return line_along(claim, step / length, cone), length, max(1.0, 10.0 * length)


def _is_flat(line: Line) -> bool:
    return any(ray.never_changes and ray.level >= FLAT for ray in line)


def _flat_directions(survey: Survey) -> list[Array]:
    return [line.forward.direction for line in survey.axes if _is_flat(line)]


def _noise_as_steep(claim: Claim, survey: Survey) -> Procedure[Verdict | None]:
    """The rays could not be shortened to gentle rises, so these may be noise on a slope."""
    rises = [ray.rise for ray in survey.rays if ray.rise > 0.0]
    if claim.is_noisy or not claim.may_be_noisy or not rises:
        return None
    usual = statistics.median(rises)
    return (yield from noise_in_objective(claim, usual)) if usual > steep_rise(claim) else None


def _growth_of_rise(claim: Claim, survey: Survey) -> Procedure[tuple[float, float]]:
    """Across the diagonal, whose points are known already; if it is long, the steepest axis."""
    line = survey.diagonal
    if line is None or claim.is_noisy or claim.is_kinked:
        return math.inf, 0.0
    if _rising_step(line) > LOCAL:
        line = min(survey.axes, key=_rising_step)
    if (step := _rising_step(line)) > LOCAL:
        return math.inf, 0.0
    return (yield from growth_of_rise(claim, survey.cone, line, step))


def _rising_step(line: Line) -> float:
    return min((ray.step for ray in line if ray.rise > 0.0), default=math.inf)


def _may_hide_descent(claim: Claim, survey: Survey) -> bool:
    """Whether a kink here is worth following. After a large fall the loop does better."""
    falls_far = any(ray.fall > SMALL * claim.size for ray in survey.rays)
    is_left = falls_far and _is_refuted(claim, survey)
    return len(claim.point) > 1 and not (claim.models_kinks or is_left)


def _is_refuted(claim: Claim, survey: Survey) -> bool:
    worthwhile = claim.tolerance * (1.0 if claim.is_noisy else WORTHWHILE)
    return any(ray.fall > worthwhile for ray in survey.rays)


def _verdict(claim: Claim, survey: Survey) -> Verdict:
    if _is_refuted(claim, survey):
        best = max(survey.rays, key=lambda ray: ray.fall)
        return Verdict(*best.lowest, _next_steps(claim, survey, best), direction=best.direction)
    flat = _flat_directions(survey)
    is_on_edge = claim.has_walls and any(ray.ends_in_failure for ray in survey.rays)
    return Verdict(
        claim.point, claim.values, flat=flat, is_kinked=claim.is_kinked, is_on_edge=is_on_edge
    )


def _next_steps(claim: Claim, survey: Survey, best: Ray) -> Array:
    """For each variable, how far it led downhill, or else where it rises as much as `best` fell."""
    steps = np.zeros(len(claim.point))
    gain = max(best.fall, (3.0 if claim.is_noisy else 1e3) * claim.tolerance)
    for ray in survey.rays:
        if ray.fall > claim.tolerance:
            steps = np.maximum(steps, 0.5 * ray.fall_step * np.abs(ray.direction))
    for line in survey.axes:
        lengths = [ray.step * math.sqrt(gain / ray.rise) for ray in line if ray.rise > 0.0]
        if lengths and not _is_flat(line):
            length = min(*lengths, max(1.0, *(ray.step for ray in line)))
            steps = np.maximum(steps, length * np.abs(line.forward.direction))
    usual = min(best.fall_step, 1.0)
    return np.where(steps > 0.0, steps, usual) * claim.scales
