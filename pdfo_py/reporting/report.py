"""Judging a run, and writing its result."""

import math
from typing import Any

import numpy as np

from ..evaluation import Evaluation
from ..notes import Notes
from ..preprocessing.arrays import Array
from ..preprocessing.constraints import Linear
from ..preprocessing.problem import Problem
from ..result import Result
from ..result.fields import ConstraintLimits, constraint_name
from ..search.answer import (
    NOISE_ALLOWANCE,
    answer,
    constraint_noise,
    for_core,
    is_feasible,
    tolerance_used,
    violated_rows,
    was_tested,
)
from ..search.protocol import Report
from ..status import MESSAGES, SUCCESSES, Status
from ..variables.points import as_rows
from .derivatives import derivatives
from .findings import IN_A_TROUGH, NOT_TESTED, TESTED, findings, runaway_remark
from .minima import minima_fields, minima_remarks

_CONFLICT_NAMES = {
    "bounds": "the bounds of variables",
    "linear_constraints": "linear rows",
    "nonlinear_constraints": "nonlinear rows",
    "variables": "the allowed values of",
}


def build_result(
    problem: Problem, report: Report, notes: Notes, nreplayed: int, unfinished: Status
) -> Result:
    """Return the result as it stands. `unfinished` is its status if the run has not ended.

    `problem` is the user's. The report's own may have its discrete variables fixed.
    """
    plan, core = report.plan, report.core
    best = answer(report) or _unevaluated_start(report)
    x = best.x.copy()
    status, message = judge(report, unfinished if report.status is None else report.status)
    result = Result(
        x=plan.space.show(x),
        names=list(plan.space.names),
        fun=best.fun,
        success=status in SUCCESSES,
        status=int(status),
        message=message,
        maxcv=best.violation,
        bounds=np.array([problem.lower, problem.upper]).T,
        nit=report.iterations,
        nreplayed=nreplayed,
        maximize=plan.options.maximize,
        method=plan.method,
        selection=plan.selection,
        problem_type=plan.standard.kind,
        changes=[*plan.changes, *notes.changes],
        warnings=list(notes.warnings),
        feasibility_tol=tolerance_used(report),
        noise=float(core.noise) if core else 0.0,
        explored=plan.variables.explored.copy(),
        jac=None,
        hess=None,
        multipliers=None,
        **_histories(report),
        **minima_fields(report, status, best),
        **_constraint_fields(report, x, best.rows),
    )
    result["message"] = with_replay_remark(message, result)
    if not best.failed and math.isfinite(best.value):
        result.update(derivatives(report, np.frombuffer(best.key), best.rows))
    if plan.space.is_discrete and result["jac"] is not None:
        is_discrete = plan.space.discrete
        result["jac"][is_discrete] = math.nan
        result["hess"][is_discrete] = result["hess"][:, is_discrete] = math.nan
    if plan.space.fields is not None or plan.space.unordered:
        result.update(x_vector=x, choices=plan.space.choices())
    if plan.aggregate is not None:
        result.update(_output_fields(report, best))
    if status == Status.INFEASIBLE:
        result.update({f"infeasible_{name}": where for name, where in _conflicts(report).items()})
    return result


def with_replay_remark(message: str, result: Result) -> str:
    """Return the message and, if the run was resumed, how many values came from its journal."""
    if not (count := result["nreplayed"]):
        return message
    return f"{message} {count} of the {result['nfev']} evaluations came from the journal."


def judge(report: Report, status: Status) -> tuple[Status, str]:
    """Return the status and its message. A success stands only at a feasible point with a value."""
    if conflicts := report.plan.standard.conflicts:
        where = [_conflict(report, name, at) for name, at in conflicts.items() if len(at)]
        return status, f"{MESSAGES[status]} These are contradictory: {' and '.join(where)}."
    if (best := answer(report)) is None:
        return status, f"{MESSAGES[status]} No point was evaluated."
    if best.failed:
        return _judge_failure(report, status)
    if status == Status.NOTHING_WORKS:
        stranded = "Every evaluation near x failed, so x could not be improved."
        return status, f"{stranded} {_last_reason(report)}".rstrip()
    if not is_feasible(report, best):
        least = f"No feasible point was found; the violation at x is {best.violation:.3g}."
        if status not in SUCCESSES:
            return status, f"{MESSAGES[status]} {least}"
        if status == Status.NO_FREEDOM:
            return Status.INFEASIBLE, f"{MESSAGES[status]} That point is infeasible."
        hint = "The constraints may be contradictory, or infeasible only near this start."
        return Status.INFEASIBLE, f"{least} {hint}"
    if best.value == -math.inf and status in SUCCESSES:  # it was told after the end
        status = Status.UNBOUNDED
    if status in (Status.CONVERGED, Status.NOISE) and not was_tested(report, best):
        return Status.UNCONFIRMED, f"{MESSAGES[Status.UNCONFIRMED]} {NOT_TESTED}"
    if status == Status.ROUNDING and _runaway(report, best) is not None:
        status = Status.UNBOUNDED
    return status, " ".join([MESSAGES[status], *_remarks(report, status, best)])


def _judge_failure(report: Report, status: Status) -> tuple[Status, str]:
    message = MESSAGES[Status.NOTHING_WORKS]
    if status in SUCCESSES or status in (Status.NOTHING_WORKS, Status.ROUNDING, Status.UNBOUNDED):
        status = Status.NOTHING_WORKS
    else:
        message = f"{MESSAGES[status]} {message}"
    return status, f"{message} {_last_reason(report)}".rstrip()


def _last_reason(report: Report) -> str:
    reason = report.history.last_reason
    return "" if reason is None else f"The last failure: {reason[:300].rstrip('.')}."


def _remarks(report: Report, status: Status, best: Evaluation) -> list[str]:
    found, transform = [], report.plan.standard.transform
    if status in TESTED and report.core is not None and report.core.verdict is not None:
        found = findings(report.core.verdict, transform)
    elif (direction := _runaway(report, best)) is not None:
        found = [runaway_remark(direction, transform)]
    elif status == Status.BUDGET and report.core is not None and report.core.is_in_trough:
        found = [IN_A_TROUGH]
    remarks = list(map(report.plan.space.with_names, found))
    if status in (Status.CONVERGED, Status.NOISE) and report.plan.space.is_discrete:
        remarks.append(
            "No neighbour, one step or one choice away, is better: this is a local optimum."
        )
    if status == Status.FAILURE:
        remarks.append(_last_reason(report))
    if report.core is not None and (noise := report.core.noise) > 0:
        remarks.append(f"The objective has noise of about {noise:.2g}.")
    if best.violation > report.plan.options.feasibility_tol:
        noisy = best.rows is not None and constraint_noise(report).any()
        cause = f"{NOISE_ALLOWANCE:g} deviations of their noise" if noisy else "rounding errors"
        remarks.append(
            f"The constraints are violated by {best.violation:.2g}, which is above feasibility_tol "
            f"but within {cause}."
        )
    return remarks + minima_remarks(report, best, may_name=status in TESTED)


def _conflict(report: Report, kind: str, indices: Any) -> str:
    space = report.plan.space
    if kind == "variables" or (kind == "bounds" and space.fields is not None):
        indices = [space.names[i] for i in indices]
    return f"{_CONFLICT_NAMES[kind]} {_few(indices)}"


def _runaway(report: Report, best: Evaluation) -> Array | None:
    """Return the direction in which variables have run away from the start, if any have."""
    return None if report.core is None else report.core.runaway(for_core(report, best).point)


def _few(indices: Any) -> str:
    return ", ".join(map(str, indices[:10])) + (", ..." if len(indices) > 10 else "")


def _conflicts(report: Report) -> dict[str, Any]:
    """Return the indices of what is contradictory or, failing that, violated at the answer."""
    plan, conflicts = report.plan, dict(report.plan.standard.conflicts)
    if not conflicts and (best := answer(report)) is not None:
        with np.errstate(all="ignore"):
            violations = plan.problem.linear_violations(np.frombuffer(best.key))
        is_met = violations <= plan.options.feasibility_tol
        conflicts["linear_constraints"] = np.flatnonzero(~is_met)
        if best.rows is not None:
            conflicts["nonlinear_constraints"] = np.flatnonzero(violated_rows(report, best.rows))
    return {name: indices for name, indices in conflicts.items() if len(indices)}


def _unevaluated_start(report: Report) -> Evaluation:
    """Return what stands for the answer while nothing has been evaluated."""
    problem, x = report.plan.problem, report.plan.standard.first_point
    with np.errstate(all="ignore"):
        violation = float(problem.linear_violations(x).max(initial=problem.bound_violation(x)))
    if problem.nonlinear and not violation > 0:
        violation = math.nan
    return Evaluation(x.tobytes(), math.nan, violation=violation, failed=True)


def _histories(report: Report) -> dict[str, Any]:
    history, rows = report.history, report.history.feasibility.rows
    evaluations, latest = history.evaluations, history.latest()
    points = [each.rounded or each.key for each in latest]
    columns = []
    if rows.measured:
        columns = rows.split(_table([each.rows for each in latest], rows.lower.size))
    return {
        "nfev": len(evaluations),
        "nfail": history.failures,
        "failures": {i: str(each.reason) for i, each in enumerate(evaluations) if each.failed},
        "fun_history": np.array([each.fun for each in evaluations], dtype=float),
        "maxcv_history": np.array([each.violation for each in evaluations], dtype=float),
        "x_history": as_rows(points, report.plan.problem.x0.size),
        "constraint_history": columns,
    }


def _output_fields(report: Report, best: Evaluation) -> dict[str, Any]:
    vectors = [None if each.failed else each.outputs for each in report.history.latest()]
    return {
        "outputs": None if best.failed or best.outputs is None else best.outputs.copy(),
        "output_history": _table(vectors, report.history.output_count),
    }


def _table(vectors: list[Array | None], width: int) -> Array:
    """Return the vectors as rows, with NaN for those that are missing."""
    missing = np.full(width, math.nan)
    filled = [missing if each is None else each for each in vectors]
    return np.array(filled).reshape(len(vectors), width)


def _constraint_fields(report: Report, x: Array, nonlinear: Array | None) -> dict[str, Any]:
    problem, rows = report.plan.problem, report.history.feasibility.rows
    if not problem.given:
        return {"constraints": [], "constraint_limits": [], "constraint_noise": []}
    with np.errstate(all="ignore"):
        linear = problem.linear.matrix @ x
    values = problem.as_given(linear, () if nonlinear is None else rows.split(nonlinear))
    noise = rows.split(constraint_noise(report)) if rows.measured else ()
    return {
        "constraints": values[0] if problem.given_bare else values,
        "constraint_limits": [
            ConstraintLimits(
                constraint_name(k),
                np.resize(each.lower, values[k].size),
                np.resize(each.upper, values[k].size),
                each.matrix if isinstance(each, Linear) else None,
            )
            for k, each in enumerate(problem.given)
        ],
        "constraint_noise": problem.as_given(np.zeros(linear.size), noise),
    }
