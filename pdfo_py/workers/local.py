"""Our own worker processes.

Each is a loky process with a pipe of its own. They share no queue, so one that dies or is killed
for a timeout takes nothing else with it.
"""

from __future__ import annotations

import contextlib
import math
import pickle
import sys
import time
import traceback
from multiprocessing.connection import wait
from typing import TYPE_CHECKING, Any

import cloudpickle
from loky import cpu_count
from loky.backend import get_context

from ..evaluation import EvaluationFailed, Evaluator
from ..system.processes import Family, become_family_leader, find_process, is_alive, wait_for_any
from .guardian import Guardian
from .pool import Pool, pickling, timed_out

if TYPE_CHECKING:
    from ..preprocessing.arrays import Array

# How long idle workers are given to flush their output and leave by themselves.
GRACE_SECONDS = 1.0


class _Worker:
    def __init__(self) -> None:
        context = get_context("loky")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,))
        self.process.start()
        theirs.close()
        self.family = Family(self.process.pid, ends_with_us=True)
        self._watched = find_process(self.process.pid)
        self.loaded = False  # it has the user's functions
        self.x: Array | None = None
        self.started = math.inf  # loading does not count towards the timeout

    def has_died(self) -> bool:
        return not is_alive(self._watched)

    def kill(self) -> None:
        self.family.kill()
        self.process.join()
        self.pipe.close()


class LocalPool(Pool):
    def __init__(self, evaluator: Evaluator, size: int, timeout: float | None) -> None:
        with pickling():
            self._functions = cloudpickle.dumps(evaluator)
        self._size = cpu_count() if size == -1 else size
        self._timeout = timeout or math.inf
        self._workers: list[_Worker] = []
        self._guardian = Guardian()

    @property
    def busy(self) -> int:
        return sum(worker.x is not None for worker in self._workers)

    @property
    def size(self) -> int:
        return self._size

    def has_room(self) -> bool:
        return self.busy < self._size

    def submit(self, x: Array) -> None:
        for worker in [worker for worker in self._workers if worker.x is None]:
            try:
                worker.pipe.send(x)
            except OSError:  # it died while idle, which is no point's fault
                self._retire(worker)
            else:
                worker.x, worker.started = x, time.monotonic()
                return
        self._workers.append(_Worker())
        self._workers[-1].x = x
        self._tell_guardian()

    def next_finished(self, patience: float) -> tuple[Array, Any] | None:
        # The oldest first, so that fast workers cannot keep a result of another waiting.
        busy = sorted((w for w in self._workers if w.x is not None), key=lambda w: w.started)
        ready = wait_for_any([worker.pipe for worker in busy], patience) if busy else []
        for worker in busy:
            x = worker.x
            assert x is not None
            if worker.pipe in ready or worker.has_died():
                if (outcome := self._receive(worker)) is not None:
                    return x, outcome
            elif time.monotonic() - worker.started > self._timeout:
                self._retire(worker)
                return x, timed_out(self._timeout)
        return None

    def close(self) -> None:
        idle = [worker for worker in self._workers if worker.x is None]
        try:
            for worker in idle:
                worker.pipe.close()
            deadline = time.monotonic() + GRACE_SECONDS
            for worker in idle:
                wait([worker.process.sentinel], max(deadline - time.monotonic(), 0))
        finally:
            while self._workers:
                self._retire(self._workers[-1])
            self._guardian.dismiss()

    def _receive(self, worker: _Worker) -> Any:
        """Read a worker's message, and return what to tell if its evaluation is over."""
        try:
            if not worker.pipe.poll():  # it died, and a child of its own keeps the pipe open
                raise EOFError
            message = worker.pipe.recv_bytes()
        except (EOFError, OSError):
            return self._mourn(worker)
        kind, content = pickle.loads(message)
        if kind in ("started", "loaded"):
            with contextlib.suppress(OSError):  # if it has died, the next look will show it
                if kind == "started":
                    worker.pipe.send_bytes(self._functions)
                else:
                    worker.loaded, worker.started = True, time.monotonic()
                    worker.pipe.send(worker.x)
            return None
        worker.x = None
        if kind == "raised":
            error, where = content
            raise error from RuntimeError(f"in a worker process:\n{where}")
        return content

    def _mourn(self, worker: _Worker) -> EvaluationFailed:
        self._retire(worker)
        code = worker.process.exitcode
        if not worker.loaded:
            raise RuntimeError(f"a worker process could not start (exit code {code})")
        return EvaluationFailed(f"the worker died (exit code {code})")

    def _retire(self, worker: _Worker) -> None:
        worker.kill()
        self._workers.remove(worker)
        self._tell_guardian()

    def _tell_guardian(self) -> None:
        self._guardian.watch(worker.family for worker in self._workers)


def _serve(pipe: Any) -> None:
    """Run a worker: take an evaluator and then points from the pipe, and send back the results."""
    become_family_leader()
    evaluator: Evaluator | None = None
    reply = pickle.dumps(("started", None))
    while True:
        try:
            pipe.send_bytes(reply)
            request = pipe.recv_bytes()
        except (EOFError, OSError):
            return
        try:
            if evaluator is None:
                evaluator = pickle.loads(request)
                reply = pickle.dumps(("loaded", None))
            else:
                reply = pickle.dumps(("returned", evaluator.evaluate(pickle.loads(request))))
        except BaseException as error:
            reply = _pack_exception(error)
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(Exception):
                stream.flush()


def _pack_exception(error: BaseException) -> bytes:
    where = traceback.format_exc()
    try:
        message = cloudpickle.dumps(("raised", (error, where)))
        pickle.loads(message)
    except Exception:  # not every exception survives pickling
        message = pickle.dumps(
            ("raised", (RuntimeError(f"{type(error).__name__}: {error}"), where))
        )
    return bytes(message)
