"""What the function gets of steps and choices."""

import enum
import json
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint, minimize

from pdfo_py import JournalError, Optimizer, Variable, solve
from pdfo_py.variables.grids import Steps

PRICES = {"steel": 3.0, "aluminium": 1.0, "titanium": 2.0}


def part(materials=tuple(PRICES)):
    return {
        "width": Variable(2.0, 0.5, 10),
        "plies": Variable(4, 1, 12, step=1),
        "gap": Variable(0.1, 0, 1, step=0.1),
        "bar": Variable(10, choices=[20, 6, 8, 10, 12, 16]),
        "material": Variable("steel", choices=materials),
    }


def cost(x):
    sizes = (x["width"] - x["plies"] / 2) ** 2 + (x["plies"] - 7.2) ** 2 + (x["bar"] - 15) ** 2
    return sizes + 30 * (x["gap"] - 0.31) ** 2 + PRICES[x["material"]]


ANSWER = {"width": pytest.approx(3.5, abs=1e-4), "plies": 7, "gap": 0.3, "bar": 16}
ANSWER["material"] = "aluminium"


def test_the_functions_see_only_allowed_values_and_no_point_twice():
    seen, checked = [], []
    loose = NonlinearConstraint(lambda x: checked.append(x) or x["width"], None, 9)
    result = solve(lambda x: seen.append(x) or cost(x), part(), constraints=loose)
    assert result.success and result.x == ANSWER and checked == seen
    assert seen[0] == {"width": 2.0, "plies": 4, "gap": 0.1, "bar": 10, "material": "steel"}
    assert len({tuple(x.values()) for x in seen}) == len(seen) == result.nfev
    assert {tuple(map(type, x.values())) for x in seen} == {(float, int, float, int, str)}
    assert {x["gap"] for x in seen} <= {k / 10 for k in range(11)}
    assert {x["plies"] for x in seen} <= set(range(1, 13))
    materials = result.choices["material"]
    assert [materials[int(k)] for k in result.x_history[:, 4]] == [x["material"] for x in seen]
    assert np.isnan(result.jac[1:]).all() and abs(result.jac[0]) < 1e-3
    assert np.isnan(result.hess[1:]).all() and np.isnan(result.hess[:, 1:]).all()
    assert result.hess[0, 0] == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "numbers"),
    [
        ((0.0, 0.1, 0.05, 0.3), [0.1, 0.2, 0.3]),
        ((0.7, 0.1, 0.4, 0.8), [0.4, 0.5, 0.6, 0.7, 0.8]),
        ((0.0, 1 / 3, 0.0, 1.0), [0.0, 1 / 3, 2 / 3, 1.0]),
        ((0.0, np.pi / 2, 0.0, np.pi), [0.0, np.pi / 2, np.pi]),
        ((1e-9, 1e-10, 1.05e-9, 1.3e-9), [1.1e-9, 1.2e-9, 1.3e-9]),
        ((3.0, 2.0, 1e-300, 6.0), [1.0, 3.0, 5.0]),
        ((2.0, 1.0, 1e-12, 2.9999999999999996), [1.0, 2.0]),
    ],
)
def test_steps_are_rounded_once_and_keep_to_the_bounds(arguments, numbers):
    steps = Steps(*arguments)
    indices = range(steps.first, steps.last + 1)
    assert [steps.number(k) for k in indices] == numbers
    assert [steps.nearest(number) for number in numbers] == list(indices)


def test_the_function_gets_the_very_object():
    class Shape(enum.Enum):
        ROUND, SQUARE = 1, 2

    options = [None, np.sin, {"a": 1}, [1, 2], np.ones(2), Shape.SQUARE, True, 1]
    for wanted in options:
        start = {"it": Variable(None, choices=iter(options))}
        result = solve(lambda x, wanted=wanted: float(x["it"] is not wanted), start)
        assert result.success and result.x["it"] is wanted and result.nfev == len(options)
    third = Fraction(1, 3)
    assert solve(lambda x: x["it"], {"it": Variable(1, choices=[1, third])}).x["it"] is third


def test_arrays_of_discrete_variables():
    target = np.array([[1, 5], [3, -2]])
    start = {
        "k": Variable(np.zeros((2, 2)), -5, 5, step=1),
        "layup": Variable(["a", "a"], choices=["a", "b"]),
        "mixed": [Variable(1, 0, 3, step=1), 0.5],
    }

    def f(x):
        wrong = np.sum(x["layup"] != np.array(["b", "a"]))
        return np.sum((x["k"] - target) ** 2) + wrong + np.sum((x["mixed"] - 1.8) ** 2)

    x = solve(f, start).x
    assert x["k"].dtype.kind == "i" and (x["k"] == target).all() and list(x["layup"]) == ["b", "a"]
    assert x["mixed"] == pytest.approx([2, 1.8], abs=1e-4)


def test_a_list_with_choices_gives_arrays_of_objects():
    start = [Variable("steel", choices=PRICES), Variable(0, -9, 9, step=1), 1.0]

    def f(x):
        return PRICES[x[0]] + (x[1] - 2) ** 2 + x[2] ** 2

    opt = Optimizer(start)
    while not opt.done:
        points = opt.ask(3)
        opt.tell(points, [f(x) for x in points])
    for x in (opt.result().x, solve(f, start).x):
        assert list(x) == ["aluminium", 2, pytest.approx(0, abs=1e-4)]


def test_integrality_starts_from_the_rounded_point_within_the_bounds():
    def f(x):
        return (x[0] - 6.6) ** 2 + (x[1] - x[0] / 3) ** 2 + x[2]

    bounds = [(1, 12), (0.5, 10), (1.5, 3.5)]
    result = solve(f, [3.7, 2.0, 9.0], bounds=bounds, integrality=[True, False, 1])
    assert list(result.x_history[0]) == [4, 2, 3] and result.x == pytest.approx(
        [7, 7 / 3, 2], abs=1e-4
    )
    options = {"integrality": True}
    assert list(minimize(f, [4, 2, 2], method=solve, bounds=bounds, options=options).x) == [7, 2, 2]
    named = solve(lambda x: (x["n"] - 2.2) ** 2, {"n": 0.4}, integrality={"n": True})
    assert repr(named.x) == "{'n': 2}"
    plain = solve(f, [4, 2, 2], bounds=bounds)
    same = solve(f, [4, 2, 2], bounds=bounds, integrality=[False] * 3)
    assert np.array_equal(plain.x_history, same.x_history)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"integrality": [1, 0, 0]}, "integrality has 3 entries"),
        ({"integrality": [2, 0]}, "True or False"),
        ({"integrality": True, "bounds": [(0, 1), (0.2, 0.8)]}, r"x\[1\] no value"),
        ({"integrality": [0, 1], "classical": True}, r"classical=True .* x\[1\]"),
    ],
)
def test_bad_integrality(more, words):
    with pytest.raises(ValueError, match=words):
        solve(lambda x: pytest.fail("evaluated"), [0.0, 0.5], **more)


def test_a_point_that_is_not_allowed_is_never_the_answer():
    start = {"n": Variable(0, -9, 9, step=1)}
    stored = [{"n": 2.4}, {"n": 3}], [0.0, 0.36]
    assert solve(lambda x: (x["n"] - 2.4) ** 2, start, warm_start=stored).x == {"n": 2}
    opt = Optimizer(start)
    opt.tell({"n": 2.4}, 0.0)
    while not opt.done:
        opt.tell(x := opt.ask(), (x["n"] - 2.4) ** 2)
    assert opt.result().x == {"n": 2} and opt.result().success


def test_told_points_are_not_confused():
    opt = Optimizer({"n": Variable(10**7, step=1), "gap": Variable(0.3, step=0.1)})
    x = opt.ask()
    opt.tell(x | {"n": 10**7 + 1}, 2.0)
    assert opt.pending == [x]
    opt.tell(x | {"gap": np.float32(0.3)}, 1.0)
    assert opt.pending == [] and opt.result().x == x
    with pytest.raises(ValueError, match="'tin' is not among the choices of material"):
        Optimizer(part()).tell(ANSWER | {"width": 1.0, "material": "tin"}, 1.0)


def test_a_journal_resumes_with_the_same_points_and_holds_the_choices(tmp_path):
    path, whole, calls = tmp_path / "run.jsonl", solve(cost, part()), []
    for budget in (3, 25, whole.nfev - 4, None):
        result = solve(lambda x: calls.append(x) or cost(x), part(), journal=path, maxfev=budget)
    assert np.array_equal(result.x_history, whole.x_history) and len(calls) == whole.nfev
    assert result.success and result.changes == whole.changes
    about = json.loads(path.read_text(encoding="utf-8").splitlines()[0])["about"]
    assert about["choices"] == {"material": list(PRICES)}
    reordered = part(sorted(PRICES))
    with pytest.raises(JournalError, match="choices"):
        solve(cost, reordered, journal=path)
    for source in (path, whole):
        again = solve(cost, reordered, warm_start=source)
        assert again.success and again.x == ANSWER and again.nfev < whole.nfev


def test_choices_that_json_cannot_hold_resume_too(tmp_path):
    start = {"wave": Variable(np.sin, choices=[np.sin, np.cos, lambda t: t, (1, 2)])}

    def f(x):
        return x["wave"](2.0) if callable(x["wave"]) else 5.0

    solve(f, start, journal=(path := tmp_path / "run.jsonl"), maxfev=2)
    result = solve(f, start, journal=path)
    assert result.x["wave"] is np.cos and (result.nreplayed, result.nfev) == (2, 4)


def test_a_journal_of_other_steps_gives_only_its_allowed_points(tmp_path):
    def f(x):
        return (x["n"] - 5) ** 2

    solve(f, {"n": Variable(0, 0, 20, step=1)}, journal=(path := tmp_path / "run.jsonl"))
    result = solve(f, {"n": Variable(0, 0, 20, step=3)}, journal=path)
    assert result.success and result.x == {"n": 6}


def test_a_pickle_goes_on_with_the_same_points():
    start = part() | {"rule": Variable(abs, choices=[abs, lambda t: t + 1])}

    def run(copies):
        opt = Optimizer(start)
        while not opt.done:
            x = opt.ask()
            if opt.result().nfev in copies:
                opt = pickle.loads(pickle.dumps(opt))
                (x,) = opt.pending
            opt.tell(x, x["rule"](cost(x)))
        return opt.result()

    assert np.array_equal(run({0, 9, 40}).x_history, run(()).x_history)


def test_a_stored_pickle_with_named_and_discrete_variables_opens():
    opt = pickle.loads((Path(__file__).parent / "data" / "format-2.pickle").read_bytes())
    result = opt.result()
    assert result.names == ["n", "alloy", "c", "w[0]", "w[1]"] and result.nfev == 2
    assert (result.x["n"], result.x["alloy"], list(result.x["w"])) == (7, "brass", [0.5, 0.25])
    assert [type(x["n"]) for x in opt.pending] == [int]
