"""All that an Optimizer was told, and the replay that makes its run again from that.

A run is deterministic, so this one mechanism resumes a journal, gives a copy its own run, and mends
a run that an exception has left half-way through a step. Nothing inside a run has to be picklable,
or safe from Ctrl-C.
"""

import itertools
import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from ..evaluation import Evaluation
from ..journal.journal import Journal
from ..ledger.ledger import Ledger
from ..notes import Notes
from ..planning.plan import Plan
from ..run import Run
from ..search.protocol import MakeSearch
from ..status import Status

# No run has this many points out at once, so a journal that says so does not replay.
MAX_IN_FLIGHT = 100_000


@dataclass
class Transcript:
    """The evaluations that a run was told, its pending points, and how it last stood."""

    notes: Notes
    warm_start: list[Evaluation] = field(default_factory=list)
    told: deque[Evaluation] = field(default_factory=deque)
    nreplayed: int = 0  # so many of the first that were told came from the journal
    hot_start_count: int = 0  # so many of the first are a hot start, and are not replayed
    pending: dict[bytes, Any] = field(default_factory=dict)  # with the objects that the user has
    # How the run stood when `note_standing` was last called.
    turns: int = 0
    status: Status | None = None
    budget: int = 0

    @property
    def is_kept(self) -> bool:
        return self.told.maxlen is None

    def discard(self) -> None:
        """Keep no evaluation from now on, for a run that ends at its first exception."""
        self.warm_start, self.told = [], deque(maxlen=0)

    def note_standing(self, run: Run) -> None:
        self.turns, self.status, self.budget = run.turns, run.status, run.ledger.budget

    def make_run(self, plan: Plan, journal: Journal | None, make_search: MakeSearch) -> Run:
        """Return a new run that has been told the same evaluations, and stands as was noted.

        If its search asks for other points than were told, every value becomes a hot start.
        """
        told = list(self.told)
        stored = itertools.chain(self.warm_start, told[: self.nreplayed])
        if any(each.outputs is None and math.isfinite(each.fun) for each in stored):
            plan = plan.modelling_only_aggregate("some stored evaluations have no outputs")

        def start_from(hot_start: list[Evaluation]) -> Run:
            ledger = Ledger(plan, journal, self.notes)
            ledger.budget = max(ledger.budget, self.budget)
            ledger.load(self.warm_start, hot_start)
            return Run(plan, ledger, make_search(plan, ledger))

        run = start_from(told[: self.hot_start_count])
        if all(_replay(run, evaluation) for evaluation in told[self.hot_start_count :]):
            _advance(run, self.turns)
        else:
            run = start_from(told)
            source = "run" if len(told) > self.nreplayed else "journal"
            self.notes.changes += [f"the {source} did not replay, so its values were a hot start"]
            self.hot_start_count = len(told)
        for key in self.pending:
            run.ledger.mark_pending(key)
        run.status = run.status if self.status is None else self.status
        return run


def _replay(run: Run, evaluation: Evaluation) -> bool:
    """Tell an evaluation at the turn at which it was first told.

    Return False, and tell nothing, if the run does not ask for its point as the first run did.
    """
    if not _advance(run, evaluation.turn):
        return False
    if evaluation.asked and evaluation.key not in run.ledger.ready:
        return False
    run.tell(evaluation)
    return True


def _advance(run: Run, turn: int) -> bool:
    """Let the run take turns until it is at this one. Return False if it cannot get there."""
    while run.turns < turn:
        before = run.turns
        run.take_turn()
        if run.turns == before or len(run.ledger.ready) > MAX_IN_FLIGHT:
            return False
    return True
