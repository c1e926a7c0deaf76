"""One search's part of a history."""

import math

from ..evaluation import Evaluation
from ..preprocessing.arrays import Array
from .history import History


class HistoryPart(History):
    """Finds every point of the whole history, but ranks only the evaluations that it is given.

    So a search that another owns judges its answer by its own values, as if it ran alone.
    """

    def __init__(self, whole: History) -> None:
        vars(self).update(vars(whole))  # the index of the points and the tolerances are shared
        self._whole = whole
        self.evaluations, self.failures = [], 0
        self.best = self.strictly_best = None
        self.best_excess = self.best_value = math.inf
        self.provisional = None if whole.provisional is None else []

    def include(self, evaluation: Evaluation) -> None:
        """Rank an evaluation that the whole history has recorded."""
        self.evaluations.append(evaluation)
        if self.provisional is not None and self._whole.provisional is None:
            self._rank_again()
        if evaluation.failed:
            self.failures += 1
            self.best = self.best or evaluation
        else:
            self._rank(evaluation, self._excess(evaluation) if evaluation.violation else 0.0)

    def adopt_units(self, units: Array) -> None:
        if self._whole.provisional is not None:
            self._whole.adopt_units(units)
        self._rank_again()
