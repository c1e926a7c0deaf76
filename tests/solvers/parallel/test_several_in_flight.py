"""Idle workers and stored evaluations both save time."""

import numpy as np
import pytest
from scipy.optimize import rosen

from pdfo_py import Optimizer, solve

START = np.resize([-1.2, 1.0], 6)
LOWEST = np.linspace(-2, 3, 10)
HESSIAN = np.diag(np.arange(1.0, 11)) + 2


def valley(x):
    return (x - LOWEST) @ HESSIAN @ (x - LOWEST) + np.sum((x - LOWEST) ** 4)


def rounds(workers, method):
    """How many times all workers evaluate at once, until the error is below 1e-6."""
    optimizer, count = Optimizer(np.zeros(10), method, ftarget=1e-6, maxfev=10_000), 0
    while not optimizer.done:
        points = [optimizer.ask() for _ in range(workers)]
        assert len({x.tobytes() for x in points}) == workers
        for x in points:
            optimizer.tell(x, valley(x))
        count += 1
    assert optimizer.result().status == 1
    return count


@pytest.mark.parametrize("method", ["newuoa", "condor"])
def test_four_workers_need_under_half_the_rounds(method):
    assert rounds(4, method) < 0.5 * rounds(1, method)


@pytest.mark.parametrize("classical", [False, True])
@pytest.mark.parametrize("method", ["newuoa", "condor"])
def test_a_finished_run_is_confirmed_in_a_third_of_its_evaluations(method, classical):
    first = solve(rosen, START, method=method, classical=classical)
    second = solve(rosen, START, method=method, classical=classical, warm_start=first)
    assert second.success and second.fun <= first.fun
    assert second.nfev < first.nfev / 3


def test_a_warm_start_moves_on_when_the_weights_have_changed():
    first = solve(valley, np.zeros(10))

    def changed(x):
        return valley(x) + 0.5 * x @ x

    stored = first.x_history, [changed(x) for x in first.x_history]
    cold, warm = (solve(changed, np.zeros(10), warm_start=start) for start in (None, stored))
    assert warm.success and warm.fun == pytest.approx(cold.fun, abs=1e-9)
    assert warm.nfev < 1.2 * cold.nfev


@pytest.mark.parametrize("workers", [2, 4, 16])
@pytest.mark.parametrize("n", [1, 2, 4])
def test_a_bowl_is_a_success_in_whatever_order_the_values_come(n, workers):
    for seed in range(10):
        rng, out = np.random.default_rng(seed), []
        optimizer = Optimizer(np.ones(n), radius_init=0.1, radius_final=1e-4)
        while not optimizer.done:
            while len(out) < workers and (x := optimizer.ask()) is not None:
                out.append(x)
            if out:
                x = out.pop(rng.integers(len(out)))
                optimizer.tell(x, np.sum((x - 3) ** 2))
        result = optimizer.result()
        assert result.status == 0
        assert result.x == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize("start", [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0], [0.0, 0.0]])
@pytest.mark.parametrize("stored_value", [0.5, np.nan])
def test_the_start_of_a_warm_run_goes_out_once(start, stored_value):
    stored = [[0.0, 0.0] if any(start) else [2.0, 2.0]], [stored_value]
    points = Optimizer(start, radius_init=1.0, warm_start=stored).ask(8).tolist()
    assert points.count(start) == 1
