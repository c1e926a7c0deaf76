"""The final model in the user's variables: its gradient, its Hessian and the multipliers."""

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .preprocessing.arrays import Array, unit_rows
from .preprocessing.projection import nearest_in_cone
from .run import Run

# A side counts as active within this many of the final resolution.
ACTIVE_DISTANCE = 2.0


def derivatives(run: Run, x: Array, constraints: Array | None) -> dict[str, Any]:
    """`jac`, `hess` and `multipliers` at x, or nothing if there is no quadratic model."""
    if run.search is None:
        return {}
    problem, transform = run.plan.problem, run.plan.standard.transform
    with np.errstate(all="ignore"):
        if (model := run.search.core.model(transform.to_standard(x))) is None:
            return {}
        gradient, hessian, jacobian = model
        hess = transform.gradients_to_user(transform.gradients_to_user(hessian).T)
        if problem.bounded or problem.given:
            reach = ACTIVE_DISTANCE * run.search.core.resolution
            multipliers = _multipliers(run, x, constraints, gradient, jacobian, reach)
        else:
            multipliers = OptimizeResult(
                lower=np.zeros(x.size), upper=np.zeros(x.size), constraints=[]
            )
        jac = transform.gradients_to_user(gradient)
        return {"jac": jac, "hess": 0.5 * (hess + hess.T), "multipliers": multipliers}


def _multipliers(
    run: Run, x: Array, constraints: Array | None, gradient: Array, jacobian: Array, reach: float
) -> OptimizeResult:
    """Each is the rate at which the optimal value changes as its limit is raised."""
    problem, transform = run.plan.problem, run.plan.standard.transform
    linear, rows, n = problem.linear, problem.nonlinear, x.size
    known = np.vstack([np.eye(n), linear.matrix])
    normals = np.zeros((len(known) + rows.limited.size, gradient.size))
    normals[: len(known)] = transform.gradients_to_standard(known)
    values, lower, upper = [known @ x], [problem.lower, linear.lower], [problem.upper, linear.upper]
    slack = [np.zeros(n), run.plan.options.feasibility_tol + problem.linear_rounding(x)]
    if constraints is not None:
        normals[len(known) :][rows.limited] = jacobian if rows.limited.any() else 0.0
        values, lower, upper = [*values, constraints], [*lower, rows.lower], [*upper, rows.upper]
        slack.append(run.constraint_allowance())
    at = np.concatenate(values)
    room = np.array([at - np.concatenate(lower), np.concatenate(upper) - at])
    on_lower, on_upper = signed_multipliers(gradient, normals, room, reach, np.concatenate(slack))
    both = on_lower + on_upper
    as_given = problem.as_given(
        both[n : len(known)], None if constraints is None else both[len(known) :]
    )
    return OptimizeResult(lower=on_lower[:n], upper=on_upper[:n], constraints=as_given)


def signed_multipliers(
    gradient: Array, normals: Array, room: Array, reach: float, slack: Array
) -> Array:
    """Fit `gradient = normals.T @ (lower + upper)`, with lower >= 0 and upper <= 0.

    `room` has a row for the lower sides and one for the upper. Only sides within the distance
    `reach` take part. A side without a normal was eliminated, and the run knows nothing of it:
    if it holds to within `slack` its multiplier is NaN.
    """
    units, norms = unit_rows(normals)
    moving = units.any(axis=1)
    multipliers = np.where(~moving & (room <= slack), np.nan, 0.0)
    side, row = np.nonzero(moving & (room <= reach * norms))
    size = np.abs(gradient).max()
    if not (np.isfinite(size) and np.isfinite(units).all()):
        return np.full_like(multipliers, np.nan)
    if row.size and size > 0:
        signs = np.where(side == 0, 1.0, -1.0)
        weights = nearest_in_cone(signs[:, None] * units[row], gradient / size)
        multipliers[side, row] = signs * weights * size / norms[row] + 0.0
    return multipliers
