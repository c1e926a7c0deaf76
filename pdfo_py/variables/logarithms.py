"""Logarithms for variables that range over decades, such as rates and resistances.

They map the user's vector x to a vector u of the same length, entry by entry. A core then works on
u as it would on x, so a step multiplies such a variable by a factor.
"""

from dataclasses import replace

import numpy as np

from ..preprocessing import Problem
from ..preprocessing.arrays import EPS, LARGEST, Array, Mask

WIDE = 100.0  # bounds that are so many times apart show that a variable ranges over decades
# A lower bound stands for zero if it is at most this, and also at most this share of the start.
TINY = 1e-6
# The start has this u. At 0 the checks of the first steps would take it for a missing factor.
U_AT_START = 1.0


class Logarithms:
    """The map u = 1 + log((x + shift) / (start + shift)) for the variables in `mask`.

    The others have u = x. The start and the bounds map back to themselves exactly. The shift is 0,
    unless a variable's lower bound is.
    """

    def __init__(self, problem: Problem, mask: Mask, start: Array) -> None:
        self.mask, self._at = mask, np.flatnonzero(mask)
        self.count = len(self._at)
        if self.count:
            self._start = start[mask]
            self._lower, self._upper = problem.lower[mask], np.minimum(problem.upper[mask], LARGEST)
            self._shift = np.where(self._lower > 0.0, 0.0, TINY * self._start)
            self._size = self._start + self._shift

    def from_user(self, x: Array) -> Array:
        """Return u for a point, or for a point in each row. Without logarithms it is x itself."""
        if not self.count:
            return x
        u = x.copy()
        with np.errstate(all="ignore"):
            logs = np.log(x[..., self._at] + self._shift) - np.log(self._size)
        u[..., self._at] = U_AT_START + logs
        return u

    def to_user(self, u: Array) -> Array:
        """Return x for a point, or for a point in each row. Without logarithms it is u itself."""
        if not self.count:
            return u
        x, logs = u.copy(), u[..., self._at] - U_AT_START
        with np.errstate(all="ignore"):
            root = np.exp(0.5 * logs)  # the whole factor may overflow where x does not
            moved = np.where(logs == 0.0, self._start, self._size * root * root - self._shift)
        x[..., self._at] = np.fmin(np.fmax(moved, self._lower), self._upper) + 0.0
        return x

    def slopes(self, x: Array) -> Array:
        """Return dx/du at x for each variable. For those in `mask` it is also d²x/du²."""
        slopes = np.ones(x.size)
        if self.count:
            slopes[self._at] = x[self._at] + self._shift
        return slopes

    def restate(self, problem: Problem) -> Problem:
        """Return the problem in u. No linear constraint may name a variable in `mask`."""
        if not self.count:
            return problem
        x0 = problem.x0.copy()
        x0[self._at] = self._start
        lower, upper = self.from_user(problem.lower), self.from_user(problem.upper)
        # The box is a little too wide, so that its faces map exactly onto the user's once clipped.
        errors = 8 * EPS * (1.0 + np.abs(np.log(self._size)))
        lower[self._at] -= errors + 8 * EPS * np.abs(lower[self._at])
        upper[self._at] += errors + 8 * EPS * np.abs(upper[self._at])
        return replace(problem, x0=self.from_user(x0), lower=lower, upper=upper)


def can_take_logarithm(problem: Problem) -> Mask:
    """Return which variables are free, never negative, and in no linear constraint.

    A linear constraint would be curved in the logarithms, and could no longer be kept exactly.
    """
    is_able = (problem.lower >= 0.0) & (problem.lower < problem.upper)
    if problem.linear.count:
        is_able &= abs(problem.linear.matrix).sum(axis=0) == 0.0
    return is_able


def spans_decades(problem: Problem) -> Mask:
    """Return the variables whose bounds call for a logarithm."""
    lower, upper, start = problem.lower, problem.upper, problem.clip(problem.x0)
    is_wide = (lower > 0.0) & (upper / WIDE >= lower) & np.isfinite(upper)
    is_zero = (lower <= TINY) & ((lower <= TINY * start) | (start == lower))
    return is_wide & ~is_zero
