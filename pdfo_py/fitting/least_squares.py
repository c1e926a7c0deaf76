"""`least_squares`: SciPy's arguments, as a run whose aggregate is the sum of squares."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds

from ..driver import evaluate_until_done
from ..optimizer import Optimizer
from ..options import merge_options, read_tolerance
from ..planning.plan import Plan
from ..preprocessing.arrays import positive_factors, real_vector
from .fit import Fit, add_errors, as_fit
from .losses import Loss
from .survey import Survey

_SCIPY_METHODS = ("trf", "dogbox", "lm")
_UNUSED = ("jac", "gtol", "diff_step", "tr_solver", "tr_options", "jac_sparsity")


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike,
    *,
    args: Any = (),
    kwargs: Mapping[str, Any] | None = None,
    bounds: Any = None,
    constraints: Any = (),
    method: str | None = None,
    loss: str | Callable[..., Any] = "linear",
    f_scale: float = 1.0,
    ftol: float | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> Fit:
    """Minimise half the sum of squares of `fun(x, *args, **kwargs)`, without derivatives.

    It takes the arguments of `scipy.optimize.least_squares`, and the constraints and options of
    `solve`. `bounds` is a `Bounds` or `(lower, upper)`.

    Returns
    -------
    Fit
        With SciPy's `x`, `fun`, `cost` and `jac`, and with the `covariance` and `stderr` that
        `curve_fit` would give. docs/fitting.md has the rest.
    """
    if not callable(fun):
        raise TypeError(f"fun must be callable, not {type(fun).__name__}")
    unused = [name for name in _UNUSED if more_options.pop(name, None) is not None]
    if isinstance(method, str) and method in _SCIPY_METHODS:
        unused, method = [f"method={method!r}", *unused], None
    rho = Loss(loss, read_tolerance("f_scale", f_scale))
    given = _read_options(options, more_options, x0) | {"aggregate": rho.aggregate}
    if ftol is not None:
        given = merge_options(given, {"ftol_rel": read_tolerance("ftol", ftol)})
    plan = Plan(x0, method, _read_bounds(bounds), constraints, given)
    if unused:
        plan.warn(f"not used, since these methods need no derivatives: {', '.join(unused)}")
    args = tuple(args) if isinstance(args, tuple | list) else (args,)
    evaluator = plan.evaluator_of(functools.partial(fun, **kwargs) if kwargs else fun, args)
    with Optimizer._following(plan) as optimizer:
        evaluate_until_done(optimizer, evaluator, plan)
        result = optimizer.result()
        if result["outputs"] is None:
            return as_fit(result, plan)
        slopes = Survey(optimizer, optimizer._run, evaluator).slopes(result)
        fit = as_fit(optimizer.result(), plan)
    with np.errstate(all="ignore"):
        add_errors(fit, plan, rho, *slopes)
    return fit


def _read_options(
    options: Mapping[str, Any] | None, more: dict[str, Any], x0: ArrayLike
) -> dict[str, Any]:
    """SciPy's names become ours."""
    start, ours = real_vector(x0, "x0"), dict[str, Any]()
    if (budget := more.pop("max_nfev", None)) is not None:
        ours["maxfev"] = budget
    if (x_scale := more.pop("x_scale", None)) is not None and str(x_scale) != "jac":
        ours["scale"] = positive_factors(x_scale, start.size, "x_scale")
    if (xtol := more.pop("xtol", None)) is not None:
        size = np.linalg.norm(start / ours.get("scale", 1.0)) or 1.0
        ours["radius_final"] = min(read_tolerance("xtol", xtol) * size, 1.0)
    if verbose := more.pop("verbose", 0):
        ours["disp"] = verbose
    given = merge_options(merge_options(options, more), ours)
    for name in ("aggregate", "maximize"):
        if given.get(name):
            raise ValueError(f"{name} is an option of solve: least_squares minimises its loss")
    return given


def _read_bounds(bounds: Any) -> Any:
    if bounds is None or isinstance(bounds, Bounds):
        return bounds
    if not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise ValueError(f"bounds must be a Bounds or (lower, upper), not {bounds!r:.60}")
    lower, upper = bounds
    return Bounds(-np.inf if lower is None else lower, np.inf if upper is None else upper)
