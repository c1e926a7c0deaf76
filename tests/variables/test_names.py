"""Variables with names: dicts at every place where the user meets a point."""

import copy
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from pdfo_py import JournalError, LinkedConstraint, Optimizer, Variable, least_squares, solve

TARGET = np.array([[1.0, 2.0], [3.0, 4.0]])
START = {"angle": 30.0, "width": Variable(2.0, 0.5, 10), "gains": np.ones((2, 2))}


def bowl(x):
    return (x["angle"] - 45) ** 2 + x["width"] ** 2 + np.sum((x["gains"] - TARGET) ** 2)


def pair(x):
    return (x["a"] - 1) ** 2 + (x["b"] - 2) ** 2


def test_a_dict_asks_for_the_same_points_as_its_vector():
    result = solve(bowl, START)
    bounds = Bounds([-np.inf, 0.5, *[-np.inf] * 4], [np.inf, 10, *[np.inf] * 4])
    plain = solve(
        lambda v: bowl({"angle": v[0], "width": v[1], "gains": v[2:].reshape(2, 2)}),
        [30, 2, 1, 1, 1, 1],
        bounds=bounds,
    )
    assert np.array_equal(result.x_history, plain.x_history)
    assert result.names[:4] == ["angle", "width", "gains[0,0]", "gains[0,1]"]
    assert plain.names[:2] == ["x[0]", "x[1]"] and "x_vector" not in plain
    assert type(result.x["angle"]) is float and result.x["width"] == 0.5
    assert np.allclose(result.x["gains"], TARGET, atol=1e-4)
    assert np.array_equal(result.x_vector, plain.x) and result.hess.shape == (6, 6)
    assert result.sensitivities(1.0)[0] == pytest.approx(2.0, rel=0.1)
    assert ["width", "0.5"] in [line.split()[:2] for line in repr(result).splitlines()]


def test_a_list_of_variables_keeps_arrays():
    result = solve(lambda x: x @ x, [Variable(2.0, 1, 5), 3.0])
    assert result.x.dtype == float and np.allclose(result.x, [1, 0], atol=1e-5)


@pytest.mark.parametrize("cheap", [False, True])
def test_constraints_and_callbacks_get_dicts(cheap):
    seen = []
    constraints = [
        NonlinearConstraint(lambda x: x["b"] ** 2, None, 1, jac=lambda x: [0, 2 * x["b"]]),
        {"type": "ineq", "fun": lambda x, most: most - x["a"], "args": (5,)},
        LinearConstraint([1, 0], ub=0.5),
    ]
    start = {"a": 0.0, "b": 0.0}
    result = solve(
        pair, start, constraints=constraints, callback=seen.append, cheap_constraints=cheap
    )
    assert result.x == pytest.approx({"a": 0.5, "b": 1.0}, abs=1e-5) and seen[-1] == result.x
    solve(pair, start, callback=lambda intermediate_result: seen.append(intermediate_result.x))
    assert seen[-1] == pytest.approx({"a": 1, "b": 2}, abs=1e-4)


def test_linked_constraints_aggregates_and_fits():
    start = {"a": 0.0, "b": 0.0}
    linked = solve(lambda x: (pair(x), x["b"]), start, constraints=LinkedConstraint(ub=1))
    assert linked.x == pytest.approx({"a": 1, "b": 1}, abs=1e-4)
    formula = solve(
        lambda x: [x["a"] - 1], start, aggregate=lambda r, x: r[0] ** 2 + (x["b"] - 2) ** 2
    )
    assert formula.x == pytest.approx({"a": 1, "b": 2}, abs=1e-3)
    t = np.arange(5.0)
    fit = least_squares(lambda p: p["a"] * t - 2 * t + np.cos(t), start, bounds={"a": (0, 9)})
    assert fit.x["a"] == pytest.approx(2 - t @ np.cos(t) / (t @ t))
    assert "The data do not determine b." in fit.message and np.isfinite(fit.stderr[0])


def test_messages_name_the_variables():
    assert "does not determine idle" in solve(lambda x: x["a"] ** 2, {"a": 1, "idle": 1}).message
    conflict = solve(
        pair, {"a": 0.0, "b": Variable(0.0, 0, 1)}, constraints=LinearConstraint([0, 1], lb=2)
    )
    assert "the bounds of variables b" in conflict.message


def test_vectorized_entries_have_one_more_axis():
    def batch(x):
        assert x["gains"].shape == (2, 2, len(x["angle"]))
        misses = x["gains"] - TARGET[..., None]
        return (x["angle"] - 45) ** 2 + x["width"] ** 2 + np.sum(misses**2, axis=(0, 1))

    assert solve(batch, START, vectorized=True, max_pending=4).fun == pytest.approx(0.25)


def test_workers_get_dicts():
    with ThreadPoolExecutor(3) as threads:
        assert solve(bowl, START, workers=threads).fun == pytest.approx(0.25)
    assert solve(lambda x: x["a"] ** 2, {"a": 1.0}, workers=2, maxfev=4).nfail == 0


def test_ask_and_tell():
    opt = Optimizer({"a": 0.0, "b": 0.0})
    first = opt.ask()
    assert first == {"a": 0.0, "b": 0.0} and opt.pending == [first]
    value = pair(first)
    first.clear()  # as a function may do that pops its arguments
    opt.tell(first, value)
    points = opt.ask(2)
    opt = pickle.loads(pickle.dumps(opt))
    opt.tell([dict(reversed(x.items())) for x in points], [pair(x) for x in points])
    assert opt.pending == [] and opt.result().nfev == 3
    for wrong, words in [
        ({"a": 1}, "lacks the variable 'b'"),
        ({"a": 1, "b": 2, "c": 3}, "'c', which is not a variable"),
        ({"a": 1, "b": "2"}, "b must be a finite number"),
    ]:
        with pytest.raises(ValueError, match=words):
            opt.tell(wrong, 1.0)
    opt = copy.deepcopy(opt)
    while not opt.done:
        opt.tell(x := opt.ask(), pair(x))
    assert opt.result().x == pytest.approx({"a": 1, "b": 2}, abs=1e-4)


def test_the_journal_keeps_the_names(tmp_path):
    path, start = tmp_path / "run.jsonl", {"a": 0.0, "b": 0.0}
    solve(pair, start, journal=path, maxfev=5)
    assert json.loads(path.read_text().splitlines()[0])["about"] == {"names": ["a", "b"]}
    assert solve(pair, start, journal=path).nreplayed == 5
    with pytest.raises(JournalError, match="names"):
        solve(pair, {"b": 0.0, "a": 0.0}, journal=path)


def test_a_warm_start_goes_by_the_names(tmp_path):
    first = solve(pair, {"a": 0.0, "b": 0.0}, journal=(path := tmp_path / "run.jsonl"))
    for source in (first, path, ([first.x], [first.fun])):
        again = solve(pair, {"b": 0.0, "a": 0.0}, warm_start=source, maxfev=1)
        assert again.x == first.x
    with pytest.raises(ValueError, match="warm_start has the variables"):
        solve(pair, {"a": 0.0, "c": 0.0}, warm_start=first)


def test_the_plot_has_the_names():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure = solve(pair, {"a": 0.0, "b": 0.0}).plot()
    assert ("a", "b") in [(axes.get_xlabel(), axes.get_ylabel()) for axes in figure.axes]
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("entry", "more", "words"),
    [
        (Variable(7, choices=[6, 8]), {}, "not among its choices"),
        (Variable("tin", choices=["steel"]), {}, "not among its choices"),
        (Variable(True, choices=[0, 1]), {}, "not among its choices"),
        (Variable("a", choices="abc"), {}, "must be a list"),
        (Variable("a", choices=["a", "b", "a"]), {}, "twice"),
        (Variable("a", 0, 1, choices=["a", "b"]), {}, "no order"),
        (Variable(1, choices=[]), {}, "no choices"),
        (Variable(1, choices=[1, np.nan]), {}, "finite"),
        (Variable(1, step=1, choices=[1, 2]), {}, "not both"),
        (Variable(1, step=0), {}, "positive"),
        (Variable(1, step=-1), {}, "positive"),
        (Variable(1, step=1e-20), {}, "rounding"),
        (Variable(0, 0.2, 0.8, step=1), {}, "no value"),
        (Variable(1, 0, 5, log=True), {}, "must be positive"),
        (Variable(-1, log=True), {}, "must be positive"),
        (Variable(1, log=True), {"bounds": [(0, 5)]}, "must be positive"),
        (Variable("a", choices=["a"], log=True), {}, "not numbers"),
        (Variable(1, log="yes"), {}, "True or False"),
        (Variable(1, 0, 5), {"bounds": [(0, 5)]}, "given twice"),
        (Variable(1, upper=5), {"bounds": {"wall": (0, None)}}, "given twice"),
        (Variable(1, 5, 0), {}, "no value"),
        (Variable(1, step=0.5), {"integrality": True}, "integrality must be False"),
        (Variable([1, 2], [0, 0, 0]), {}, "shape"),
        (np.nan, {}, "finite"),
        ("steel", {}, "needs choices"),
        ({"inner": 1.0}, {}, "not a dict"),
    ],
)
def test_errors_name_the_variable(entry, more, words):
    with pytest.raises((ValueError, TypeError), match=words) as caught:
        solve(lambda x: pytest.fail("evaluated"), {"wall": entry}, **more)
    assert "wall" in str(caught.value)
