"""The problems with many minima, and the global peers."""

import numpy as np
import pytest
from scipy.optimize import minimize

from pdfo_py.profiles import benchmark, select_problems
from pdfo_py.profiles.presets import PRESETS


@pytest.mark.parametrize("problem", select_problems("many-minima"), ids=lambda each: each.name)
def test_the_stated_minimum_is_the_least_of_several(problem):
    def descend(x):
        return minimize(problem.fun, x, method="L-BFGS-B", bounds=problem.bounds).fun

    least = pytest.approx(problem.optimum, rel=1e-7, abs=1e-7)
    assert problem.value(problem.solution) == least and descend(problem.solution) == least
    starts = np.random.default_rng(0).uniform(problem.lower, problem.upper, (8, problem.n))
    found = np.array([descend(x) for x in starts]) - problem.optimum
    assert found.min() > -1e-5 and found.max() > 1e-2


def test_our_search_and_scipys_solve_an_easy_one():
    solvers = [name for name in PRESETS["global"]["solver"] if name not in ("pdfo-py", "cma-es")]
    results = benchmark(solvers, "camel", budget=300, workers=1)
    assert results.compare().solved(1e-2) == dict.fromkeys(solvers, 1.0)
