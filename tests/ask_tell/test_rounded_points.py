"""Points that come back rounded, and what an Optimizer says when it waits for a value."""

import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen

from pdfo_py import Optimizer, Status, read_journal

X0 = [0.3, 0.7]


def with_format(spec):
    return lambda x: [float(format(number, spec)) for number in x]


ROUNDINGS = {
    "spreadsheet": with_format(".15g"),
    "pandas": with_format(".10f"),
    "six digits": with_format(".6g"),
    "six decimals": with_format("f"),
    "single": lambda x: x.astype(np.float32),
    "single as text": lambda x: [float(str(number)) for number in x.astype(np.float32)],
    "other units": lambda x: x * 25.4 / 25.4,
}
each_rounding = pytest.mark.parametrize("rounded", ROUNDINGS.values(), ids=ROUNDINGS)


def bowl(x):
    return (x[0] - 1 / 3) ** 2 + 3 * (x[1] + 2 / 7) ** 2 + (x[0] - 1 / 3) * (x[1] + 2 / 7)


def finish(optimizer, rounded, fun=bowl, width=1, steps=2000):
    """Return the points that were evaluated. Those of a batch are told in reverse."""
    evaluated = []
    while not optimizer.done and len(evaluated) < steps:
        points = optimizer.ask(width)
        assert len(points), "the run is stuck"
        for x in map(rounded, points[::-1]):
            evaluated.append(np.array(x, dtype=float))
            optimizer.tell(x, fun(evaluated[-1]))
        assert not len(optimizer.pending)
    return evaluated


@each_rounding
@pytest.mark.parametrize("width", [1, 5])
def test_the_run_ends_and_keeps_the_points_that_were_evaluated(rounded, width):
    evaluated = finish(optimizer := Optimizer(X0), rounded, width=width)
    result = optimizer.result()
    assert result.success and result.x == pytest.approx([1 / 3, -2 / 7], abs=1e-4)
    assert np.array_equal(result.x_history, evaluated) and result.fun == bowl(result.x)


@pytest.mark.parametrize("unit", [1e-9, 1e-5, 1e7])
def test_digits_are_recognised_in_any_unit(unit):
    optimizer = Optimizer(np.multiply(X0, unit))
    finish(optimizer, ROUNDINGS["six digits"], lambda x: bowl(x / unit))
    assert optimizer.result().x / unit == pytest.approx([1 / 3, -2 / 7], abs=1e-4)


@pytest.mark.parametrize(
    ("x0", "other"),
    [
        ([1 / 3, 2.0], [0.3333, 2.0]),
        ([1 / 3, 2.0], [1 / 3, 2.0001]),
        ([2.3e-9, 1e-12], [2e-9, 0.0]),
        ([0.0, 0.0], [0.0, 1e-5]),
    ],
)
def test_a_point_that_differs_by_more_is_another_point(x0, other):
    optimizer = Optimizer(x0)
    optimizer.ask()
    optimizer.tell(other, 1.0)
    assert optimizer.pending.tolist() == [x0]


def test_a_second_value_at_a_known_point_is_not_taken_for_its_pending_neighbour():
    optimizer = Optimizer([np.pi / 7, np.e / 7], radius_init=1e-8)
    start, neighbour = optimizer.ask(2).tolist()
    for value in (1.0, 1.1):
        optimizer.tell(start, value)
    assert optimizer.pending.tolist() == [neighbour]


@pytest.mark.parametrize(
    ("problem", "answer"),
    [
        ({"bounds": [(1e4 / 9, 2e3), (0, 2e4 / 3)]}, [1e4 / 9, 2e4 / 3]),
        ({"constraints": LinearConstraint([1, 1], 1e4 / 3, 1e4 / 3)}, [-1e4 / 3, 2e4 / 3]),
    ],
)
def test_rounding_across_a_limit_does_not_make_a_point_infeasible(problem, answer):
    optimizer = Optimizer([1500.0, 1500.0], **problem)
    finish(optimizer, ROUNDINGS["six digits"], lambda x: x[0] ** 2 + (x[1] - 1e4) ** 2)
    result = optimizer.result()
    assert result.success and result.x == pytest.approx(answer, rel=1e-3)
    assert 1e-6 < result.maxcv < 1e-2 and "within rounding errors" in result.message


def test_a_point_that_was_rounded_in_place_is_not_taken_for_the_one_that_it_has_become():
    optimizer = Optimizer([1.0, 1.0])
    first, second = optimizer.ask(), optimizer.ask()
    asked = [second.tolist(), first.tolist()]
    second[:] = first
    optimizer.tell(second, 1.0)
    optimizer.tell(first, 2.0)
    assert optimizer.result().x_history.tolist() == asked


def test_a_function_may_round_its_point_in_place():
    optimizer = Optimizer([1.0, 1.0])
    while not optimizer.done:
        points = [x for x in (optimizer.ask(), optimizer.ask()) if x is not None]
        assert points, "the run is stuck"
        for x in reversed(points):
            x[:] = x.round(1)
            optimizer.tell(x, rosen(x - 1))


def test_a_journal_and_a_pickle_replay_rounded_points(tmp_path):
    rounded, path = ROUNDINGS["six digits"], tmp_path / "run.jsonl"
    whole = finish(Optimizer(X0), rounded)
    with Optimizer(X0, journal=path) as first:
        evaluated = finish(first, rounded, steps=9)
    with Optimizer(X0, journal=path) as second:
        evaluated += finish(second, rounded, steps=4)
    evaluated += finish(third := pickle.loads(pickle.dumps(second)), rounded)
    assert np.array_equal(evaluated, whole) and third.result().changes == []
    assert np.array_equal([entry.x for entry in read_journal(path)], whole)


def test_a_point_may_come_back_rounded_to_the_next_process(tmp_path):
    """Each day a script tells yesterday's point from a spreadsheet, and asks for the next."""
    rounded, x = ROUNDINGS["six digits"], None
    for expected in finish(Optimizer([1 / 7, 0.7]), rounded):
        with Optimizer([1 / 7, 0.7], journal=tmp_path / "run.jsonl") as optimizer:
            if x is not None:
                optimizer.tell(x, bowl(x))
            x = rounded(optimizer.ask())
        assert x == expected.tolist()


@pytest.mark.parametrize("options", [{}, {"max_pending": 2}, {"maxfev": 2}])
def test_an_optimizer_says_when_only_pending_points_hold_it_up(options):
    optimizer = Optimizer(X0, **options)
    optimizer.ask()
    assert repr(optimizer) == "<Optimizer: 0 told, 1 pending; running>"
    assert "pending" not in optimizer.result().message
    while optimizer.ask() is not None:
        pass
    count, result = len(optimizer.pending), optimizer.result()
    assert result.status == Status.RUNNING and f"one of the {count} pending" in result.message
    assert f"{count} pending; ask() has no point to give" in repr(optimizer)
    optimizer.tell(optimizer.pending, bowl(optimizer.pending.T))
    assert "ask()" not in repr(optimizer) + optimizer.result().message
