"""The ledger, through which every point and every evaluation of a run passes."""

import time
from collections import Counter, OrderedDict
from collections.abc import Iterable
from typing import Protocol

import numpy as np

from ..evaluation import Evaluation
from ..journal.journal import Journal, JournalError, LeftToCopy
from ..notes import Notes
from ..options.reading import default_budget
from ..planning.plan import Plan
from ..preprocessing.arrays import Array
from .history import History
from .lines import as_entry

RESERVED_SHARE = 0.2  # of the budget: the most that is kept for testing an open search's answer


class Learner(Protocol):
    """What the ledger needs of a search."""

    def learn(self, evaluation: Evaluation) -> None: ...


class OpenSearch(Protocol):
    """A search that could go on for ever, and is ended when the budget runs low."""

    @property
    def reserve(self) -> int | None:
        """The evaluations that it would take to test a better point; None while it tests one."""

    def conclude(self) -> None:
        """End with the answer that it has. `reserve` must not be None."""


class Ledger:
    """Keeps the history, the points in flight, the budget and the journal for all searches.

    A point is *in flight* from its request until its value is delivered. It is first *ready*, and
    then *pending* once it has been handed out. No point is in flight twice, or after it is known.
    """

    def __init__(self, plan: Plan, journal: Journal | None, notes: Notes) -> None:
        self._problem, self._space, self._options = plan.problem, plan.space, plan.options
        self.history = History(plan)
        self.journal, self.notes = journal, notes
        self.in_flight: dict[bytes, list[Learner]] = {}  # with the searches that asked for each
        self.ready: OrderedDict[bytes, Array] = OrderedDict()
        self.budget: int = plan.options.maxfev  # how many points may be handed out
        self.handed_out = 0
        self.stored: list[bytes] = []  # the points that were known before any search began
        self.open_search: OpenSearch | None = None  # until it has ended
        self._hot_start_count = 0
        self._retries: Counter[bytes] = Counter()

    @property
    def pending_count(self) -> int:
        return len(self.in_flight) - len(self.ready)

    def load(self, warm_start: Iterable[Evaluation], hot_start: Iterable[Evaluation]) -> None:
        """Take earlier evaluations, before there is a search. Only the hot start's are counted."""
        for evaluation in warm_start:
            self.history.add(evaluation, is_inside=True, is_counted=False)
            self.stored.append(evaluation.key)
        for evaluation in hot_start:
            self.history.add(evaluation, self._is_inside(evaluation.key))
            self.stored.append(evaluation.key)
            self.handed_out += evaluation.asked
            self._hot_start_count += 1

    def request(self, x: Array, search: Learner) -> bool:
        """See that this search learns the value at x. Return whether x is a new point to evaluate.

        If the value is known, the search learns it before this returns.
        """
        key = x.tobytes()
        if (searches := self.in_flight.get(key)) is not None:
            if search not in searches:
                searches.append(search)
            return False
        if (known := self.history.find(key)) is not None:
            search.learn(known)
            return False
        self.in_flight[key], self.ready[key] = [search], x
        return True

    def hand_out(self) -> Array:
        """Return the first point that is ready. It is pending from now on."""
        self.handed_out += 1
        return self.ready.popitem(last=False)[1]

    def mark_pending(self, key: bytes) -> None:
        """Count a point as handed out, whether or not a search has asked for it."""
        self.in_flight.setdefault(key, [])
        self.ready.pop(key, None)
        self.handed_out += 1

    def withdraw_ready(self) -> None:
        """Forget the points that are ready. The searches that asked for them have ended."""
        while self.ready:
            del self.in_flight[self.ready.popitem()[0]]

    def widen_budget(self, width: float) -> None:
        """Let a default budget grow for a run with this many points in flight."""
        self.budget = max(self.budget, default_budget(self._options.serial_budget, width))

    def record(self, evaluation: Evaluation) -> bool:
        """Add an evaluation to the history. Return False if it only repeats a known point.

        After a `WrongLength`, nothing has changed.
        """
        key = evaluation.key
        if key in self.in_flight:
            self.history.add(evaluation, True)
            evaluation.asked = True
            if key in self.ready:
                self.mark_pending(key)
            return True
        is_new = key not in self.history
        self.history.add(evaluation, self._is_inside(key))
        evaluation.asked = False
        return is_new

    def owes_line(self) -> bool:
        """Return whether the journal lacks the latest evaluation. In a replay it has it already."""
        journal = self.journal
        if journal is None or journal.is_abandoned:
            return False
        return journal.count < len(self.history.evaluations)

    def write(self, evaluation: Evaluation, is_feasible: bool) -> bool:
        """Append an evaluation to the journal. Return False if the run must stop for want of it."""
        journal = self.journal
        assert journal is not None
        base, maximize = self._hot_start_count, self._options.maximize
        try:
            journal.append(as_entry(evaluation, base, time.time(), is_feasible, maximize))
        except LeftToCopy as error:
            journal.abandon()
            self.notes.warn(f"this copy of the Optimizer goes on without a journal: {error}")
        except (OSError, JournalError) as error:
            journal.abandon()
            self.notes.warn(f"the journal {journal.name} cannot be written: {error}")
            return False
        return True

    def retry(self, key: bytes) -> bool:
        """Make a point that failed the next one ready, if `retries` allows. Return whether so."""
        if self._retries[key] >= self._options.retries or not self._is_inside(key):
            return False
        self._retries[key] += 1
        self.in_flight.setdefault(key, [])
        self.ready[key] = np.frombuffer(key).copy()
        self.ready.move_to_end(key, last=False)
        return True

    def deliver(self, evaluation: Evaluation, root: Learner) -> None:
        """Give an evaluation to every search that asked for its point; if none did, to `root`."""
        for search in self.in_flight.pop(evaluation.key, None) or [root]:
            search.learn(evaluation)

    def _is_inside(self, key: bytes) -> bool:
        x = np.frombuffer(key)
        return bool(self._problem.within_bounds(x)) and self._space.admits(x)
