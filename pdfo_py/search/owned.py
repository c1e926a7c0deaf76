"""A search that another owns: it shares the ledger, and its owner sees what it learns."""

from collections.abc import Callable, Sequence
from typing import cast

import numpy as np

from ..evaluation import Evaluation
from ..ledger.ledger import Learner, Ledger
from ..ledger.part import HistoryPart
from ..planning.plan import Plan
from ..preprocessing.arrays import Array
from .protocol import MakeSearch


class OwnedSearch:
    """Stands between a search and the ledger, and keeps that search's own evaluations.

    The owner calls `search.propose`. To give the search up, it stops doing so: the values of points
    that are still in flight reach `on_learn` all the same.
    """

    def __init__(
        self,
        make_search: MakeSearch,
        plan: Plan,
        ledger: Ledger,
        on_learn: Callable[[Evaluation], None],
        stored: Sequence[bytes] = (),
    ) -> None:
        """Make the search.

        `stored` has the keys of known points from which the search gets a warm start.
        """
        self._ledger, self._on_learn = ledger, on_learn
        self.history, self.stored = HistoryPart(ledger.history), list(stored)
        for known in filter(None, map(ledger.history.find, self.stored)):
            x = np.frombuffer(known.key)
            if plan.problem.within_bounds(x) and plan.space.admits(x):
                self.history.include(known)
        self.evaluations: list[Evaluation] = []  # in the order learned, without the stored ones
        self.awaited: dict[bytes, list[Learner]] = {}  # its points in flight
        self.search = make_search(plan, cast(Ledger, self))

    def request(self, x: Array, search: Learner) -> bool:
        """Do as `Ledger.request`."""
        learners = self.awaited.setdefault(x.tobytes(), [])
        if search not in learners:
            learners.append(search)
        return self._ledger.request(x, self)

    def learn(self, evaluation: Evaluation) -> None:
        """Pass an evaluation to the searches that asked for it; if none did, to `search`."""
        self.evaluations.append(evaluation)
        self.history.include(evaluation)
        self._on_learn(evaluation)
        for search in self.awaited.pop(evaluation.key, None) or [self.search]:
            search.learn(evaluation)
