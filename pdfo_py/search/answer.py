"""Which of a run's points is its answer, and whether that counts as feasible."""

import math

import numpy as np

from ..evaluation import Evaluation
from ..ledger.history import STRICT_TOLERANCE, History
from ..preprocessing.arrays import Array, Mask
from ..solvers import Answer
from ..status import Status
from .protocol import Report

# A constraint with noise counts as met within this many standard deviations.
NOISE_ALLOWANCE = 3.0


def answer(report: Report) -> Evaluation | None:
    """Return the search's favourite, unless another point is surely better; or None."""
    history, core, favourite = report.history, report.core, report.favourite
    best = history.strictly_best if _ends_strictly(report) else history.best
    if report.status in (Status.TARGET, Status.UNBOUNDED) or favourite is None:
        return best
    if best and is_feasible(report, best) > is_feasible(report, favourite):
        return best
    if best is None or (core is not None and not core.values_are_exact):
        return favourite
    return best if favourite.value > best.value or history.best_excess > 0 else favourite


def was_tested(report: Report, evaluation: Evaluation) -> bool:
    """Return whether the record of the test of convergence, if there was one, covers this point."""
    verdict, tested = report.core and report.core.verdict, report.favourite
    if not verdict or (tested is not None and tested.key == evaluation.key):
        return True
    return verdict.doubt is None and verdict.covers(for_core(report, evaluation))


def for_core(report: Report, evaluation: Evaluation) -> Answer:
    """Return an evaluation in the variables of the report's core."""
    with np.errstate(all="ignore"):
        z = report.plan.variables.to_solver(np.frombuffer(evaluation.key))
    return Answer(z, evaluation.value, evaluation.violation > 0.0)


def _ends_strictly(report: Report) -> bool:
    """Return whether a point that meets a far tighter tolerance is as low as the one tested."""
    core, strict = report.core, report.history.strictly_best
    if report.status != Status.CONVERGED or core is None or core.verdict is None or strict is None:
        return False
    is_as_low = report.history.best_value < strict.value <= core.verdict.values[0]
    return bool(is_as_low) and report.plan.options.guesses_tolerance


def may_end_at_another_point(history: History) -> bool:
    """Return whether the answer may change without a further evaluation, if the run ends now."""
    best, strict = history.best, history.strictly_best
    return best is not None and strict is not None and strict.key != best.key


def tolerance_used(report: Report) -> float:
    tolerance = report.plan.options.feasibility_tol
    return min(tolerance, STRICT_TOLERANCE) if _ends_strictly(report) else tolerance


def constraint_noise(report: Report) -> Array:
    """Return the standard deviation of each nonlinear row's noise."""
    limited = report.history.feasibility.rows.limited
    noise = np.zeros(limited.size)
    if report.core is not None and limited.any():
        estimates = report.core.constraint_noise
        if len(estimates):
            noise[limited] = estimates
    return noise


def constraint_allowance(report: Report) -> Array:
    """Return by how much each nonlinear row may be violated at a feasible point."""
    return report.history.feasibility.row_tolerances + NOISE_ALLOWANCE * constraint_noise(report)


def violated_rows(report: Report, values: Array) -> Mask:
    with np.errstate(all="ignore"):
        violations = report.history.feasibility.rows.violations(values)
        return ~(violations <= constraint_allowance(report))


def is_feasible(report: Report, evaluation: Evaluation) -> bool:
    """Return whether the constraints are met, with allowances for noise and for rounding."""
    if evaluation.violation in (0.0, math.inf):
        return bool(evaluation.violation == 0.0)
    if evaluation.rows is not None and violated_rows(report, evaluation.rows).any():
        return False
    with np.errstate(all="ignore"):
        x = np.frombuffer(evaluation.key)  # as it was asked for, if the user rounded it
        return report.plan.problem.meets_linear(x, report.plan.linear_tolerance(x))
