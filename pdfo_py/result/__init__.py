"""The result of a run."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from ..preprocessing.arrays import Array, Indices, Mask, real_vector, stretch
from ..system.streams import encodable
from .fields import ConstraintLimits, vector_of
from .history import history_frame
from .summary import summary
from .tables import STYLE, Block, as_html, as_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

__all__ = ["Minimum", "Multipliers", "Result", "vector_of"]

# A longer table is cut to half as many rows.
PRINTED_ROWS, NOTEBOOK_ROWS = 24, 60


class Multipliers(OptimizeResult):
    """The rates at which the minimised value changes as each limit is raised."""

    lower: Array
    upper: Array
    constraints: list[Array]  # an array for each constraint


class Minimum(OptimizeResult):
    """One of the minima that a search from several starts has found."""

    x: Any  # an array, unless x0 was a dict
    fun: float
    count: int  # of the local runs that led there
    is_confirmed: bool  # whether it has passed the test of convergence
    x_vector: Array  # only if x is a dict or holds objects
    cost: float  # only from `least_squares`


class Result(OptimizeResult):
    """The best point of a run, and how the run went. It is a `scipy.optimize.OptimizeResult`.

    All is in your own variables and units. docs/reference.md describes every field.

    Attributes
    ----------
    x : ndarray or dict
        The best point, in the form in which your function gets it.
    fun : float
        The value that was seen there.
    success : bool
        Whether x passed the test of convergence, or reached the target.
    status : int
        How the run ended, as a value of `Status`.
    message : str
        The same in words, with what the test found.
    nfev : int
        The number of evaluations.

    Examples
    --------
    >>> result = solve(lambda x: (x[0] - 3) ** 2, [0.0], bounds=[(0, 2)])
    >>> result.x, result.fun, result.message
    (array([2.]), 1.0, 'Converged.')
    >>> result.multipliers.upper.round(3)
    array([-2.])
    """

    x: Any  # an array, unless x0 was a dict
    fun: float
    names: list[str]
    maximize: bool
    success: bool
    status: int
    message: str

    maxcv: float
    bounds: Array
    constraints: Any  # a list of arrays, or one array for a constraint that was given bare
    constraint_limits: list[ConstraintLimits]
    feasibility_tol: float

    nfev: int
    nfail: int
    failures: dict[int, str]
    nit: int
    nreplayed: int
    method: str
    selection: str
    problem_type: Literal["unconstrained", "bounds", "linear", "nonlinear"]
    changes: list[str]
    warnings: list[str]

    fun_history: Array
    maxcv_history: Array
    x_history: Array
    constraint_history: list[Array]

    noise: float
    constraint_noise: list[Array]
    jac: Array | None
    hess: Array | None
    multipliers: Multipliers | None
    explored: Mask

    # Only if x is a dict or holds objects.
    x_vector: Array
    choices: dict[str, list[Any]]
    # Only with `seek_global` or `starts`.
    minima: list[Minimum]
    nruns: int
    run_history: Indices
    # Only with `aggregate`.
    outputs: Array | None
    output_history: Array
    # Only with the status `INFEASIBLE`, and only those that are not empty.
    infeasible_bounds: Indices
    infeasible_linear_constraints: Indices
    infeasible_nonlinear_constraints: Indices
    infeasible_variables: Indices

    def sensitivities(self, sigma: ArrayLike) -> Array:
        """Return what an error in each variable costs, as CONDOR measures it.

        Parameters
        ----------
        sigma : array_like
            The size of the error: one number, or one for each variable.

        Returns
        -------
        ndarray
            `hess[i, i] * sigma[i]**2`. It is NaN for a variable that is fixed or tied by an
            equality, since the run never moved along that axis.

        Examples
        --------
        >>> result = solve(lambda x: (x[0] - 1) ** 2 + 10 * (x[1] - 2) ** 2, [0.0, 0.0])
        >>> result.sensitivities(0.1).round(2)
        array([0.02, 0.2 ])
        """
        if self["hess"] is None:
            raise ValueError(f"this run of {self['method']} has no quadratic model")
        errors = stretch(real_vector(sigma, "sigma"), self["explored"].size, "sigma")
        return np.where(self["explored"], np.diag(self["hess"]) * errors**2, np.nan)

    def plot(self) -> "Figure":
        """Draw the objective and the variables. This needs matplotlib (the `plot` extra).

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> solve(lambda x: (x[0] - 1) ** 2, [0.0]).plot().savefig("run.png")
        """
        from .figures import new_figure
        from .plotting import plot_result

        return plot_result(new_figure(), self)

    def to_frame(self) -> "DataFrame":
        """Return the history as a table, which `warm_start` takes too. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each point of `x_history`. Its index counts the evaluations from 1. The
            columns are the variables, `fun`, the constraints, `maxcv` if there are constraints,
            the outputs of an `aggregate`, the local `run` if there were several, and `failed`.

        Examples
        --------
        >>> table = solve(lambda p: (p["width"] - 1) ** 2, {"width": 3.0}).to_frame()
        >>> table.loc[1].to_dict()
        {'width': 3.0, 'fun': 4.0, 'failed': False}
        """
        return history_frame(self)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one web page with the answer, the plots, the failures and the history.

        The page needs no network and no other file. Without matplotlib it has no plots.

        Parameters
        ----------
        path : str or path-like
            The file to write or replace. Its name must end in `.html` or `.htm`.

        Examples
        --------
        >>> solve(lambda x: (x[0] - 1) ** 2, [0.0]).report("run.html")
        """
        from .page import write_page

        write_page(path, self, self._summary, self._drawings)

    def _drawings(self) -> dict[str, Callable[["Figure", Any], "Figure"]]:
        """Return the functions that draw this result in an empty figure, by what they show."""
        from .plotting import plot_result

        return {"The objective and the variables at each evaluation": plot_result}

    def __repr__(self) -> str:
        blocks = self._summary_if_whole(PRINTED_ROWS)
        return super().__repr__() if blocks is None else encodable(as_text(blocks))

    def _repr_html_(self) -> str | None:
        """Return the tables that a notebook shows."""
        if (blocks := self._summary_if_whole(NOTEBOOK_ROWS)) is None:
            return None
        return f'<div class="pdfo-py"><style>{STYLE}</style>{as_html(blocks)}</div>'

    def _repr_pretty_(self, printer: Any, is_cycle: bool) -> None:
        """Print the tables in IPython, which has its own way with a dict."""
        printer.text(repr(self))

    def _summary(self, most_rows: int) -> list[Block]:
        return summary(self, most_rows)

    def _summary_if_whole(self, most_rows: int) -> list[Block] | None:
        """Return the summary, or None if the user has removed or replaced fields that it needs."""
        try:
            return self._summary(most_rows)
        except (LookupError, TypeError, ValueError, AttributeError):
            return None
