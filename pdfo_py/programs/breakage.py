"""Stopping early when the program is broken, but not when the start lies in a failing region."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pdfo_py import EvaluationFailed
from pdfo_py.formats.faults import Fault, SureFault, WrongValues
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import InputError
from pdfo_py.result.failures import kind_of

NEAR_TRIALS = 4  # with the far points, a broken program runs at most 8 times
REACH = 32  # steps from the start: a failing region round it seldom reaches further


def far_points(start: Array, step: Array, lower: Array, upper: Array) -> list[Array]:
    """Return points far from the start.

    Along two diagonals, so that one of them leaves any half-space that the search would.
    """
    zigzag = np.resize([1.0, -1.0], start.size) / 3
    moves = (REACH * step * direction for direction in (1, -1, zigzag, -zigzag))
    return list(np.unique([np.clip(start + move, lower, upper) for move in moves], axis=0))


class BreakageWatch:
    """Wraps the evaluations, and raises `WrongValues` if one fault is all that they ever give."""

    def __init__(
        self,
        evaluate: Callable[[Array], Any],
        far: Sequence[Array],
        report: Callable[[Array, EvaluationFailed], None],
        advice: str,
    ) -> None:
        self._evaluate, self._far, self._report, self._advice = evaluate, far, report, advice
        self._is_in_doubt = True  # nothing has happened yet but the same fault
        self._kind: str | None = None
        self._started = 0
        self._verdict: WrongValues | None = None
        self._lock = threading.Lock()

    def __call__(self, x: Array) -> Any:
        if self._is_in_doubt:
            with self._lock:  # the other workers wait for the verdict
                self._judge()
                self._started += 1
        try:
            value = self._evaluate(x)
        except EvaluationFailed as failure:
            if isinstance(failure, SureFault):
                raise (WrongValues if self._is_in_doubt else InputError)(str(failure)) from None
            if self._is_news(failure):
                self._report(x, failure)
                if self._is_in_doubt and isinstance(failure, Fault) and failure.advice:
                    self._advice = failure.advice
            raise
        self._is_in_doubt = False
        return value

    def _is_news(self, failure: EvaluationFailed) -> bool:
        if not self._is_in_doubt:
            return True
        kind, first = kind_of(str(failure)), self._kind
        self._kind = first or kind
        self._is_in_doubt &= isinstance(failure, Fault) and kind == self._kind
        return first is None or not self._is_in_doubt

    def _judge(self) -> None:
        if self._verdict is None and self._kind and self._started >= NEAR_TRIALS:
            for x in self._far:
                if self._is_in_doubt:
                    self._try(x)
            if self._is_in_doubt:
                self._verdict = WrongValues(
                    f"the program seems broken: it failed in that same way at {self._started} "
                    f"points, near the start and far from it. {self._advice}"
                )
        if self._verdict:
            raise self._verdict

    def _try(self, x: Array) -> None:
        self._started += 1
        try:
            self._evaluate(x)
        except EvaluationFailed as failure:
            self._is_news(failure)
        else:
            self._is_in_doubt = False
