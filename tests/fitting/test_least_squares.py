import numpy as np
import pytest
import scipy.optimize

from pdfo_py import least_squares, read_journal

TIMES = np.linspace(0, 4, 40)
START = [1.0, 1.0, 0.0]


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


DATA = decay(TIMES, 2.5, 1.3, 0.5) + 0.05 * np.random.default_rng(1).normal(size=40)
BEST, COVARIANCE = scipy.optimize.curve_fit(decay, TIMES, DATA, START)
STDERR = np.sqrt(np.diag(COVARIANCE))


def residuals(x, data=DATA):
    return decay(TIMES, *x) - data


def test_it_agrees_with_curve_fit():
    fit = least_squares(residuals, START)
    assert fit.success
    assert fit.x == pytest.approx(BEST, rel=1e-5)
    assert fit.covariance == pytest.approx(COVARIANCE, rel=1e-3)
    assert fit.cost == pytest.approx(0.5 * fit.fun @ fit.fun)
    assert fit.jac[:, 0] == pytest.approx(np.exp(-fit.x[1] * TIMES), abs=1e-6)
    assert "standard error" in repr(fit)


def test_errors_survive_outputs_with_five_digits():
    fit = least_squares(lambda x: decay(TIMES, *x).round(5) - DATA, START)
    assert fit.stderr == pytest.approx(STDERR, rel=0.01)


@pytest.mark.parametrize(("noise", "error"), [(1e-6, 0.01), (1e-4, 0.01), (1e-3, 0.03)])
def test_errors_survive_a_noisy_simulator(noise, error):
    rng = np.random.default_rng(0)
    fit = least_squares(lambda x: residuals(x) + noise * rng.normal(size=40), START)
    assert fit.stderr == pytest.approx(STDERR, rel=error)


def test_noise_does_not_determine_a_parameter():
    rng = np.random.default_rng(0)
    fit = least_squares(lambda x: residuals(x[:3]) + 1e-5 * rng.normal(size=40), [*START, 1])
    assert fit.undetermined == [3]
    assert fit.stderr[:3] == pytest.approx(STDERR, rel=0.03)


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_losses_are_scipys(loss):
    given = {"loss": loss, "f_scale": 0.1, "kwargs": {"data": DATA + (np.arange(40) == 7)}}
    ours = least_squares(residuals, [2, 1, 0.5], **given)
    theirs = scipy.optimize.least_squares(residuals, [2, 1, 0.5], **given)
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-6)
    assert ours.jac == pytest.approx(theirs.jac, abs=0.01)


def test_bounds_hold_for_the_differences_too():
    bounds = (0, [2, np.inf, np.inf])
    fit = least_squares(residuals, START, bounds=bounds, x_scale=[1, 2, 1], xtol=1e-8)
    theirs = scipy.optimize.least_squares(residuals, START, bounds=bounds)
    assert fit.x_history[:, 0].max() == 2
    assert fit.active_mask.tolist() == [1, 0, 0]
    assert fit.jac == pytest.approx(theirs.jac, abs=1e-3)


def test_what_the_data_leave_open_is_named():
    fit = least_squares(lambda x: residuals([x[0] * x[1], x[2], x[3]]), [1, 2, 1, 0, 3])
    assert fit.undetermined == [0, 1, 4]
    assert "x[0], x[1], x[4]" in fit.message
    assert np.isinf(fit.stderr).tolist() == [True, True, False, False, True]


@pytest.mark.parametrize(
    "tie",
    [
        scipy.optimize.LinearConstraint([0, 0, 1, -1], 0, 0),
        scipy.optimize.NonlinearConstraint(lambda x: np.exp(x[2] - x[3]), 1, 1),
    ],
)
def test_an_equality_takes_a_parameter_away(tie):
    fit = least_squares(lambda x: residuals([*x[:2], x[2:].mean()]), [1, 1, 0, 0], constraints=tie)
    assert fit.stderr == pytest.approx(STDERR[[0, 1, 2, 2]], rel=0.01)


def test_scipys_other_arguments(capsys):
    with pytest.warns(RuntimeWarning, match="'lm', jac, gtol") as caught:
        fit = least_squares(residuals, START, method="lm", jac="3-point", gtol=1e-8, verbose=1)
    assert len(caught) == 1
    assert "nfev" in capsys.readouterr().out
    assert least_squares(residuals, START, args=(DATA,), max_nfev=9).nfev == 9
    rough = least_squares(residuals, START, ftol=1e-2)
    assert rough.nfev < fit.nfev
    assert rough.cost == pytest.approx(fit.cost, rel=1e-2)


def test_a_finished_journal_costs_nothing(tmp_path):
    first = least_squares(residuals, START, journal=tmp_path / "fit.jsonl")
    again = least_squares(lambda x: 1 / 0, START, journal=tmp_path / "fit.jsonl")
    assert again.stderr == pytest.approx(first.stderr)
    assert len(read_journal(tmp_path / "fit.jsonl")) == first.nfev


def test_the_plot_shows_the_residuals():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    fit = least_squares(residuals, START)
    figure = fit.plot()
    assert np.array_equal(figure.axes[0].lines[1].get_ydata(), fit.fun)
    pyplot.close(figure)
