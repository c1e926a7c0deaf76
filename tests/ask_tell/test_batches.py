"""`ask(k)`, `tell` on rows, vectorized functions, and the budget of a wide run."""

import itertools
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, rosen

from pdfo_py import EvaluationFailed, LinkedConstraint, Optimizer, Status, read_journal, solve
from pdfo_py.search.local import LocalSearch

X0 = [0.0, 0.0]


def bowl(x):
    """Of a point, or of a point in each column."""
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2 + 0.1 * (x[0] - 1) ** 4


def finish(optimizer, k=3):
    for _ in range(2000):
        if optimizer.done:
            return optimizer.result()
        points = optimizer.ask(k)
        assert 1 <= len(points) <= k
        optimizer.tell(points, bowl(points.T))
    raise AssertionError("the run does not end")


@pytest.mark.parametrize("k", [1, 2, 4])
def test_batches_reach_the_answer_and_then_are_empty(k):
    result = finish(optimizer := Optimizer(X0), k)
    assert result.success and result.x == pytest.approx([1, 2], abs=1e-4)
    assert len(np.unique(result.x_history, axis=0)) == result.nfev
    assert (empty := optimizer.ask(k)).shape == (0, 2)
    optimizer.tell(empty, [])
    optimizer.tell([], [])
    assert optimizer.result().nfev == result.nfev


def test_batches_of_one_are_a_serial_run():
    serial = solve(bowl, X0).x_history
    assert finish(Optimizer(X0), 1).x_history == pytest.approx(serial, abs=1e-7)


def test_a_batch_keeps_to_the_limits():
    optimizer = Optimizer(np.zeros(6), max_pending=4, maxfev=6)
    assert [len(optimizer.ask(k)) for k in (0, 3, 3, 3)] == [0, 3, 1, 0]
    optimizer.tell(optimizer.pending[::-1], np.arange(4))
    assert len(optimizer.ask(4)) == 2


@pytest.mark.parametrize("k", [-1, 1.5, "2", True])
def test_k_is_a_whole_number(k):
    with pytest.raises(ValueError, match="k must be"):
        Optimizer(X0).ask(k)


@pytest.mark.parametrize("n", [1, 2])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_rows_are_points_whatever_the_shape(n, count):
    points = np.arange(1.0, 1 + n * count).reshape(count, n)
    optimizer = Optimizer(np.zeros(n), constraints=LinkedConstraint(ub=[0, 0]))
    optimizer.tell(points.tolist(), np.arange(count), [[-1, row] for row in range(count)])
    result = optimizer.result()
    assert np.array_equal(result.x_history, points)
    assert result.fun_history.tolist() == result.maxcv_history.tolist() == [*range(count)]


@pytest.mark.parametrize("shape", [(1, 2), (2, 1)])
def test_one_point_may_still_be_a_row_or_a_column(shape):
    optimizer = Optimizer(X0, constraints=LinkedConstraint(ub=[0, 0]))
    optimizer.tell(optimizer.ask().reshape(shape), 5.0, [-1, 3])
    assert (optimizer.result().fun, optimizer.result().maxcv) == (5, 3)
    assert not len(optimizer.pending)


def test_failures_and_replicates_among_rows(tmp_path):
    with Optimizer(X0, journal=tmp_path / "run") as optimizer:
        optimizer.tell([[1, 1], [1, 1], [2, 2], [3, 3]], [1, 1.5, np.nan, OSError("no mesh")])
        optimizer.tell([[4, 4], [5, 5]], EvaluationFailed("the plate fell"))
    reasons = [entry.reason for entry in read_journal(tmp_path / "run")]
    assert reasons[:4] == [None, None, "the objective is nan", "OSError: no mesh"]
    assert reasons[4:] == ["the plate fell"] * 2


@pytest.mark.parametrize("row_by_row", [False, True])
def test_the_function_may_write_into_a_batch(row_by_row):
    optimizer = Optimizer(X0)
    asked = (points := optimizer.ask(3)).copy()
    points += 7
    for told in zip(points, [1, 2, 3], strict=True) if row_by_row else [(points, [1, 2, 3])]:
        optimizer.tell(*told)
    assert np.array_equal(optimizer.result().x_history, asked) and not len(optimizer.pending)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: (x, [1, 2]), "f must have as many"),
        (lambda x: (x, 1.0), "f must have as many"),
        (lambda x: (x, [1, 2, "3"]), "real numbers"),
        (lambda x: (x, [1, 2, 3], [[1]] * 2), "c must have as many"),
        (lambda x: (x, [1, 2, 3], [[1]] * 3), "no nonlinear constraint"),
        (lambda x: (x.T, [1, 2]), "each row of x must be 2"),
        (lambda x: (x * [[1], [1], [np.nan]], [1, 2, 3]), "each row of x must be 2"),
    ],
)
def test_a_bad_batch_is_refused_whole(spoil, words):
    optimizer = Optimizer(X0)
    points = optimizer.ask(3)
    with pytest.raises((TypeError, ValueError), match=words):
        optimizer.tell(*spoil(points))
    assert optimizer.result().nfev == 0
    optimizer.tell(points, bowl(points.T))
    assert finish(optimizer).success


@pytest.mark.parametrize("error", [StopIteration, LookupError])
def test_a_callback_that_ends_the_run_loses_no_point_of_the_batch(error):
    def callback(x):
        raise error

    try:
        result = solve(bowl, X0, vectorized=True, max_pending=3, callback=callback)
    except LookupError as caught:
        result = caught.result
    assert (result.nfev, result.success) == (3, False)


def test_ctrl_c_anywhere_in_a_batch_loses_nothing():
    def interrupt(frame, event, _):
        if event == "call" and "pdfo_py" in frame.f_code.co_filename and next(calls_left) == 0:
            raise KeyboardInterrupt

    for place in itertools.count(0, 3):
        optimizer, points = Optimizer(X0, maxfev=6), np.empty((0, 2))
        calls_left = itertools.count(place, -1)
        sys.setprofile(interrupt)
        try:
            points = optimizer.ask(3)
            optimizer.tell(points, bowl(points.T))
            break
        except KeyboardInterrupt:
            pass
        finally:
            sys.setprofile(None)
        if len(optimizer.pending):  # it came before `tell` had begun
            assert np.array_equal(optimizer.pending, points)
            optimizer.tell(points, bowl(points.T))
        assert len(np.unique(finish(optimizer).x_history, axis=0)) == optimizer.result().nfev == 6
    assert place > 10


def test_a_batch_outlasts_a_pickle_and_a_journal(tmp_path):
    with Optimizer(X0, journal=tmp_path / "run") as first:
        points = first.ask(3)
        first.tell(points, bowl(points.T))
    result = finish(Optimizer(X0, journal=tmp_path / "run"))
    assert len(np.unique(result.x_history, axis=0)) == result.nfev
    points = (original := Optimizer(X0)).ask(3)
    twin = pickle.loads(pickle.dumps(original))
    twin.tell(points, bowl(points.T))
    assert np.array_equal(finish(twin).x_history, result.x_history)


@pytest.mark.parametrize("k", [None, 1, 4])
def test_only_fun_is_vectorized(counted, k):
    def fun(x, shift):
        values = bowl(x) + shift
        x[:] = np.nan
        return values

    fun, below = counted(fun), counted(lambda x: x[1])
    constraint = NonlinearConstraint(below, -np.inf, 1)
    result = solve(fun, X0, 3, constraints=constraint, vectorized=True, max_pending=k)
    assert result.x == pytest.approx([1, 1], abs=1e-3) and result.fun == pytest.approx(4, abs=1e-5)
    assert np.array_equal(np.hstack(fun.points).T, result.x_history)
    assert min(k or 1, 3) <= max(x.shape[1] for x in fun.points) <= (k or 1)
    assert {x.shape for x in below.points} == {(2,)}


@pytest.mark.parametrize(
    ("constraints", "values"),
    [
        (LinkedConstraint(ub=1), lambda x: x[1]),
        (LinkedConstraint(ub=1), lambda x: x[1].tolist()),
        (LinkedConstraint(ub=[9, 1]), lambda x: x),
        (LinkedConstraint(ub=[9, 1]), lambda x: [x[0], x[1]]),
        ([LinkedConstraint(ub=9), LinkedConstraint(ub=1)], lambda x: (x, x[1])),
    ],
)
def test_linked_constraints_have_a_column_for_each_point(constraints, values):
    options = {"constraints": constraints, "vectorized": True, "max_pending": 2}
    result = solve(lambda x: (bowl(x), values(x)), X0, **options)
    assert result.x == pytest.approx([1, 1], abs=1e-3)


def test_a_nan_fails_one_column_and_an_exception_all(counted):
    def patchy(x):
        if len(fun.points) == 2:
            raise EvaluationFailed
        return np.where(x.any(axis=0), -bowl(x), np.nan)

    fun = counted(patchy)
    result = solve(fun, X0, vectorized=True, max_pending=2, maximize=True)
    assert result.nfail == 1 + fun.points[1].shape[1]
    assert result.x == pytest.approx([1, 2], abs=1e-3)


@pytest.mark.parametrize(
    ("fun", "options", "words"),
    [
        (np.sum, {}, "a number for each of the 2 column"),
        (lambda x: (bowl(x), x[0]), {}, "LinkedConstraint"),
        (lambda x: (bowl(x), 1.0), {"constraints": LinkedConstraint(ub=1)}, "c must have a column"),
        (bowl, {"constraints": LinkedConstraint(ub=1)}, r"must return \(f, c\)"),
        (bowl, {"workers": 2}, "omit workers"),
        (bowl, {"timeout": 2}, "omit workers and timeout"),
    ],
)
def test_what_vectorized_refuses(fun, options, words):
    with pytest.raises(ValueError, match=words):
        solve(fun, X0, vectorized=True, max_pending=2, **options)


def test_an_optimizer_is_not_vectorized():
    with pytest.raises(ValueError, match="an option of solve"):
        Optimizer(X0, vectorized=True)


@pytest.fixture
def endless(monkeypatch):
    """A solver that always has another point, so that only the budget ends its run."""
    numbers = itertools.count(1.0)

    def propose(search):
        return search._ledger.request(np.array([next(numbers)]), search) or propose(search)

    monkeypatch.setattr(LocalSearch, "propose", propose)
    monkeypatch.setattr(LocalSearch, "learn", lambda *_: None)


@pytest.mark.parametrize(
    ("options", "budget"),
    [
        ({}, 500),
        ({"max_pending": 8}, 500),
        ({"max_pending": 12}, 750),
        ({"max_pending": lambda: 16}, 1000),
        ({"max_pending": np.inf}, 500),
        ({"max_pending": 32, "maxfev": 70}, 70),
        ({"threads": 16}, 1000),
        ({"threads": 16, "max_pending": 4}, 500),
        ({"threads": 16, "maxfev": 70}, 70),
    ],
)
def test_the_default_budget_grows_with_the_workers(endless, options, budget):
    options = dict(options)
    with ThreadPoolExecutor(count := options.pop("threads", 1)) as threads:
        how = {"workers": threads} if count > 1 else {"vectorized": True}
        result = solve(lambda x: rosen([x[0], x[0]]), 0, **how, **options)
    assert (result.status, result.nfev) == (Status.BUDGET, budget)


def test_a_wide_run_resumes_beyond_the_serial_budget(endless, tmp_path):
    options = {"journal": tmp_path / "run", "max_pending": 16}
    solve(lambda x: x[0], 0, vectorized=True, maxfev=510, **options)
    with Optimizer(0, **options) as optimizer:
        assert optimizer.result().status == Status.RUNNING and len(optimizer.ask(5)) == 5
