import shutil
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import NonlinearConstraint, rosen

from pdfo_py import JournalError, LinkedConstraint, Optimizer, Status, read_journal, solve
from pdfo_py.journal.entries import in_users_sign

DATA = Path(__file__).parents[1] / "journal" / "data"
X0 = [1.0, 2.0]


def hill(x):
    return 5 - (x[0] - 2) ** 2 - (x[1] - 1) ** 2


def never(x):
    raise AssertionError("no evaluation was expected")


@pytest.mark.parametrize(
    "problem",
    [
        {},
        {"method": "cobyla"},
        {"bounds": [(None, 0.5), (None, None)]},
        {"constraints": NonlinearConstraint(lambda x: x @ x, 0, 1)},
    ],
)
def test_it_is_the_mirror_image_of_minimising(problem):
    low = solve(rosen, [0, 0], maxfev=200, **problem)
    high = solve(lambda x: -rosen(x), [0, 0], maxfev=200, maximize=True, **problem)
    assert (low.maximize, high.maximize) == (False, True)
    for name in ("x", "x_history", "status", "nit", "maxcv", "multipliers"):
        np.testing.assert_equal(high[name], low[name])
    for name in ("fun", "fun_history", "jac", "hess"):
        np.testing.assert_equal(high[name], None if low[name] is None else 0.0 - low[name])


def test_derivatives_are_the_users_and_multipliers_are_those_of_minimising():
    result = solve(hill, [0, 0], method="condor", bounds=[(-3, 1), (-3, 3)], maximize=True)
    assert result.fun == approx(4)
    assert result.jac == approx([2, 0], abs=1e-3)
    assert result.hess == approx(-2 * np.eye(2), abs=0.05)
    assert result.multipliers.upper == approx([-2, 0], abs=1e-3)


def test_the_target_is_a_value_this_high():
    result = solve(hill, X0, maximize=True, ftarget=4.5)
    assert result.status == Status.TARGET
    assert result.fun_history[:-1].max() < 4.5 <= result.fun


def test_the_infinities_change_places():
    walled = solve(lambda x: hill(x) if x[1] < 2 else -np.inf, X0, maximize=True)
    assert (walled.success, walled.fun_history[0], walled.fun) == (True, -np.inf, approx(5))
    unbounded = solve(lambda x: np.inf, X0, maximize=True)
    assert (unbounded.status, unbounded.fun) == (Status.UNBOUNDED, np.inf)
    assert "is -inf" in solve(lambda x: -np.inf, X0, maximize=True, maxfev=5).message

    optimizer = Optimizer(X0, constraints=LinkedConstraint(ub=1), maximize=True)
    optimizer.tell(optimizer.ask(), -np.inf)
    assert optimizer.result().nfail == 1


def test_what_the_user_watches_has_their_sign(capsys):
    seen = []

    def watch(intermediate_result):
        seen.append(intermediate_result.fun)

    result = solve(hill, X0, maximize=True, callback=watch, quiet=False)
    assert seen == np.maximum.accumulate(result.fun_history).tolist()
    assert "best 5 " in capsys.readouterr().out


def test_the_plot_has_the_users_sign():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    result = solve(hill, X0, maximize=True)
    figure = result.plot()
    best = next(line for line in figure.axes[0].lines if line.get_label() == "best so far")
    assert np.array_equal(best.get_ydata(), np.maximum.accumulate(result.fun_history))
    assert "f = 5 " in figure.get_suptitle()
    pyplot.close(figure)


@pytest.mark.parametrize("written_maximising", [False, True])
def test_a_warm_start_holds_values_of_f_whatever_its_run_looked_for(tmp_path, written_maximising):
    path = tmp_path / "run.jsonl"
    first = solve(hill, X0, maximize=written_maximising, maxfev=6, journal=path)
    for source in (first, path, (first.x_history, first.fun_history)):
        result = Optimizer(X0, maximize=True, warm_start=source).result()
        assert result.fun == first.fun_history.max()


def test_a_journal_knows_its_sense(tmp_path):
    high, low = tmp_path / "high.jsonl", tmp_path / "low.jsonl"
    solve(hill, X0, maximize=True, journal=high, maxfev=6)
    solve(hill, X0, journal=low, maxfev=6)
    with pytest.raises(JournalError, match="written with maximize=True"):
        solve(never, X0, journal=high)
    with pytest.raises(JournalError, match="written with maximize=False"):
        solve(never, X0, journal=low, maximize=True)
    rest = solve(hill, X0, maximize=True, journal=high)
    assert np.array_equal(rest.x_history, solve(hill, X0, maximize=True).x_history)
    assert [entry.fun for entry in read_journal(high)] == rest.fun_history.tolist()


@pytest.mark.parametrize(("version", "stored_sign"), [(1, -1), (2, 1)])
def test_stored_journals_resume_and_keep_their_sign(tmp_path, counted, version, stored_sign):
    path = shutil.copy(DATA / f"journal-{version}-maximize.jsonl", tmp_path)
    stored = read_journal(path)
    best = max(hill(entry.x) for entry in stored)
    assert Optimizer(X0, maximize=True, warm_start=path).result().fun == approx(best)
    with pytest.raises(JournalError, match="maximize=True"):
        solve(never, X0, journal=path)

    result = solve(fun := counted(hill), X0, maximize=True, journal=path)
    assert (result.success, result.fun) == (True, approx(5))
    assert not {tuple(x) for x in fun.points} & {tuple(entry.x) for entry in stored}
    entries = read_journal(path)
    assert [stored_sign * entry.fun for entry in entries] == result.fun_history.tolist()
    assert [entry.fun for entry in in_users_sign(entries)] == result.fun_history.tolist()
