"""Wherever Ctrl-C lands in an Optimizer, the loop goes on with the same points."""

import inspect
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen

import pdfo_py
from pdfo_py import Optimizer, Status, read_journal

X0 = [-1.2, 1.0]
PACKAGE = str(Path(pdfo_py.__file__).parent)


def bowl(x):
    return np.nan if x[0] == X0[0] and x[1] != X0[1] else (x[0] - 1) ** 2 + 3 * x[1] ** 2


def disc(x):
    return [x[0] * x[0] + x[1] * x[1], x[0]]


class CtrlC:
    """A profile function that sends SIGINT at the calls with these numbers."""

    def __init__(self, *numbers):
        self.numbers, self.places = numbers, []

    def __call__(self, frame, event, _):
        code = frame.f_code
        if event not in ("call", "c_call", "c_return") or not code.co_filename.startswith(PACKAGE):
            return
        if code is Optimizer.tell.__code__ and event == "call":
            return  # before its first instruction, which is as if the evaluation was interrupted
        if not code.co_flags & inspect.CO_GENERATOR:  # Python ignores errors as it closes one
            self.places.append((code.co_name, frame.f_lineno, event))
            if len(self.places) in self.numbers:
                signal.raise_signal(signal.SIGINT)


def run_through(optimizer, ctrl_c, tells_again=False):
    """The result, the points that were evaluated, and how often the loop was interrupted."""
    evaluated, interruptions, untold = [], 0, None
    while True:
        try:
            sys.setprofile(ctrl_c)
            if tells_again and untold is not None:
                optimizer.tell(untold, bowl(untold))
                untold = None
            while not optimizer.done:
                untold = x = optimizer.ask()
                evaluated.append(x.copy())
                optimizer.tell(x, bowl(x))
                untold = None
            break
        except KeyboardInterrupt:
            interruptions += 1
        finally:
            sys.setprofile(None)
    return optimizer.result(), evaluated, interruptions


@pytest.mark.parametrize(
    ("options", "tells_again"),
    [
        ({}, False),
        ({}, True),
        ({"constraints": NonlinearConstraint(disc, -np.inf, 4), "maximize": True}, True),
        ({"constraints": NonlinearConstraint(disc, -np.inf, 4), "cheap_constraints": True}, False),
        ({"journal": True, "retries": 1}, False),
    ],
)
def test_ctrl_c_at_each_place_in_turn(tmp_path, options, tells_again):
    def start(name):
        journal = {"journal": tmp_path / f"{name}.jsonl"} if "journal" in options else {}
        return Optimizer(X0, maxfev=7, **options | journal)

    run_through(start("compiling"), None)
    expected, points, _ = run_through(start("whole"), survey := CtrlC())
    last_visits = {place: number for number, place in enumerate(survey.places, start=1)}
    numbers = sorted(last_visits.values())
    for number in numbers[:: len(numbers) // 150 + 1]:
        # The second one most often lands in the repair after the first.
        ctrl_c = CtrlC(number, number + 1 + number % 40)
        result, evaluated, interruptions = run_through(start(number), ctrl_c, tells_again)
        assert interruptions >= 1
        np.testing.assert_equal(evaluated, points)
        for name in ("x_history", "fun_history", "nit", "status", "changes"):
            np.testing.assert_equal(result[name], expected[name], f"{survey.places[number - 1]}")
        if "journal" in options:
            stored = [entry.x for entry in read_journal(tmp_path / f"{number}.jsonl")]
            np.testing.assert_equal(stored, points)


def test_the_point_of_an_interrupted_evaluation_is_pending():
    optimizer = Optimizer(X0)
    assert optimizer.pending.shape == (0, 2)
    points = [optimizer.ask() for _ in range(3)]
    optimizer.tell(points.pop(1), 1.0)
    np.testing.assert_equal(optimizer.pending, points)
    for x in optimizer.pending:
        optimizer.tell(x, 2.0)
    assert (len(optimizer.pending), optimizer.result().nfev) == (0, 3)


def test_a_constraint_that_hangs_can_be_given_up():
    def hangs(x):
        raise KeyboardInterrupt

    optimizer = Optimizer(X0, constraints=NonlinearConstraint(hangs, 0, 1))
    with pytest.raises(KeyboardInterrupt):
        optimizer.tell(x := optimizer.ask(), 1.0)
    optimizer.tell(x, np.nan, np.nan)
    assert (optimizer.result().nfev, optimizer.result().nfail) == (1, 1)


def test_a_run_goes_on_after_an_error_in_a_cheap_constraint():
    calls = []

    def limit(x):
        calls.append(x)
        if len(calls) == 20:
            raise ConnectionError
        return x @ x

    def finish(optimizer):
        while not optimizer.done:
            optimizer.tell(x := optimizer.ask(), rosen(x))
        return optimizer.result()

    problem = {"constraints": NonlinearConstraint(limit, 0, 1), "cheap_constraints": True}
    optimizer = Optimizer([0, 0], **problem)
    with pytest.raises(ConnectionError):
        finish(optimizer)
    result = finish(optimizer)
    assert result.status == Status.CONVERGED
    np.testing.assert_equal(result.x_history, finish(Optimizer([0, 0], **problem)).x_history)
