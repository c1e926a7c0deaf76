"""What a core is given, and what it answers."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from .loop import progress

Array = NDArray[np.float64]


@dataclass
class Domain:
    """lower ≤ x ≤ upper and rows @ x ≤ limits, with rows of unit length.

    No point violates a bound, nor one of the first `hard_rows` rows but for rounding, so these must
    leave an interior. Samples may violate the other rows.
    """

    lower: Array
    upper: Array
    rows: Array
    limits: Array
    hard_rows: int = 0


@dataclass
class Settings:
    method: str
    classical: bool = False
    radius_init: float = 1.0
    radius_final: float = 1e-6
    npt: int | None = None
    nonlinear: bool = False
    feasibility_tol: float = 1e-6
    cheap_constraints: bool = False
    noise_abs: float | None = None
    noise_rel: float | None = None
    restarts: int = 0
    gain_tolerance: float = 0.0  # a free step that gains a smaller share ends the run
    aggregate: str | None = None  # one of `AGGREGATES`, if the outputs are to be modelled
    follows_start: bool = False  # the caller has said nothing about the variables' scales
    moderate: bool = True  # false if the caller puts a fixed value in the place of a failure


class Request(IntEnum):
    EVALUATE = 0
    WAIT = progress.WAIT
    FINISHED = progress.FINISHED
    CONSTRAINTS = progress.NEEDS_CONSTRAINTS
    STEP = progress.NEEDS_STEP


class Ending(IntEnum):
    RUNNING = progress.RUNNING
    CONVERGED = progress.CONVERGED
    NOISE = progress.NOISE
    NOTHING_WORKS = progress.NOTHING_WORKS
    BREAKDOWN = progress.BREAKDOWN
    UNBOUNDED = progress.UNBOUNDED
