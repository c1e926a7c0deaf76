"""Logarithms for variables that range over decades, such as rates and resistances.

They map the user's vector x to a vector u of the same length, entry by entry. A core then works on
u as it would on x, so a step multiplies such a variable by a factor.
"""

import math
from dataclasses import replace

import numpy as np

from ..preprocessing import Problem
from ..preprocessing.arrays import EPS, LARGEST, Array, Mask

WIDE = 100.0  # bounds that are so many times apart show that a variable ranges over decades
# A lower bound stands for zero if the start is so many times larger. The second figure is for a
# start within `NEAR_TOP` times of the upper bound. Each lies between the round ratios people write.
FAR_BELOW, FAR_BELOW_TOP, NEAR_TOP = 3e8, 3e5, 30.0
# On a side without a real bound, the map becomes linear at these multiples of the start. So zero
# can be reached, and a long step along a variable without effect does not overflow.
LOWER_KNEE, UPPER_KNEE = 1e-3, 1e6
NO_BOUND = 3e16  # an upper bound that is so many times the start stands for none
# The start has this u. At 0 the checks of the first steps would take it for a missing factor.
U_AT_START = 1.0


class Logarithms:
    """The map u = 1 + log(x / start) for the variables in `mask`, and u = x for the others.

    Beyond a knee, it goes on along its tangent. The start and the bounds map back to themselves
    exactly, and u is the same if a variable's unit changes by a power of two.
    """

    def __init__(self, problem: Problem, mask: Mask, start: Array) -> None:
        self.mask, self._at = mask, np.flatnonzero(mask)
        self.count = len(self._at)
        if not self.count:
            return
        self._start = start = start[mask]
        self._lower = np.maximum(problem.lower[mask], -LARGEST)
        self._upper = np.minimum(problem.upper[mask], LARGEST)
        with np.errstate(all="ignore"):
            has_top = problem.upper[mask] / NO_BOUND < start
            self._knees = (
                np.where(self._lower > 0.0, 0.5 * self._lower, LOWER_KNEE * start),
                np.minimum(np.where(has_top, 2.0 * self._upper, UPPER_KNEE * start), LARGEST),
            )
            self._log_knees = [_log_of_ratio(knee, start) for knee in self._knees]

    def from_user(self, x: Array) -> Array:
        """Return u for a point, or for a point in each row. Without logarithms it is x itself."""
        if not self.count:
            return x
        u, values = x.copy(), x[..., self._at]
        with np.errstate(all="ignore"):
            inner = np.clip(values, *self._knees)
            logs = _log_of_ratio(inner, self._start) + (values - inner) / inner
        u[..., self._at] = U_AT_START + logs
        return u

    def to_user(self, u: Array) -> Array:
        """Return x for a point, or for a point in each row. Without logarithms it is u itself."""
        if not self.count:
            return u
        x, logs = u.copy(), u[..., self._at] - U_AT_START
        with np.errstate(all="ignore"):
            inner = np.minimum(np.maximum(logs, self._log_knees[0]), self._log_knees[1])
            root = np.exp(0.5 * inner)  # the whole factor may overflow where x does not
            values = self._start * root * root * (1.0 + (logs - inner))
        x[..., self._at] = np.fmin(np.fmax(values, self._lower), self._upper) + 0.0
        return x

    def slopes(self, x: Array) -> Array:
        """Return dx/du at x for each variable."""
        slopes = np.ones(x.size)
        if self.count:
            slopes[self._at] = np.clip(x[self._at], *self._knees)
        return slopes

    def is_curved(self, x: Array) -> Mask:
        """Return where x is between the knees. There d²x/du² is dx/du, and elsewhere 0."""
        return self.mask & (self.slopes(x) == x)

    def restate(self, problem: Problem) -> Problem:
        """Return the problem in u. No linear constraint may name a variable in `mask`."""
        if not self.count:
            return problem
        x0 = problem.x0.copy()
        x0[self._at] = U_AT_START
        lower, upper = self.from_user(problem.lower), self.from_user(problem.upper)
        # The box is a little too wide, so that its faces map exactly onto the user's once clipped.
        with np.errstate(all="ignore"):
            lower[self._at] -= 8 * EPS * (2.0 + np.abs(lower[self._at]))
            upper[self._at] += 8 * EPS * (2.0 + np.abs(upper[self._at]))
        return replace(problem, x0=x0, lower=lower, upper=upper)


def can_take_logarithm(problem: Problem) -> Mask:
    """Return which variables are free, may be positive, and are in no linear constraint.

    A linear constraint would be curved in the logarithms, and could no longer be kept exactly.
    """
    is_able = (problem.upper > 0.0) & (problem.lower < problem.upper)
    if problem.linear.count:
        is_able &= abs(problem.linear.matrix).sum(axis=0) == 0.0
    return is_able


def spans_decades(problem: Problem) -> Mask:
    """Return the variables whose bounds call for a logarithm."""
    lower, upper = problem.lower, problem.upper
    is_wide = (lower > 0.0) & (upper / WIDE >= lower) & np.isfinite(upper)
    if not is_wide.any():
        return is_wide
    start = np.where(problem.x0 > lower, problem.x0, upper)  # one on the bound shows no size
    far = np.where(upper / NEAR_TOP < start, FAR_BELOW_TOP, FAR_BELOW)
    return is_wide & (start / far < lower) & (upper / NO_BOUND < start)


def _log_of_ratio(x: Array, start: Array) -> Array:
    """Return log(x / start), even where that quotient would overflow."""
    (digits, power), (start_digits, start_power) = np.frexp(x), np.frexp(start)
    return np.log(digits / start_digits) + math.log(2.0) * (power - start_power)
