"""A plateau is not a minimum: where a variable has lost its effect, go back to where it had one."""

import numpy as np

from ..interface import Array
from .claim import Claim
from .directions import extent
from .procedures import Procedure

CAUTION = 0.2  # the new first steps, as a share of those that led onto the plateau
CLEAR = 0.01  # of the change over the whole way back
MAX_TENTHS = 14  # a share that has been cut tenfold so often is lost in rounding


def way_back(
    claim: Claim, flat: list[Array], origin: Array, mattered: np.ndarray
) -> Procedure[tuple[Array, Array]]:
    """A point where the flat variables are near the `origin` again, and first steps from there.

    A first step that was far too long has often put them on the plateau. So theirs is the longest
    one from the origin after which the value is not yet the plateau's.
    """
    point, steps = claim.point.copy(), CAUTION * claim.scales
    for axis in sorted({int(np.abs(direction).argmax()) for direction in flat}):
        move = np.zeros(len(point))
        move[axis] = origin[axis] - point[axis]
        if not move[axis] or extent(claim.domain, point, move) < 0.999:
            continue
        share = yield from _edge(claim, move)
        if not (share or mattered[axis]):
            continue
        point += (1.0 - 0.3 * share) * move
        steps[axis] = CAUTION * (share * abs(move[axis]) or claim.first_steps[axis])
    return np.clip(point, claim.domain.lower, claim.domain.upper), steps


def _edge(claim: Claim, move: Array) -> Procedure[float]:
    """How far short of the whole move the value is clearly not the plateau's; 0 if it never is."""
    lower, upper = claim.domain.lower, claim.domain.upper

    def change_at(share: float) -> Procedure[float]:
        (values,) = yield [np.clip(claim.point + (1.0 - share) * move, lower, upper)]
        return abs(float(values[0] - claim.values[0]))

    whole = yield from change_at(0.0)
    if whole <= claim.tolerance:
        return 0.0
    clear = max(CLEAR * min(whole, claim.size), claim.tolerance)
    for tenths in range(1, MAX_TENTHS):
        if (yield from change_at(0.1**tenths)) > clear:
            return 0.1**tenths
    return 0.0
