"""With many variables, the sizes in x0 may be units, or only values."""

import numpy as np
import pytest

from pdfo_py import solve

N = 40
GRID = np.linspace(0.02, 1.0, N)
WAVES = np.sin(3.0 * np.arange(N))


def evaluations(x0, units):
    def fun(x):
        u = (x - x0) / units - WAVES
        return u @ u

    result = solve(fun, x0, ftarget=1e-6 * fun(x0))
    assert result.success
    return result.nfev


@pytest.mark.parametrize(
    ("x0", "units"),
    [(GRID, 1.0), (10.0 ** (8 * GRID), 10.0 ** (8 * GRID))],
    ids=["values", "units"],
)
def test_a_round_bowl_is_solved_long_before_its_curvature_could_be_learned(x0, units):
    assert evaluations(x0, units) < N * N / 4
