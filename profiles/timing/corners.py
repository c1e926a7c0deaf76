"""The cost of a step where it is highest: with many active bounds, hidden walls or many workers."""

import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import rosen

import pdfo_py
from pdfo_py.solvers import compile_all

from ..output.table import Table
from ..problems.problem import Array

BOUNDED_SIZES = (100, 300)
WALL_SIZES = (10, 20, 30)
WIDE_SIZES, IN_FLIGHT = (4, 10, 30, 100), 64


def seconds_a_step(fun: Callable[[Array], float], n: int, **given: Any) -> tuple[float, Any]:
    """Return the solver's own processor time for each evaluation, and the result."""
    inside = 0.0

    def timed(x: Array) -> float:
        nonlocal inside
        began = time.process_time()
        value = fun(x)
        inside += time.process_time() - began
        return value

    began = time.process_time()
    result = pdfo_py.solve(timed, np.zeros(n), **given)
    return (time.process_time() - began - inside) / result.nfev, result


def active_bounds(n: int) -> list[str]:
    """Return the row for a problem with about two thirds of its bounds active at the answer."""
    centre = 2 * np.sin(np.arange(n))

    def fun(x: Array) -> float:
        return float(np.sum((x - centre) ** 2 + (x - centre) ** 4) + np.sum(np.diff(x) ** 2))

    free, bounded = (
        seconds_a_step(fun, n, bounds=b, maxfev=5 * n)[0] for b in (None, [(-1, 1)] * n)
    )
    return ["active bounds", str(n), f"{bounded / free:.1f}", ""]


def hidden_wall(n: int) -> list[str]:
    """Return the row for a problem whose answer, x = 1/2, is on a hidden wall."""

    def fun(x: Array) -> float:
        return float(np.sum((x - 1) ** 2 + (x - 1) ** 4))

    free = seconds_a_step(fun, n)[0]
    walled, result = seconds_a_step(lambda x: np.nan if x.sum() > n / 2 else fun(x), n)
    least = fun(np.full(n, 0.5))
    reached = np.flatnonzero(result.fun_history <= least + 1e-6 * (fun(np.zeros(n)) - least))
    overrun = f"{result.nfev / (reached[0] + 1):.1f}" if reached.size else "not reached"
    return ["hidden wall", str(n), f"{walled / free:.1f}", overrun]


def many_in_flight(n: int) -> list[str]:
    """Return the row for telling one point and asking for one, while the others are out."""

    def seconds_a_point(workers: int) -> float:
        optimizer = pdfo_py.Optimizer(np.resize([-1.2, 1.0], n), maxfev=1000 + 20 * n)
        out: deque[tuple[Array, float]] = deque()
        spent, count = 0.0, 0
        while True:
            began = time.process_time()
            if out:
                optimizer.tell(*out.popleft())
            points = optimizer.ask(workers - len(out))
            spent, count = spent + time.process_time() - began, count + len(points)
            out.extend((x, rosen(x)) for x in points)
            if optimizer.done or not out:
                return spent / count

    serial, wide = (min(seconds_a_point(count) for _ in range(2)) for count in (1, IN_FLIGHT))
    return [f"{IN_FLIGHT} in flight", str(n), f"{wide / serial:.1f}", ""]


def corners() -> Table:
    compile_all()  # or the first case would pay for loading the code
    rows = [*map(active_bounds, BOUNDED_SIZES), *map(hidden_wall, WALL_SIZES)]
    rows += map(many_in_flight, WIDE_SIZES)
    header = ["case", "n", "time of a step over a free one", "evaluations to stop over to solve"]
    return Table("Where a step costs most", header, rows)
