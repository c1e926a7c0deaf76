"""The arithmetic of profiles, on tables worked out on paper."""

import numpy as np
import pytest
from numpy import inf

from pdfo_py.profiles import scores

# Three solvers on four problems, of which none solves the last.
COSTS = np.array([[10, 20, 40], [30, 15, inf], [8, 8, 16], [inf, inf, inf]])
SIZES = np.array([1.0, 2.0, 3.0, 4.0])


def profiles(measures):
    return [dict(zip(*scores.profile(column), strict=True)) for column in measures.T]


def test_performance_profile():
    assert profiles(scores.performance_ratios(COSTS)) == [
        {1: 0.5, 2: 0.75},
        {1: 0.5, 2: 0.75},
        {2: 0.25, 4: 0.5},
    ]


def test_data_profile():
    assert profiles(scores.simplex_gradients(COSTS, SIZES)) == [
        {2: 0.25, 5: 0.5, 10: 0.75},
        {2: 0.25, 5: 0.5, 10: 0.75},
        {4: 0.25, 20: 0.5},
    ]


def test_cost_charges_twice_the_budget_for_an_unsolved_problem():
    # The third solver's ratios are 4, (2 * 60 * 2) / 30 = 8, 2 and 1.
    assert scores.relative_cost(COSTS, SIZES, 60, 0) == pytest.approx([1, 1, 64**0.25])


def test_cost_counts_at_least_a_simplex():
    assert scores.relative_cost(np.array([[8.0, 1.0]]), np.array([3.0]), 100, 0)[1] == (
        pytest.approx(0.5)
    )


def test_speedup_is_over_the_problems_that_both_solve():
    assert scores.speedup(COSTS[:, 2], COSTS[:, 0]) == pytest.approx(8**0.5)


@pytest.mark.parametrize(
    ("start", "feasible", "least", "expected"),
    [
        (110, True, 10, 20),
        (-90, False, 10, 20),  # An infeasible start may lie below f*,
        (200, False, 200, 200.2),  # or at it.
        (np.nan, True, 10, 11),
        (110, True, inf, -inf),  # No solver found a feasible point.
    ],
)
def test_threshold(start, feasible, least, expected):
    assert scores.threshold(start, feasible, least, 0.1) == pytest.approx(expected)


def test_cost_to_reach():
    reached = [scores.cost_to_reach([1, 4, 9], [7.0, 3.0, 2.0], level) for level in (8, 3, 2.5, 1)]
    assert reached == [1, 4, 9, inf]
