"""`solve`: a loop over an Optimizer, here or with workers."""

import contextlib
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .ask_tell.batches import evaluate_columns
from .evaluation import Evaluator
from .optimizer import Optimizer
from .options import merge_options
from .planning.plan import Plan
from .result import Result
from .solvers import run_clock
from .status import MESSAGES, Status

if TYPE_CHECKING:
    from .workers.pool import Pool

# How often a parallel run looks at the clock and at the size of the cluster.
POLL_SECONDS = 0.05
# After these the user wants the run over. After any other, what is in flight is waited for.
_STOP_AT_ONCE = (Status.TARGET, Status.CALLBACK, Status.TIME, Status.FAILURE, Status.JOURNAL)


def solve(
    fun: Callable[..., Any] | None,
    x0: ArrayLike,
    args: Any = (),
    method: str | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Any,
) -> Result:
    """Minimise `fun(x, *args)` without derivatives.

    Parameters
    ----------
    fun
        Returns a number, or `(f, c)` with a `LinkedConstraint`. Where it has no value it returns
        NaN or raises `EvaluationFailed`. None asks only for a feasible point. With the option
        `aggregate`, it returns a vector in the number's place.
    x0
        The start.
    method
        "newuoa", "uobyqa", "bobyqa", "lincoa", "cobyla", "condor" or "sqp". By default it is
        chosen from the type and size of the problem.
    bounds
        A `scipy.optimize.Bounds`, or (lower, upper) pairs with None for no limit. No function is
        ever called outside them.
    constraints
        One or a list of `LinearConstraint`, `NonlinearConstraint`, `LinkedConstraint` and SciPy's
        dicts.
    tol
        Sets `radius_final`, unless that is given.
    callback
        `callback(xk)` or `callback(intermediate_result)` sees the best point after each
        evaluation. It may raise `StopIteration`.
    options, **more_options
        The same names in either place. The common ones are `maxfev` (500 n, and more with over 8
        workers), `radius_init` and `radius_final` (each variable's scale, and 1e-6 of it),
        `ftol_rel`, `maximize`, `workers`, `vectorized`, `timeout`, `journal`, `warm_start`, `catch`
        and `progress`. docs/reference.md has them all.

    Returns
    -------
    Result
        A `scipy.optimize.OptimizeResult`. An exception that ends the run, Ctrl-C too, carries
        the result so far as `error.result`.
    """
    if fun is not None and not callable(fun):
        raise TypeError(f"fun must be callable, not {type(fun).__name__}")
    # scipy.optimize.minimize passes these to every custom method.
    unused = [name for name in ("jac", "hess", "hessp") if more_options.pop(name, None)]
    given = merge_options(options, {**more_options, "callback": callback, "tol": tol})
    if fun is None:
        given |= {"ftarget": 0.0, "vectorized": False}
    plan = Plan(x0, method, bounds, constraints, given)
    for name in unused:
        plan.warn(f"{name} is not used: these methods need no derivatives")

    args = args if isinstance(args, tuple) else (args,)
    objective = _no_objective if fun is None else fun
    evaluator = plan.evaluator_of(objective, args)
    with Optimizer._following(plan) as optimizer:
        evaluate_until_done(optimizer, evaluator, plan)
        result = optimizer.result()
    return _as_feasibility_result(result, plan) if fun is None else result


def evaluate_until_done(optimizer: Optimizer, evaluator: Evaluator, plan: Plan) -> None:
    if plan.options.vectorized:
        _run_in_batches(optimizer, evaluator, plan)
    elif plan.options.workers == 1 and plan.options.timeout is None:
        optimizer._evaluate_in_turn(evaluator.evaluate)
    else:
        _run_on_workers(optimizer, evaluator, plan)


def _run_in_batches(optimizer: Optimizer, evaluator: Evaluator, plan: Plan) -> None:
    max_pending = plan.options.max_pending or (lambda: 1)
    while len(points := optimizer.ask(max(max_pending(), 1))):
        optimizer.tell(points, *evaluate_columns(evaluator, points))


def _run_on_workers(optimizer: Optimizer, evaluator: Evaluator, plan: Plan) -> None:
    from .workers.opening import open_pool

    options = plan.options
    deadline = run_clock() + (options.maxtime or math.inf)
    pool = open_pool(evaluator, options, plan.warn)
    try:
        while True:
            if options.max_pending is None:
                options.fit_budget(pool.size)
            if optimizer.done:
                break
            while pool.has_room() and (x := optimizer.ask()) is not None:
                pool.submit(x)
            _tell_finished(optimizer, pool, POLL_SECONDS)
        if pool.busy and optimizer.result().status not in _STOP_AT_ONCE:
            while pool.busy and run_clock() < deadline:
                _tell_finished(optimizer, pool, POLL_SECONDS)
    finally:
        try:
            for x, outcome in pool.salvage():
                with contextlib.suppress(Exception):  # a callback that raised may do so again
                    optimizer.tell(x, outcome)
        finally:
            pool.close()


def _tell_finished(optimizer: Optimizer, pool: "Pool", patience: float) -> None:
    """One at a time, so that an exception leaves the others in the pool to be salvaged."""
    while (finished := pool.next_finished(patience)) is not None:
        optimizer.tell(*finished)
        patience = 0.0


def _no_objective(x: ArrayLike, *args: Any) -> float:
    return 0.0


def _as_feasibility_result(result: Result, plan: Plan) -> Result:
    """PDFO's conventions for a problem without an objective."""
    result["fun"] = None
    if result["success"]:
        result["message"] = MESSAGES[Status.FEASIBLE]
    if not plan.problem.nonlinear.constraints:
        result["status"] = int(Status.FEASIBLE if result["success"] else Status.NOT_FEASIBLE)
    return result
