"""A global search together with each other feature."""

import copy
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import NonlinearConstraint, curve_fit

from pdfo_py import LinkedConstraint, Optimizer, Status, least_squares, solve
from tests.multistart.landscapes import (
    CAMEL_BOX,
    CAMEL_VALUES,
    LOWER_WELL,
    UPPER_WELL,
    are_distinct,
    box,
    camel,
    rastrigin,
    two_wells,
)

WELLS = {"x0": [1.0, 1.0], "bounds": box(2), "seek_global": True}
BEST = [LOWER_WELL, 0.5]


@pytest.mark.parametrize(
    "options",
    [
        {"classical": True},
        {"method": "condor"},
        {"method": "cobyla"},
        {"restarts": 2},
        {"radius_init": 0.1, "radius_final": 1e-7},
        {"scale": True},
        {"ftol_abs": 1e-9},
        {"x_history": False},
        {"barrier": "fixed"},
        {"starts": [[0.5, 0.5]]},
    ],
    ids=str,
)
def test_options_of_the_local_search(options):
    result = solve(two_wells, **WELLS, **options)
    assert result.success and result.x == approx(BEST, abs=1e-3) and len(result.minima) == 2


def test_restarts_go_on_from_the_best_point_as_before():
    local = solve(two_wells, [-1, 1], bounds=box(2), restarts=1)
    result = solve(two_wells, [-1, 1], bounds=box(2), restarts=1, seek_global=True)
    assert np.array_equal(result.x_history[result.run_history == 0], local.x_history)


def test_maximize_and_a_fixed_variable():
    result = solve(
        lambda x: -two_wells(x),
        [1, 1, 1],
        bounds=[*box(2), (1, 1)],
        maximize=True,
        seek_global=True,
    )
    assert result.x == approx([*BEST, 1], abs=1e-5)
    assert result.minima[0].fun == result.fun > result.minima[1].fun


@pytest.mark.parametrize("kind", ["modelled", "cheap", "equality", "linked"])
def test_a_feasible_set_in_two_pieces(kind):
    """On the hyperbola x y = 1, x² + y² + x / 10 is least near (-1, -1)."""

    def fun(x):
        value = x @ x + 0.1 * x[0]
        return (value, [x.prod()]) if kind == "linked" else value

    hyperbola = NonlinearConstraint(np.prod, 1, 1 if kind == "equality" else np.inf)
    result = solve(
        fun,
        [2, 2],
        bounds=box(3),
        constraints=LinkedConstraint([1], [np.inf]) if kind == "linked" else hyperbola,
        cheap_constraints=kind == "cheap",
        seek_global=True,
    )
    roots = np.roots([2, 0.1, 0, 0, -2])  # of the derivative of x² + 1 / x² + x / 10
    expected = np.sort(roots[abs(roots.imag) < 1e-9].real)
    assert result.success and result.maxcv <= 1e-6
    assert [each.x[0] for each in result.minima] == approx(expected, abs=1e-2)


def test_a_start_from_which_no_feasible_point_is_found():
    valley = NonlinearConstraint(two_wells, -np.inf, 0.0)  # only the lower well is deep enough
    assert not solve(lambda x: x[1], [1, 1], bounds=box(2), constraints=valley).success
    result = solve(lambda x: x[1], constraints=valley, **WELLS)
    assert result.success and result.x[0] == approx(LOWER_WELL, abs=1e-3)


@pytest.mark.parametrize(
    "fails", [lambda x: x[0] > -0.3, lambda x: hash(tuple(x)) % 5 == 0], ids=["start", "a fifth"]
)
def test_failures(fails):
    result = solve(lambda x: np.nan if fails(x) else two_wells(x), **WELLS)
    assert result.success and result.x == approx(BEST, abs=1e-4) and result.nfail


@pytest.mark.parametrize("seed", range(3))
def test_noise(seed):
    noise = np.random.default_rng(seed)
    result = solve(lambda x: two_wells(x) + 1e-3 * noise.normal(), maxfev=1500, **WELLS)
    assert result.status == Status.NOISE and result.minima[0].fun == result.fun
    assert [each.x[0] for each in result.minima] == approx([LOWER_WELL, UPPER_WELL], abs=0.05)


def tone():
    t = np.linspace(0, 10, 40)
    data = 1.5 * np.sin(2.7 * t) + 0.05 * np.random.default_rng(0).normal(size=t.size)
    return t, data, lambda p: p[0] * np.sin(p[1] * t) - data


@pytest.mark.parametrize("maxfev", [None, 600])
def test_the_errors_of_a_fit_are_those_of_the_best(maxfev):
    t, data, residuals = tone()
    best, covariance = curve_fit(lambda t, a, w: a * np.sin(w * t), t, data, [1.5, 2.7])
    fit = least_squares(
        residuals, [1, 0.6], bounds=([0, 0.2], [4, 5]), seek_global=True, maxfev=maxfev
    )
    assert fit.success and fit.x == approx(best, rel=1e-5) and fit.minima[0].cost == fit.cost
    assert fit.stderr == approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def test_a_finished_fit_resumes_without_an_evaluation(tmp_path):
    options = {"bounds": ([0, 0.2], [4, 5]), "seek_global": True, "maxfev": 500}
    first = least_squares(tone()[2], [1, 0.6], journal=tmp_path / "j", **options)
    again = least_squares(pytest.fail, [1, 0.6], journal=tmp_path / "j", **options)
    assert again.success and again.stderr == approx(first.stderr) and again.nfev == first.nfev


def in_rounds(optimizer, fun, width, rounds=None):
    """Return the size of each batch. Its values are told last to first."""
    sizes = []
    while len(sizes) != rounds and not optimizer.done:
        points = optimizer.ask(width)
        sizes.append(len(points))
        for x in points[::-1]:
            optimizer.tell(x, fun(x))
    return sizes


@pytest.mark.parametrize(("n", "maxfev"), [(2, 1500), (5, 3000)])
def test_32_workers_are_busy(n, maxfev):
    optimizer = Optimizer([3.0] * n, bounds=box(5, n), seek_global=True, maxfev=maxfev)
    sizes, result = in_rounds(optimizer, rastrigin, 32), optimizer.result()
    assert np.mean(sizes) >= 0.85 * 32 and result.success and are_distinct(result.x_history)


def test_threads_and_batches():
    with ThreadPoolExecutor(4) as threads:
        result = solve(camel, [1.6, 0.6], bounds=CAMEL_BOX, seek_global=True, workers=threads)
    assert result.success and result.fun == approx(CAMEL_VALUES[0])
    result = solve(
        camel, [1.6, 0.6], bounds=CAMEL_BOX, seek_global=True, vectorized=True, max_pending=16
    )
    assert result.success and result.fun == approx(CAMEL_VALUES[0])


@pytest.mark.parametrize("killed_at", [1, 45, 130, 390])
def test_a_killed_run_resumes_exactly(killed_at, tmp_path, counted):
    def dying(x):
        if len(fun.points) > killed_at:
            raise KeyboardInterrupt
        return rastrigin(x)

    options = {"bounds": box(5), "seek_global": True, "maxfev": 500, "starts": [[1, 1]]}
    whole, fun = solve(rastrigin, [3, 3], **options), counted(dying)
    with pytest.raises(KeyboardInterrupt) as interrupt:
        solve(fun, [3, 3], journal=tmp_path / "j", **options)
    assert not interrupt.value.result.success and interrupt.value.result.minima
    resumed = solve(fun := counted(rastrigin), [3, 3], journal=tmp_path / "j", **options)
    assert np.array_equal(resumed.x_history, whole.x_history) and resumed.changes == whole.changes
    assert len(fun.points) == whole.nfev - killed_at
    assert repr(resumed.minima) == repr(whole.minima)


def test_a_finished_run_goes_on_with_a_larger_budget(tmp_path):
    solve(two_wells, maxfev=300, journal=tmp_path / "j", **WELLS)
    longer = solve(two_wells, maxfev=600, journal=tmp_path / "j", **WELLS)
    assert np.array_equal(longer.x_history, solve(two_wells, maxfev=600, **WELLS).x_history)


def test_a_journal_of_another_seed_and_a_warm_start_lose_nothing(tmp_path, counted):
    first = solve(two_wells, maxfev=300, journal=tmp_path / "j", **WELLS)
    for stored in ({"warm_start": first}, {"journal": tmp_path / "j", "seed": 1}):
        result = solve(fun := counted(two_wells), maxfev=700, **stored, **WELLS)
        assert result.success and result.fun <= first.fun and len(result.minima) == 2
        assert are_distinct([*first.x_history, *fun.points])


@pytest.mark.parametrize("width", [1, 8])
@pytest.mark.parametrize(
    "duplicate", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]
)
def test_a_copy_goes_on_like_the_original(duplicate, width):
    optimizer = Optimizer([3, 3], bounds=box(5), seek_global=True, maxfev=500, starts=[[1, 1]])
    in_rounds(optimizer, rastrigin, width, rounds=200 // width)
    optimizer.result()  # looking changes nothing
    twin = duplicate(optimizer)
    assert in_rounds(twin, rastrigin, width) == in_rounds(optimizer, rastrigin, width)
    assert np.array_equal(twin.result().x_history, optimizer.result().x_history)
    assert duplicate(twin).result().message == optimizer.result().message


def test_a_better_point_from_elsewhere_is_followed():
    optimizer = Optimizer([1.0, 1.0], bounds=box(2), starts=[])
    in_rounds(optimizer, two_wells, 1, rounds=10)
    optimizer.tell([-1.0, 0.4], two_wells(np.array([-1.0, 0.4])))
    in_rounds(optimizer, two_wells, 1)
    assert optimizer.result().success and optimizer.result().x == approx(BEST, abs=1e-5)


def test_the_plot_shows_the_runs_and_rings_the_minima():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    result = solve(two_wells, **WELLS)
    values, path = result.plot().axes
    (rings,) = (line for line in path.lines if line.get_label() == "minima")
    assert np.array_equal(rings.get_xydata(), [each.x for each in result.minima])
    runs = [line for line in values.lines if line.get_label() == "local runs"]
    assert sum(len(line.get_xdata()) for line in runs) == np.count_nonzero(result.run_history >= 0)
    pyplot.close("all")


# The front ends, on (x² - 1)² + 0.3 x from x = 1.
NL = (
    "g3 1 1 0|1 0 1 0 0|0 1|0 0|0 1 0|0 0 0 1|0 0 0 0 0|0 1|0 0|0 0 0 0 0|O0 0|o5|o0|o5|v0|n2"
    "|n-1|n2|x1|0 1|b|0 -2 2|k0|G0 1|0 0.3|"
).replace("|", "\n")


def test_the_command_minimize(cli, stand_in):
    program = stand_in("print((x[0] ** 2 - 1) ** 2 + 0.3 * x[0])")
    flags = ["--var", "x=1:-2:2", "--global", "--seed", "3", "--maxfev", "100", "--journal", "j"]
    code, out, _ = cli("minimize", *flags, "--json", "--", program, "{x}")
    minima = json.loads(out)["minima"]
    assert [each["x"]["x"] for each in minima] == approx([LOWER_WELL, UPPER_WELL], abs=1e-2)
    code, out, _ = cli("minimize", *flags, "--", program, "{x}")
    assert code == 0 and "minimum  objective" in out and "no proof" in out


def test_the_command_run(cli, configure, tmp_path):
    (tmp_path / "wells.nl").write_text(NL, encoding="utf-8")
    for path in ("wells.nl", configure("(a^2 - 1)^2 + 0.3*a + b^2", start="1 1")):
        code, out, _ = cli("run", path, "--global", "--json")
        found = [next(iter(each["x"].values())) for each in json.loads(out)["minima"]]
        assert code == 0 and found == approx([LOWER_WELL, UPPER_WELL], abs=1e-2)
        assert "minimum  objective" in cli("run", path, "--global")[1]


def test_ampl(in_scratch_folder, tmp_path):
    from pdfo_py.ampl import main

    (tmp_path / "wells.nl").write_text(NL, encoding="utf-8")
    assert main(["wells", "-AMPL", "seek_global=1", "seed=2"]) == 0
    *_, x, last = (tmp_path / "wells.sol").read_text(encoding="utf-8").splitlines()
    assert float(x) == approx(LOWER_WELL) and last == "objno 0 0"
