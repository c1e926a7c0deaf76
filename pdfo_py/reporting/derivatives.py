"""The final model in the user's variables: its gradient, its Hessian and the multipliers."""

from typing import Any

import numpy as np

from ..preprocessing.arrays import Array
from ..preprocessing.projection import nearest_in_cone
from ..preprocessing.rows import Rows, divide_rows, nonzero_rows, scale_columns, stacked, unit_rows
from ..result import Multipliers
from ..search.answer import constraint_allowance
from ..search.protocol import Report

# A side is active within the first of these multiples of the final resolution. The best point may
# be a sample some way off the sides, so the others count if they explain the gradient far better.
ACTIVE_DISTANCES = (2.0, 20.0, 200.0)


def derivatives(report: Report, x: Array, constraints: Array | None) -> dict[str, Any]:
    """Return `jac`, `hess` and `multipliers` at x, or nothing if there is no quadratic model."""
    if report.core is None:
        return {}
    problem, variables = report.plan.problem, report.plan.variables
    with np.errstate(all="ignore"):
        if (model := report.core.model(variables.to_solver(x))) is None:
            return {}
        gradient, hessian, jacobian = model
        jac, hess = variables.objective_to_user(gradient, hessian, x)
        if problem.bounded or problem.given:
            resolution = report.core.shortest_moves
            multipliers = _multipliers(report, x, constraints, gradient, jacobian, resolution)
        else:
            multipliers = Multipliers(
                lower=np.zeros(x.size), upper=np.zeros(x.size), constraints=[]
            )
        return {"jac": jac, "hess": hess, "multipliers": multipliers}


def _multipliers(
    report: Report,
    x: Array,
    constraints: Array | None,
    gradient: Array,
    jacobian: Array,
    resolution: Array,
) -> Multipliers:
    """Return the rate at which the minimised value changes as each limit is raised."""
    problem, variables = report.plan.problem, report.plan.variables
    linear, rows, n = problem.linear, report.history.feasibility.rows, x.size
    allowed = report.plan.linear_tolerance(x) + problem.linear_rounding(x)
    reach = ACTIVE_DISTANCES[-1] * resolution.max() * (abs(linear.matrix) @ variables.scale_at(x))
    near = problem.linear_violations(x) >= -np.maximum(reach, allowed)  # the others have none
    known = stacked([np.eye(n), linear.matrix[near]])
    normals, count = variables.gradients_to_solver(known, x), known.shape[0]
    values, slack = [known @ x], [np.zeros(n), allowed[near]]
    lower, upper = [problem.lower, linear.lower[near]], [problem.upper, linear.upper[near]]
    if constraints is not None:
        slopes = np.zeros((rows.limited.size, gradient.size))
        slopes[rows.limited] = jacobian if rows.limited.any() else 0.0
        normals = stacked([normals, slopes])
        values, lower, upper = [*values, constraints], [*lower, rows.lower], [*upper, rows.upper]
        slack.append(constraint_allowance(report))
    at = np.concatenate(values)
    room = np.array([at - np.concatenate(lower), np.concatenate(upper) - at])
    on_lower, on_upper = _fit_gradient(gradient, normals, room, resolution, np.concatenate(slack))
    both, of_linear = on_lower + on_upper, np.zeros(linear.count)
    of_linear[near] = both[n:count]
    as_given = problem.as_given(of_linear, () if constraints is None else rows.split(both[count:]))
    return Multipliers(lower=on_lower[:n], upper=on_upper[:n], constraints=as_given)


def _fit_gradient(
    gradient: Array, normals: Rows, room: Array, resolution: Array, slack: Array
) -> Array:
    """Fit `gradient = normals.T @ (lower + upper)`, with lower >= 0 and upper <= 0.

    `room` has a row for the lower sides and one for the upper. A side without a normal was
    eliminated, and the run knows nothing of it: if it holds to within `slack`, it gets NaN.
    """
    gradient, (units, norms) = gradient * resolution, unit_rows(scale_columns(normals, resolution))
    moving = nonzero_rows(units)
    size = np.abs(gradient).max()
    if not (np.isfinite(size) and np.isfinite(norms).all()):
        return np.full_like(room, np.nan)
    multipliers, least_misfit, count = np.zeros_like(room), np.inf, 0
    for distance in ACTIVE_DISTANCES:
        side, row = np.nonzero(moving & (room <= distance * norms))
        if row.size == count or size == 0:
            continue
        count, signs = row.size, np.where(side == 0, 1.0, -1.0)
        cone = divide_rows(units[row], signs)
        weights = nearest_in_cone(cone, gradient / size)
        if (misfit := np.linalg.norm(weights @ cone - gradient / size)) < 0.1 * least_misfit:
            multipliers[side, row] = signs * weights * size / norms[row] + 0.0
            least_misfit = float(misfit)
    return np.where(~moving & (room <= slack), np.nan, multipliers)
