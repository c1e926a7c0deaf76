"""The search over discrete variables, against answers from enumeration and closed forms."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

from pdfo_py import LinkedConstraint, Optimizer, Status, Variable, least_squares, solve

WHOLE = [True, True, False, False]
BOX = [(-10, 10)] * 4


class Bowl:
    """A tilted bowl in two whole and two continuous variables."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.factor = np.geomspace(1, 5, 4)[:, None] * np.linalg.qr(rng.normal(size=(4, 4)))[0]
        self.bottom = rng.uniform(-4, 4, 4)
        slices = itertools.product(range(-10, 11), repeat=2)
        self.answer = min(map(self.lowest_with, slices), key=self)

    def residuals(self, x):
        return self.factor @ (x - self.bottom)

    def __call__(self, x):
        return np.sum(self.residuals(x) ** 2)

    def lowest_with(self, whole):
        rest = np.linalg.lstsq(self.factor[:, 2:], -self.residuals(np.r_[whole, 0, 0]))[0]
        return np.r_[whole, rest]

    def solve(self, f=None, **options):
        return solve(f or self, [5, 5, 1, 1], bounds=BOX, integrality=WHOLE, **options)


@pytest.mark.parametrize("seed", range(6))
def test_bowls_are_solved_where_rounding_is_not_enough(seed):
    result = (bowl := Bowl(seed)).solve()
    assert result.success and result.x == pytest.approx(bowl.answer, abs=1e-4)
    assert "No neighbour" in result.message and result.nfev < 160


@pytest.mark.parametrize("shape", [lambda t: t, np.log1p, lambda t: np.expm1(t / 300)])
def test_a_bowl_of_whole_numbers_takes_few_evaluations_in_any_shape(shape):
    bowl = Bowl(7)
    near = np.rint(bowl.bottom) + np.array(list(itertools.product(range(-2, 3), repeat=4)))
    result = solve(lambda x: shape(bowl(x)), [9, -9, 9, 9], bounds=BOX, integrality=True)
    assert result.success and list(result.x) == list(min(near, key=bowl)) and result.nfev < 75


def test_the_pressure_vessel_of_sandgren():
    def cost(x):
        shell, head, r, length = x.values()
        welds = shell**2 * (3.1661 * length + 19.84 * r)
        margins = shell - 0.0193 * r, head - 0.00954 * r
        volume = np.pi * r**2 * (length + 4 * r / 3) / 1296000
        return 0.6224 * shell * r * length + 1.7781 * head * r**2 + welds, [*margins, volume - 1]

    plate = Variable(2.0, 0.0625, 6.1875, step=0.0625)
    start = {"s": plate, "h": plate, "r": Variable(60, 10, 200), "l": Variable(100, 10, 200)}
    result = solve(cost, start, constraints=LinkedConstraint(lb=np.zeros(3)))
    assert result.success and result.fun == pytest.approx(6059.714, abs=0.01)


def test_a_neighbour_counts_with_the_continuous_variables_following():
    """The other slice is far higher at this slice's answer, and lower only far from there."""

    def f(x):
        return np.hypot(1, x["t"] - 8 * x["on"]) + np.hypot(1, x["s"] + x["t"]) - 0.05 * x["on"]

    result = solve(f, {"on": Variable(0, 0, 1, step=1), "t": 0.5, "s": 0.5})
    assert result.success and result.x == pytest.approx({"on": 1, "t": 8, "s": -8}, abs=1e-2)


def test_whole_numbers_follow_a_choice():
    alloys = {"a": (2, 1.0, 0.5), "b": (9, 4.0, 0.0), "c": (5, -3.0, 0.2)}

    def f(x):
        plies, width, least = alloys[x["alloy"]]
        return (x["plies"] - plies) ** 2 + (x["width"] - width) ** 2 + least

    start = {
        "alloy": Variable("a", choices=alloys),
        "plies": Variable(3, 1, 12, step=1),
        "width": 1,
    }
    assert solve(f, start).x == {"alloy": "b", "plies": 9, "width": pytest.approx(4, abs=1e-4)}


@pytest.mark.parametrize("seed", range(5))
def test_a_success_in_a_random_table_has_no_lower_neighbour(seed):
    table = np.random.default_rng(seed).normal(size=(7, 6, 3))
    start = [Variable(3, 0, 6, step=1), Variable(0, 0, 5, step=1), Variable("0", choices=[*"012"])]
    result = solve(lambda x: table[x[0], x[1], int(x[2])], start)
    i, j, k = map(int, result.x)
    around = [
        *table[max(i - 1, 0) : i + 2, j, k],
        *table[i, max(j - 1, 0) : j + 2, k],
        *table[i, j],
    ]
    assert result.success and result.fun == min(around)


def test_a_finite_space_ends_when_it_is_used_up():
    start = {name: Variable(False, choices=[False, True]) for name in "ab"}
    result = solve(lambda x: -1.0 if x["a"] and x["b"] else x["a"] + x["b"], start, maxfev=4)
    assert result.success and result.nfev == 4 and result.x == {"a": True, "b": True}
    only = solve(
        lambda x: 1.0, {"a": Variable("it", choices=["it"]), "n": Variable(2, 2, 2, step=1)}
    )
    assert (only.status, only.nfev, only.x) == (Status.NO_FREEDOM, 1, {"a": "it", "n": 2})
    assert solve(lambda x: 1.0, [0, 0], integrality=True).success


@pytest.mark.parametrize("steps", [(1e-4, None, None), (1e-4, 1e-4, 1e-4), (None, 1e-9, None)])
def test_a_fine_step_costs_about_as_much_as_none(steps):
    start = [-1.2, 1.0, 0.5]
    plain = solve(rosen, start, bounds=[(-5, 5)] * 3)
    result = solve(rosen, [Variable(x, -5, 5, step=h) for x, h in zip(start, steps, strict=True)])
    assert result.success and result.fun < 1e-6 and result.nfev < 1.5 * plain.nfev


def test_logarithms_of_steps_and_of_a_catalogue():
    series = [m * 10.0**e for e in range(7) for m in (1.0, 1.5, 2.2, 3.3, 4.7, 6.8)]
    start = {"r": Variable(10.0, choices=series), "n": Variable(3, step=1, log=True)}
    result = solve(lambda x: np.log(x["r"] / 5e4) ** 2 + np.log(x["n"] / 12345) ** 2, start)
    assert result.success and result.x == {"r": 47000.0, "n": 12345} and result.nfev < 50


@pytest.mark.parametrize(("row", "total"), [([1, 1, 1], 10), ([3, 5, 7], 61), ([0.1, 0.2, 0], 0.7)])
def test_a_linear_equality_over_whole_numbers_holds_at_every_point(row, total):
    def f(x):
        return np.sum((x - [6.3, 0.4, 5.2]) ** 2)

    equality = LinearConstraint(row, total, total)
    result = solve(f, [0, 0, 0], bounds=[(0, 12)], integrality=True, constraints=equality)
    points = np.array(list(itertools.product(range(13), repeat=3)))
    assert result.success and result.x_history @ row == pytest.approx(total)
    assert result.fun == min(map(f, points[np.isclose(points @ row, total)]))


def test_an_equality_that_no_whole_numbers_meet_is_refused_by_name():
    start = {"bolts": Variable(1, step=2), "nuts": Variable(2, choices=[2, 4, 8]), "other": 1.0}
    equality = LinearConstraint([1, 1, 0], 10, 10)
    result = solve(lambda x: pytest.fail("evaluated"), start, constraints=equality)
    assert result.status == Status.INFEASIBLE and "allowed values of bolts, nuts" in result.message
    with pytest.raises(ValueError, match="choices of alloy are not numbers"):
        solve(
            len, {"alloy": Variable("a", choices=["a", "b"])}, constraints=LinearConstraint([1], 0)
        )


@pytest.mark.parametrize("cheap", [False, True])
def test_constraints_of_every_kind_together(cheap):
    """With n and m fixed, the two equalities fix t and s."""

    def f(x):
        return (x[0] - 4.4) ** 2 + (x[1] - 3) ** 2 + (x[2] - 1) ** 2 + (x[3] - 2) ** 2

    def curve(x):
        assert x[0] % 1 == x[1] % 1 == 0
        return x[3] ** 3 + x[3] - x[1]

    constraints = [
        LinearConstraint([[1, 0, 2, 0], [1, 1, 0, 0]], [5, -np.inf], [5, 6], keep_feasible=True),
        NonlinearConstraint(curve, 0, 0),
    ]
    more = {"constraints": constraints, "cheap_constraints": cheap}
    result = solve(f, [0, 0, 0, 1], bounds=BOX, integrality=WHOLE, **more)
    points = [
        [n, m, (5 - n) / 2, min(np.roots([1, 0, 1, -m]), key=lambda z: abs(z.imag)).real]
        for n, m in itertools.product(range(7), repeat=2)
        if n + m <= 6
    ]
    assert result.success and result.x == pytest.approx(min(points, key=f), abs=1e-5)
    assert result.x_history @ [1, 0, 2, 0] == pytest.approx(5)
    assert result.x_history[:, :2].sum(axis=1).max() <= 6
    assert result.maxcv_history[0] <= 1e-6 or not cheap


@pytest.mark.parametrize("unit", [1.0, 1e-9])
def test_a_knapsack(unit):
    rng = np.random.default_rng(3)
    worth, weight = rng.uniform(1, 9, (2, 8))
    room = NonlinearConstraint(lambda x: unit * weight @ x, None, unit * 18)
    more = {"bounds": [(0, 1)], "integrality": True, "constraints": room, "maximize": True}
    result = solve(lambda x: worth @ x, np.ones(8), **more)
    loads = np.array(list(itertools.product((0, 1), repeat=8)))
    assert result.success and result.fun == pytest.approx(max(loads[loads @ weight <= 18] @ worth))


def test_no_feasible_point_is_no_success():
    half = NonlinearConstraint(lambda x: x[0] ** 2, 2, 3)
    result = solve(lambda x: x @ x, [5, 1], integrality=[True, False], constraints=half)
    assert result.status == Status.INFEASIBLE and result.maxcv == 1


def test_failures():
    bowl, rng = Bowl(1), np.random.default_rng(0)
    result = bowl.solve(lambda x: np.nan if rng.random() < 0.1 else bowl(x))
    assert result.success and result.x == pytest.approx(bowl.answer, abs=1e-3)
    result = bowl.solve(lambda x: np.nan if x[0] > 3 or x[1] > 3 else bowl(x))
    assert result.success and result.x == pytest.approx(bowl.answer, abs=1e-3)
    assert bowl.solve(lambda x: np.nan).status == Status.NOTHING_WORKS
    assert solve(lambda x: np.nan, [0], integrality=True).status == Status.NOTHING_WORKS
    assert bowl.solve(lambda x: np.nan, barrier=None).nfev == 1


@pytest.mark.parametrize("declared", [None, 1e-3])
def test_noise(declared):
    bowl, rng = Bowl(2), np.random.default_rng(0)
    result = bowl.solve(lambda x: bowl(x) + 1e-3 * rng.normal(), noise_abs=declared)
    assert result.status == Status.NOISE and result.x == pytest.approx(bowl.answer, abs=0.03)
    assert result.noise == pytest.approx(1e-3, rel=0.7)


def test_aggregates_and_fits():
    bowl = Bowl(3)
    for aggregate in ("squares", lambda r, x: r @ r):
        result = bowl.solve(bowl.residuals, aggregate=aggregate)
        assert result.success and result.x == pytest.approx(bowl.answer, abs=1e-3)
    t = np.linspace(0.5, 2, 9)
    y = 1.5 * t**3 + 0.01 * np.cos(9 * t)
    fit = least_squares(lambda p: p["a"] * t ** p["n"] - y, {"a": 1.0, "n": Variable(1, step=1)})
    assert fit.success and fit.x == {"a": pytest.approx(y @ t**3 / np.sum(t**6)), "n": 3}
    assert fit.stderr[0] == pytest.approx(np.sqrt(2 * fit.cost / 8 / np.sum(t**6)), rel=1e-3)
    assert np.isnan([fit.stderr[1], *fit.jac[:, 1], fit.grad[1], *fit.covariance[1]]).all()
    fit = least_squares(lambda p: 1.5 * t ** p[0] - y, [1], integrality=True)
    assert (
        fit.success and fit.x == [3] and np.isnan(fit.stderr[0]) and not (fit.x_history % 1).any()
    )


def test_workers_shorten_the_run():
    bowl, rng, ticks = Bowl(4), np.random.default_rng(0), 0
    opt = Optimizer([5, 5, 1, 1], bounds=BOX, integrality=WHOLE)
    while not opt.done:
        ticks += 1
        for x in rng.permutation(opt.ask(8)):
            opt.tell(x, bowl(x))
    result = opt.result()
    assert result.success and result.x == pytest.approx(bowl.answer, abs=1e-4)
    assert len(np.unique(result.x_history, axis=0)) == result.nfev
    assert ticks < 0.5 * bowl.solve().nfev
    with ThreadPoolExecutor(3) as threads:
        assert bowl.solve(workers=threads).x == pytest.approx(bowl.answer, abs=1e-4)
    batched = bowl.solve(lambda x: list(map(bowl, x.T)), vectorized=True, max_pending=4)
    assert batched.x == pytest.approx(bowl.answer, abs=1e-4)


def test_limits():
    bowl = Bowl(5)
    whole = bowl.solve()
    for budget in (1, 20, whole.nfev - 1):
        result = bowl.solve(maxfev=budget)
        assert (result.status, result.nfev) == (Status.BUDGET, budget)
    assert bowl.solve(maxfev=whole.nfev).success
    result = bowl.solve(maxiter=3)
    assert (result.status, result.nit) == (Status.ITERATIONS, 3)
    assert bowl.solve(ftarget=whole.fun + 1).status == Status.TARGET


@pytest.mark.parametrize("whole", [[True, True], [True, False], [False, True]])
def test_an_unbounded_objective_is_no_success(whole):
    result = solve(lambda x: x[1] ** 2 - x[0], [0, 1], integrality=whole)
    assert result.status == Status.UNBOUNDED


@pytest.mark.parametrize(
    ("f", "x0", "answer"),
    [
        (lambda x: (x[0] - 3) ** 2 + (x[1] - 2 - x[0]) ** 2, [0, 1e-12], [3, 5]),
        (lambda x: (x[0] - 3) ** 2 + (1e9 * x[1] - 2 - x[0]) ** 2, [0, 1e-9], [3, 5e-9]),
        (lambda x: np.cosh(x[1] - x[0] - 0.5) + 1e-4 * (x[0] - 2) ** 2, [0, 60], [2, 2.5]),
        (lambda x: 1e200 * ((x[0] - 500) ** 2 + (x[1] - 1) ** 2), [5, 5], [500, 1]),
        (
            lambda x: 1e30 if max(x) > 4 else 1e-4 * (x[0] - 2) ** 2 + (x[1] - 1) ** 2,
            [4, 4],
            [2, 1],
        ),
    ],
    ids=["tiny start", "small unit", "huge first values", "huge values", "error code"],
)
def test_sizes_that_mislead(f, x0, answer):
    result = solve(f, x0, integrality=[True, False])
    assert result.success and result.x == pytest.approx(answer, rel=1e-3) and result.nfev < 250


def test_the_default_budget_has_room_for_every_choice():
    start = {"name": Variable("0", choices=map(str, range(600)))}
    result = solve(lambda x: int(x["name"]) * 37 % 601 or 9, start)
    assert result.success and (result.fun, result.nfev) == (1, 600)


def test_a_plain_choice_costs_few_evaluations():
    prices = {"steel": 1.0, "aluminium": 0.5, "brass": 2.0}
    start = {"plies": Variable(4, 1, 12, step=1), "material": Variable("steel", choices=prices)}
    result = solve(lambda x: (x["plies"] - 6.8) ** 2 + prices[x["material"]], start)
    assert result.success and result.x == {"plies": 7, "material": "aluminium"} and result.nfev < 20


def test_two_choices_that_must_change_together():
    """No single change from the start helps, but from most other points one does."""
    table = np.add.outer(np.arange(8.0), np.arange(8.0))[::-1, ::-1].copy()
    table[0, 0] = 0.5
    start = {name: Variable("0", choices=[*"01234567"]) for name in "ab"}
    assert solve(lambda x: table[int(x["a"]), int(x["b"])], start).x == {"a": "7", "b": "7"}
