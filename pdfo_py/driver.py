"""`solve`: a loop over an Optimizer, here or with workers."""

import contextlib
import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

from numpy.typing import ArrayLike

from .ask_tell.batches import evaluate_columns
from .evaluation import Evaluator
from .optimizer import Optimizer
from .options import CheckedOptions, merge_options
from .options.checks import NO_LIMIT
from .options.declarations import SolveOptions
from .options.documenting import lists_options
from .planning.plan import Plan, read_plan
from .reporting.report import with_replay_remark
from .result import Result
from .search.root import root_search
from .solvers import run_clock
from .status import MESSAGES, Status
from .variables.variable import Start

if TYPE_CHECKING:
    from .workers.pool import Pool

# How often a parallel run looks at the clock and at the size of the cluster.
POLL_SECONDS = 0.05
# After these the user wants the run over. After any other, what is in flight is waited for.
_STOP_AT_ONCE = (Status.TARGET, Status.CALLBACK, Status.TIME, Status.FAILURE, Status.JOURNAL)


@lists_options(SolveOptions)
def solve(
    fun: Callable[..., Any] | None,
    x0: Start,
    args: Any = (),
    method: str | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
    **more_options: Unpack[SolveOptions],
) -> Result:
    """Minimise `fun(x, *args)` without derivatives.

    Parameters
    ----------
    fun : callable or None
        Returns a number, or `(f, c)` with a `LinkedConstraint`. Where it has no value it returns
        NaN or raises `EvaluationFailed`. None asks only for a feasible point. With the option
        `aggregate`, it returns a vector in the number's place.
    x0 : array_like, dict or list of Variable
        The start. A dict names the variables: its entries are numbers, arrays or `Variable`s, and
        every function, the callback and `result.x` then have dicts.
    args : tuple, optional
        More arguments for `fun`.
    method : str, optional
        "newuoa", "uobyqa", "bobyqa", "lincoa", "cobyla", "condor" or "sqp". By default it is
        chosen from the type and size of the problem.
    bounds : Bounds or sequence of (lower, upper), optional
        No function is ever called outside them. None is no limit.
    constraints : constraint or list of constraints, optional
        Each is a `LinearConstraint`, a `NonlinearConstraint`, a `LinkedConstraint` or one of
        SciPy's dicts.
    tol : float, optional
        Sets `radius_final`, unless that is given.
    callback : callable, optional
        `callback(xk)` or `callback(intermediate_result)` sees the best point after each
        evaluation. It may raise `StopIteration`.
    options : dict, optional
        Options by name. Each may be a keyword instead.
    **more_options
        The common ones are `maxfev`, `radius_init`, `radius_final`, `ftol_rel`, `maximize`,
        `workers`, `vectorized`, `timeout`, `journal`, `warm_start`, `catch` and `progress`.
        None stands for an option's default, except for `barrier`.

    Returns
    -------
    Result
        A `scipy.optimize.OptimizeResult`. An exception that ends the run, Ctrl-C too, carries
        the result so far as `error.result`.

    Examples
    --------
    >>> result = solve(lambda x: (x[0] - 1) ** 2 + (x[1] - 3) ** 2, [0, 0], bounds=[(0, 2)] * 2)
    >>> result.success, result.x.round(4)
    (True, array([1., 2.]))
    """
    if fun is not None and not callable(fun):
        raise TypeError(f"fun must be callable, not {type(fun).__name__}")
    more: dict[str, Any] = {**more_options, "callback": callback, "tol": tol}
    warnings = [
        f"{name} is not used: these methods need no derivatives"
        for name in ("jac", "hess", "hessp")
        if more.pop(name, None)
    ]
    given = merge_options(options, more)
    if fun is None:
        given |= {"ftarget": 0.0, "vectorized": False}
    plan = read_plan(x0, method, bounds, constraints, given)
    args = args if isinstance(args, tuple) else (args,)
    evaluator = plan.evaluator_of(_no_objective if fun is None else fun, args)
    with Optimizer._following(plan, root_search, warnings) as optimizer:
        evaluate_until_done(optimizer, evaluator)
        result = optimizer.result()
    return _as_feasibility_result(result, plan) if fun is None else result


def evaluate_until_done(optimizer: Optimizer, evaluator: Evaluator) -> None:
    """Evaluate the optimizer's points: in batches, one by one in this process, or on workers."""
    options = optimizer._plan.options
    if options.vectorized:
        _run_in_batches(optimizer, evaluator, options)
    elif options.workers == 1 and options.timeout is None:
        optimizer._evaluate_in_turn(evaluator)
    else:
        _run_on_workers(optimizer, evaluator, options)


def _run_in_batches(optimizer: Optimizer, evaluator: Evaluator, options: CheckedOptions) -> None:
    most = 1 if options.max_pending is None else NO_LIMIT  # `ask` keeps to `max_pending`
    while len(points := optimizer.ask(most)):
        optimizer.tell(points, *evaluate_columns(evaluator, points))


def _run_on_workers(optimizer: Optimizer, evaluator: Evaluator, options: CheckedOptions) -> None:
    from .workers.opening import open_pool

    ledger = optimizer._run.ledger
    deadline = run_clock() + (options.maxtime or math.inf)
    pool = open_pool(evaluator, options, ledger.notes.warn)
    try:
        while True:
            if options.max_pending is None:
                ledger.widen_budget(pool.size)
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
            for x, returned in pool.salvage():
                with contextlib.suppress(Exception):  # a callback that raised may do so again
                    optimizer.tell(x, returned)
        finally:
            pool.close()


def _tell_finished(optimizer: Optimizer, pool: "Pool", patience: float) -> None:
    """Tell finished points one at a time, so that an exception leaves the rest to be salvaged."""
    while (finished := pool.next_finished(patience)) is not None:
        optimizer.tell(*finished)
        patience = 0.0


def _no_objective(x: ArrayLike, *args: Any) -> float:
    return 0.0


def _as_feasibility_result(result: Result, plan: Plan) -> Result:
    """Return the result in PDFO's conventions for a problem without an objective."""
    result["fun"] = None
    if result["success"]:
        result["message"] = with_replay_remark(MESSAGES[Status.FEASIBLE], result)
    if not plan.problem.nonlinear:
        result["status"] = int(Status.FEASIBLE if result["success"] else Status.NOT_FEASIBLE)
    return result
