"""The examples of CONDOR's users' guide (section 2.7) and its paper's figure 3."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

from pdfo_py import solve

CIRCLE_AND_PARABOLA = NonlinearConstraint(lambda v: [1 - v @ v, v[1] - v[0] ** 2], 0, np.inf)
BOX = [(-10, 10)] * 2
GOLDEN = (5**0.5 - 1) / 2

# The problem, its radii, its solution with the accuracy expected, and CONDOR's evaluations.
EXAMPLES = {
    "2.7.1": (
        {"fun": rosen, "x0": [-1.2, -1], "bounds": BOX},
        (1, 1e-2),
        [1, 1],
        1e-2,
        79,
    ),
    "2.7.2": (
        {"fun": lambda x: np.sum((x - 2) ** 2), "x0": [0, 0], "bounds": BOX, "scale": [20, 20]},
        (1, 0.9),
        [2, 2],
        1e-3,
        9,
    ),
    "2.7.5": (
        {
            "fun": lambda x: rosen(x / [1, 1e3]),
            "x0": [-1.2, -1e3],
            "bounds": [(-10, 10), (-1e4, 1e4)],
            "scale": [20, 2e4],
        },
        (0.1, 1e-5),
        [1, 1e3],
        1e-4,
        46,
    ),
    "2.7.6": (
        {
            "fun": lambda x: np.sum((x - [2, 5]) ** 2),
            "x0": [0, 0],
            "bounds": [(-2, 3), (-3, 3)],
            "constraints": LinearConstraint([-1, -1], -4),
            "scale": [5, 6],
        },
        (1, 1e-2),
        [1, 3],
        1e-8,
        10,
    ),
    "2.7.7": (
        {
            "fun": lambda v: -v[0],
            "x0": [0, 0],
            "constraints": CIRCLE_AND_PARABOLA,
            "cheap_constraints": True,
        },
        (0.1, 1e-6),
        [GOLDEN**0.5, GOLDEN],
        1e-5,
        16,
    ),
}


def run_example(name, classical):
    problem, (first, last), *_ = EXAMPLES[name]
    radii = {"radius_init": first, "radius_final": last}
    return solve(**problem, **radii, method="condor", classical=classical)


@pytest.mark.parametrize("classical", [False, True])
@pytest.mark.parametrize("name", EXAMPLES)
def test_guide_example(name, classical):
    *_, solution, accuracy, published = EXAMPLES[name]
    result = run_example(name, classical)
    assert result.success
    np.testing.assert_allclose(result.x, solution, rtol=accuracy)
    # On 2.7.5 the default ends 200 times nearer to the solution, and tests it with 11 points.
    assert result.nfev <= (1.6 if name == "2.7.5" and not classical else 1.3) * published + 3


@pytest.mark.parametrize("classical", [False, True])
def test_no_false_minimum_where_a_projected_newton_step_stops(classical):
    """The free minimum (2, -1) projects to (2, 0), but on x₂ = 0 the least value is at x₁ = 1.1."""
    hessian = np.array([[1, 0.9], [0.9, 1]])

    def fun(x):
        return (x - [2, -1]) @ hessian @ (x - [2, -1])

    bounds = [(None, None), (0, None)]
    result = solve(fun, [2, 1], method="condor", bounds=bounds, classical=classical)
    np.testing.assert_allclose(result.x, [1.1, 0], atol=1e-6)


@pytest.mark.parametrize("classical", [False, True])
def test_with_cheap_constraints_no_sample_strays_beyond_the_resolution(classical):
    points = run_example("2.7.7", classical).x_history
    assert np.all(np.linalg.norm(points, axis=1) <= 1.1 + 1e-9)


def figure_3(fun, x0, noise, classical, runs=50):
    """The mean evaluations and the mean true error under uniform noise."""
    outcomes = []
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        options = {"radius_init": 1, "radius_final": 1e-4, "noise_abs": noise}
        result = solve(
            lambda x, rng=rng: fun(x) + noise * rng.uniform(),
            x0,
            method="condor",
            classical=classical,
            **options,
        )
        outcomes.append((result.nfev, fun(result.x)))
    return np.mean(outcomes, axis=0)


def bowl(x):
    return np.sum((x - 2) ** 2)


FIGURE_3 = [(rosen, [-1.2, 1], 1e-4, 96.28)] + [
    (bowl, [0] * 4, 10.0**power, count)
    for power, count in zip(range(-5, 0), [82.04, 89.1, 90.7, 99.4, 105.36], strict=True)
]


@pytest.mark.parametrize("classical", [False, True])
@pytest.mark.parametrize(("fun", "x0", "noise", "published"), FIGURE_3)
def test_figure_3(fun, x0, noise, published, classical):
    evaluations, error = figure_3(fun, x0, noise, classical)
    assert evaluations <= (1.5 if classical else 1.65) * published  # it also tests its answer
    assert error <= noise


def test_guide_example_with_45_percent_failures():
    solved = 0
    for seed in range(50):
        rng = np.random.default_rng(seed)

        def fragile(x, rng=rng):
            return np.nan if rng.uniform() > 0.55 else bowl(x) + 1e-5 * rng.uniform()

        radii = {"radius_init": 0.1, "radius_final": 1e-3, "scale": [20] * 4, "maxfev": 1000}
        result = solve(fragile, [-1.2, -1, -1, 3], (), "condor", [(-10, 10)] * 4, **radii)
        solved += result.success and bowl(result.x) < 1e-3
    assert solved >= 48
