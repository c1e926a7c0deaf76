"""What the loop claims when it stops, and what the test makes of it."""

from dataclasses import dataclass, field
from enum import Enum, auto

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
        return np.maximum(np.maximum(self.lower - values[1:], values[1:] - self.upper), 0.0)

    def hold(self, values: Array) -> bool:
        return len(values) == 1 or bool((self.violations(values) <= self.tolerances).all())


@dataclass(slots=True)
class Claim:
    """A point that is said to be a minimum. The models only choose where to look."""

    point: Array
    values: Array
    domain: Domain
    limits: Limits
    scales: Array  # of the variables
    first_steps: Array  # the scales before the variables had moved
    resolution: Array  # how far each variable moved in the loop's last steps
    finest: Array  # no shorter move of a variable is of interest to the caller
    grain: Array  # what rounding takes off a move
    gradients: Array  # of every function's model, for steps measured in `scales`
    hessians: Array | None
    size: float  # of the objective's variation
    blur: float  # a smaller difference of values may be rounding or noise
    tolerance: float  # a smaller difference is of no account
    negligible: float = 0.0  # a smaller gain is of no interest to the caller
    models_kinks: bool = False  # the loop itself follows them
    has_walls: bool = False  # the loop has met a region in which evaluations fail
    is_noisy: bool = False
    may_be_noisy: bool = True  # the loop would go on under noise if it knew of it
    is_kinked: bool = False  # and the planes around it have shown that it is a minimum


class Doubt(Enum):
    """Why a claim was not confirmed."""

    KINK = auto()
    RIDGE = auto()  # between two edges of a region in which evaluations fail
    STILL_FALLING = auto()
    INFEASIBLE = auto()


@dataclass(slots=True)
class Verdict:
    """Where the test ended. If it has `steps`, the loop goes on there with these first steps."""

    point: Array
    values: Array
    steps: Array | None = None
    doubt: Doubt | None = None
    direction: Array | None = None  # in which the values fell, or the kink lies
    flat: list[Array] = field(default_factory=list)  # directions in which nothing changes
    is_kinked: bool = False
    is_on_edge: bool = False  # of a region in which evaluations fail
    noise: Array | None = None  # of each function, if the loop has not seen it

    @property
    def resumes(self) -> bool:
        return self.steps is not None
