"""The result of `least_squares`."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..planning.plan import Plan
from ..preprocessing.arrays import Array, Indices, Mask
from ..result import Result, vector_of
from ..result.tables import Block
from .covariance import unscaled_covariance
from .losses import Loss
from .summary import fit_summary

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
    correlation : ndarray
        The covariance divided by the standard errors. It is NaN for a parameter that has none.
    dof : int or None
        The degrees of freedom: the number of residuals less that of the free parameters.
    reduced_chi_square : float
        `2 * cost / dof`.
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
    correlation: Array
    undetermined: list[int]
    dof: int | None
    reduced_chi_square: float
    absolute_sigma: bool

    def plot(self, x: ArrayLike | None = None) -> "Figure":
        """Draw the residuals, the correlations and the cost. This needs matplotlib.

        Parameters
        ----------
        x : array_like, optional
            The abscissae of the data, such as the times of the measurements: one for each
            residual. By default the residuals are drawn in their order.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> t, y = np.array([0.0, 1.0, 5.0]), np.array([0.1, 1.9, 10.2])
        >>> least_squares(lambda p: p[0] * t - y, [1.0]).plot(t).savefig("fit.png")
        """
        from ..result.figures import new_figure
        from .plotting import plot_fit

        if x is not None and np.size(x) != self["fun"].size:
            raise ValueError(
                f"x must have a value for each of the {self['fun'].size} residuals, "
                f"not {np.size(x)}"
            )
        return plot_fit(new_figure(), self, x)

    def _drawings(self) -> dict[str, Callable[["Figure", Any], "Figure"]]:
        from .plotting import plot_fit

        return {"The residuals, the correlations and the cost": plot_fit, **super()._drawings()}

    def _summary(self, most_rows: int) -> list[Block]:
        return fit_summary(self, most_rows)


def as_fit(result: Result, plan: Plan, absolute_sigma: bool) -> Fit:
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
        correlation=np.full((x.size, x.size), math.nan),
        undetermined=[],
        dof=None,
        reduced_chi_square=math.nan,
        absolute_sigma=absolute_sigma,
    )
    for minimum in fit.get("minima", ()):
        minimum["cost"] = 0.5 * minimum["fun"]
    return fit


def add_errors(
    fit: Fit, plan: Plan, loss: Loss, jacobian: Array, equalities: Array, errors: Array
) -> None:
    """Fill in the fit's derivatives and errors.

    The Jacobians are in z, of the residuals and of the equalities. `errors` has the relative
    error of each column.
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
    inverse, is_open, free = unscaled_covariance(jacobian, errors, equalities, basis)
    if is_open.any():
        fit["undetermined"] = np.flatnonzero(is_open).tolist()
        names = ", ".join(plan.space.names[i] for i in fit["undetermined"])
        fit["message"] += f" The data do not determine {names}."
    dof = fit["dof"] = max(fit["fun"].size - free, 0)
    if dof:
        fit["reduced_chi_square"] = 2.0 * fit["cost"] / dof
    elif not fit["absolute_sigma"]:
        fit["message"] += " Standard errors need more residuals than free parameters."
        return
    if (errors > ROUGH).any():
        fit["message"] += " The residuals are too noisy for more than rough standard errors."
    fit["correlation"] = _correlation(inverse, is_open)
    fit["covariance"] = inverse * (1.0 if fit["absolute_sigma"] else fit["reduced_chi_square"])
    fit["covariance"][is_open] = fit["covariance"][:, is_open] = math.inf
    fit["stderr"] = np.sqrt(np.diag(fit["covariance"]))


def _correlation(covariance: Array, is_open: Mask) -> Array:
    """Return the correlations. They are NaN for a parameter that is open or cannot move."""
    errors = np.sqrt(np.diag(covariance))
    errors[is_open | (errors == 0.0)] = math.nan
    correlation = np.clip(covariance / errors / errors[:, None], -1.0, 1.0)
    np.fill_diagonal(correlation, errors / errors)
    return correlation


def blank_discrete(fit: Fit, is_discrete: Mask) -> None:
    """Put NaN in the derivatives and errors of the discrete variables."""
    fit["jac"][:, is_discrete] = fit["grad"][is_discrete] = fit["stderr"][is_discrete] = math.nan
    for matrix in (fit["covariance"], fit["correlation"]):
        matrix[is_discrete] = matrix[:, is_discrete] = math.nan
