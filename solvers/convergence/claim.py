"""What the loop claims when it stops, and the test's verdict on it."""

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..interface import Array, Domain


@dataclass(slots=True)
class Limits:
    """lower ≤ c ≤ upper, for nonlinear constraints that have been divided by their `units`."""

    lower: Array
    upper: Array
    tolerances: Array
    units: Array

    def violations(self, values: Array) -> Array:
        """Return each constraint's violation. `values` begins with the objective's."""
        return np.maximum(np.maximum(self.lower - values[1:], values[1:] - self.upper), 0.0)

    def hold(self, values: Array) -> bool:
        """Return whether every violation is within its tolerance."""
        return len(values) == 1 or bool((self.violations(values) <= self.tolerances).all())


@dataclass(slots=True)
class Claim:
    """A point that is said to be a minimum. The models only choose where the test looks."""

    point: Array
    values: Array  # of the objective, and then of each constraint
    domain: Domain
    limits: Limits
    scales: Array  # of the variables
    resolution: Array  # how far each variable moved in the loop's last steps
    finest: Array  # the caller's last radius, or zeros: no shorter move is of interest
    grain: Array  # what rounding takes off a move
    gradients: Array  # of every function's model, for steps measured in `scales`
    hessians: Array | None
    noise: Array  # the standard deviation of each function's noise
    interior: Array  # the mean of the points that worked, once some have failed
    declared_noise: float = 0.0  # the objective's, by the caller's word
    negligible: float = 0.0  # a smaller gain is of no interest to the caller
    models_kinks: bool = False  # the loop itself follows kinks
    has_walls: bool = False  # the loop has met a region in which evaluations fail
    fails_by_chance: bool = False  # it has met failures beside which a point worked
    is_noisy: bool = False  # the test allows for `noise`
    is_stepped: bool = False  # that noise consists of jumps, so close points do not show it
    is_kinked: bool = False  # tangent planes have shown that the point is a minimum on a kink
    is_on_edge: bool = False  # they have shown that it is one on the edge of a failing region
    may_regress: bool = True  # the loop would go on under noise if it knew of it


class Answer(NamedTuple):
    """The feasible point that the run would return."""

    point: Array
    value: float
    uses_tolerance: bool  # it violates a constraint a little


class Doubt(Enum):
    """Why a claim was not confirmed."""

    KINK = auto()  # it could be neither followed nor shown to be a minimum
    EDGE = auto()  # values may fall along the edge of a region in which evaluations fail
    BLOCKED = auto()  # values fall in a direction that a constraint closes
    STILL_FALLING = auto()
    RUNAWAY = auto()  # the values level off as some variables grow
    INFEASIBLE = auto()


@dataclass(slots=True)
class Verdict:
    """The record of a test for one point. With `steps`, the loop is to start again from there."""

    point: Array
    values: Array
    tolerance: float = 0.0  # no value near the point was lower by more than this
    doubt: Doubt | None = None
    extent: Array | float = 0.0  # how far from the point that holds, in each variable
    direction: Array | None = None  # that the doubt is about
    flat: list[Array] = field(default_factory=list)  # axes along which nothing changes
    is_kinked: bool = False
    is_on_edge: bool = False  # of a region in which evaluations fail

    # For a restart.
    steps: Array | None = None
    scales: Array | None = None  # if the old ones were wrong here
    noise: Array | None = None  # of each function, if the loop has not seen it
    is_stepped: bool = False
    ceiling: float = math.inf  # higher values lie beyond a jump, and are to count as failures

    @property
    def resumes(self) -> bool:
        return self.steps is not None

    def covers(self, answer: Answer) -> bool:
        """Return whether the record holds for the answer too.

        It must lie within the test's extent, and be lower by no more than the tolerance, or only by
        using up the tolerance of the constraints.
        """
        gain = self.values[0] - answer.value
        is_level = -self.tolerance <= gain and (gain <= self.tolerance or answer.uses_tolerance)
        with np.errstate(all="ignore"):
            return bool(is_level and (np.abs(answer.point - self.point) <= self.extent).all())
