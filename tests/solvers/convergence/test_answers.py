"""Problems on which a solver is tempted to claim a point that is no minimum."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog, rosen

from pdfo_py import Optimizer, Status, pdfo, solve
from pdfo_py.solvers import METHODS

TIMES = np.array([1, 2, 3, 5, 7, 10])
PLACES = 1e5 + np.linspace(-8, 8, 41)


def misfit(model, truth):
    return lambda p: np.sum((model(p) - model(truth)) ** 2)


def saturation(p):
    with np.errstate(all="ignore"):
        return p[0] * (1 - np.exp(-p[1] * TIMES))


def peak(p):
    with np.errstate(all="ignore"):
        return p[0] * np.exp(-(((PLACES - p[1]) / p[2]) ** 2))


def logarithms(x):
    with np.errstate(all="ignore"):
        return np.log(x[0] / 4e-9) ** 2 + np.log(x[1] / 2e-12) ** 2


KNOWN = {
    "a tie": (lambda x: (x[0] - 3) ** 2, [2], [3]),
    "two ties": (lambda x: (x[0] - 1.5) ** 2 + (x[1] - 6) ** 2, [1, 4], [1.5, 6]),
    "products": (lambda x: (x[0] * x[1] - 2) ** 2 + (x[0] * x[1] ** 2 - 4) ** 2, [0, 0], [1, 2]),
    "small variables": (logarithms, [1e-9, 1e-12], [4e-9, 2e-12]),
    "a residue of rounding": (lambda x: (x[0] - 2) ** 2 + (x[1] - 1) ** 2, [1e-17, 3], [2, 1]),
    "a plateau": (misfit(saturation, [200, 0.5]), [1, 1], [200, 0.5]),
}


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("name", KNOWN)
def test_the_answer_is_reached(name):
    fun, x0, answer = KNOWN[name]
    result = solve(fun, x0)
    assert result.success
    assert result.x == pytest.approx(answer, rel=1e-3, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_tests_its_answer(method):
    result = solve(lambda x: x[0] * x[1] + (x[0] * x[1]) ** 2, [0, 0], method=method)
    assert result.success and result.fun == pytest.approx(-0.25)


def test_so_does_pdfo():
    assert pdfo(lambda x: (x[0] - 3) ** 2, [2]).x == pytest.approx([3])


def test_a_feature_far_narrower_than_its_place():
    result = solve(lambda x: -np.exp(-((x[0] - 1e5) ** 2) - (x[1] - 1) ** 2), [100000.5, 0.5])
    assert (result.status, result.noise) == (Status.CONVERGED, 0)
    assert result.x == pytest.approx([1e5, 1], rel=0, abs=1e-3)


def test_a_far_origin():
    result = solve(misfit(peak, [3, 1e5, 1]), [2.5, 100000.5, 1.3])
    assert result.success
    assert np.abs(result.x) == pytest.approx([3, 1e5, 1], rel=0, abs=1e-3)


@pytest.mark.parametrize("seed", [1, 3])
def test_steps_that_drown_in_noise_grow(seed):
    rng = np.random.default_rng(seed)
    result = solve(lambda x: (x[0] - 2) ** 2 + (x[1] - 1) ** 2 + 0.01 * rng.normal(), [1e-4, 0.3])
    assert result.success
    assert result.x == pytest.approx([2, 1], abs=0.1)
    assert result.fun <= result.fun_history.min() + 4 * result.noise


@pytest.mark.parametrize("unit", [1e-6, 1e-12])
def test_a_constraint_in_small_units(unit):
    disc = NonlinearConstraint(lambda x: unit * (x @ x), -np.inf, unit)
    result = solve(lambda x: -x.sum(), [0, 0], constraints=disc)
    assert result.success
    assert result.x == pytest.approx([0.5**0.5] * 2, abs=1e-4)


def test_a_kink_in_the_objective_is_followed_or_named():
    grid = np.linspace(-1, 1, 41)
    powers, ones = np.vander(grid, 6), np.ones((41, 1))
    rows = np.block([[powers, -ones], [-powers, -ones]])
    limits = np.concatenate([np.exp(grid), -np.exp(grid)])
    least = linprog([0] * 6 + [1], rows, limits, bounds=(None, None)).fun
    result = solve(lambda c: np.abs(powers @ c - np.exp(grid)).max(), np.zeros(6))
    assert "kink" in result.message
    assert not result.success or result.fun == pytest.approx(least, rel=0.02)


def test_a_kink_in_a_constraint():
    cap = NonlinearConstraint(np.max, -np.inf, 1)
    result = solve(lambda x: np.sum((x - [3, 2, 5, 4, 0]) ** 2), np.zeros(5), constraints=cap)
    assert result.success
    assert result.x == pytest.approx([1, 1, 1, 1, 0], abs=1e-3)


@pytest.mark.parametrize("method", ["sqp", "condor", "cobyla"])
def test_an_infeasible_problem_ends_at_the_least_greatest_violation(method):
    discs = NonlinearConstraint(lambda x: [x @ x, 3 * (x @ x - 6 * x[0] + 9)], -np.inf, [1, 3])
    result = solve(lambda x: x[0] + 5 * x[1], [0, 1], method=method, constraints=discs)
    crossing = (9 - np.sqrt(31)) / 2  # where x² - 1 = 3 (x - 3)² - 3
    assert result.status == Status.INFEASIBLE
    assert result.maxcv == pytest.approx(crossing**2 - 1, rel=1e-3)


@pytest.mark.parametrize(
    ("fun", "x0", "bounds", "least"),
    [
        (lambda x: 7.0, [1, 2], None, 7),
        (lambda x: (x[0] + x[1] - 3) ** 2, [0, 1], None, 0),
        (lambda x: x[0] + (x[1] - 1) ** 2, [1, 3], [(0, 5)] * 2, 0),
        (lambda x: (x[0] - 3) ** 2 + (x[1] + 1) ** 2, [3, -1], None, 0),
        (lambda x: float(f"{5 + (x[0] - 3) ** 2 + (x[1] + 1) ** 2:.6g}"), [1, 1], None, 5),
        (lambda x: (x[0] - 3) ** 2 + (x[1] + 1) ** 2, [1, 1], [(-1e20, 1e20)] * 2, 0),
    ],
    ids=["constant", "a line", "on a bound", "the start", "six digits", "a vast box"],
)
def test_these_are_successes(fun, x0, bounds, least):
    result = solve(fun, x0, bounds=bounds)
    assert result.success and result.fun == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize("bounds", [None, [(1, 1), (None, None), (None, None)]])
def test_a_variable_without_effect_is_named(bounds):
    result = solve(lambda x: (x[0] - 1) ** 2 + (x[1] - 3) ** 2, [2, 2, 2], bounds=bounds)
    assert result.success and result.message.endswith("does not determine x[2].")


def test_a_staircase_that_keeps_falling_is_no_success():
    result = solve(lambda x: np.floor(np.log1p(abs(x[0]))) * -1.0, [0.5], maxfev=2000)
    assert not result.success or result.fun < -40


def test_the_points_of_the_test_go_out_together():
    """Each of five variables both ways."""
    optimizer, widths = Optimizer(np.zeros(5)), []
    while not optimizer.done:
        points = optimizer.ask(10)
        widths.append(np.count_nonzero(points - optimizer.result().x, axis=1).tolist())
        optimizer.tell(points, [np.sum((x - np.arange(1, 6)) ** 2) for x in points])
    assert widths[-4:].count([1] * 10) >= 1


@pytest.mark.parametrize("constraints", [(), LinearConstraint([1, 1, 1, 1], -np.inf, 3.5)])
@pytest.mark.parametrize("option", [{"ftol_abs": 1e-2}, {"ftol_rel": 1e-3}])
def test_ftol_stops_sooner_and_within_it(option, constraints):
    def drag(x):
        return 10 + np.sum(np.cosh(x - 1) - 1) + 0.1 * rosen(x)

    exact = solve(drag, [3, 2, -1, 0.5], constraints=constraints)
    rough = solve(drag, [3, 2, -1, 0.5], constraints=constraints, **option)
    assert rough.success and rough.nfev < exact.nfev
    assert rough.fun <= exact.fun + 1e-2


def test_the_radii_take_a_value_for_each_variable():
    radii = {"radius_init": [1e-4, 1e4], "radius_final": [1e-10, 1e-2]}
    result = solve(lambda x: (x[0] / 2e-3 - 1) ** 2 + (x[1] / 3e5 - 1) ** 2, [1e-3, 1e5], **radii)
    assert np.abs(np.diff(result.x_history[:3], axis=0)).max(axis=0) == pytest.approx([1e-4, 1e4])
    assert result.x == pytest.approx([2e-3, 3e5], rel=1e-5)


@pytest.mark.parametrize(
    ("radii", "message"),
    [
        ({"radius_init": [1, 2, 3]}, "radius_init must be one number or 2"),
        ({"radius_init": [1, 0]}, r"radius_init\[1\]"),
        ({"radius_init": [1, 1], "radius_final": [1e-3, 2]}, r"for x\[1\]"),
    ],
)
def test_bad_radii(radii, message):
    with pytest.raises(ValueError, match=message):
        solve(rosen, [0, 0], **radii)


@pytest.mark.parametrize("noise", [0.0, 1e-2])
@pytest.mark.parametrize("start", [(0, 0), (1e-9, 0), (1e-5, 1), (-1e-7, 0.3)])
def test_a_factor_that_starts_at_next_to_nothing(start, noise):
    exact, rng = misfit(saturation, [9, 0.5]), np.random.default_rng(0)
    result = solve(lambda p: exact(p) + noise * rng.normal(), start)
    assert result.success and result.x == pytest.approx([9, 0.5], rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_a_factor_whose_steps_drown_in_the_noise_of_a_fit(seed):
    data, rng = saturation([9, 0.5]), np.random.default_rng(seed)

    def residuals(p):
        return saturation(p) - data + 0.01 * rng.normal(size=data.size)

    result = solve(residuals, [1e-8, 0.3], aggregate="squares")
    assert result.success and result.x == pytest.approx([9, 0.5], rel=0.03)


def test_a_singular_fit_ends_once_it_gains_nothing():
    def powell(x):
        return [x[0] ** 2, 10 * x[0] / (x[0] + 0.1) + 2 * x[1] ** 2]

    result = solve(powell, [3, 1], aggregate="squares", radius_final=1e-8)
    assert result.success and result.fun < 1e-14 * result.fun_history[0]  # the test's tolerance


def test_a_far_origin_under_a_constraint():
    def sides(x):
        return x - [0, 0, 1e6]

    area = NonlinearConstraint(lambda x: sides(x) @ np.roll(sides(x), 1), 0, 12)
    bounds = [(0, None), (0, None), (1e6, None)]
    result = solve(lambda x: -sides(x).prod(), [1, 1, 1e6 + 1], bounds=bounds, constraints=area)
    assert result.success and result.fun == pytest.approx(-8, rel=1e-4)


def test_a_run_whose_point_no_longer_moves_is_tested():
    """The second variable is free, so the trust region stretches and never becomes small."""
    product = NonlinearConstraint(np.prod, -np.inf, 100)
    given = {"bounds": [(-10, 10)] * 2, "constraints": product, "cheap_constraints": True}
    result = solve(lambda x: x[0] ** 2, [1, 2], **given)
    assert result.success and result.fun < 1e-12


def test_ftol_stops_at_a_flat_bottom():
    def quartic(x):
        return 100 + (x[0] - 3) ** 4 + (x[1] - x[0]) ** 4

    rough = solve(quartic, [1, 4], ftol_rel=1e-3)
    assert rough.success and rough.fun < 100.1
    assert rough.nfev < 0.6 * solve(quartic, [1, 4]).nfev


@pytest.mark.parametrize("seed", range(10))
def test_noise_does_not_pass_for_a_minimum_at_a_coarse_last_radius(seed):
    rng = np.random.default_rng(seed)
    result = solve(lambda x: np.sum((x - 3) ** 2) + rng.normal(), [1, 1], radius_final=1e-3)
    assert np.sum((result.x - 3) ** 2) < 2 and result.noise > 0


def test_the_answer_does_not_use_up_the_tolerance():
    circle = NonlinearConstraint(lambda x: x @ x, 25, 25)
    result = solve(lambda x: x[0] ** 2 + abs(x[1]) ** 3, [4.95, 0.66], constraints=circle)
    assert result.success and result.maxcv <= 1e-8
    assert result.fun == result.fun_history[result.maxcv_history <= result.feasibility_tol].min()


@pytest.mark.parametrize(("wall", "is_on_edge"), [(2.0, True), (3.5, False)])
def test_an_answer_that_failures_hold_back_is_called_so(wall, is_on_edge):
    result = solve(lambda x: np.nan if x[0] > wall else np.sum((x - 3) ** 2), [1.0, 1.0])
    assert result.success and ("on the edge" in result.message) == is_on_edge


@pytest.mark.parametrize("method", [None, "cobyla"])
def test_a_first_radius_lost_in_rounding_does_not_coarsen_the_last(method):
    answer = 1e12 + np.array([3.0, -5.0, 2.0])
    radii = {"radius_init": 1e-9, "radius_final": 1e-14}
    result = solve(lambda x: np.sum((x - answer) ** 2), np.full(3, 1e12), method=method, **radii)
    assert result.success and result.x == pytest.approx(answer, rel=0, abs=0.05)


@pytest.mark.parametrize(("classical", "status"), [(False, 7), (True, 0)])
def test_points_that_only_repeat_are_no_tested_success(monkeypatch, classical, status):
    optimizer = Optimizer([1.0, 2.0], classical=classical)
    x = optimizer.ask()
    monkeypatch.setattr("pdfo_py.search.local.MAX_REPEATS", 0)
    monkeypatch.setattr("pdfo_py.search.local.EPS", 1.0)  # every move is lost in rounding
    optimizer.tell(x, 5.0)
    assert optimizer.done and optimizer.result().status == status
