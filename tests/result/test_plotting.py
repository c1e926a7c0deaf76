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
        (lambda x: x @ x, {"x0": [1, 2, 3]}, 1),
        (lambda x: x @ x, {"x0": [1, 2], "x_history": False}, 1),
        (lambda x: np.nan, {"x0": [1, 2], "maxfev": 9}, 2),
        (lambda x: 0.0, {"x0": [1], "maxfev": 1}, 1),
        (lambda x: 0.0, {"x0": [1, 2], "bounds": [(1, 0), (0, 1)]}, 1),
    ],
)
@pytest.mark.filterwarnings("error")
def test_any_run_can_be_drawn(fun, arguments, panels):
    figure = pdfo_py.solve(fun, **arguments).plot()
    figure.canvas.draw()
    assert len(figure.axes) == panels


def test_the_example_tunes_a_classifier(capsys):
    pytest.importorskip("sklearn")
    runpy.run_path(str(Path(__file__).parents[2] / "examples/tune_svc.py"), run_name="__main__")
    start, tuned, _ = (float(line.split()[-2]) for line in capsys.readouterr().out.splitlines()[1:])
    assert tuned > max(start, 0.99)
