"""A global search over whole numbers and choices."""

import itertools

import numpy as np
from pytest import approx
from scipy.optimize import LinearConstraint

from pdfo_py import Variable, solve
from tests.multistart.landscapes import LOWER_WELL, are_distinct, two_wells


def test_whole_and_continuous_variables():
    def fun(p):
        assert type(p["k"]) is int
        return two_wells(np.array([p["k"] / 20])) + two_wells(np.array([p["x"]]))

    start = {"k": Variable(20, -40, 40, step=1), "x": Variable(1.0, -2, 2)}
    result = solve(fun, start, seek_global=True)
    assert result.success and result.x == {"k": -21, "x": approx(LOWER_WELL, abs=1e-5)}
    assert are_distinct(result.x_history) and len(result.minima) <= 4


def test_a_finite_space_ends_when_it_is_used_up():
    table = np.random.default_rng(0).normal(size=(3, 5))
    start = {"metal": Variable("a", choices=["a", "b", "c"]), "k": Variable(0, 0, 4, step=1)}
    result = solve(
        lambda p: table["abc".index(p["metal"]), p["k"]], start, seek_global=True, maxfev=500
    )
    assert result.success and result.fun == table.min() and result.nfev <= table.size


def test_a_linear_equality_over_whole_numbers_holds_at_every_sample():
    def fun(x):
        return np.cos(x @ [1.3, 2.9, 0.7]) + 0.01 * x[0]

    total = LinearConstraint([1, 1, 1], 8, 8)
    result = solve(
        fun, [2, 3, 3], bounds=[(0, 8)] * 3, constraints=total, integrality=True, seek_global=True
    )
    allowed = [np.array(x) for x in itertools.product(range(9), repeat=3) if sum(x) == 8]
    assert result.success and result.fun == min(map(fun, allowed))
    assert (result.x_history.sum(axis=1) == 8).all() and (result.x_history % 1 == 0).all()


def test_starts_are_moved_to_allowed_values():
    result = solve(
        lambda x: two_wells(x / 20), [20], bounds=[(-40, 40)], integrality=True, starts=[-17.4]
    )
    assert result.x_history[:2].tolist() == [[20], [-17]] and result.x.tolist() == [-21]
