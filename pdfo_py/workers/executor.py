"""Workers that belong to the user: a concurrent.futures executor, or a Dask cluster."""

from __future__ import annotations

import contextlib
import math
import os
import queue
import time
from typing import TYPE_CHECKING, Any

from ..evaluation import EvaluationFailed, Evaluator
from .pool import Pool, timed_out

if TYPE_CHECKING:
    from ..preprocessing.arrays import Array

# How long an answer of Dask's scheduler is trusted.
REFRESH_SECONDS = 0.2


class ExecutorPool(Pool):
    """We cannot end these workers. An evaluation that times out runs on, and is ignored."""

    def __init__(
        self, evaluator: Evaluator, executor: Any, timeout: float | None, unlimited: bool
    ) -> None:
        self._evaluate = evaluator.evaluate
        self._executor = executor
        self._timeout = timeout
        self._unlimited = unlimited  # the Optimizer keeps to max_pending
        self._points: dict[Any, Array] = {}  # by future
        self._started: dict[Any, float] = {}
        self._abandoned: list[Any] = []
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    @property
    def busy(self) -> int:
        return len(self._points)

    def has_room(self) -> bool:
        self._abandoned = [future for future in self._abandoned if not future.done()]
        return self._unlimited or self.busy + len(self._abandoned) < self._size()

    def submit(self, x: Array) -> None:
        future = self._submit(x.copy())
        self._points[future] = x
        future.add_done_callback(self._finished.put)

    def next_finished(self, patience: float) -> tuple[Array, Any] | None:
        try:
            while (future := self._finished.get(timeout=patience)) not in self._points:
                patience = 0.0
        except queue.Empty:
            pass
        else:
            self._started.pop(future, None)
            return self._points.pop(future), self._outcome(future)
        if (future := self._overdue()) is None:
            return None
        del self._started[future]
        self._abandoned.append(future)
        return self._points.pop(future), timed_out(self._timeout)

    def close(self) -> None:
        for future in [*self._points, *self._abandoned]:
            with contextlib.suppress(Exception):  # the executor may be gone already
                future.cancel()

    def _overdue(self) -> Any:
        """The clock starts when an evaluation runs, not while it waits in a queue."""
        if self._timeout is None:
            return None
        now = time.monotonic()
        for future in self._running():
            if now - self._started.setdefault(future, now) > self._timeout:
                return future
        return None

    def _size(self) -> int:
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def _submit(self, x: Array) -> Any:
        return self._executor.submit(self._evaluate, x)

    def _running(self) -> list[Any]:
        return [future for future in self._points if future.running()]

    def _outcome(self, future: Any) -> Any:
        return future.result()


class DaskPool(ExecutorPool):
    _asked_at = -math.inf
    _threads = 0

    def _size(self) -> int:
        if time.monotonic() - self._asked_at > REFRESH_SECONDS:
            self._threads = sum(self._executor.nthreads().values())
            self._asked_at = time.monotonic()
        return max(self._threads, 1)  # a waiting task makes an adaptive cluster grow

    def _submit(self, x: Array) -> Any:
        return self._executor.submit(self._evaluate, x, pure=False)

    def _running(self) -> list[Any]:
        keys = {str(key) for keys in self._executor.processing().values() for key in keys}
        return [future for future in self._points if str(future.key) in keys]

    def _outcome(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return EvaluationFailed("the worker died")
