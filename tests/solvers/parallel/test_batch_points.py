"""Where the points of a batch lie: the stencil and the rungs."""

import itertools

import numpy as np
import pytest
from pytest import approx

from pdfo_py import Optimizer
from pdfo_py.solvers.evaluations.jobs import TRIAL
from pdfo_py.solvers.loop.on_workers import STENCIL_WIDTH
from pdfo_py.solvers.parallel.rungs import RUNGS
from pdfo_py.solvers.space.points import centre_x, step_to

N = 4


def far_bowl(x):
    return np.arange(1, N + 1) @ (x - 300) ** 2


def ticks(fun, workers, **options):
    """For each tick in lock-step: the solver's state, the role of its own point, and the points."""
    optimizer = Optimizer(np.ones(N), radius_init=0.5, **options)
    while not optimizer.done:
        points = optimizer.ask(workers)
        if not len(points):
            return
        s = optimizer._run.search.core.state
        yield s, s.jobs.role[s.jobs.awaited] if s.jobs.awaited >= 0 else None, points
        optimizer.tell(points, [fun(x) for x in points])


def first_trial(workers):
    """The loop's step, the rungs, and the stencil round that step's end, in the frame's axes."""
    s = next(s for s, role, _ in ticks(far_bowl, workers) if role == TRIAL)
    jobs, batch = s.jobs, s.batch

    def step(ticket):
        result, x = np.empty(N), jobs.x[jobs.ticket.tolist().index(ticket)]
        step_to(result, s.points, x, np.empty(10 * N))
        assert x.tolist() != centre_x(s.points).tolist()
        return result

    own, members = step(jobs.ticket[jobs.awaited]), range(batch.first_ticket, jobs.next_ticket)
    rungs = [each for each in members if each in batch.rung_tickets[: batch.rungs]]
    stencil = [step(each) - own for each in members if each not in rungs]
    return own, np.array([step(each) for each in rungs]), np.array(stencil)


def test_n_idle_workers_measure_the_gradient_at_the_trial_point():
    own, rungs, stencil = first_trial(N + 1)
    width = STENCIL_WIDTH * np.linalg.norm(own)
    assert len(rungs) == 0
    assert stencil @ stencil.T / width**2 == approx(np.eye(N), abs=1e-9)


def test_a_full_stencil_determines_a_quadratic_and_leaves_other_workers_idle():
    _, _, stencil = first_trial(64)
    pairs = itertools.combinations_with_replacement(stencil.T, 2)
    terms = np.column_stack([stencil, *(a * b for a, b in pairs)])
    assert len(stencil) == np.linalg.matrix_rank(terms) == N * (N + 3) // 2
    assert stencil[:N] == approx(-stencil[N : 2 * N], abs=1e-9)


def test_the_rungs_go_downhill_at_other_lengths():
    own, rungs, _ = first_trial(64)
    lengths, length = np.linalg.norm(rungs, axis=1), np.linalg.norm(own)
    assert lengths / length == approx(RUNGS, rel=0.21)
    assert (rungs @ own > 0.8 * lengths * length).all()


@pytest.mark.parametrize("workers", [3, 32])
def test_no_point_of_a_batch_leaves_the_bounds_or_comes_twice(workers):
    points = np.vstack([each for *_, each in ticks(far_bowl, workers, bounds=[(0, 3)] * N)])
    assert points.min() >= 0 and points.max() == 3
    assert len(np.unique(points, axis=0)) == len(points)
