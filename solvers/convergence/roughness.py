"""Noise that the loop has missed, and from which it has to be sent back to longer steps."""

import math

import numpy as np

from ..interface import Array
from .claim import Claim, Verdict
from .directions import extent, pattern
from .procedures import Procedure

CLOSE = 1e-10  # in scales
FAINT = 1e-7  # of the objective's size: fainter noise is not worth a regression
CLEAR = 100.0  # a rise, in levels of the noise
GOOD_PART = 0.02  # of a change; so much of it over next to no move is noise
SMOOTH = 1e4  # no slope or kink changes a constraint by so many of its units over one scale


def noise_was_missed(claim: Claim, level: float) -> Verdict:
    """The loop is to go on as a regression, with steps over which a bowl would rise clearly."""
    steps = min(math.sqrt(CLEAR * level / claim.size), 1.0) * claim.scales
    levels = np.append(level, np.zeros(len(claim.values) - 1))
    return Verdict(claim.point, claim.values, steps, noise=levels)


def roughness(point: Array, value: float, move: Array, least: float) -> Procedure[float]:
    """The change over a tiny move if that exceeds `least`, and does so again; or else 0.

    A point on a jump would pass the first time.
    """
    (near,) = yield [point + move]
    if not least < (change := abs(float(near[0]) - value)) < math.inf:
        return 0.0
    (further,) = yield [point + 2.0 * move]
    return change if abs(further[0] - near[0]) > 1e-3 * change else 0.0


def noise_in_objective(claim: Claim, rise: float) -> Procedure[Verdict | None]:
    """Does the least of moves make a good part of the `rise`?"""
    _, move = _close_move(claim)
    if move is None:
        return None
    least = max(GOOD_PART * rise, FAINT * claim.size)
    change = yield from roughness(claim.point, float(claim.values[0]), move, least)
    return noise_was_missed(claim, 0.5 * change) if change else None


def noise_in_constraints(claim: Claim) -> Procedure[Verdict | None]:
    """It makes their models steep and their multipliers tiny, so the loop's errors hide it."""
    spacing, move = _close_move(claim)
    if move is None:
        return None
    found = yield [claim.point + count * move for count in (1.0, 2.0, 3.0)]
    # A second difference of independent noise has six times its variance.
    levels = np.sqrt(np.mean(np.diff([claim.values, *found], 2, axis=0) ** 2, axis=0) / 6.0)
    is_rough = levels[1:] > SMOOTH * spacing + 1e-10 * np.abs(claim.values[1:])
    if not (is_rough.any() and levels.max() < math.inf):
        return None
    levels *= np.append(levels[0] > SMOOTH * spacing * claim.size, is_rough)
    steps = min(math.sqrt(10.0 * levels[1:].max()), 1.0) * claim.scales
    return Verdict(claim.point, claim.values, steps, noise=levels)


def _close_move(claim: Claim) -> tuple[float, Array | None]:
    """Its length in scales, and the move; None if there is no room for a few of them."""
    spacing = max(CLOSE, 100.0 * float((claim.grain / claim.scales).max()))
    move = spacing * pattern(len(claim.point), 1) * claim.scales
    move = max(move, -move, key=lambda each: extent(claim.domain, claim.point, each))
    return spacing, move if extent(claim.domain, claim.point, move) >= 4.0 else None
