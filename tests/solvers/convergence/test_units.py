"""The defaults carry no unit: a power of two changes no digit of any point."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from pdfo_py import solve

KINDS = ["free", "bounds", "linear", "equality", "nonlinear"]


def points(kind, seed, of_f=1.0, of_c=1.0, of_x=1.0, method=None):
    """Those of a random smooth problem, in its own units, when it is stated in others."""
    rng = np.random.default_rng(seed)
    x0, centre, row = rng.uniform(0.5, 2, (3, 3))
    mixing, unit = rng.normal(size=(4, 3)), np.array([1.0, of_x, 1.0])

    def fun(x):
        u = mixing @ (x / unit - centre)
        return of_f * (1 + u @ u + 0.1 * np.sum(u**4))

    def curve(x):
        return of_c * np.sum((x / unit - x0) ** 2)

    level = of_c * (row @ x0)
    given = {
        "free": {},
        "bounds": {"bounds": Bounds(0.4 * unit, (x0 + 0.3) * unit)},
        "linear": {"constraints": LinearConstraint(of_c * row / unit, -np.inf, 1.01 * level)},
        "equality": {"constraints": LinearConstraint(of_c * row / unit, level, level)},
        "nonlinear": {"constraints": NonlinearConstraint(curve, -np.inf, 0.1 * of_c)},
    }[kind]
    return solve(fun, x0 * unit, method=method, **given).x_history / unit


@pytest.mark.parametrize("changed", ["of_f", "of_c", "of_x"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_the_same_points_in_other_units(seed, kind, changed):
    method = [None, None, "condor", "cobyla"][seed]
    factor = 2.0 ** [-30, 17, -9, 25][seed]
    plain = points(kind, seed, method=method)
    other = points(kind, seed, method=method, **{changed: factor})
    both = min(len(plain), len(other))
    if (kind, changed) == ("nonlinear", "of_c") and factor > 1:
        # It must hold to 1e-6 in its large units too, which may take steps after the answer.
        both = np.argmax(np.abs(plain - plain[-1]).max(axis=1) < 1e-3)
    assert both > 10
    assert np.array_equal(plain[:both], other[:both])
