"""One number by which to compare points that may violate the nonlinear constraints."""

import math

import numpy as np

from ...preprocessing.arrays import Array
from .samples import Sample
from .surrogate import Candidate

FIRST_PENALTY = 3.0  # for one unit of violation, in units of the objective
SAFETY = 2.0  # the penalty is so many times the least that would do


class Merit:
    """The objective plus a penalty for the greatest violation. The penalty only ever rises."""

    def __init__(self, values: Array) -> None:
        """Each row of `values` is a first sample's. They give every function its unit."""
        changes = np.abs(values - values[0])
        units = np.median(changes, axis=0) + 0.1 * changes.mean(axis=0)
        units = np.where(units > 0.0, units, np.where(values[0] == 0.0, 1.0, np.abs(values[0])))
        self.value_unit, self._units = float(units[0]), units[1:]
        self._penalty = FIRST_PENALTY * self.value_unit

    def __call__(self, point: Sample | Candidate | None) -> float:
        """Return the merit of a point, as evaluated or as predicted. A failure's is infinite."""
        if point is None:
            return math.inf
        return float(point.values[0]) + self._penalty * self.violation(point)

    def violation(self, point: Sample | Candidate) -> float:
        return float((point.values[1:] / self._units).max(initial=0.0))

    def predicted_gain(self, centre: Sample, candidate: Candidate) -> float:
        """Return the fall of the merit, once the penalty is high enough for this step."""
        if self._units.size:
            if self.violation(candidate) < 1e-6:  # or else the multipliers are only the price
                needed = SAFETY * float(candidate.multipliers @ self._units)
                self._penalty = max(self._penalty, needed)
            self.prefer(candidate, centre)
        return self(centre) - self(candidate)

    def prefer(self, better: Sample | Candidate, worse: Sample) -> None:
        """Raise the penalty until a point that violates clearly less has the lower merit."""
        less = self.violation(worse) - self.violation(better)
        if less > 1e-9:
            needed = SAFETY * float(better.values[0] - worse.values[0]) / less
            self._penalty = max(self._penalty, needed)
