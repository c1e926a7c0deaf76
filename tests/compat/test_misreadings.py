"""Input that can be read, but not as it was meant, never passes in silence."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import Bounds, NonlinearConstraint

from pdfo_py import LinkedConstraint, Optimizer, pdfo, solve

pytestmark = pytest.mark.filterwarnings("error")

INF = np.inf
MARGIN = r"2 - x\[0\]"


def bowl(x):
    return (x[0] - 3) ** 2 + (x[1] - 3) ** 2


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "ineq", "fun": lambda x: x[0] < 2},
        {"type": "ineq", "fun": lambda x: bool(x[0] > 2)},
        {"type": "ineq", "fun": lambda x: x < 2},
        {"type": "ineq", "fun": lambda x: [2.5 - x[1], x[0] < 2]},
        {"type": "ineq", "fun": lambda x: (x < 2, x + 0.5)},
        NonlinearConstraint(lambda x: x[0] < 2, 0, 1),
        NonlinearConstraint(lambda x: x[0] < 2, -INF, 5),
        NonlinearConstraint(lambda x: x < 2, [1, 0], INF),
    ],
)
@pytest.mark.parametrize("options", [{}, {"cheap_constraints": True}, {"catch": Exception}])
def test_true_or_false_is_an_error_where_both_meet_the_limits(constraint, options):
    for call in (solve, pdfo):
        with pytest.raises(ValueError, match=rf"constraints\[0\] gave True or False.*{MARGIN}"):
            call(bowl, [0, 0], constraints=[constraint], options=options)


def test_so_it_is_in_linked_values():
    with pytest.raises(ValueError, match=MARGIN):
        solve(lambda x: (bowl(x), x[0] < 2), [0, 0], constraints=LinkedConstraint(lb=0))
    optimizer = Optimizer([0, 0], constraints=[LinkedConstraint([2, 2]), LinkedConstraint(0)])
    x = optimizer.ask()
    for c in ([[2, 3], True], [2, 3, True]):
        with pytest.raises(ValueError, match=rf"constraints\[1\].*{MARGIN}"):
            optimizer.tell(x, 1.0, c)
    optimizer.tell(x, 1.0, [True, 3, 1])
    assert optimizer.result().maxcv == 1


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "eq", "fun": lambda x: x[0] > 9},
        {"type": "ineq", "fun": lambda x: [0, 1]},
        NonlinearConstraint(lambda x: x[0] < 9, 1, 1),
        NonlinearConstraint(lambda x: [9 - x[0], x[0] < 9], [0, 0.5], INF),
        NonlinearConstraint(lambda x: [9 - x[0], x[0] < 2], [0, -INF], INF),  # only to be recorded
    ],
)
def test_true_or_false_is_taken_where_it_is_not_misread(constraint):
    assert solve(bowl, [0, 0], constraints=constraint, maxfev=3).maxcv == 0


@pytest.mark.parametrize(
    ("bounds", "x0"),
    [
        (([0, 0], [5, 5]), [1, 1]),
        (([0, 0], [5, 5]), [7, 7]),
        ([(0, 0), (5, 5)], [0, 0]),
        (np.array([[0, 0], [5, 5]]), [1, 1]),
        (((0, 0), (5, 9)), [1, 6]),
        (([0, 0], [INF, INF]), [1, 1]),
        (([None, None], [5, 5]), [1, 1]),
        (([-1, -2], [1, 2]), [0, 0]),
        ((np.array([0, 1]), np.array([5, 6])), [2, 2]),
    ],
)
def test_lower_bounds_and_then_upper_ones_draw_a_warning(bounds, x0):
    with pytest.warns(RuntimeWarning, match=r"pair for each variable: .* write Bounds\(\["):
        assert len(Optimizer(x0, bounds=bounds).result().warnings) == 1


def test_the_warning_names_both_readings_and_pairs_are_still_pairs():
    both = r"0 <= x\[0\] <= 0 and 5 <= x\[1\] <= 5.*Bounds\(\[0, 0\], \[5, 5\]\)"
    for call in (solve, pdfo):
        with pytest.warns(RuntimeWarning, match=both):
            assert call(bowl, [1, 1], bounds=([0, 0], [5, 5])).x == approx([0, 5])


@pytest.mark.parametrize(
    ("bounds", "x0"),
    [
        (([0, 0], [5, 5]), [0, 5]),
        (([0, 0], [5, 9]), [0, 6]),
        (([0, 5], [0, 5]), [7, 7]),
        ([(0, 1), (2, 3)], [1, 1]),
        ([[0, 1], [2, 3]], [1, 1]),
        ([(1, 1), (2, 5)], [1.5, 3]),
        ([(5, 5), (0, 0)], [1, 1]),
        (Bounds([0, 5], [0, 5]), [1, 1]),
    ],
)
def test_pairs_that_make_sense_draw_none(bounds, x0):
    assert Optimizer(x0, bounds=bounds).result().warnings == []
