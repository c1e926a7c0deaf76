from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pdfo_py import solve

from .cases import KINDS, METHODS, TAKES, tame_case, wild_case
from .guarantees import Witness, check
from .successes import check_success

PAIRS = [(method, kind) for method in METHODS for kind in KINDS[: TAKES.get(method, 4)]]


@pytest.mark.parametrize(("method", "kind"), PAIRS)
def test_the_guarantees_on_ordinary_problems(method, kind):
    for seed in range(6):
        check(tame_case(seed, method, kind))


@pytest.mark.parametrize("seed", range(300))
def test_the_guarantees_on_wild_problems(seed):
    check(wild_case(seed), repeat=seed % 4 == 0)


@pytest.mark.parametrize("first", range(0, 48, 12))
def test_a_fresh_run_gains_nothing_after_a_success(first):
    assert sum(check_success(seed) for seed in range(first, first + 12)) >= 6


def test_solves_in_threads_take_the_same_points():
    cases = [tame_case(seed, *pair) for seed, pair in enumerate(PAIRS)]
    alone = [Witness(case).run() for case in cases]
    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(lambda case: Witness(case).run(), cases))
    for first, second in zip(alone, together, strict=True):
        assert np.array_equal(first.x_history, second.x_history)


@pytest.mark.parametrize("method", METHODS)
def test_solves_nest(method):
    def least_over_y(x):
        inner = solve(lambda y: (y[0] - x[0]) ** 2 + (y[0] - 3) ** 2, 0.0, method=method)
        return inner.fun + (x[0] - 1) ** 2

    # The inner minimum is (x - 3)**2 / 2.
    assert solve(least_over_y, 0.0, method=method, tol=1e-4).x == pytest.approx([5 / 3], abs=1e-3)
