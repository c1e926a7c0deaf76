"""`least_squares`: SciPy's arguments, as a run whose aggregate is the sum of squares."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np

from ..driver import evaluate_until_done
from ..optimizer import Optimizer
from ..options import checks, merge_options
from ..options.declarations import FitOptions
from ..options.documenting import lists_options
from ..planning.plan import read_plan
from ..preprocessing.arrays import positive_factors, real_vector
from ..reporting.monitor import wants_result
from ..variables.reading import read_space
from ..variables.variable import Start
from .bounds import doubts_about, read_bounds
from .fit import Fit, add_errors, as_fit, blank_discrete
from .losses import Loss
from .survey import JacobianSurvey

_SCIPY_METHODS = ("trf", "dogbox", "lm")
_UNUSED = ("jac", "gtol", "diff_step", "tr_solver", "tr_options", "jac_sparsity")


@lists_options(FitOptions)
def least_squares(
    fun: Callable[..., Any],
    x0: Start,
    *,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    method: str | None = None,
    loss: str | Callable[..., Any] = "linear",
    f_scale: float = 1.0,
    ftol: float | None = None,
    absolute_sigma: bool = False,
    options: Mapping[str, Any] | None = None,
    **more_options: Unpack[FitOptions],
) -> Fit:
    """Minimise half the sum of squares of `fun(x, *args, **kwargs)`, without derivatives.

    It takes the arguments of `scipy.optimize.least_squares`, and the constraints and options of
    `solve`.

    Parameters
    ----------
    fun : callable
        Returns the vector of residuals. Where it has none, it returns NaN or raises
        `EvaluationFailed`.
    x0 : array_like, dict or list of Variable
        The start, as for `solve`.
    args : tuple, optional
        More arguments for `fun`.
    kwargs : dict, optional
        Keyword arguments for `fun`.
    bounds : Bounds or (lower, upper), optional
        Each side is one number, or one for each parameter.
    constraints : constraint or list of constraints, optional
        As for `solve`.
    method : str, optional
        As for `solve`. SciPy's "trf", "dogbox" and "lm" draw a warning, and mean the default.
    loss : str or callable, optional
        "linear", "huber", "soft_l1", "cauchy", "arctan" or a function, as in SciPy.
    f_scale : float, optional
        The size of a residual at which a robust loss sets in.
    ftol : float, optional
        SciPy's name for `ftol_rel`.
    absolute_sigma : bool, optional
        True if you have divided each residual by its known standard deviation. The errors then
        come from those deviations. By default they are scaled to the scatter of the residuals.
    options : dict, optional
        Options by name. Each may be a keyword instead.
    **more_options
        The options of `solve`, without `aggregate` and `maximize`; and SciPy's `max_nfev`,
        `x_scale`, `xtol` and `verbose`.

    Returns
    -------
    Fit
        A `Result` with SciPy's `x`, `fun`, `cost` and `jac`, and with the `covariance` and
        `stderr` that `curve_fit` would give.

    Examples
    --------
    >>> import numpy as np
    >>> t, y = np.arange(5.0), np.array([2.02, 1.19, 0.75, 0.44, 0.28])
    >>> fit = least_squares(lambda p: p[0] * np.exp(-p[1] * t) - y, [1.0, 1.0])
    >>> fit.x.round(2), fit.stderr.round(3)
    (array([2.01, 0.5 ]), array([0.018, 0.009]))
    """
    if not callable(fun):
        raise TypeError(f"fun must be callable, not {type(fun).__name__}")
    more: dict[str, Any] = dict(more_options)
    unused = [name for name in _UNUSED if more.pop(name, None) is not None]
    if isinstance(method, str) and method in _SCIPY_METHODS:
        unused, method = [f"method={method!r}", *unused], None
    absolute_sigma = checks.flag("absolute_sigma", absolute_sigma)
    rho = Loss(loss, checks.nonnegative("f_scale", f_scale))
    given = _read_options(options, more, x0) | {"aggregate": rho.aggregate}
    if ftol is not None:
        given = merge_options(given, {"ftol_rel": checks.nonnegative("ftol", ftol)})
    if callable(callback := given.get("callback")) and wants_result(callback):
        given["callback"] = _with_cost(callback)
    plan = read_plan(x0, method, read_bounds(bounds), constraints, given)
    warnings = doubts_about(bounds, plan.problem)
    if unused:
        warnings.append(f"not used, since these methods need no derivatives: {', '.join(unused)}")
    args = tuple(args) if isinstance(args, tuple | list) else (args,)
    evaluator = plan.evaluator_of(functools.partial(fun, **kwargs) if kwargs else fun, args)
    with Optimizer._following(plan, JacobianSurvey, warnings) as optimizer:
        evaluate_until_done(optimizer, evaluator)
        fit, run = as_fit(optimizer.result(), plan, absolute_sigma), optimizer._run
    report = run.report()  # its plan has the logarithms with which the search ended
    if fit["outputs"] is not None and not report.plan.has_discrete_freedom:
        assert isinstance(run.search, JacobianSurvey)
        with np.errstate(all="ignore"):
            add_errors(fit, report.plan, rho, *run.search.slopes(report))
    blank_discrete(fit, plan.space.discrete)
    return fit


def _read_options(
    options: Mapping[str, Any] | None, more: dict[str, Any], x0: Start
) -> dict[str, Any]:
    """Return the merged options, with SciPy's translated to ours."""
    start, ours = real_vector(read_space(x0, None, None)[1], "x0"), dict[str, Any]()
    if (budget := more.pop("max_nfev", None)) is not None:
        ours["maxfev"] = budget
    if (x_scale := more.pop("x_scale", None)) is not None and str(x_scale) != "jac":
        ours["scale"] = positive_factors(x_scale, start.size, "x_scale")
    if (xtol := more.pop("xtol", None)) is not None:
        size = np.linalg.norm(start / ours.get("scale", 1.0)) or 1.0
        ours["radius_final"] = min(checks.nonnegative("xtol", xtol) * size, 1.0)
    if verbose := more.pop("verbose", 0):
        ours["disp"] = verbose
    given = merge_options(merge_options(options, more), ours)
    for name in ("aggregate", "maximize"):
        if given.get(name):
            raise ValueError(f"{name} is an option of solve: least_squares minimises its loss")
    return given


def _with_cost(callback: Callable[..., Any]) -> Callable[..., Any]:
    """Return the callback for a run whose objective is twice the cost."""

    def call(intermediate_result: Any) -> Any:
        intermediate_result["cost"] = 0.5 * intermediate_result["fun"]
        return callback(intermediate_result=intermediate_result)

    return call
