"""Evaluations that come back one at a time, on a simulated clock."""

import heapq
import itertools

import numpy as np
from scipy.optimize import rosen

from pdfo_py import Optimizer, Status
from pdfo_py.solvers.checks.checked_core import CheckedCore


def on_the_clock(fun, x0, workers, jitter, seed=0, **options):
    """The result, and the time that it took. An evaluation lasts 1 ± jitter."""
    optimizer, rng = Optimizer(x0, max_pending=workers, **options), np.random.default_rng(seed)
    running, now, order = [], 0.0, itertools.count()
    while not optimizer.done:
        while len(running) < workers and (x := optimizer.ask()) is not None:
            heapq.heappush(running, (now + 1 + jitter * rng.uniform(-1, 1), next(order), x))
        now = running[0][0] if running else now
        while running and running[0][0] == now and not optimizer.done:
            x = heapq.heappop(running)[2]
            optimizer.tell(x, fun(x))
    return optimizer.result(), now


def test_nearly_equal_times_cost_little_beside_equal_ones():
    def time(jitter):
        starts = np.random.default_rng(0).uniform(0, 0.5, (4, 6))
        return sum(on_the_clock(rosen, x0, 16, jitter, ftarget=1e-6)[1] for x0 in starts)

    assert time(0.05) < 1.25 * time(0.0)


def test_a_wide_first_batch_is_not_taken_for_a_stall(monkeypatch):
    stalls = []
    test_stall = CheckedCore._test_stall
    monkeypatch.setattr(
        CheckedCore, "_test_stall", lambda self: stalls.append(1) or test_stall(self)
    )
    for seed in range(4):
        result, _ = on_the_clock(lambda x: np.sum(x**4), np.ones(10), 64, 0.5, seed, ftarget=1e-3)
        assert result.status == Status.TARGET
    assert not stalls


def test_a_slow_point_of_the_loop_does_not_leave_the_workers_idle():
    optimizer = Optimizer(np.zeros(4))
    while not optimizer._run.search.core.state.models.exist:
        optimizer.tell(x := optimizer.ask(), rosen(x))
    slow, first, second = optimizer.ask(3)
    optimizer.tell(first, rosen(first))
    assert optimizer.ask() is None  # the batch seems about to end
    optimizer.tell(second, rosen(second))
    assert len(optimizer.ask(2)) == 2
    assert slow.tolist() not in optimizer.result().x_history.tolist()


def test_many_workers_settle_under_noise_within_the_budget_and_sooner():
    rng, alone, together = np.random.default_rng(0), 0.0, 0.0

    def noisy(x):
        return rosen(x) + 0.03 * rng.standard_normal()

    for _ in range(5):  # one run's time varies threefold with the noise
        alone += on_the_clock(noisy, [-1.2, 1], 1, 0.0)[1]
        result, ticks = on_the_clock(noisy, [-1.2, 1], 16, 0.0)
        assert result.status == Status.NOISE and rosen(result.x) < 0.1
        together += ticks
    assert together < 0.5 * alone


def test_faint_noise_does_not_send_the_run_back_to_its_first_steps():
    t = np.linspace(-3, 6, 30)

    def misfit(p):
        with np.errstate(all="ignore"):
            model = p[0] / (1 + np.exp(-p[1] * (t - p[2])))
        return np.sum((model - 2 / (1 + np.exp(-1.9 * (t - 1.6))) - 0.02 * np.sin(9 * t)) ** 2)

    result, _ = on_the_clock(lambda p: float(np.float32(misfit(p))), np.ones(3), 16, 0.0)
    assert result.success and result.nfev < 1500
