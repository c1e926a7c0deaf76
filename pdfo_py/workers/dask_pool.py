"""The workers of a Dask cluster."""

from __future__ import annotations

import contextlib
import math
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import CancelledError, Future, wait
from typing import TYPE_CHECKING, Any

from distributed import Client, KilledWorker
from distributed.cfexecutor import ClientExecutor

from ..evaluation import EvaluationFailed, Evaluator
from . import dask_task
from .executor import ExecutorPool
from .pool import pickling

if TYPE_CHECKING:
    from ..preprocessing.arrays import Array

DASK_TYPES = (Client, ClientExecutor)
# How long an answer of the scheduler is trusted.
REFRESH_SECONDS = 0.2
# How long the end of a run waits for the workers to drop its functions. A busy one does so later.
GRACE_SECONDS = 1.0


class DaskPool(ExecutorPool):
    def __init__(
        self, evaluator: Evaluator, executor: Any, timeout: float | None, unlimited: bool
    ) -> None:
        self._wishes: dict[str, Any] = {}  # of `get_executor`: workers, resources, retries
        if isinstance(executor, ClientExecutor):  # its futures say nothing until they are done
            executor, self._wishes = executor._client, executor._kwargs
        super().__init__(evaluator, executor, timeout, unlimited)
        self._client = executor
        self._address = getattr(executor.scheduler, "address", None)
        self._run = f"pdfo-py-{uuid.uuid4().hex}"
        self._threads: dict[str, int] = {}  # by worker
        self._placed: dict[Any, str] = {}  # by future: the worker that we chose for it
        self._fetches: dict[Any, Future[Any]] = {}  # by future: its result on the way to us
        self._counted_at = self._timed_at = -math.inf
        with pickling():
            packed, self._inputs = dask_task.pack(evaluator)
        self._ask(self._client.set_metadata, [self._run, dask_task.FUNCTIONS], packed)

    @property
    def size(self) -> int:
        return max(sum(self._workers().values()), 1)  # a waiting task grows an adaptive cluster

    def close(self) -> None:
        if self._is_connected():
            wait([_in_background(self._tidy)], GRACE_SECONDS)

    def _tidy(self) -> None:
        super().close()
        self._client.set_metadata([self._run], None)
        self._client.run(dask_task.forget, self._run, on_error="ignore")

    def _workers(self) -> dict[str, int]:
        if time.monotonic() - self._counted_at > REFRESH_SECONDS:
            self._threads = self._ask(self._client.nthreads)
            self._counted_at = time.monotonic()
        return self._threads

    def _submit(self, x: Array) -> Any:
        wishes = {**self._wishes, "pure": False}
        if worker := self._choose_worker():
            wishes |= {"workers": [worker], "allow_other_workers": True}
        task = (dask_task.evaluate, self._run, x, self._timeout is not None, *self._inputs)
        with self._explaining_errors():
            future = self._client.submit(*task, **wishes)
        if worker:
            self._placed[future] = worker
        return future

    def _choose_worker(self) -> str | None:
        """Return the worker for the next point, or None to leave that to Dask.

        With futures in `args`, Dask would queue the points at the workers that hold them.
        """
        if not self._inputs or self._wishes.keys() & {"workers", "resources"}:
            return None
        self._placed = {future: at for future, at in self._placed.items() if not future.done()}
        load, threads = Counter(self._placed.values()), self._workers()
        return min(threads, key=lambda worker: load[worker] - threads[worker], default=None)

    def _collect(self, future: Any) -> None:
        """Fetch a finished task's result in the background.

        A result can die with its worker. Dask then computes it again, and no other may wait.
        """
        if future in self._points:
            fetch = self._fetches[future] = _in_background(_fetch, future)
            fetch.add_done_callback(lambda _: self._finished.put(future))

    def _is_here(self, future: Any) -> bool:
        return future in self._fetches and self._fetches[future].done()

    def _overdue(self) -> Any:
        if time.monotonic() - self._timed_at < REFRESH_SECONDS:
            return None
        self._timed_at = time.monotonic()
        with self._explaining_errors():  # a fetch would sit out a scheduler that has gone
            return super()._overdue()

    def _running(self) -> list[tuple[Any, Hashable]]:
        """Return each task that its worker has begun and still has.

        One that is rerun starts afresh.

        So does the wait for a result that neither comes nor is being computed again.
        """
        begun = self._ask(self._client.get_metadata, [self._run, dask_task.STARTED], {}) or {}
        assigned = self._ask(self._client.processing)
        futures = {future.key: future for future in self._points}
        running: list[tuple[Any, Hashable]] = [
            (futures[key], worker)
            for key, worker in begun.values()
            if key in futures and key in assigned.get(worker, ())
        ]
        unassigned = map(futures.__getitem__, set(futures).difference(*assigned.values()))
        return running + [(future, None) for future in unassigned if future in self._fetches]

    def _abandon(self, future: Any) -> None:
        self._abandoned.append(future)  # if it were cancelled, its thread would seem free
        self._fetches.pop(future, None)

    def _outcome(self, future: Any) -> Any:
        with self._explaining_errors():
            outcome, error = self._fetches.pop(future).result()
        if error is None:
            return outcome
        # If it was a future in `args` that killed its workers, no other point would do better.
        if isinstance(error, KilledWorker) and error.task == future.key:
            return EvaluationFailed("the worker died")
        raise error

    def _is_connected(self) -> bool:
        return bool(self._client.status == "running")

    def _ask(self, method: Callable[..., Any], *arguments: Any) -> Any:
        """Call the scheduler, but do not sit out Dask's attempts to reach one that has gone."""
        with self._explaining_errors():
            answer = _in_background(method, *arguments)
            while not wait([answer], REFRESH_SECONDS).done:
                if not self._is_connected():
                    raise ConnectionError
            return answer.result()

    @contextlib.contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        try:
            if not self._is_connected():
                raise ConnectionError
            yield
        except Exception as error:
            reason = str(getattr(error, "reason", ""))
            if isinstance(error, OSError) or "scheduler" in reason or not self._is_connected():
                where = f" at {self._address}" if self._address else ""
                raise ConnectionError(
                    f"the connection to the Dask scheduler{where} was lost; "
                    "this error's .result is the run so far"
                ) from None
            if isinstance(error, CancelledError):
                culprit = "a future in args" if self._inputs else "a task"
                raise RuntimeError(f"Dask lost or cancelled {culprit}: {error}") from None
            raise


def _fetch(future: Any) -> tuple[Any, BaseException | None]:
    """Return the task's result or its error. Only a fault of the cluster is raised."""
    try:
        return future.result(), None
    except BaseException as error:
        if future.status != "error":
            raise
        return None, error


def _in_background(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    """Call a function on a new thread, and return its future.

    Unlike an executor's thread, this one does not keep Python from ending.
    """
    answer: Future[Any] = Future()

    def call() -> None:
        try:
            answer.set_result(function(*arguments))
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=call, daemon=True).start()
    return answer
