"""The way of a told evaluation: into the history, the journal, the core and the monitor."""

import math
import time
from typing import Any

import numpy as np

from ..evaluation import Outcome
from ..journal.journal import Entry, Journal, JournalError, LeftToCopy, Replay
from ..ledger.history import Record
from ..planning.plan import Plan
from ..preprocessing.arrays import real_vector
from ..reporting.answer import is_feasible, may_end_at_another_point
from ..reporting.monitor import Monitor
from ..solvers import run_clock
from ..status import Status
from .batches import is_batch, is_same_row, read_rows
from .transcript import Log

_FLOAT64 = np.dtype(np.float64)


class Intake:
    """The private half of an Optimizer. It takes each tell exactly once, wherever Ctrl-C lands."""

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
        return key, key in run.pending or run.hand_out_if_ready(key)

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
