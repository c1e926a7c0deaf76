"""Sporadic failures, hidden walls and error codes, with nothing told to the solver."""

import numpy as np
import pytest
from scipy.optimize import rosen

from pdfo_py import solve

from ..bowls import SETTINGS, TARGET, bowl, chance


@pytest.mark.parametrize("code", [np.nan, 1e20])
@pytest.mark.parametrize("classical", [False, True])
@pytest.mark.parametrize("method", SETTINGS)
def test_sporadic_failures_only_cost_their_evaluations(method, classical, code):
    given, answer = SETTINGS[method]

    def fragile(x):
        return code if chance(x) < 0.3 else bowl(x)

    result = solve(fragile, np.zeros(3), method=method, classical=classical, **given)
    assert result.success
    np.testing.assert_allclose(result.x, answer, atol=2e-3)
    assert len(np.unique(result.x_history, axis=0)) == result.nfev


REGIONS = {
    "plane": (lambda x: x.sum() <= 3, [0, 1, 2]),
    "disc": (lambda x: x @ x <= 1, TARGET / np.linalg.norm(TARGET)),
    "wedge": (lambda x: x[2] + x[1] <= 2 and x[2] - x[1] <= 0.5, [1, 0.75, 1.25]),
    "hole": (lambda x: np.sum((x - [1, 2, 3.5]) ** 2) >= 1, [1, 2, 2.5]),
}


@pytest.mark.parametrize("code", [np.nan, 1e20])
@pytest.mark.parametrize("method", ["newuoa", "condor", "cobyla"])
@pytest.mark.parametrize("region", REGIONS)
def test_the_search_slides_along_a_hidden_wall(region, method, code):
    works, answer = REGIONS[region]
    values = [
        solve(
            lambda x: bowl(x) if works(x) else code, np.zeros(3), method=method, radius_init=r
        ).fun
        for r in (0.6, 0.7, 0.8, 0.9, 1.0)
    ]
    # One bit an evaluation leaves room for luck, most of all with linear models on a curve.
    tolerance = (3e-3 if method == "cobyla" else 2e-4) * bowl(np.zeros(3))
    assert np.median(values) == pytest.approx(bowl(np.array(answer)), abs=tolerance)


@pytest.mark.parametrize("code", [np.nan, 1e20])
def test_a_start_deep_in_the_failing_region(code):
    result = solve(lambda x: bowl(x) if x[2] > 2.5 else code, np.zeros(3))
    np.testing.assert_allclose(result.x, TARGET, atol=1e-5)


def test_a_function_that_is_large_everywhere_is_not_harmed():
    plain, large = (solve(lambda x, k=k: k * rosen(x), [-1.2, 1]) for k in (1.0, 2.0**200))
    np.testing.assert_allclose(large.x, 1, atol=1e-5)
    assert large.nfev <= 1.2 * plain.nfev
