"""The ask-and-tell interface, through which every run goes."""

import contextlib
import math
import time
from collections.abc import Mapping
from types import TracebackType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .evaluation import Outcome
from .options import merge_options
from .planning.plan import Plan
from .preprocessing.arrays import Array, real_vector
from .result import Result
from .run.answer import is_feasible
from .run.history import Record
from .run.journal import Entry, Journal, JournalError, Replay
from .run.monitor import Monitor
from .run.report import build_result, judge
from .run.resume import start_run
from .status import Status

_FLOAT64 = np.dtype(np.float64)


class Optimizer:
    """Minimise a function that you evaluate yourself.

    >>> opt = Optimizer([0.0, 0.0], bounds=[(-1, 1), (-1, 1)])
    >>> while not opt.done:
    ...     x = opt.ask()
    ...     opt.tell(x, (x[0] - 2) ** 2 + x[1] ** 2)
    >>> float(opt.result().x[0])
    1.0

    The arguments and options are those of `solve`, without `workers` and `timeout`. In a `with`
    block, the journal is released at the end, and an exception carries the result so far as
    `error.result`. Use one Optimizer from one thread at a time.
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
        for name in ("workers", "timeout"):
            if name in given:
                raise ValueError(f"{name} is an option of solve: an Optimizer evaluates nothing")
        self._start(Plan(x0, method, bounds, constraints, given))

    @classmethod
    def _following(cls, plan: Plan) -> Self:
        optimizer = cls.__new__(cls)
        optimizer._start(plan)
        return optimizer

    def _start(self, plan: Plan) -> None:
        options = plan.options
        self._plan = plan
        self._has_nonlinear = bool(plan.problem.nonlinear.constraints)
        self._max_pending = options.max_pending
        self._maximize = options.maximize
        self._journal = (
            None if options.journal is None else Journal(options.journal, self._maximize)
        )
        try:
            self._run, self._base = start_run(plan, self._journal)
            if self._journal is not None:
                self._journal.entries.clear()
                if self._journal.torn:
                    plan.warn(f"the torn last line of the journal {self._journal.name} was dropped")
        except BaseException:
            if self._journal is not None:
                self._journal.close()
            raise
        watched = options.callback is not None or options.progress or not options.quiet
        self._monitor = Monitor(self._run) if watched else None
        self._deadline = None if options.maxtime is None else time.monotonic() + options.maxtime

    def ask(self) -> Array | None:
        """The next point to evaluate. It may be called again before a `tell`.

        It returns None if a pending point must be told first, or if the run is over. Tell every
        point that you were given; to give one up, tell NaN.
        """
        if self._max_pending is not None and len(self._run.pending) >= max(self._max_pending(), 1):
            return None
        return self._run.hand_out()

    def tell(self, x: ArrayLike, f: Any, c: Any = None) -> None:
        """Report the value f at x, in any order. x need not have come from `ask`.

        For a failed evaluation, f is NaN or the exception. c holds the values of the linked
        constraints. Constraints that have a function are called here, unless there is no linked
        one and c holds their values.
        """
        run = self._run
        key = x.tobytes() if type(x) is np.ndarray and x.dtype is _FLOAT64 else b""
        asked = key in run.pending
        if not asked:
            key, asked = self._identify(x)
        if isinstance(f, float) and c is None and not self._has_nonlinear:
            value, parts, reason = float(f), (), None  # type: tuple[float, Any, str | None]
        elif type(f) is Outcome:
            value, parts, reason = f
        else:
            value, parts, reason = self._plan.evaluator.complete(np.frombuffer(key), f, c)

        new = asked or hash(key) not in run.history.known
        record = run.record(key, 0.0 - value if self._maximize else value, parts, asked)
        if record[3]:
            reason = run.history.last_reason = reason or _reason(value, record)
        if self._journal is not None:
            self._write(key, Outcome(value, parts, reason), record, asked)
        if new:
            run.learn(key, record)
        if self._monitor is not None:
            self._monitor.evaluated(record)
        if self._deadline is not None:
            self._check_time()

    @property
    def done(self) -> bool:
        """Whether the run has ended. If it has not and no point is pending, `ask` gives a point."""
        if self._deadline is not None and self._run.handed_out:
            self._check_time()
        if not self._run.settle():
            return False
        if not self._run.pending:
            self.close()
        return True

    def result(self) -> Result:
        """The best point so far, and how the run stands."""
        self._run.settle()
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

    def _identify(self, x: Any) -> tuple[bytes, bool]:
        """The key of a point that is not pending as it stands, and whether it was asked for."""
        run, n = self._run, self._plan.problem.x0.size
        for key, handed_out in run.pending.items():
            if handed_out is x:  # the function wrote into its argument
                return key, True
        point = real_vector(x, "x")
        if point.size != n or not np.isfinite(point).all():
            raise ValueError(f"x must be {n} finite number(s), not {x!r:.60}")
        key = (point + 0.0).tobytes()
        return key, key in run.pending or run.claim(key)

    def _write(self, key: bytes, outcome: Outcome, record: Record, asked: bool) -> None:
        run, journal = self._run, self._journal
        assert journal is not None
        replay = Replay(self._base, run.turns, asked)
        standing = float(record[2]), bool(is_feasible(run, key, record))
        entry = Entry(np.frombuffer(key), *outcome, time.time(), replay, *standing)
        try:
            journal.append(entry._replace(maximize=self._maximize))
        except (OSError, JournalError) as error:
            run.stop(Status.JOURNAL)
            journal.close()
            self._journal = None
            self._plan.warn(f"the journal {journal.name} cannot be written: {error}")

    def _check_time(self) -> None:
        if self._deadline is not None and time.monotonic() >= self._deadline:
            self._run.stop(Status.TIME)


def _reason(value: float, record: Record) -> str:
    return "a constraint is NaN" if record[0] < math.inf else f"the objective is {value}"
