"""Every evaluation of a run, and the best of them.

A point travels as its bytes, its key: that is an immutable copy which can be looked up.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from ..planning.plan import Plan
from ..preprocessing.arrays import Array

DEFAULT_HISTORY_BYTES = 128 * 2**20
# The lowest point within the usual tolerance may owe its value to using that up.
STRICT_TOLERANCE = 1e-8

# What is known of a point: (value, nonlinear constraints, largest violation, whether it failed).
# It is a plain tuple because one is made at every evaluation.
Record = tuple[float, Array | None, float, bool]


class OutputsChanged(ValueError):
    """An evaluation gave more or fewer outputs than those before it."""


class History:
    def __init__(self, plan: Plan) -> None:
        problem, options = plan.problem, plan.options
        self._problem, self._linear_tolerance = problem, plan.linear_tolerance
        self._constrained = bool(problem.given)
        self._tolerance = options.feasibility_tol
        self.row_tolerances: Array | float = self._tolerance  # of the nonlinear constraints
        # Until their units are known, these are the points that may prove to be the best.
        is_provisional = options.guesses_tolerance and plan.standard.kind == "nonlinear"
        self.provisional: list[tuple[bytes, Record]] | None = (
            [] if is_provisional and plan.standard.start.size else None
        )
        kept = options.x_history
        if kept is True:
            kept = DEFAULT_HISTORY_BYTES // (problem.x0.nbytes + 48)
        self.records: list[Record] = []
        self.keys: deque[bytes] = deque(maxlen=int(kept))
        # By the key's 64-bit hash, so that the memory does not grow with n.
        self.known: dict[int, Record] = {}
        self.outputs: dict[int, Array] = {}  # likewise, of the points that did not fail
        self.output_count = 0  # until it is known
        self.last_reason: str | None = None  # why the latest failure failed

        # Feasible before infeasible, then the least violation, then the least value.
        self.best: tuple[bytes, Record] | None = None
        self.best_excess = math.inf  # its violation, or 0 if it counts as feasible
        self.best_value = math.inf
        self.strictly_best: tuple[bytes, Record] | None = None  # see `STRICT_TOLERANCE`

    def add(
        self,
        key: bytes,
        value: float,
        parts: Sequence[Array],
        inside: bool,
        counted: bool = True,
        outputs: Array | None = None,
    ) -> Record:
        """Note an evaluation. One that is not counted was made by another run.

        A point that is not inside the bounds is never the best.
        """
        failed = not value < math.inf
        if outputs is not None and not failed:
            self._check_length(outputs)
        constraints, violation, excess = None, 0.0, 0.0
        if self._constrained or not inside:
            constraints = self._problem.nonlinear.stack(parts) if parts else None
            violation, excess = self._measure(key, constraints, inside)
            if violation != violation:
                failed, violation = True, math.inf
        record = (value, constraints, violation, failed)
        if counted:
            self.records.append(record)
            self.keys.append(key)
        if failed:
            self.known.setdefault(hash(key), record)  # it does not erase a value from another try
            if self.best is None and inside:
                self.best = key, record
            return record
        self.known[hash(key)] = record
        if outputs is not None:
            self.outputs[hash(key)], self.output_count = outputs, len(outputs)
        if inside and (
            value < self.best_value if excess == self.best_excess else excess < self.best_excess
        ):
            self.best, self.best_excess, self.best_value = (key, record), excess, value
        if self._constrained and inside and violation <= STRICT_TOLERANCE and excess == 0.0:
            self._note_strictly_feasible(key, record)
        if self.provisional is not None and inside:
            self.provisional.append((key, record))
        return record

    def _note_strictly_feasible(self, key: bytes, record: Record) -> None:
        if self.strictly_best is None or record[0] < self.strictly_best[1][0]:
            self.strictly_best = key, record

    def _check_length(self, outputs: Array) -> None:
        if self.output_count not in (0, len(outputs)):
            raise OutputsChanged(
                f"the number of outputs has changed: it was {self.output_count}, "
                f"and is now {len(outputs)}"
            )

    def adopt_units(self, units: Array) -> None:
        """A constraint in small units gets a tolerance to match. The best point may change."""
        limited = self._problem.nonlinear.limited
        self.row_tolerances = np.full(limited.size, self._tolerance)
        self.row_tolerances[limited] *= np.minimum(units, 1.0)
        ranked = [
            (self._measure(key, record[1], True)[1], record[0], i)
            for i, (key, record) in enumerate(self.provisional or ())
        ]
        if self.provisional:
            self.best_excess, self.best_value, index = min(ranked)
            self.best = self.provisional[index]
        self.provisional = None
        if (strict := self.strictly_best) and self._measure(strict[0], strict[1][1], True)[1]:
            self.strictly_best = None

    def _measure(self, key: bytes, constraints: Array | None, inside: bool) -> tuple[float, float]:
        """The largest violation (NaN if a constraint failed), and that or 0 if x is feasible."""
        problem, violation = self._problem, 0.0
        if problem.nonlinear.constraints:
            if constraints is None:
                return math.nan, math.nan
            violation = problem.nonlinear.worst_violation(constraints)
        feasible = violation <= self._tolerance
        if feasible and violation > 0.0 and constraints is not None:
            with np.errstate(all="ignore"):
                feasible = not (
                    problem.nonlinear.violations(constraints) > self.row_tolerances
                ).any()
        if not inside or problem.linear.count:
            x = np.frombuffer(key)
            with np.errstate(all="ignore"):
                violation = max(violation, 0.0 if inside else problem.bound_violation(x))
                feasible = feasible and violation <= self._tolerance
                linear = float(np.maximum.reduce(problem.linear_violations(x), initial=0.0))
                violation = max(violation, math.inf if linear != linear else linear)
                if feasible and not linear <= 0.0:
                    feasible = problem.meets_linear(x, self._linear_tolerance(x))
        return violation, 0.0 if feasible else violation

    def points(self) -> Array:
        return np.frombuffer(bytearray().join(self.keys)).reshape(-1, self._problem.x0.size)
