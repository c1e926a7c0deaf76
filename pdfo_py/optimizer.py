"""The ask-and-tell interface, through which every run goes."""

import contextlib
import copy
import math
from collections.abc import Callable, Mapping
from types import TracebackType
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from . import __version__
from .ask_tell.intake import Intake
from .ask_tell.pickling import blank, pack, unpack
from .evaluation import Outcome
from .options import merge_options, read_batch_size
from .planning.plan import Plan
from .preprocessing.arrays import Array
from .reporting.report import build_result, judge
from .result import Result
from .solvers import run_clock
from .status import Status


class Optimizer(Intake):
    """Minimise a function that you evaluate yourself.

    >>> opt = Optimizer([0.0, 0.0], bounds=[(-1, 1), (-1, 1)])
    >>> while not opt.done:
    ...     x = opt.ask()
    ...     opt.tell(x, (x[0] - 2) ** 2 + x[1] ** 2)
    >>> float(opt.result().x[0])
    1.0

    The arguments and options are those of `solve`, without `workers`, `timeout` and `vectorized`.
    In a `with` block, the journal is released at the end, and an exception carries the result so
    far as `error.result`. Use one Optimizer from one thread at a time.

    It can be pickled and deep-copied, and it can go on after Ctrl-C in any of its methods.
    """

    def __init__(
        self,
        x0: ArrayLike,
        method: str | None = None,
        bounds: Any = None,
        constraints: Any = (),
        options: Mapping[str, Any] | None = None,
        **more_options: Any,
    ) -> None:
        given = merge_options(options, more_options)
        for name in ("workers", "timeout", "vectorized"):
            if name in given:
                raise ValueError(f"{name} is an option of solve: an Optimizer evaluates nothing")
        self._start(Plan(x0, method, bounds, constraints, given))

    @classmethod
    def _following(cls, plan: Plan) -> Self:
        optimizer = cls.__new__(cls)
        optimizer._start(plan)
        optimizer._log.discard()
        return optimizer

    @overload
    def ask(self, k: None = None) -> Array | None: ...
    @overload
    def ask(self, k: int) -> Array: ...
    def ask(self, k: int | None = None) -> Array | None:
        """The next point to evaluate. It may be called again before a `tell`.

        It returns None if a pending point must be told first, or if the run is over. Tell every
        point that you were given; to give one up, tell NaN.

        `ask(k)` returns up to k points, one in each row of an array, which may be empty.
        """
        if self._is_torn or self._inbox:
            self._catch_up()
        if k is not None:
            return self._ask_rows(read_batch_size(k))
        if self._plan.options.max_pending is not None and self._room() < 1:
            return None
        self._is_torn = True
        if (x := self._run.hand_out()) is not None:
            self._log.out[x.tobytes()] = x
        self._is_torn = False
        return x

    def tell(self, x: ArrayLike, f: Any, c: Any = None) -> None:
        """Report the value f at x, in any order. x need not have come from `ask`.

        For a failed evaluation, f is NaN or the exception. c holds the values of the linked
        constraints. Constraints that have a function are called here, unless there is no linked
        one and c holds their values.

        With the option `aggregate`, f is the vector of outputs.

        If x has a point in each row, f has a value and c a row for each.
        """
        self._inbox += [(x, f, c)]
        if self._is_torn or len(self._inbox) > 1:
            self._catch_up()
        elif type(x) is np.ndarray and x.ndim == 1 and x.size:
            self._take(x, f, c)
        else:
            self._take_point_or_rows(x, f, c)

    @property
    def done(self) -> bool:
        """Whether the run has ended. If it has not and no point is pending, `ask` gives a point."""
        if self._is_torn or self._inbox:
            self._catch_up()
        if self._deadline is not None and self._run.handed_out:
            self._check_time()
        if self._plan.options.max_pending is not None:
            self._room()  # the budget may grow with it
        has_ended = self._settle()
        if has_ended and not self._run.pending:
            self.close()
        return has_ended

    @property
    def pending(self) -> Array:
        """The points that were handed out and have not been told, one a row."""
        self._catch_up()
        points = np.frombuffer(bytearray().join(self._run.pending))
        return points.reshape(-1, self._plan.problem.x0.size)

    def result(self) -> Result:
        """The best point so far, and how the run stands."""
        self._catch_up()
        self._settle()
        return build_result(self._run)

    def close(self) -> None:
        """Release the journal and the progress bar. That happens by itself when a run is done."""
        if self._journal is not None:
            self._journal.close()
        if self._monitor is not None:
            self._monitor.close()
            if self._run.status is not None:
                self._monitor.finish(judge(self._run, self._run.status)[1])

    def __enter__(self) -> Self:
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
                error.result = build_result(self._run, Status.INTERRUPTED)  # type: ignore[attr-defined]
            if self._monitor is not None:
                self._monitor.close()
                self._monitor = None
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        state = self._state_of_copy()
        return blank, (type(self), __version__), state | {"_plan": pack(self._plan, self)}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        twin.__setstate__(copy.deepcopy(self._state_of_copy(), memo))
        return twin

    def __setstate__(self, state: dict[str, Any]) -> None:
        """The run is made at the first use: the user's objects may not be whole yet."""
        vars(self).update(state, _plan=unpack(state["_plan"], self))
        if self._deadline is not None:
            self._deadline += run_clock()

    def _evaluate_in_turn(self, evaluate: Callable[[Array], float | Outcome]) -> None:
        """Ask and tell to the end. If nothing watches, a plain value goes straight to the run."""
        run, watchers = self._run, (self._journal, self._monitor, self._deadline)
        is_bare = self._is_plain and watchers == (None,) * 3 and not self._log.is_kept
        is_bare &= self._plan.options.max_pending is None and not self._maximize
        ask = run.hand_out if is_bare else self.ask
        while (x := ask()) is not None:
            key, value = x.tobytes(), evaluate(x)
            if is_bare and type(value) is float and value < math.inf:
                run.learn(key, run.record(key, value, (), True))
            else:
                self.tell(x, value)

    def _state_of_copy(self) -> dict[str, Any]:
        state = {name: part for name, part in vars(self).items() if name != "_run"}
        time_left = None if self._deadline is None else self._deadline - run_clock()
        state.update(_copied_at=self._standing(), _deadline=time_left, _is_torn=True)
        return state | {"_monitor": None}

    def _room(self) -> float:
        """How many more points may be out."""
        options = self._plan.options
        if options.max_pending is None:
            return math.inf
        options.fit_budget(most := max(options.max_pending(), 1))
        return most - len(self._run.pending)

    def _ask_rows(self, k: int) -> Array:
        count, self._is_torn = int(min(k, self._room())), True
        points = self._run.hand_out_several(count)
        rows = np.empty((len(points), self._plan.problem.x0.size))
        for row, x in zip(rows, points, strict=True):
            row[:] = x
        batch = {row.tobytes(): row for row in rows}
        self._run.pending |= batch
        self._log.out |= batch
        self._is_torn = False
        return rows
