"""What a core is given, and what it answers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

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
    rows: Array | csr_array
    limits: Array
    hard_rows: int = 0

    def __post_init__(self) -> None:
        sides = self.lower.tolist() + self.upper.tolist()
        self.is_everything = not (len(self.limits) or any(map(math.isfinite, sides)))

    def rows_near(self, x: Array, moves: Array) -> tuple[Array, Array]:
        """Return the dense rows that x may meet if it makes these moves, and their room."""
        room = self.limits - self.rows @ x
        rows = self.rows[near := room <= abs(self.rows) @ moves]
        return rows if isinstance(rows, np.ndarray) else rows.toarray(), room[near]


# For a point: how many times each such variable has grown, and its move that doubles it; else NaN.
LogGrowth = Callable[[Array], tuple[Array, Array]]


@dataclass
class Settings:
    method: str
    classical: bool = False
    radius_init: Array | float = 1.0  # for all variables or for each, like the next
    radius_final: Array | float = 1e-6
    final_share: float = 0.0  # a variable is resolved at this share of its scale, if that is more
    npt: int | None = None
    nonlinear: bool = False
    feasibility_tol: float = 1e-6
    cheap_constraints: bool = False
    noise_abs: float | None = None
    noise_rel: float | None = None
    restarts: int = 0
    ftol_abs: float = 0.0  # a smaller gain is of no interest to the caller,
    ftol_rel: float = 0.0  # nor is a smaller share of the value
    aggregate: str | None = None  # one of `AGGREGATES`, if the outputs are to be modelled
    grain: Array | float = 0.0  # a shorter move is lost in the rounding of the caller's variables
    log_growth: LogGrowth | None = None  # if some variables are logarithms with no upper bound

    # What the caller has not said, and the run may therefore choose.
    guesses_steps: bool = False
    guesses_final: bool = False
    guesses_tolerance: bool = False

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
    UNCONFIRMED = progress.UNCONFIRMED
