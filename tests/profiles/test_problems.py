import numpy as np
import pytest
from scipy.optimize import Bounds, minimize

from pdfo_py.profiles import Problem, hock_schittkowski, more_wild, select_problems

# f(x0) in the data that Moré and Wild published with their paper.
PUBLISHED_STARTING_VALUES = """
7.20000e+01 1.12500e+03 1.16542e+07 1.16859e+09 4.98920e+06 5.00936e+08 2.42000e+01
1.79577e+06 2.50000e+03 1.06000e+04 2.15000e+02 1.61540e+06 4.00500e+02 1.54575e+08
4.16817e+01 1.30623e+03 5.31317e-03 1.69361e+09 1.64308e+01 2.32337e+06 2.69042e+01
8.15888e+06 7.36782e+01 2.05938e+07 1.03115e+03 4.17131e+03 7.92669e+06 3.08106e+11
4.64282e-02 3.37706e-02 3.86177e-02 2.88830e-02 3.37633e-02 2.67406e-02 2.73248e+02
1.61741e+01 2.09342e+00 1.99685e+02 9.04000e+02 1.35600e+03 1.58200e+03 1.80800e+03
5.65000e+01 7.05625e+01 9.86875e+01 2.53908e+09 6.87380e+12 3.36796e+09 3.73513e+09
3.99107e+09 1.13001e+13 9.38567e+00 3.36582e+10
"""


def test_more_wild_starts_at_the_published_values():
    problems = more_wild()
    expected = [float(word) for word in PUBLISHED_STARTING_VALUES.split()]
    assert len({p.name for p in problems}) == 53
    assert [p.fun(p.x0) for p in problems] == pytest.approx(expected, rel=5e-6)


@pytest.mark.parametrize(
    ("name", "minimum"),  # From Moré, Garbow and Hillstrom.
    [
        ("bard-3", 8.21487e-3),
        ("kowalik-osborne-4", 3.07505e-4),
        ("watson-6", 2.28767e-3),
        ("brown-dennis-4", 85822.2),
        ("chebyquad-8", 3.51687e-3),
        ("osborne-2-11", 4.01377e-2),
    ],
)
def test_more_wild_has_the_published_minima(name, minimum):
    (problem,) = [p for p in more_wild() if p.name == name]
    assert minimize(problem.fun, problem.x0, tol=1e-8).fun == pytest.approx(minimum, rel=1e-4)


@pytest.mark.parametrize("problem", hock_schittkowski(), ids=lambda p: p.name)
def test_hock_schittkowski_has_its_published_optimum(problem):
    optimum = pytest.approx(problem.optimum, rel=2e-6, abs=1e-9)
    assert problem.fun(problem.solution) == optimum
    assert problem.violation(problem.solution) < 2e-3  # The solutions are printed to 7 digits.
    polished = minimize(
        problem.fun,
        problem.solution,
        method="SLSQP",
        bounds=problem.bounds,
        constraints=problem.constraints,
        tol=1e-12,
    )
    assert polished.fun == optimum
    assert problem.violation(polished.x) < 1e-5


APPLIED = {problem.name: problem for problem in select_problems("applied")}


@pytest.mark.parametrize("name", [name for name in APPLIED if name != "influenza"])
def test_an_applied_problem_has_a_minimum_at_its_solution(name):
    problem = APPLIED[name]
    optimum, units = pytest.approx(problem.optimum, rel=1e-5, abs=1e-12), problem.solution
    assert problem.fun(units) == optimum and problem.violation(units) < 1e-5
    assert problem.optimum < problem.fun(problem.x0) < np.inf
    polished = minimize(
        lambda y: problem.fun(units * y) / (abs(problem.optimum) or 1.0),
        np.full(problem.n, 0.999).clip(problem.lower / units),
        method="SLSQP",
        jac="3-point",
        bounds=Bounds(problem.lower / units, problem.upper / units),
        constraints=[
            {"type": "ineq", "fun": lambda y, c=c: c.fun(units * y)} for c in problem.constraints
        ],
        tol=1e-10,
    )
    assert problem.fun(units * polished.x) == pytest.approx(problem.optimum, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("pinene", 19.87),
        ("theophylline", 4.286),
        ("muskingum", 36.77),
        ("spring", 0.012665),
        ("pressure-vessel", 5885.3),
        ("welded-beam", 1.7249),
        ("absorber", np.sqrt(1 + 2 / 0.05)),  # Den Hartog's fixed points, for a mass ratio of 0.05
    ],
)
def test_an_applied_problem_has_the_published_minimum(name, published):
    assert APPLIED[name].optimum == pytest.approx(published, rel=1e-3)


def test_the_applied_problems_fail_quietly_at_the_corners_of_their_boxes(recwarn):
    for problem in APPLIED.values():
        for corner in (problem.lower, np.minimum(problem.upper, 1e300)):
            assert isinstance(problem.value(corner), float)
            assert problem.violation(corner) >= 0
    assert not recwarn.list


def test_a_problem_takes_pairs_and_dicts():
    below = {"type": "ineq", "fun": lambda x, top: top - x[0], "args": (3,)}
    problem = Problem("mine", sum, [1, 2], [(0, None), (None, 5)], below)
    assert problem.type == "nonlinear"
    assert problem.violation(np.array([3.5, 0.0])) == 0.5
    assert problem.violation(np.array([-2.0, 6.0])) == 2
    assert problem.violation(np.array([np.nan, 0.0])) == np.inf


@pytest.mark.parametrize(
    ("wrong", "word"),
    [
        ({"x0": [np.nan]}, "x0"),
        ({"fun": 3}, "fun"),
        ({"bounds": [(0, 1)] * 3}, "bounds"),
        ({"constraints": [sum]}, "constraints"),
    ],
)
def test_a_bad_problem_names_the_argument(wrong, word):
    with pytest.raises((TypeError, ValueError), match=word):
        Problem(**{"name": "mine", "fun": sum, "x0": [1, 2], **wrong})
