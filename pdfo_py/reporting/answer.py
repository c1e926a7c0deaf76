"""Which of a run's points is its answer, and whether that counts as feasible."""

import math

import numpy as np

from ..ledger.history import STRICT_TOLERANCE, Record
from ..preprocessing.arrays import Array, Mask
from ..run import Run
from ..status import Status

# A constraint with noise counts as met within this many standard deviations.
NOISE_ALLOWANCE = 3.0


def answer(run: Run) -> tuple[bytes, Record] | None:
    """The point to return: the best one seen or, under noise, the models' favourite."""
    best = run.history.strictly_best if _ends_strictly(run) else run.history.best
    if run.status in (Status.TARGET, Status.UNBOUNDED) or (favourite := run.favourite()) is None:
        return best
    if best and is_feasible(run, *best) > is_feasible(run, *favourite):
        return best
    margin = (
        run.core.margin_of_noise
        if run.core is not None and run.history.best_excess == 0
        else math.inf
    )
    return favourite if favourite[1][0] <= run.history.best_value + margin else best


def _ends_strictly(run: Run) -> bool:
    """Whether a point that is feasible by a far tighter standard is as low as the one tested."""
    core, strict = run.core, run.history.strictly_best
    if run.status != Status.CONVERGED or core is None or core.verdict is None or strict is None:
        return False
    is_as_low = run.history.best_value < strict[1][0] <= core.verdict.values[0]
    return bool(is_as_low) and run.plan.options.guesses_tolerance


def may_end_at_another_point(run: Run) -> bool:
    """Whether the answer may change without a further evaluation, should the run end now."""
    best, strict = run.history.best, run.history.strictly_best
    return not run.pending and best is not None and strict is not None and strict[0] != best[0]


def tolerance_used(run: Run) -> float:
    tolerance = run.plan.options.feasibility_tol
    return min(tolerance, STRICT_TOLERANCE) if _ends_strictly(run) else tolerance


def constraint_noise(run: Run) -> Array:
    """The noise of each nonlinear row."""
    limited = run.plan.problem.nonlinear.limited
    noise = np.zeros(limited.size)
    if run.core is not None and limited.any():
        estimates = run.core.constraint_noise
        if len(estimates):
            noise[limited] = estimates
    return noise


def constraint_allowance(run: Run) -> Array:
    """By how much each nonlinear row may be violated at a feasible point."""
    return run.history.row_tolerances + NOISE_ALLOWANCE * constraint_noise(run)


def violated_rows(run: Run, constraints: Array) -> Mask:
    with np.errstate(all="ignore"):
        violations = run.plan.problem.nonlinear.violations(constraints)
        return ~(violations <= constraint_allowance(run))


def is_feasible(run: Run, key: bytes, record: Record) -> bool:
    _, constraints, violation, _ = record
    if violation in (0.0, math.inf):
        return violation == 0.0
    if constraints is not None and violated_rows(run, constraints).any():
        return False
    with np.errstate(all="ignore"):
        x = np.frombuffer(key)
        return run.plan.problem.meets_linear(x, run.plan.linear_tolerance(x))
