"""The ask-and-tell interface, through which every run goes."""

import contextlib
import math
from collections.abc import Collection, Mapping
from types import TracebackType
from typing import Any, Self, Unpack

import numpy as np

from .ask_tell.pickling import Copyable
from .evaluation import Evaluator
from .options import checks, merge_options
from .options.declarations import EvaluationOptions, OptimizerOptions
from .options.documenting import lists_options
from .planning.plan import Plan, read_plan
from .reporting.report import build_result, judge
from .result import Result
from .search.protocol import MakeSearch
from .search.root import root_search
from .status import Status
from .variables.points import as_rows
from .variables.variable import Start


@lists_options(OptimizerOptions)
class Optimizer(Copyable):
    """Minimise a function that you evaluate yourself: `ask` for a point, and `tell` its value.

    An Optimizer can be pickled and deep-copied, and it can go on after Ctrl-C in any of its
    methods. In a `with` block, the journal is released at the end, and an exception carries the
    result so far as `error.result`. Use one Optimizer from one thread at a time.

    Parameters
    ----------
    x0 : array_like, dict or list of Variable
        The start, as for `solve`. If it is a dict, so is each point.
    method : str, optional
        As for `solve`. By default it is chosen from the type and size of the problem.
    bounds : Bounds or sequence of (lower, upper), optional
        No point that is handed out lies outside them. None is no limit.
    constraints : constraint or list of constraints, optional
        As for `solve`. `tell` takes the values of a `LinkedConstraint`, and calls the others.
    options : dict, optional
        Options by name. Each may be a keyword instead.
    **more_options
        The options of `solve`, without `workers`, `timeout` and `vectorized`.

    Examples
    --------
    >>> opt = Optimizer([0.0, 0.0], bounds=[(-1, 1), (-1, 1)])
    >>> while not opt.done:
    ...     x = opt.ask()
    ...     opt.tell(x, (x[0] - 2) ** 2 + (x[1] - 0.5) ** 2)
    >>> opt.result().x.round(4)
    array([1. , 0.5])
    """

    def __init__(
        self,
        x0: Start,
        method: str | None = None,
        bounds: Any = None,
        constraints: Any = (),
        options: Mapping[str, Any] | None = None,
        **more_options: Unpack[OptimizerOptions],
    ) -> None:
        given = merge_options(options, more_options)
        for name in EvaluationOptions.__annotations__:
            if name in given:
                raise ValueError(f"{name} is an option of solve: an Optimizer evaluates nothing")
        self._start(read_plan(x0, method, bounds, constraints, given), root_search, [])

    def ask(self, k: int | None = None) -> Any:
        """Return the next point to evaluate, or up to k points.

        It may be called again before a `tell`. Tell every point that you were given. To give one
        up, tell NaN.

        Parameters
        ----------
        k : int, optional
            The most points to return.

        Returns
        -------
        ndarray, dict, list of dict or None
            Without k, one point; or None if the run is over or a pending point must be told first.
            With k, an array with a point in each row, which may be empty. If `x0` is a dict, a
            point is a dict, and k points are a list.

        Examples
        --------
        >>> opt = Optimizer([1.0, 2.0])
        >>> opt.ask()
        array([1., 2.])
        >>> opt.ask(2).shape
        (2, 2)
        """
        if self._needs_replay or self._inbox:
            self._catch_up()
        if k is not None:
            return self._ask_rows(checks.count("k", k))
        if self._plan.options.max_pending is not None and self._room() < 1:
            return None
        self._needs_replay = True
        if (x := self._run.ask()) is not None:
            key = x.tobytes()
            if self._shows_points:
                x = self._plan.space.show(x)
            self._transcript.pending[key] = x
        self._needs_replay = False
        return x

    def tell(self, x: Any, f: Any, c: Any = None) -> None:
        """Report the value at a point. Points may be told in any order.

        Parameters
        ----------
        x : array_like, dict or list of dict
            A point, or a point in each row. It need not have come from `ask`. A pending point is
            recognised even if it was rounded, to single precision or to six digits or more.
        f : float, exception or array_like
            The value, or a value for each row. For a failed evaluation it is NaN or the exception.
            With the option `aggregate`, it is the vector of outputs.
        c : array_like, optional
            The values of the linked constraints, with a row for each row of x. If there is no
            linked constraint, it may hold those of all nonlinear ones, which are then not called.

        Examples
        --------
        >>> opt = Optimizer([1 / 3, 2.0])
        >>> x = opt.ask()
        >>> opt.tell([0.333333, 2.0], 7.5)
        >>> len(opt.pending), opt.result().fun
        (0, 7.5)
        """
        self._inbox += [(x, f, c)]
        if self._needs_replay or len(self._inbox) > 1:
            self._catch_up()
        elif type(x) is np.ndarray and x.ndim == 1 and x.size and not self._shows_points:
            self._take(x, f, c)
        else:
            self._take_point_or_rows(x, f, c)

    @property
    def done(self) -> bool:
        """Whether the run has ended. If it has not and no point is pending, `ask` gives a point."""
        if self._needs_replay or self._inbox:
            self._catch_up()
        if self._deadline is not None and self._run.ledger.handed_out:
            self._check_time()
        if self._plan.options.max_pending is not None:
            self._room()  # the budget may grow with it
        has_ended = self._settle()
        if has_ended and not self._run.ledger.pending_count:
            self.close()
        return has_ended

    @property
    def pending(self) -> Any:
        """The points that were handed out and have not been told, as `ask(k)` gives points."""
        self._catch_up()
        return self._shown_rows(self._transcript.pending)

    def result(self) -> Result:
        """Return the best point so far, and how the run stands.

        Returns
        -------
        Result
            Its status is `Status.RUNNING` until the run has ended.

        Examples
        --------
        >>> opt = Optimizer([0.0])
        >>> opt.tell(opt.ask(), 4.0)
        >>> opt.result().message
        'The run has not ended.'
        """
        self._catch_up()
        self._settle()
        result = self._result(Status.RUNNING)
        if self._awaits_values():
            result["message"] += (
                f" ask() has no point to give until one of the {len(self._transcript.pending)} "
                "pending point(s) is told. They are in `pending`."
            )
        return result

    def close(self) -> None:
        """Release the journal and the progress bar. That happens by itself when a run is done."""
        if self._journal is not None:
            self._journal.close()
        if self._monitor is not None:
            self._monitor.close()
            if self._run.status is not None:
                report = self._run.report()
                self._monitor.show_end(report, judge(report, self._run.status)[1])

    def __enter__(self) -> Self:
        if self._journal is not None:
            self._journal.is_kept = True
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is not None:
            # Nothing here may take the place of the user's exception.
            with contextlib.suppress(Exception):
                error.result = self._result(Status.INTERRUPTED)  # type: ignore[attr-defined]
            if self._monitor is not None:
                self._monitor.close()
                self._monitor = None
        self.close()

    def __repr__(self) -> str:
        """Return how the run stands. This starts no replay, since a debugger may call it."""
        transcript, has_run = self._transcript, self._copied_plan is None
        status = self._run.status if has_run else transcript.status
        told = self._run.ledger.history.evaluations if has_run else transcript.told
        state = "running" if status is None else f"ended with {status.name}"
        if has_run and self._awaits_values():
            state = "ask() has no point to give until a pending one is told"
        counts = f"{len(told)} told, {len(transcript.pending)} pending"
        return f"<{type(self).__name__}: {counts}; {state}>"

    @classmethod
    def _following(cls, plan: Plan, make_search: MakeSearch, warnings: list[str]) -> Self:
        """Return an Optimizer for `solve` and its like. It cannot be copied or mended."""
        optimizer = cls.__new__(cls)
        optimizer._start(plan, make_search, warnings)
        optimizer._transcript.discard()
        optimizer._shows_points = False  # the evaluator does that
        return optimizer

    def _evaluate_in_turn(self, evaluator: Evaluator) -> None:
        """Ask, evaluate and tell to the end. If nothing lies between, talk straight to the run."""
        between = (
            self._monitor,
            self._deadline,
            self._plan.aggregate,
            self._plan.options.max_pending,
        )
        if all(each is None for each in between):
            ask, tell, evaluate = self._run.ask, self._run.tell, evaluator.evaluate
            while (x := ask()) is not None:
                tell(evaluate(x))
        else:
            while (x := self.ask()) is not None:
                self.tell(x, evaluator.evaluate(x))

    def _result(self, unfinished: Status) -> Result:
        notes, nreplayed = self._transcript.notes, self._transcript.nreplayed
        return build_result(self._plan.problem, self._run.report(), notes, nreplayed, unfinished)

    def _awaits_values(self) -> bool:
        """Return whether only the pending points keep `ask` from giving another."""
        run, ledger = self._run, self._run.ledger
        if run.status is not None or not ledger.pending_count:
            return False
        is_full = ledger.handed_out >= ledger.budget or self._room() < 1
        return is_full or (run.is_waiting and not ledger.ready)

    def _room(self) -> float:
        """Return how many more points `max_pending` allows, and fit the budget to that limit."""
        if self._plan.options.max_pending is None:
            return math.inf
        self._run.ledger.widen_budget(most := self._plan.options.pending_limit())
        return most - self._run.ledger.pending_count

    def _ask_rows(self, k: int) -> Any:
        count, self._needs_replay = int(min(k, self._room())), True
        keys: list[bytes] = []
        while len(keys) < count and (x := self._run.ask()) is not None:
            keys.append(x.tobytes())
        rows = self._shown_rows(keys)
        self._transcript.pending |= dict(zip(keys, rows, strict=True))
        self._needs_replay = False
        return rows

    def _shown_rows(self, keys: Collection[bytes]) -> Any:
        """Return new points: the rows of an array, or a list of dicts."""
        space = self._plan.space
        rows = as_rows(keys, space.size).copy()
        if not self._shows_points:
            return rows
        return space.show(rows.T).T if space.fields is None else list(map(space.show, rows))
