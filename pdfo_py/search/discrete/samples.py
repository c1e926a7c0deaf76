"""The evaluations that a discrete search knows, as arrays for its models."""

import math
from typing import NamedTuple

import numpy as np

from ...evaluation import Evaluation
from ...ledger.history import History
from ...preprocessing.arrays import Array
from .lattice import Lattice

LARGEST_VALUE = 1e280  # of those that a model takes

Rank = tuple[float, float]  # see `Samples.rank`


class Sample(NamedTuple):
    """An evaluation that a model can take."""

    evaluation: Evaluation
    x: Array
    u: Array
    values: Array  # the objective's, and then each side of a nonlinear constraint as c <= 0


class Samples:
    """Keeps the evaluations by slice, and the best of them in the order of the run's history."""

    def __init__(self, lattice: Lattice, history: History) -> None:
        self._lattice, self._history = lattice, history
        self.by_slice: dict[bytes, list[Evaluation]] = {}
        self.best: Evaluation | None = None
        self.best_rank: Rank = math.inf, math.inf
        self.usable: list[Sample] = []
        self._by_key: dict[bytes, Sample | None] = {}
        self._table = np.empty((0, 0))  # u and the values of each usable sample, with spare rows

    def __len__(self) -> int:
        return len(self._by_key)

    def lacks(self, x: Array) -> bool:
        return x.tobytes() not in self._by_key

    def at(self, x: Array) -> Sample | None:
        """Return the sample at x, or None if it is not known or has no usable values."""
        return self._by_key.get(x.tobytes())

    def best_in(self, slice_key: bytes) -> Evaluation:
        return min(self.by_slice[slice_key], key=self.rank)

    def find(self, key: bytes) -> Sample | None:
        return self._by_key.get(key)

    def add(self, evaluation: Evaluation) -> None:
        key, x = evaluation.key, np.frombuffer(evaluation.key)
        if key in self._by_key:
            return
        self._by_key[key] = sample = self._as_sample(evaluation, x)
        self.by_slice.setdefault(self._lattice.slice_of(x), []).append(evaluation)
        if (rank := self.rank(evaluation)) < self.best_rank or self.best is None:
            self.best, self.best_rank = evaluation, rank
        if sample is not None:
            row, count = np.concatenate([sample.u, sample.values]), len(self.usable)
            if count == len(self._table):
                self._table = np.resize(self._table, (2 * count + 64, row.size))
            self._table[count] = row
            self.usable.append(sample)

    def rank(self, evaluation: Evaluation) -> Rank:
        """Return the violation, or 0 if that counts as feasible, and the value."""
        if evaluation.failed:
            return math.inf, math.inf
        if evaluation.violation == 0.0 or self._history.feasibility.measure(evaluation)[1]:
            return 0.0, evaluation.value
        return evaluation.violation, evaluation.value

    def fit_tolerances(self) -> None:
        """Give the history the constraints' units, if it lacks them, and choose the best anew."""
        history = self._history
        if history.provisional is None:
            return
        rows = np.array([each.evaluation.rows for each in self.usable])
        units = np.ptp(rows[:, history.feasibility.rows.limited], axis=0)
        history.adopt_units(np.where(units > 0.0, units, 1.0))
        self.best = min(map(self.best_in, self.by_slice), key=self.rank)
        self.best_rank = self.rank(self.best)

    def arrays(self) -> tuple[Array, Array]:
        """Return the u and the values of the usable samples, one a row."""
        table, n = self._table[: len(self.usable)], self._lattice.free.size
        return table[:, :n], table[:, n:]

    def _as_sample(self, evaluation: Evaluation, x: Array) -> Sample | None:
        if evaluation.failed:
            return None
        values = np.array([evaluation.value])
        if evaluation.rows is not None:
            rows = self._history.feasibility.rows
            below, above = np.isfinite(rows.lower), np.isfinite(rows.upper)
            sides = [
                rows.lower[below] - evaluation.rows[below],
                evaluation.rows[above] - rows.upper[above],
            ]
            values = np.concatenate([values, *sides])
        if not np.abs(values).max() < LARGEST_VALUE:
            return None
        return Sample(evaluation, x, self._lattice.to_u(x), values)
