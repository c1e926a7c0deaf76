"""The result of `least_squares`."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..planning.plan import Plan
from ..preprocessing.arrays import Array, Indices, Mask
from ..result import Result, vector_of
from .covariance import unscaled_covariance
from .losses import Loss

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROUGH = 0.1  # the error of a Jacobian, of which the standard errors get a small part


class Fit(Result):
    """The result of `least_squares`: a `Result` whose `fun` is the residuals.

    Attributes
    ----------
    cost : float
        Half the sum of the squares, or of the losses.
    jac, grad, optimality, active_mask
        As in `scipy.optimize.least_squares`.
    covariance, stderr : ndarray
        Of the parameters, as `curve_fit` gives them.
    undetermined : list of int
        The parameters that the data leave open. Their `stderr` is infinite.

    Examples
    --------
    >>> fit = least_squares(lambda p: p[0] - np.array([1.0, 2.0, 6.0]), [0.0])
    >>> fit.x.round(3), round(fit.cost, 3), fit.stderr.round(3)
    (array([3.]), 7.0, array([1.528]))
    """

    fun: Array  # type: ignore[assignment]  # as in SciPy
    cost: float
    jac: Array
    grad: Array
    optimality: float
    active_mask: Indices
    njev: None
    covariance: Array
    stderr: Array
    undetermined: list[int]

    _LEADING = ("message", "success", "status", "cost", "fun", "x", "stderr")

    def plot(self) -> "Figure":
        """Draw the residuals and the progress. This needs matplotlib (the `plot` extra)."""
        from .plotting import plot_fit

        return plot_fit(self)


def as_fit(result: Result, plan: Plan) -> Fit:
    """Return the result of a run on the squares as a `Fit`, without derivatives or errors yet."""
    x, problem = vector_of(result), plan.problem
    residuals = np.empty(0) if result["outputs"] is None else result["outputs"].copy()
    fit = Fit(result)
    fit.update(
        fun=residuals,
        cost=0.5 * result["fun"],
        jac=np.full((residuals.size, x.size), math.nan),
        grad=np.full(x.size, math.nan),
        optimality=math.nan,
        active_mask=np.where(x <= problem.lower, -1, np.where(x >= problem.upper, 1, 0)),
        njev=None,
        covariance=np.full((x.size, x.size), math.inf),
        stderr=np.full(x.size, math.inf),
        undetermined=[],
    )
    for minimum in fit.get("minima", ()):
        minimum["cost"] = 0.5 * minimum["fun"]
    return fit


def add_errors(
    fit: Fit, plan: Plan, loss: Loss, jacobian: Array, equalities: Array, error: float
) -> None:
    """Fill in the fit's derivatives and errors.

    The Jacobians are in z, of the residuals and of the nonlinear equalities. `error` is relative.
    """
    if not (np.isfinite(jacobian).all() and np.isfinite(equalities).all()):
        fit["message"] += " There are too few evaluations near x for standard errors."
        return
    variables, x = plan.variables, vector_of(fit)
    gradient, jacobian = loss.derivatives(fit["fun"], jacobian)
    fit["jac"], fit["grad"] = (
        variables.gradients_to_user(each, x) for each in (jacobian, gradient)
    )
    fit["optimality"] = float(np.abs(fit["grad"][fit["active_mask"] == 0]).max(initial=0.0))
    basis = variables.gradients_to_solver(np.eye(x.size), x)
    inverse, is_open, free = unscaled_covariance(jacobian, error, equalities, basis)
    if is_open.any():
        fit["undetermined"] = np.flatnonzero(is_open).tolist()
        names = ", ".join(plan.space.names[i] for i in fit["undetermined"])
        fit["message"] += f" The data do not determine {names}."
    if (spare := fit["fun"].size - free) <= 0:
        fit["message"] += " Standard errors need more residuals than free parameters."
        return
    if error > ROUGH:
        fit["message"] += " The residuals are too noisy for more than rough standard errors."
    fit["covariance"] = inverse * (2.0 * fit["cost"] / spare)
    fit["covariance"][is_open] = fit["covariance"][:, is_open] = math.inf
    fit["stderr"] = np.sqrt(np.diag(fit["covariance"]))


def blank_discrete(fit: Fit, is_discrete: Mask) -> None:
    """Put NaN in the derivatives and errors of the discrete variables."""
    fit["jac"][:, is_discrete] = fit["grad"][is_discrete] = fit["stderr"][is_discrete] = math.nan
    fit["covariance"][is_discrete] = fit["covariance"][:, is_discrete] = math.nan
