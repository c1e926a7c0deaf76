"""The private half of an Optimizer: from the arguments of `tell` to an evaluation in the run."""

from collections.abc import Collection
from typing import Any

import numpy as np

from ..evaluation import Evaluation
from ..journal.entries import bounds_fact
from ..journal.journal import Journal
from ..notes import Notes
from ..planning.plan import Plan
from ..preprocessing.constraints import WrongLength
from ..reporting.monitor import Monitor
from ..run import Run
from ..search.answer import may_end_at_another_point
from ..search.protocol import MakeSearch
from ..search.root import root_search
from ..solvers import run_clock
from ..status import Status
from ..variables.points import find_unrounded, is_short, read_point
from ..variables.space import is_vector
from .batches import is_batch, is_same_row, read_rows
from .plain_data import plan_from_data
from .stored import read_transcript
from .transcript import Transcript


class Intake:
    """Takes each tell exactly once, wherever Ctrl-C lands.

    Python raises KeyboardInterrupt only at calls and loops. So the inbox, the transcript and
    `_needs_replay` are changed by statements that call nothing, before and after work on the run.
    """

    _plan: Plan
    _run: Run
    _transcript: Transcript
    _journal: Journal | None
    _monitor: Monitor | None
    _deadline: float | None
    _inbox: list[tuple[Any, Any, Any]]  # the arguments of unfinished tells
    _needs_replay: bool  # whether the run may be half-way through a step, or is yet to be made
    _shows_points: bool  # whether the caller's points are dicts, or arrays of choices
    _copied_plan: dict[str, Any] | None  # as plain data, until a copy has made its plan and run

    def _start(self, plan: Plan, make_search: MakeSearch, warnings: list[str]) -> None:
        options, notes = plan.options, Notes()
        for warning in (*plan.warnings, *warnings):
            notes.warn(warning)
        journal = None
        if options.journal is not None:
            facts = plan.space.facts() | bounds_fact(plan.problem.lower, plan.problem.upper)
            journal = Journal(options.journal, options.maximize, facts)
        try:
            self._transcript = read_transcript(plan, journal, notes)
            self._run = self._transcript.make_run(plan, journal, make_search)
        except BaseException:
            if journal is not None:
                journal.close()
            raise
        self._plan, self._journal, self._monitor = plan, journal, None
        self._inbox, self._needs_replay, self._copied_plan = [], False, None
        self._shows_points = not plan.space.shows_vectors
        self._start_monitor()
        self._deadline = None if options.maxtime is None else run_clock() + options.maxtime

    def _start_monitor(self) -> None:
        options = self._plan.options
        is_wanted = options.callback is not None or options.progress or not options.quiet
        if is_wanted and self._monitor is None:
            self._monitor = Monitor(self._run.report())

    def _settle(self) -> bool:
        """Return whether the run has ended."""
        self._needs_replay = True
        has_ended = self._run.settle()
        self._needs_replay = False
        return has_ended

    def _check_time(self) -> None:
        if self._deadline is None:
            return
        if (left := self._deadline - run_clock()) <= 0.0:
            self._run.stop(Status.TIME)
        elif self._run.ledger.open_search is not None:
            told = len(self._run.ledger.history.evaluations) - self._transcript.nreplayed
            self._run.expect_more(told * left / max(self._plan.options.maxtime - left, 1e-9))

    def _catch_up(self) -> None:
        """Finish what an exception or a copy has left undone: first the run, and then the tells."""
        inbox = self._inbox
        if not self._transcript.is_kept:
            del inbox[:-1]
        elif self._needs_replay:
            self._replay()
        self._needs_replay = False
        while inbox:
            if len(inbox) > 1 and self._are_same(inbox[0][0], inbox[1][0]):  # it was told again
                del inbox[1 if type(inbox[0][1]) is Evaluation else 0]
            else:
                self._take_point_or_rows(*inbox[0])

    def _are_same(self, x: Any, other: Any) -> bool:
        try:
            return np.array_equal(self._as_vectors(x), self._as_vectors(other))
        except ValueError:  # the tell that is at fault will say so
            return False

    def _as_vectors(self, x: Any) -> Any:
        """Return a point, or a list of points, with numbers in the place of names and choices."""
        space = self._plan.space
        if not self._shows_points or is_vector(x):
            return x
        if space.is_many(x):
            return np.array([self._as_vector(each) for each in x]).reshape(len(x), space.size)
        return self._as_vector(x)

    def _as_vector(self, x: Any) -> Any:
        for key, handed_out in self._transcript.pending.items():
            if handed_out is x or is_same_row(handed_out, x):  # the function may have changed it
                return np.frombuffer(key)
        return self._plan.space.read(x)

    def _replay(self) -> None:
        if self._copied_plan is None:
            self._transcript.note_standing(self._run)
        else:
            self._plan = plan_from_data(self._copied_plan)
        self._run = self._transcript.make_run(self._plan, self._journal, root_search)
        self._copied_plan = None
        self._start_monitor()

    def _take_point_or_rows(self, x: Any, f: Any, c: Any) -> None:
        """Carry out the first tell of the inbox, which may have a point in each row of x.

        An error at one row, or in the callback, is raised when the other rows are safe.
        """
        n = self._plan.problem.x0.size
        try:
            x = self._as_vectors(x)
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
                if self._needs_replay:
                    raise
                errors.append(error)
        if errors:
            raise errors[0]

    def _take(self, x: Any, f: Any, c: Any) -> None:
        """Carry out the first tell of the inbox, which is of one point."""
        transcript, evaluation, self._needs_replay = self._transcript, None, True
        if self._journal is not None and len(transcript.told) == transcript.nreplayed:
            self._recall_asked_point()
        try:
            evaluation = self._read(x, f, c)
            self._run.tell(evaluation)
        except Exception as error:
            if evaluation is None or isinstance(error, WrongLength):  # refused; nothing has changed
                del self._inbox[0]
                self._needs_replay = False
            raise
        transcript.told += [evaluation]
        if evaluation.key in transcript.pending:
            del transcript.pending[evaluation.key]
        del self._inbox[0]
        self._needs_replay = False
        if evaluation.doubt is not None and evaluation.doubt not in transcript.notes.warnings:
            transcript.notes.warn(evaluation.doubt)
        if self._monitor is not None:
            self._show_progress(self._monitor)
        if self._deadline is not None:
            self._check_time()

    def _recall_asked_point(self) -> None:
        """Make the next point ready, in case an earlier process with this journal handed it out."""
        if self._run.status is None and not self._run.ledger.in_flight:
            self._run.take_turn()

    def _read(self, x: Any, f: Any, c: Any) -> Evaluation:
        """Return the arguments of `tell` as an evaluation. Constraints are called as needed."""
        if type(f) is not Evaluation:
            key, rounded = self._identify(x)
            f = self._plan.evaluator.complete(rounded or key, f, c)
            f.key, f.rounded = key, rounded
            self._inbox[0] = x, f, None  # so that no constraint is called twice
        if self._plan.aggregate is not None:
            self._plan.aggregate.apply(f)
        return f

    def _identify(self, x: Any) -> tuple[bytes, bytes | None]:
        """Return the key of the point that x stands for, and x's own if it is that rounded."""
        if type(x) is np.ndarray:
            pending = self._transcript.pending
            handed_out = pending.get(key := x.tobytes())
            if handed_out is x or is_same_row(handed_out, x):
                return key, None
            for key, handed_out in pending.items():
                if handed_out is x or is_same_row(handed_out, x):  # the function wrote into it
                    return key, None
        ledger, x0, space = self._run.ledger, self._plan.problem.x0, self._plan.space
        key = read_point(x, x0.size)
        candidates: Collection[bytes] = ledger.in_flight
        if space.is_discrete:  # a point with another allowed value is another point
            key, is_discrete = space.unround(np.frombuffer(key)).tobytes(), space.discrete
            told = np.frombuffer(key)[is_discrete]
            candidates = [k for k in candidates if (np.frombuffer(k)[is_discrete] == told).all()]
        if key in ledger.in_flight or (key in ledger.history and not is_short(key)):
            return key, None
        unrounded = find_unrounded(key, candidates, x0)
        return (key, None) if unrounded is None else (unrounded, key)

    def _show_progress(self, monitor: Monitor) -> None:
        ledger = self._run.ledger
        if not ledger.pending_count and may_end_at_another_point(ledger.history):
            self._settle()  # or the callback would need one more call to see that point
        if not monitor.show_progress(self._run.report()):
            self._run.stop(Status.CALLBACK)
