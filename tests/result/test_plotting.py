"""result.plot(), and the example."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

import pdfo_py

pyplot = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def lines(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_the_plot_marks_failed_and_infeasible_points():
    def fun(x):
        return np.nan if x[0] > 0.5 else x[0] + x[1]

    result = pdfo_py.solve(fun, [0, 0], constraints=NonlinearConstraint(lambda x: x @ x, 0, 1))
    axes = {each.get_ylabel(): lines(each) for each in result.plot().axes}
    failed = np.isnan(result.fun_history)
    assert list(axes["objective"]["failed"][:, 0]) == list(np.flatnonzero(failed) + 1)
    infeasible = result.maxcv_history[~failed] > result.feasibility_tol
    assert len(axes["violation"]["infeasible"]) == infeasible.sum()
    assert axes["objective"]["best so far"][-1] == pytest.approx([result.nfev, -(2**0.5)], abs=1e-5)
    assert axes["x[1]"]["best so far"][-1] == pytest.approx(result.x, abs=1e-3)


@pytest.mark.parametrize(
    ("fun", "arguments", "panels"),
    [
        (lambda x: x @ x, {"x0": [1, 2, 3]}, 4),
        (lambda x: x @ x, {"x0": [1, 2], "x_history": False}, 1),
        (lambda x: np.nan, {"x0": [1, 2], "maxfev": 9}, 2),
        (lambda x: 0.0, {"x0": [1], "maxfev": 1}, 2),
        (lambda x: 0.0, {"x0": [1, 2], "bounds": [(1, 0), (0, 1)]}, 1),
    ],
)
@pytest.mark.filterwarnings("error")
def test_any_run_can_be_drawn(fun, arguments, panels):
    figure = pdfo_py.solve(fun, **arguments).plot()
    figure.canvas.draw()
    assert len(figure.axes) == panels


@pytest.mark.parametrize("sign", [1, -1])
def test_every_evaluation_is_seen_or_has_an_arrow(sign):
    optimizer = pdfo_py.Optimizer([0.0], maximize=sign < 0)
    for k, value in enumerate([*np.linspace(2, 1, 30), 1e9, 0.0, np.nan]):
        optimizer.tell([float(k)], sign * value)
    axes = optimizer.result().plot().axes[0]
    low, high = axes.get_ylim()
    seen = {k for k, y in lines(axes)["evaluated"] if low <= y <= high}
    arrows = {k for name, xy in lines(axes).items() if name.endswith("the axis") for k in xy[:, 0]}
    assert arrows == ({32} if sign > 0 else {31})  # a logarithmic axis has no place for 0
    assert seen | arrows == set(range(1, 33))


def test_each_variable_has_a_panel_with_its_name():
    costs = {"steel": 1, r"$\bad{$": 0}
    variables = {"$a^$": 0.0, "n": pdfo_py.Variable(1, 0, 5, step=1)}
    variables["kind"] = pdfo_py.Variable("steel", choices=list(costs))
    result = pdfo_py.solve(lambda p: (p["$a^$"] - 1) ** 2 - p["n"] + costs[p["kind"]], variables)
    figure = result.plot()
    figure.canvas.draw()  # a name that was read as a formula would fail here
    _, first, second, third = figure.axes
    assert np.array_equal(lines(first)["evaluated"][:, 1], result.x_history[:, 0])
    assert (second.get_ylabel(), second.lines[1].get_ydata()[-1]) == ("n", 5)
    assert third.get_yticklabels()[0].get_text() == "steel"


def test_many_variables_share_a_panel():
    result = pdfo_py.solve(lambda x: -x[3] + x @ x / 100, np.zeros(13), maxfev=30, x_history=28)
    (image,) = result.plot().axes[1].images
    assert image.get_array().shape == (13, 28)
    assert image.get_array()[3, [0, -1]].tolist() == pytest.approx([0, 1], abs=0.1)


def test_a_fit_is_drawn_over_its_abscissae_with_its_correlations():
    t = np.array([1.0, 2.0, 4.0, 8.0])
    fit = pdfo_py.least_squares(lambda p: p[0] + p[1] * t - np.sqrt(t), [0, 0])
    residuals, correlations, _ = fit.plot(t).axes
    assert np.array_equal(residuals.lines[1].get_xydata(), np.column_stack([t, fit.fun]))
    assert correlations.texts[1].get_text() == f"{-t.mean() / np.sqrt(np.mean(t**2)):.2f}"
    with pytest.raises(ValueError, match="each of the 4 residuals, not 3"):
        fit.plot(t[:3])


def test_the_example_tunes_a_classifier(capsys):
    pytest.importorskip("sklearn")
    runpy.run_path(str(Path(__file__).parents[2] / "examples/tune_svc.py"), run_name="__main__")
    start, tuned, _ = (float(line.split()[-2]) for line in capsys.readouterr().out.splitlines()[1:])
    assert tuned > max(start, 0.99)
