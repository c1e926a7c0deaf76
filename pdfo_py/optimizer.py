"""The ask-and-tell interface, through which every run goes."""

import contextlib
import copy
import math
import time
from collections.abc import Callable, Mapping
from types import TracebackType
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from . import __version__
from .ask_tell.batches import is_batch, is_same_row, read_rows
from .ask_tell.log import Log
from .ask_tell.pickling import blank, pack, unpack
from .evaluation import Outcome
from .journal.journal import Entry, Journal, JournalError, LeftToCopy, Replay
from .options import merge_options, read_batch_size
from .planning.plan import Plan
from .preprocessing.arrays import Array, real_vector
from .reporting.answer import is_feasible, may_end_at_another_point
from .reporting.monitor import Monitor
from .reporting.report import build_result, judge
from .result import Result
from .run.history import Record
from .solvers import run_clock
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

    def _start(self, plan: Plan) -> None:
        options = plan.options
        self._plan = plan
        self._is_plain = not plan.problem.nonlinear.constraints and plan.aggregate is None
        self._maximize = options.maximize
        self._journal = (
            None if options.journal is None else Journal(options.journal, self._maximize)
        )
        try:
            self._log = Log(plan, self._journal)
            self._run = self._log.make_run(plan)
            if self._journal is not None:
                self._journal.entries.clear()
                if self._journal.torn:
                    plan.warn(f"the torn last line of the journal {self._journal.name} was dropped")
        except BaseException:
            if self._journal is not None:
                self._journal.close()
            raise
        self._monitor: Monitor | None = None
        self._watch()
        self._deadline = None if options.maxtime is None else run_clock() + options.maxtime
        # Python raises KeyboardInterrupt only at calls and loops. So these two and the log are
        # changed by statements that call nothing, before and after the work on the run.
        self._inbox: list[tuple[Any, Any, Any]] = []  # the arguments of unfinished tells
        self._is_torn = False  # whether the run may be half-way through a step
        self._copied_at: tuple[int, Status | None] | None = None  # until a copy has its own run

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

    def _settle(self) -> bool:
        self._is_torn = True
        has_ended = self._run.settle()
        self._is_torn = False
        return has_ended

    def _standing(self) -> tuple[int, Status | None]:
        return self._copied_at or (self._run.turns, self._run.status)

    def _watch(self) -> None:
        options = self._plan.options
        if self._monitor is not None:
            self._monitor.follow(self._run)
        elif options.callback is not None or options.progress or not options.quiet:
            self._monitor = Monitor(self._run)

    def _catch_up(self) -> None:
        """Mend what an exception has left unfinished: first the run, and then the tells."""
        inbox = self._inbox
        if not self._log.is_kept:
            del inbox[:-1]
        elif self._is_torn:
            self._run, self._copied_at = self._log.make_run(self._plan, *self._standing()), None
            self._watch()
        self._is_torn = False
        while inbox:
            if len(inbox) > 1 and np.array_equal(inbox[0][0], inbox[1][0]):  # it was told again
                del inbox[1 if type(inbox[0][1]) is Outcome else 0]
            else:
                self._take_point_or_rows(*inbox[0])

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

    def _take_point_or_rows(self, x: Any, f: Any, c: Any) -> None:
        """An error at one row, or in the callback, is raised when the other rows are safe."""
        n = self._plan.problem.x0.size
        try:
            rows = read_rows(x, f, c, n, self._plan.evaluator) if is_batch(x, n) else [(x, f, c)]
        except Exception:
            del self._inbox[0]
            raise
        self._inbox[:1] = rows
        errors = []
        for row in rows:
            try:
                self._take(*row)
            except Exception as error:
                if self._is_torn:
                    raise
                errors.append(error)
        if errors:
            raise errors[0]

    def _take(self, x: Any, f: Any, c: Any) -> None:
        """Carry out the first tell of the inbox."""
        run, log, self._is_torn = self._run, self._log, True
        try:
            key = x.tobytes() if type(x) is np.ndarray and x.dtype is _FLOAT64 else b""
            if not (asked := key in run.pending):
                key, asked = self._identify(x)
            if isinstance(f, float) and c is None and self._is_plain:
                value, parts, reason, outputs = float(f), (), None, None  # type: tuple[float, Any, Any, Any]
            else:
                value, parts, reason, outputs = self._read(key, x, f, c)
            new = asked or hash(key) not in run.history.known
            record = run.record(
                key, 0.0 - value if self._maximize else value, parts, asked, outputs
            )
        except Exception:  # the input is refused, and nothing has changed
            del self._inbox[0]
            self._is_torn = False
            raise
        if record[3]:
            reason = run.history.last_reason = reason or _reason(value, record)
        if self._journal is not None:
            self._write(key, Outcome(value, parts, reason, outputs), record, asked)
        if new:
            run.learn(key, record)

        log.told += [(key, record[0], parts, reason, run.turns, asked, outputs)]
        if key in log.out:
            del log.out[key]
        del self._inbox[0]
        self._is_torn = False
        if self._monitor is not None:
            if may_end_at_another_point(run):  # or the callback would need one more call to see it
                self._settle()
            self._monitor.evaluated(record)
        if self._deadline is not None:
            self._check_time()

    def _read(self, key: bytes, x: Any, f: Any, c: Any) -> Outcome:
        if type(f) is not Outcome:
            f = self._plan.evaluator.complete(np.frombuffer(key), f, c)
            self._inbox[0] = x, f, None  # so that no constraint is called twice
        aggregate = self._plan.aggregate
        return f if aggregate is None else aggregate.apply(f, np.frombuffer(key))

    def _identify(self, x: Any) -> tuple[bytes, bool]:
        """The key of a point that is not pending as it stands, and whether it was asked for."""
        run, n = self._run, self._plan.problem.x0.size
        for key, handed_out in run.pending.items():
            if handed_out is x or is_same_row(handed_out, x):  # the function wrote into it
                return key, True
        point = real_vector(x, "x")
        if point.size != n or not np.isfinite(point).all():
            raise ValueError(f"x must be {n} finite number(s), not {x!r:.60}")
        key = (point + 0.0).tobytes()
        return key, key in run.pending or run.claim(key)

    def _write(self, key: bytes, outcome: Outcome, record: Record, asked: bool) -> None:
        run, journal = self._run, self._journal
        assert journal is not None
        if self._log.is_kept and journal.appended > len(self._log.told):
            return  # this tell was interrupted after its line was written
        replay = Replay(self._log.base, run.turns, asked)
        standing = float(record[2]), bool(is_feasible(run, key, record))
        entry = Entry(np.frombuffer(key), *outcome[:3], time.time(), replay, *standing)
        try:
            journal.append(entry._replace(maximize=self._maximize, outputs=outcome.outputs))
        except (OSError, JournalError) as error:
            journal.close()
            self._journal = None
            if isinstance(error, LeftToCopy):
                self._plan.warn(f"this copy of the Optimizer goes on without a journal: {error}")
            else:
                run.stop(Status.JOURNAL)
                self._plan.warn(f"the journal {journal.name} cannot be written: {error}")

    def _check_time(self) -> None:
        if self._deadline is not None and run_clock() >= self._deadline:
            self._run.stop(Status.TIME)


def _reason(value: float, record: Record) -> str:
    return "a constraint is NaN" if record[0] < math.inf else f"the objective is {value}"
