"""An Optimizer that is pickled or deep-copied goes the same way as the original."""

import copy
import os
import pickle
import subprocess
import sys
import time
import zlib

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

from pdfo_py import LinkedConstraint, Optimizer, Status, read_journal, solve

X0 = [-1.2, 1.0]
DISC = NonlinearConstraint(lambda x: x @ x, 0, 4)


def through_pickle(optimizer):
    return pickle.loads(pickle.dumps(optimizer))


each_way = pytest.mark.parametrize("duplicate", [copy.deepcopy, through_pickle])


def walled(x):
    return np.nan if x[1] > 1.1 else rosen(x)


def noisy(x):
    return (x - 1) @ (x - 1) + 1e-2 * zlib.crc32(x.tobytes()) / 2**32


def go(optimizer, steps=np.inf, fun=rosen, width=1):
    """So many tells, the oldest point first, with `width` points in flight."""
    while steps > 0 and not optimizer.done:
        while len(optimizer.pending) < width and optimizer.ask() is not None:
            pass
        optimizer.tell(x := optimizer.pending[0], fun(x))
        steps -= 1
    return optimizer


def assert_same(one, other):
    for name in ("x", "fun", "x_history", "fun_history", "status", "message", "nit", "changes"):
        np.testing.assert_equal(one[name], other[name], name)


@each_way
@pytest.mark.parametrize(
    ("fun", "width", "options"),
    [
        (rosen, 1, {"x_history": 5, "maxiter": 30}),
        (rosen, 3, {"max_pending": 3, "bounds": [(-2, 0.5), (-2, 2)]}),
        (walled, 2, {"constraints": [DISC, LinearConstraint([1, 1], ub=1)], "retries": 1}),
        (rosen, 1, {"constraints": DISC, "cheap_constraints": True}),
        (
            rosen,
            1,
            {"constraints": {"type": "ineq", "fun": lambda x: x + 3 if x[0] > -1 else np.nan}},
        ),
        (noisy, 1, {}),
        (lambda x: -rosen(x), 2, {"maximize": True, "warm_start": ([[0, 0], [1, 0]], [-1, -100])}),
    ],
)
def test_a_copy_made_at_any_time_goes_the_same_way(duplicate, fun, width, options):
    expected = go(Optimizer(X0, maxfev=80, **options), fun=fun, width=width).result()
    optimizer = Optimizer(X0, maxfev=80, **options)
    for steps in (0, 1, 4, 45, 100):
        twin = duplicate(go(optimizer, steps, fun, width))
        np.testing.assert_equal(twin.pending, optimizer.pending)
        assert_same(go(duplicate(twin), fun=fun, width=width).result(), expected)
    assert_same(optimizer.result(), expected)


def test_it_goes_on_in_another_process():
    optimizer = go(Optimizer(X0, constraints=DISC, maxfev=50), 20, walled, width=2)
    script = """\
import pickle, sys
from scipy.optimize import rosen
optimizer, x = pickle.load(sys.stdin.buffer)
while x is not None:
    optimizer.tell(x, rosen(x))
    x = optimizer.ask()
pickle.dump(optimizer, sys.stdout.buffer)
"""
    ran = subprocess.run(
        [sys.executable, "-c", script],
        input=pickle.dumps((optimizer, optimizer.pending[0])),
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONHASHSEED": "7"},
        check=True,
    )
    assert_same(pickle.loads(ran.stdout).result(), go(optimizer).result())


@each_way
def test_linked_values_and_the_reason_of_a_failure_are_kept(duplicate):
    optimizer = Optimizer(X0, constraints=LinkedConstraint(ub=1))
    optimizer.tell(optimizer.ask(), OSError("no licence"))
    assert "no licence" in duplicate(optimizer).result().message
    optimizer.tell(optimizer.ask(), 2.0, [0.5, 0.25])
    assert duplicate(optimizer).result().constraints.tolist() == [0.5, 0.25]


class Experiment:
    def __init__(self):
        self.seen = 0
        self.optimizer = Optimizer(X0, callback=self.count)

    def count(self, x):
        self.seen += 1
        if self.seen == 6:
            raise StopIteration


@each_way
def test_the_callback_sees_only_new_evaluations_and_may_be_a_method_of_the_owner(duplicate):
    first = Experiment()
    go(first.optimizer, 4)
    second = duplicate(first)
    assert go(second.optimizer).result().nfev == 6
    assert (first.seen, second.seen) == (4, 6)
    assert duplicate(second).optimizer.result().status == Status.CALLBACK


def test_a_lambda_may_refer_to_its_optimizer():
    optimizer = Optimizer(X0, callback=lambda x: optimizer.result(), maxfev=9)
    assert go(through_pickle(go(optimizer, 3))).result().nfev == 9


def test_time_in_a_pickle_does_not_count(monkeypatch):
    stored = pickle.dumps(go(Optimizer(X0, maxtime=1000), 3))
    later = time.perf_counter() + 5000
    monkeypatch.setattr(time, "perf_counter", lambda: later)
    optimizer = pickle.loads(stored)
    assert not optimizer.done
    later += 1001
    assert optimizer.done


def test_a_copy_that_does_not_replay_keeps_every_value():
    """As on another kind of processor. Here a cheap constraint changes under it."""
    radius = [1.0]
    limit = NonlinearConstraint(lambda x: x @ x / radius[0], 0, 1)
    optimizer = go(Optimizer([0, 0], constraints=limit, cheap_constraints=True), 25, width=2)
    twin, radius[0] = copy.deepcopy(optimizer), 1.0001
    np.testing.assert_equal(twin.pending, optimizer.pending)
    result = go(twin).result()
    assert "the run did not replay, so its values were a hot start" in result.changes
    np.testing.assert_equal(result.x_history[:25], optimizer.result().x_history)
    assert len(np.unique(result.x_history, axis=0)) == result.nfev
    assert result.x == pytest.approx([0.7864, 0.6177], abs=1e-3)


@each_way
@pytest.mark.parametrize("order", ["copy first", "original first", "copy after close"])
def test_two_copies_never_write_one_journal(duplicate, tmp_path, order):
    path = tmp_path / "run.jsonl"
    original = go(Optimizer(X0, journal=path, maxfev=12), 5)
    twin = duplicate(original)
    writer, other = (twin, original) if order == "copy after close" else (original, twin)
    if order == "copy after close":
        original.close()
    with pytest.warns(RuntimeWarning, match="goes on without a journal"):
        for optimizer in (other, writer) if order == "copy first" else (writer, other):
            go(optimizer)
    expected = solve(rosen, X0, maxfev=12)
    assert_same(writer.result(), expected)
    assert_same(other.result(), expected)
    assert (len(writer.result().warnings), len(other.result().warnings)) == (0, 1)
    np.testing.assert_equal([entry.x for entry in read_journal(path)], expected.x_history)
    resumed, whole = solve(rosen, X0, journal=path), solve(rosen, X0)
    whole["message"] += f" 12 of the {whole.nfev} evaluations came from the journal."
    assert_same(resumed, whole)
