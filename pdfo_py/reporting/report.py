"""Judging a run, and writing its result."""

import math
from typing import Any

import numpy as np

from ..ledger.history import Record
from ..preprocessing.arrays import Array
from ..result import Result
from ..run import Run
from ..status import MESSAGES, SUCCESSES, Status
from .answer import (
    NOISE_ALLOWANCE,
    answer,
    constraint_noise,
    is_feasible,
    tolerance_used,
    violated_rows,
)
from .derivatives import derivatives
from .findings import TESTED, findings

_CONFLICT_NAMES = {
    "bounds": "the bounds of variables",
    "linear_constraints": "linear rows",
    "nonlinear_constraints": "nonlinear rows",
}


def build_result(run: Run, unfinished: Status = Status.RUNNING) -> Result:
    """The result as it stands. `unfinished` is the status if the run has not ended."""
    plan, core = run.plan, run.core
    incumbent = answer(run)
    key, record = incumbent or _unevaluated_start(run)
    x = np.frombuffer(key).copy()
    value, constraints, violation, failed = record
    status, message = judge(run, unfinished if run.status is None else run.status)
    result = Result(
        x=x,
        fun=value,
        success=status in SUCCESSES,
        status=int(status),
        message=message,
        maxcv=violation,
        nit=run.iterations,
        maximize=plan.options.maximize,
        method=plan.method,
        selection=plan.selection,
        problem_type=plan.standard.kind,
        changes=list(plan.standard.changes),
        warnings=list(plan.warnings),
        feasibility_tol=tolerance_used(run),
        noise=float(core.noise) if core else 0.0,
        explored=plan.standard.transform.explored.copy(),
        jac=None,
        hess=None,
        multipliers=None,
        **_histories(run),
        **_constraint_fields(run, x, constraints),
    )
    if not failed and math.isfinite(value):
        result.update(derivatives(run, x, constraints))
    if plan.aggregate is not None:
        result.update(_output_fields(run, key))
    if status == Status.INFEASIBLE:
        result.update({f"infeasible_{name}": where for name, where in _conflicts(run).items()})
    if plan.options.maximize:
        _restore_sign(result)
    return result


def _restore_sign(result: Result) -> None:
    """The run minimised -f. The multipliers stay those of that problem."""
    for name in ("fun", "fun_history", "jac", "hess"):
        if result[name] is not None:
            result[name] = 0.0 - result[name]


def judge(run: Run, status: Status) -> tuple[Status, str]:
    """The status and its message. A claim to have converged stands only where it is true."""
    if conflicts := run.plan.standard.conflicts:
        where = [f"{_CONFLICT_NAMES[name]} {_few(at)}" for name, at in conflicts.items() if len(at)]
        return status, f"{MESSAGES[status]} These are contradictory: {' and '.join(where)}."
    if (incumbent := answer(run)) is None:
        return status, f"{MESSAGES[status]} No point was evaluated."
    _, _, violation, failed = record = incumbent[1]
    if failed:
        return _judge_failure(run, status)
    if status == Status.NOTHING_WORKS:
        stranded = "Every evaluation near x failed, so x could not be improved."
        return status, f"{stranded} {_last_reason(run)}".rstrip()
    if not is_feasible(run, *incumbent):
        least = f"No feasible point was found; the violation at x is {violation:.3g}."
        if status not in SUCCESSES:
            return status, f"{MESSAGES[status]} {least}"
        if status == Status.NO_FREEDOM:
            return Status.INFEASIBLE, f"{MESSAGES[status]} That point is infeasible."
        hint = "The constraints may be contradictory, or infeasible only near this start."
        return Status.INFEASIBLE, f"{least} {hint}"
    if record[0] == -math.inf and status in SUCCESSES:  # it was told after the end
        status = Status.UNBOUNDED
    return status, " ".join([MESSAGES[status], *_remarks(run, status, record)])


def _judge_failure(run: Run, status: Status) -> tuple[Status, str]:
    message = MESSAGES[Status.NOTHING_WORKS]
    if status in SUCCESSES or status in (Status.NOTHING_WORKS, Status.ROUNDING, Status.UNBOUNDED):
        status = Status.NOTHING_WORKS
    else:
        message = f"{MESSAGES[status]} {message}"
    return status, f"{message} {_last_reason(run)}".rstrip()


def _last_reason(run: Run) -> str:
    reason = run.history.last_reason
    return "" if reason is None else f"The last failure: {reason[:300].rstrip('.')}."


def _remarks(run: Run, status: Status, record: Record) -> list[str]:
    remarks = []
    if status in TESTED and run.core is not None and run.core.verdict is not None:
        remarks += findings(run.core.verdict, run.plan.standard.transform)
    if status == Status.FAILURE:
        remarks.append(_last_reason(run))
    if run.core is not None and (noise := run.core.noise) > 0:
        remarks.append(f"The objective has noise of about {noise:.2g}.")
    _, constraints, violation, _ = record
    if violation > run.plan.options.feasibility_tol:
        noisy = constraints is not None and constraint_noise(run).any()
        cause = f"{NOISE_ALLOWANCE:g} deviations of their noise" if noisy else "rounding errors"
        remarks.append(
            f"The constraints are violated by {violation:.2g}, which is above feasibility_tol "
            f"but within {cause}."
        )
    return remarks


def _few(indices: Any) -> str:
    return ", ".join(map(str, indices[:10])) + (", ..." if len(indices) > 10 else "")


def _conflicts(run: Run) -> dict[str, Any]:
    """What contradicts what or, if only the search showed it, what is violated at the end."""
    conflicts = dict(run.plan.standard.conflicts)
    if not conflicts and (incumbent := answer(run)) is not None:
        problem, (key, record) = run.plan.problem, incumbent
        with np.errstate(all="ignore"):
            met = problem.linear_violations(np.frombuffer(key)) <= run.plan.options.feasibility_tol
        conflicts["linear_constraints"] = np.flatnonzero(~met)
        if record[1] is not None:
            conflicts["nonlinear_constraints"] = np.flatnonzero(violated_rows(run, record[1]))
    return {name: indices for name, indices in conflicts.items() if len(indices)}


def _unevaluated_start(run: Run) -> tuple[bytes, Record]:
    problem, x = run.plan.problem, run.plan.standard.first_point
    with np.errstate(all="ignore"):
        violation = float(problem.linear_violations(x).max(initial=problem.bound_violation(x)))
    if problem.nonlinear.constraints and not violation > 0:
        violation = math.nan
    return x.tobytes(), (math.nan, None, violation, True)


def _histories(run: Run) -> dict[str, Any]:
    history, rows = run.history, run.plan.problem.nonlinear
    records, points = history.records, history.points()
    values, constraints, violations, failures = zip(*records, strict=True) if records else [()] * 4
    columns = []
    if rows.measured:
        missing = np.full(rows.lower.size, math.nan)
        kept = [missing if c is None else c for c in constraints[len(records) - len(points) :]]
        columns = rows.split(np.array(kept).reshape(len(kept), missing.size))
    return {
        "nfev": len(records),
        "nfail": sum(failures),
        "fun_history": np.array(values, dtype=float),
        "maxcv_history": np.array(violations, dtype=float),
        "x_history": points,
        "constraint_history": columns,
    }


def _output_fields(run: Run, key: bytes) -> dict[str, Any]:
    history = run.history
    missing = np.full(history.output_count, math.nan)
    rows = [history.outputs.get(hash(each), missing) for each in history.keys]
    outputs = history.outputs.get(hash(key))
    return {
        "outputs": None if outputs is None else outputs.copy(),
        "output_history": np.array(rows).reshape(len(rows), missing.size),
    }


def _constraint_fields(run: Run, x: Array, constraints: Array | None) -> dict[str, Any]:
    problem = run.plan.problem
    if not problem.given:
        return {"constraints": [], "constraint_noise": []}
    with np.errstate(all="ignore"):
        linear = problem.linear.matrix @ x
    values = problem.as_given(linear, constraints)
    noise = constraint_noise(run) if problem.nonlinear.measured else None
    return {
        "constraints": values[0] if problem.given_bare else values,
        "constraint_noise": problem.as_given(np.zeros(linear.size), noise),
    }
