from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from pdfo_py.preprocessing import LinkedConstraint, NonlinearRows, read_problem

INF = np.inf


@pytest.mark.parametrize(
    "x0",
    [[1, 2], (1.0, 2.0), np.float32([1, 2]), np.uint8([1, 2]), [[1], [2]], [Fraction(1), 2]],
)
def test_any_real_vector_is_a_start(x0):
    start = read_problem(x0, None, ()).x0
    assert start.dtype == np.float64
    assert start.tolist() == [1.0, 2.0]


def test_a_scalar_is_a_start():
    assert read_problem(3, None, ()).x0.tolist() == [3.0]


@pytest.mark.parametrize(
    "x0", [[], [1, np.nan], [INF], "12", ["1"], [1j], [[1, 2], [3, 4]], [1, [2, 3]], None]
)
def test_a_bad_start_is_named(x0):
    with pytest.raises((TypeError, ValueError), match="x0"):
        read_problem(x0, None, ())


@pytest.mark.parametrize(
    ("bounds", "lower", "upper"),
    [
        ([(0, None), (None, 2), (-1, 1)], [0, -INF, -1], [INF, 2, 1]),
        (np.array([[0, 1], [2, 3], [4, 5]]), [0, 2, 4], [1, 3, 5]),
        (zip([0, 2, 4], [1, 3, 5], strict=True), [0, 2, 4], [1, 3, 5]),
        (Bounds(0, [1, 2, 3], keep_feasible=True), [0, 0, 0], [1, 2, 3]),
        ([(0, 1)], [0, 0, 0], [1, 1, 1]),
        ([], [-INF] * 3, [INF] * 3),
    ],
)
def test_bounds_as_scipy_takes_them(bounds, lower, upper):
    problem = read_problem([0, 0, 0], bounds, ())
    assert (problem.lower.tolist(), problem.upper.tolist()) == (lower, upper)


@pytest.mark.parametrize(
    "bounds",
    [[(0, 1)] * 2, ([0, 0, 0], [1, 1, 1]), [(0, np.nan)] * 3, Bounds([0, 0], 1), 5, [(0, 1), (0,)]],
)
def test_bad_bounds_are_named(bounds):
    with pytest.raises((TypeError, ValueError), match="bounds"):
        read_problem([0, 0, 0], bounds, ())


@pytest.mark.parametrize(
    "constraint",
    [
        LinearConstraint([1, 2, 3], 0, 1),
        LinearConstraint([1, np.nan], 0, 1),
        NonlinearConstraint(sum, [0, 0], [1, 1, 1]),
        NonlinearConstraint(3, 0, 1),
        LinkedConstraint(np.nan, 1),
        {"type": "less", "fun": sum},
        {"type": "eq"},
        {"type": "eq", "fun": sum, "arg": 1},
        sum,
    ],
)
def test_a_bad_constraint_is_named_by_its_place(constraint):
    with pytest.raises((TypeError, ValueError), match=r"constraints\[1\]"):
        read_problem([0, 0], None, [LinearConstraint([1, 1], 0, 1), constraint])


def test_linear_rows_are_joined_and_given_back_in_order():
    constraints = [
        LinearConstraint(sparse.csr_array([[1, 0], [0, 2]]), 0, [1, 2]),
        {"type": "ineq", "fun": sum},
        LinearConstraint([3, 4], ub=5),
    ]
    problem = read_problem([0, 0], None, constraints)
    assert problem.linear.matrix.tolist() == [[1, 0], [0, 2], [3, 4]]
    assert problem.linear.lower.tolist() == [0, 0, -INF]
    parts = problem.as_given(np.array([1.0, 2.0, 3.0]), [np.array([7.0, 8.0])])
    assert [part.tolist() for part in parts] == [[1, 2], [7, 8], [3]]


def test_the_length_of_a_constraint_is_learnt_from_its_first_values():
    constraints = [NonlinearConstraint(sum, 0, INF), LinkedConstraint(ub=1)]
    rows = NonlinearRows(read_problem(0, None, constraints).nonlinear)
    failed, one = np.array([np.nan]), np.array([3.0])
    assert rows.stack([failed, one]) is None
    values = rows.stack([np.array([-2.0, INF]), one])
    with np.errstate(invalid="ignore"):
        assert rows.violations(values).tolist() == [2, 0, 2]
    np.testing.assert_equal(rows.stack([failed, one]), [np.nan, np.nan, 3])
    with pytest.raises(ValueError, match=r"constraints\[0\] has 3 values where 2"):
        rows.stack([np.zeros(3), one])
