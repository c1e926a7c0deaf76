"""Kinks that curve, where a plane from far along them says nothing about the point."""

import numpy as np
import pytest

from pdfo_py import Optimizer


def in_pairs(fun, x0, workers=2):
    optimizer = Optimizer(x0, max_pending=workers)
    while not optimizer.done:
        points = optimizer.ask(workers)
        optimizer.tell(points, [fun(x) for x in points])
    return optimizer.result()


def parabola(steepness, origin=(0, 0), rounding=float):
    """Its least value is 0, at origin + (1, 1)."""

    def fun(x):
        u, v = x - origin
        return float(rounding(steepness * abs(v - u * u) + (1 - u) ** 2))

    return fun


def assert_no_false_success(results, error):
    assert [result.fun for result in results if result.success and result.fun > error] == []
    assert sum(result.success for result in results) > len(results) / 2


@pytest.mark.parametrize("start", [(2, 2), (-1, -1)])
def test_a_curved_kink_is_followed_to_its_end(start):
    results = [in_pairs(parabola(steepness), start) for steepness in np.linspace(2, 10, 9)]
    assert_no_false_success(results, 1e-3)


@pytest.mark.parametrize("origin", [(1e4, 0), (0, 1e5), (0, 1e6)])
def test_a_far_origin_of_one_variable_does_not_pin_the_other(origin):
    start = np.add(origin, 2.0)
    results = [in_pairs(parabola(steepness, origin), start) for steepness in (2.5, 4, 5.5, 7)]
    assert_no_false_success(results, 1e-3)


def test_rounded_values_do_not_make_it_a_minimum():
    def single(steepness):
        return lambda x: parabola(steepness, rounding=np.float32)(np.float32(x).astype(float))

    results = [in_pairs(single(steepness), (2, 2)) for steepness in np.linspace(2, 10, 9)]
    assert_no_false_success(results, 3e-2)


@pytest.mark.parametrize("factor", [1e-4, 1e-8])
def test_a_sharp_model_does_not_pass_a_kink_for_a_bowl(factor):
    t = np.linspace(0.5, 3, 12)

    def worst_misfit(power):
        def fun(p):
            with np.errstate(all="ignore"):
                return np.abs(p[0] * t ** p[1] - 2.6 * t**power).max()

        return fun

    runs = [in_pairs(worst_misfit(power), (factor, 1), 8) for power in np.linspace(0.6, 2, 8)]
    assert [result.fun for result in runs if result.success and result.fun > 1e-3] == []
