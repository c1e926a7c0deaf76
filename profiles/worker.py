"""One run, inside a worker process."""

import contextlib
import faulthandler
import math
import os
import signal
import threading
import time
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
import psutil

from .contenders import Solver, compile_ours, is_ours
from .judging.conditions import Instance
from .judging.polish import polish
from .judging.referee import CutOff, Referee, Task
from .judging.tape import Tape
from .judging.walls import Wall
from .problems.problem import Array
from .store import RunKey

STARTED = "started"


@dataclass(frozen=True)
class BenchmarkJob:
    solver: Solver
    instance: Instance
    wall: Wall | None
    maxfev: int
    time_limit: float

    @property
    def key(self) -> RunKey:
        instance = self.instance
        return self.solver.name, instance.problem.name, instance.condition.name, instance.repeat

    @property
    def patience(self) -> float:
        """Seconds until a run counts as hung. One that still evaluates is ended by the referee."""
        return min(1.1 * self.time_limit + 1, 1e8)


class RunEnding(NamedTuple):
    status: str
    message: str
    returned: float = math.inf
    success: bool | None = None
    polished: float | None = None
    is_final: bool = True


def serve(connection: Any, tape_path: Path, parent: int) -> None:
    """Run each job that is received. Send STARTED when its time begins, and then its outcome.

    A claimed success is sent twice, before and after its check, so that the check cannot lose it.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the runner, which then ends us.
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    warnings.simplefilter("ignore")
    warnings.filterwarnings("error", "Unknown solver options")  # SciPy would run on without them.
    np.seterr(all="ignore")
    with contextlib.suppress(EOFError, OSError):
        while True:
            message = connection.recv_bytes()
            try:
                job = cloudpickle.loads(message)
                if is_ours(job.solver.name):
                    _compile(job)
                connection.send(STARTED)
                # If the runner is gone, this still ends a hang in C code that holds the GIL.
                faulthandler.dump_traceback_later(job.patience + 30, exit=True)
                with Tape(tape_path) as tape:
                    outcome, answer = _run(job, tape)
            except (Exception, SystemExit) as error:
                outcome, answer = RunEnding("error", f"{type(error).__name__}: {error}"[:500]), None
            if answer is not None:
                connection.send(outcome._replace(is_final=False))
                outcome = outcome._replace(polished=_check(job, answer))
            faulthandler.cancel_dump_traceback_later()
            connection.send(outcome)


def _run(job: BenchmarkJob, tape: Tape) -> tuple[RunEnding, Array | None]:
    """Return the outcome, and the point to check if success is claimed at a feasible one."""
    referee = Referee(job.instance, job.wall, job.maxfev, job.time_limit, tape)
    np.random.seed(referee.task.seed)  # Some solvers draw from NumPy's global generator.
    try:
        answer = job.solver.run(referee.task)
    except CutOff as cut:
        return RunEnding(cut.args[0], "", referee.judge(referee.best_seen_point)), None
    point, claim = getattr(answer, "x", answer), getattr(answer, "success", None)
    outcome = RunEnding(
        "returned", "", referee.judge(point), None if claim is None else bool(claim)
    )
    return outcome, referee.place(point) if claim and outcome.returned < math.inf else None


def _check(job: BenchmarkJob, answer: Array) -> float | None:
    faulthandler.dump_traceback_later(job.patience + 30, exit=True)
    try:
        return polish(job.instance.problem, job.wall, answer, job.time_limit)
    except (Exception, SystemExit):  # The problem's own code has raised: that is no solver's fault.
        return None


_compiled: set[tuple[str, str, int]] = set()


def _compile(job: BenchmarkJob) -> None:
    """Run a few steps on a stand-in of the same shape, so that compiling counts against no run."""
    problem = job.instance.problem
    key = job.solver.name, problem.type, problem.n
    if key not in _compiled:
        _compiled.add(key)
        compile_ours(job.solver)
        task = Task("stand-in", lambda x: x @ x, problem.x0, problem.bounds, problem.constraints)
        task.maxfev, task.residuals = 3, np.copy
        with contextlib.suppress(Exception):  # The real run will meet it again, and report it.
            job.solver.run(task)


def _end_with(parent: int) -> None:
    """Do not outlive a runner that was killed."""
    with contextlib.suppress(psutil.Error):
        runner = psutil.Process(parent)
        while runner.is_running() and runner.status() != psutil.STATUS_ZOMBIE:
            time.sleep(1)
    os._exit(1)
