"""Workers that belong to the user: the executors of concurrent.futures."""

from __future__ import annotations

import contextlib
import itertools
import os
import queue
import tempfile
import time
from collections.abc import Hashable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..evaluation import Evaluator
from .pool import Pool, timed_out

if TYPE_CHECKING:
    from ..preprocessing.arrays import Array


class ExecutorPool(Pool):
    """Any executor. We cannot end its workers: an evaluation that times out runs on, ignored."""

    def __init__(
        self, evaluator: Evaluator, executor: Any, timeout: float | None, unlimited: bool
    ) -> None:
        self._evaluator = evaluator
        self._executor = executor
        self._timeout = timeout
        self._unlimited = unlimited  # the Optimizer keeps to max_pending
        self._points: dict[Any, Array] = {}  # by future
        self._started: dict[tuple[Any, Hashable], float] = {}  # by future and attempt
        self._abandoned: list[Any] = []
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    @property
    def busy(self) -> int:
        return len(self._points)

    @property
    def size(self) -> int:
        return getattr(self._executor, "_max_workers", None) or os.cpu_count() or 1

    def has_room(self) -> bool:
        self._abandoned = [future for future in self._abandoned if not future.done()]
        return self._unlimited or self.busy + len(self._abandoned) < self.size

    def submit(self, x: Array) -> None:
        future = self._submit(x.copy())
        self._points[future] = x
        future.add_done_callback(self._collect)

    def next_finished(self, patience: float) -> tuple[Array, Any] | None:
        try:
            while (future := self._finished.get(timeout=patience)) not in self._points:
                patience = 0.0
        except queue.Empty:
            pass
        else:
            return self._points.pop(future), self._outcome(future)
        if (future := self._overdue()) is None:
            return None
        self._abandon(future)
        return self._points.pop(future), timed_out(self._timeout)

    def close(self) -> None:
        for future in [*self._points, *self._abandoned]:
            with contextlib.suppress(Exception):  # the executor may be gone already
                future.cancel()

    def _collect(self, future: Any) -> None:
        """Queue a future that is done. This may be called on any thread."""
        self._finished.put(future)

    def _is_here(self, future: Any) -> bool:
        """Return whether `_outcome` would not have to wait."""
        return bool(future.done())

    def _overdue(self) -> Any:
        if self._timeout is None:
            return None
        running, now = self._running(), time.monotonic()
        self._started = {attempt: self._started.get(attempt, now) for attempt in running}
        for (future, _), started in self._started.items():
            if now - started > self._timeout and not self._is_here(future):
                return future
        return None

    def _running(self) -> list[tuple[Any, Hashable]]:
        """Return the futures whose clocks run, each with a key for its present attempt.

        An unknown executor's `running()` may mean anything, so here they run from the start.
        """
        return [(future, None) for future in self._points]

    def _abandon(self, future: Any) -> None:
        self._abandoned.append(future)
        with contextlib.suppress(Exception):
            future.cancel()  # it may never have left the queue

    def _submit(self, x: Array) -> Any:
        return self._executor.submit(self._evaluator.evaluate, x)

    def _outcome(self, future: Any) -> Any:
        return future.result()


class ThreadPool(ExecutorPool):
    def _running(self) -> list[tuple[Any, Hashable]]:
        return [(future, None) for future in self._points if future.running()]


class ProcessPool(ExecutorPool):
    """Its futures claim to run while they still wait, so an evaluation keeps a file as a sign."""

    def __init__(
        self, evaluator: Evaluator, executor: Any, timeout: float | None, unlimited: bool
    ) -> None:
        super().__init__(evaluator, executor, timeout, unlimited)
        self._folder = None
        if timeout is not None:
            self._folder = tempfile.TemporaryDirectory(
                prefix="pdfo-py-", ignore_cleanup_errors=True
            )
        self._numbers = itertools.count()
        self._signs: dict[Any, Path] = {}  # by future

    def close(self) -> None:
        super().close()
        if self._folder is not None:
            self._folder.cleanup()

    def _submit(self, x: Array) -> Any:
        if self._folder is None:
            return super()._submit(x)
        sign = Path(self._folder.name, str(next(self._numbers)))
        future = self._executor.submit(_evaluate_with_sign, self._evaluator, x, sign)
        self._signs = {each: self._signs[each] for each in self._points} | {future: sign}
        return future

    def _running(self) -> list[tuple[Any, Hashable]]:
        return [(future, None) for future in self._points if self._signs[future].exists()]


def _evaluate_with_sign(evaluator: Evaluator, x: Array, sign: Path) -> Any:
    with contextlib.suppress(OSError):  # the run may be over, and its folder gone
        sign.touch()
    try:
        return evaluator.evaluate(x)
    finally:
        with contextlib.suppress(OSError):
            sign.unlink()
