"""Procedures that evaluate a few points of their own, between the local runs."""

from collections import deque
from collections.abc import Callable, Generator
from typing import TypeVar

import numpy as np

from ...evaluation import Evaluation
from ...ledger.ledger import Ledger
from ...preprocessing.arrays import Array

Outcome = TypeVar("Outcome")
# It yields a batch of points, and is sent their evaluations.
Procedure = Generator[list[Array], list[Evaluation], Outcome]


class Errand:
    """Requests the batches of one procedure from the ledger."""

    def __init__(
        self, procedure: Procedure[None], ledger: Ledger, on_learn: Callable[[Evaluation], None]
    ) -> None:
        self.is_over = False
        self._procedure, self._ledger, self._on_learn = procedure, ledger, on_learn
        self._batch: list[bytes] | None = None
        self._unrequested: deque[Array] = deque()
        self._known: dict[bytes, Evaluation] = {}

    def propose(self) -> bool:
        """Do as `Search.propose`."""
        while not self.is_over:
            if self._unrequested:
                if self._ledger.request(self._unrequested.popleft(), self):
                    return True
            elif self._batch is None or all(key in self._known for key in self._batch):
                self._next_batch()
            else:
                break
        return False

    def learn(self, evaluation: Evaluation) -> None:
        self._known[evaluation.key] = evaluation
        self._on_learn(evaluation)

    def _next_batch(self) -> None:
        try:
            with np.errstate(all="ignore"):
                if self._batch is None:
                    points = next(self._procedure)
                else:
                    points = self._procedure.send([self._known[key] for key in self._batch])
        except StopIteration:
            self.is_over = True
            return
        self._batch, self._known = [x.tobytes() for x in points], {}
        self._unrequested.extend(x.copy() for x in points)
