"""Parallel runs on a simulated clock: no process is started, and no time passes."""

import heapq
from itertools import count
from typing import Any

import numpy as np

from ..judging.referee import Task
from ..problems.problem import Array


def run_on_simulated_clock(optimizer: Any, task: Task, workers: int, fun: Any = None) -> None:
    """Keep the workers busy, and tell each value when its evaluation would have ended.

    An evaluation lasts one tick, give or take the condition's jitter. The budget is in ticks too:
    each worker has the time that a serial run has. `fun` takes the place of `task.fun`.
    """
    rng = np.random.default_rng(task.seed)
    jitter, ticks = task.condition.jitter, task.maxfev / workers
    running: list[tuple[float, int, Array]] = []
    order = count()
    now = 0.0
    while not optimizer.done and now < ticks:
        while len(running) < workers and (x := optimizer.ask()) is not None:
            heapq.heappush(running, (now + 1 + jitter * rng.uniform(-1, 1), next(order), x))
        if not running:
            break
        task.now = now = running[0][0]
        while running and running[0][0] == now:  # All that end together are told before any ask.
            x = heapq.heappop(running)[2]
            optimizer.tell(x, (fun or task.fun)(x))
