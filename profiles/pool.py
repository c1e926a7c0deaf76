"""Worker processes that can be ended one by one, so that a hang or a crash costs only its run."""

import contextlib
import os
import tempfile
import time
from collections import deque
from collections.abc import Generator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle
from loky.backend import get_context

from pdfo_py.system.processes import find_process, kill_tree, wait_for_any

from .judging.tape import Tape
from .store import Run
from .worker import STARTED, BenchmarkJob, RunEnding, serve

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
SECONDS_TO_START = 900  # Imports and compilation, on a slow and busy machine.


class BenchmarkWorker:
    def __init__(self, tape_path: Path) -> None:
        self.tape_path = tape_path
        self.process: Any = None

    def start(self, job: BenchmarkJob) -> None:
        if self.process is None:
            context = get_context("loky")  # It needs no main guard in the user's script.
            self.connection, theirs = context.Pipe()
            arguments = theirs, self.tape_path, os.getpid()
            self.process = context.Process(target=serve, args=arguments, env=ONE_THREAD)
            self.process.start()
            theirs.close()
        self.job, self.started = job, time.monotonic()
        self.unchecked: Run | None = None  # The run, while its claim of success is checked.
        self.deadline = self.started + SECONDS_TO_START
        Tape.create(self.tape_path, job.maxfev)
        with contextlib.suppress(ConnectionError):  # If it has died, poll will find that out.
            self.connection.send_bytes(cloudpickle.dumps(job))

    def poll(self) -> Run | None:
        """Return the run, if it has ended in any way."""
        try:
            message = self.connection.recv() if self.connection.poll() else None
        except (EOFError, OSError):
            return self._finish(RunEnding("crashed", f"the process ended with code {self.stop()}"))
        if message == STARTED:
            self.started = time.monotonic()
            self.deadline = self.started + self.job.patience
        elif message is not None:
            if message.is_final:
                return self._finish(message)
            self.unchecked = self._finish(message)
            self.deadline = time.monotonic() + self.job.patience
        elif time.monotonic() > self.deadline:
            self.stop()
            return self._finish(RunEnding("hung", "the process was ended at the time limit"))
        return None

    def stop(self) -> int | None:
        """End the process and its children, and return its exit code."""
        process, self.process = self.process, None
        if process is None:
            return None
        kill_tree(process.pid, find_process(process.pid))
        process.join()
        self.connection.close()
        return process.exitcode

    def _finish(self, outcome: RunEnding) -> Run:
        if self.unchecked:
            return replace(self.unchecked, polished=outcome.polished)
        seconds = round(time.monotonic() - self.started, 4)
        with Tape(self.tape_path) as tape:
            fields = {"returned": outcome.returned, "success": outcome.success, **tape.read()}
        return Run(*self.job.key, outcome.status, outcome.message, seconds, **fields)


def run_jobs(jobs: Sequence[BenchmarkJob], workers: int) -> Generator[Run]:
    """Yield each run as it ends."""
    waiting = deque(jobs)
    with tempfile.TemporaryDirectory(prefix="pdfo-py-") as scratch:
        pool = [BenchmarkWorker(Path(scratch, str(i))) for i in range(min(workers, len(jobs)))]
        idle = list(pool)
        busy: list[BenchmarkWorker] = []
        try:
            while waiting or busy:
                while waiting and idle:
                    busy.append(idle.pop())
                    busy[-1].start(waiting.popleft())
                wait_for_any([worker.connection for worker in busy], timeout=0.25)
                for worker in list(busy):
                    if run := worker.poll():
                        busy.remove(worker)
                        idle.append(worker)
                        yield run
        finally:
            for worker in pool:
                worker.stop()
