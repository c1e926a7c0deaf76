import copy
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog

from pdfo_py import JournalError, LinkedConstraint, Optimizer, read_journal, solve

RNG = np.random.default_rng(5)
A, B = RNG.normal(size=(14, 3)), RNG.normal(size=14)
START = [1.0, 1.0, 1.0]


def misfit(x):
    return A @ x - B


def least(aggregate):
    """By a dense solve or a linear programme."""
    if aggregate == "squares":
        return np.linalg.lstsq(A, B, rcond=None)[1][0]
    spread = np.eye(len(B)) if aggregate == "l1" else np.ones((len(B), 1))
    rows, limits = np.block([[A, -spread], [-A, -spread]]), np.r_[B, -B]
    count = len(B) if aggregate == "max" else len(limits)
    costs = np.r_[np.zeros(3), np.ones(spread.shape[1])]
    return linprog(costs, rows[:count], limits[:count], bounds=(None, None)).fun


@pytest.mark.parametrize("aggregate", ["squares", "l1", "linf", "max"])
def test_linear_outputs_are_solved_exactly_and_at_once(aggregate):
    result = solve(misfit, START, aggregate=aggregate)
    assert result.success
    assert result.fun_history[:15].min() == pytest.approx(least(aggregate), rel=1e-8)
    assert np.array_equal(result.outputs, misfit(result.x))


def test_a_formula_meets_its_kink_and_sees_x():
    result = solve(misfit, START, aggregate=lambda r, x: np.abs(r).sum() + (A @ x - B - r).sum())
    assert result.fun == pytest.approx(least("l1"), rel=1e-6)


def test_a_formula_can_be_maximised():
    result = solve(misfit, START, aggregate=lambda r, x: -r @ r, maximize=True)
    assert result.fun == pytest.approx(-least("squares"))


@pytest.mark.parametrize("aggregate", ["squares", "l1", "linf", lambda r, x: r @ r])
@pytest.mark.parametrize("kind", ["bounds", "linear", "nonlinear", "cheap", "linked"])
def test_constraints(aggregate, kind):
    """The nearest point to (2, 2), in every norm, is (1, 1)."""
    disc = NonlinearConstraint(lambda x: x @ x, -np.inf, 2)
    given = {
        "bounds": {"bounds": [(None, 1), (None, 1)]},
        "linear": {"constraints": LinearConstraint([[2, -1], [-1, 2]], -np.inf, 1)},
        "nonlinear": {"constraints": disc},
        "cheap": {"constraints": disc, "cheap_constraints": True},
        "linked": {"constraints": LinkedConstraint(-np.inf, 2)},
    }[kind]
    outputs = (lambda x: (x - 2, x @ x)) if kind == "linked" else (lambda x: x - 2)
    result = solve(outputs, [0.3, -0.5], aggregate=aggregate, **given)
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=2e-3)


def test_one_nan_fails_the_point():
    def outputs(x):
        fails = int(abs(x.sum()) * 1e9) % 4 == 1
        return misfit(x) * np.where(np.arange(len(B)) == 3, np.nan if fails else 1.0, 1.0)

    result = solve(outputs, START, aggregate="l1")
    assert result.nfail > 0
    assert result.fun == pytest.approx(least("l1"), rel=1e-6)


@pytest.mark.parametrize(("aggregate", "norm"), [("squares", 2), ("l1", 1), ("linf", np.inf)])
def test_noise(aggregate, norm):
    rng = np.random.default_rng(0)
    result = solve(lambda x: misfit(x) + 1e-3 * rng.normal(size=14), START, aggregate=aggregate)
    assert result.success
    assert result.noise > 0
    reached = np.linalg.norm(misfit(result.x), norm) ** (2 if aggregate == "squares" else 1)
    assert reached < least(aggregate) + 1e-2


def test_a_wall_of_failures_is_followed():
    """The nearest point to (2, 2) in front of it is (1, 1)."""
    result = solve(lambda x: np.nan if x.sum() > 2 else x - 2, [0.3, -0.5], aggregate="linf")
    assert result.x == pytest.approx([1, 1], abs=1e-3)


def test_more_workers_take_fewer_rounds():
    def rounds(workers):
        optimizer, count = Optimizer(np.full(6, -1.0), aggregate="squares", ftarget=1e-10), 0
        while not optimizer.done:
            x, count = optimizer.ask(workers), count + 1
            optimizer.tell(x, np.hstack([10 * (x[:, 1:] - x[:, :-1] ** 2), x - 1]))
        assert optimizer.result().fun <= 1e-10
        return count

    assert rounds(8) < 0.7 * rounds(1)


def test_memory_is_linear_in_the_outputs():
    """An n × n matrix for each would be 400 numbers."""
    matrix = np.random.default_rng(0).normal(size=(10_000, 20))
    optimizer = Optimizer(np.full(20, 0.8), aggregate="squares", ftarget=1e-12)
    while not optimizer.done:
        optimizer.tell(x := optimizer.ask(), matrix @ (x - 1))
    assert optimizer.result().x == pytest.approx(np.ones(20))
    s = optimizer._run.search.core.state
    assert s.points.outputs.size + s.jobs.outputs.size + s.work.size < 250 * 10_000


def test_workers_and_batches():
    with ThreadPoolExecutor(3) as pool:
        parallel = solve(misfit, START, aggregate="linf", workers=pool)
    batched = solve(
        lambda x: A @ x - B[:, None], START, aggregate="linf", vectorized=True, max_pending=3
    )
    assert [parallel.fun, batched.fun] == pytest.approx([least("linf")] * 2, rel=1e-6)


def test_a_copied_optimizer_goes_on_alike():
    optimizer = Optimizer(START, aggregate="l1")
    for _ in range(5):
        optimizer.tell(x := optimizer.ask(), misfit(x))
    twins = copy.deepcopy(optimizer), pickle.loads(pickle.dumps(optimizer))
    assert [twin.ask().tolist() for twin in twins] == [optimizer.ask().tolist()] * 2


def test_bad_outputs_and_aggregates():
    optimizer = Optimizer(START, aggregate="max")
    optimizer.tell(optimizer.ask(), [1, 2, 3])
    with pytest.raises(ValueError, match="it was 3, and is now 2"):
        optimizer.tell(optimizer.ask(), [1, 2])
    with pytest.raises(ValueError, match=r"least_squares.*aggregate"):
        solve(misfit, START)
    with pytest.raises(ValueError, match="aggregate must be"):
        solve(misfit, START, aggregate="sum")
    with pytest.raises(TypeError, match=r"\(outputs, x\)"):
        solve(misfit, START, aggregate=np.sum)


def test_a_journal_resumes_and_serves_another_aggregate(tmp_path):
    path = tmp_path / "run.jsonl"
    solve(misfit, START, aggregate="squares", journal=path, maxfev=5)
    resumed = solve(misfit, START, aggregate="squares", journal=path)
    assert np.array_equal(resumed.x_history, solve(misfit, START, aggregate="squares").x_history)
    assert len(read_journal(path)) == resumed.nfev
    with pytest.raises(JournalError, match="another aggregate"):
        solve(misfit, START, aggregate="l1", journal=path)
    for source in (path, resumed, (resumed.x_history, resumed.output_history)):
        warm = solve(misfit, START, aggregate="l1", warm_start=source)
        assert warm.fun == pytest.approx(least("l1"), rel=1e-6)
        assert not set(map(tuple, warm.x_history)) & set(map(tuple, resumed.x_history))


def test_a_journal_without_outputs_still_resumes(tmp_path):
    path = tmp_path / "run.jsonl"
    solve(lambda x: np.square(misfit(x)).sum(), START, journal=path, maxfev=6)
    assert json.loads(path.read_text().splitlines()[0])["format"] == 1
    result = solve(misfit, START, aggregate="squares", journal=path)
    assert result.fun == pytest.approx(least("squares"))
    assert len(set(map(tuple, result.x_history))) == result.nfev


def test_a_stored_journal_of_format_2_opens():
    entries = read_journal(Path(__file__).parent / "journal-2-outputs.jsonl")
    assert [entry.fun for entry in entries] == [np.square(entry.x - 1).sum() for entry in entries]
    assert entries[0].outputs.tolist() == [2.0, 3.0]


def test_a_fit_steps_back_from_a_pole():
    times = np.linspace(0, 2, 20)
    result = solve(
        lambda x: x[0] / (x[1] + times**2) - 3 / (0.02 + times**2),
        [1.0, 1.0],
        bounds=[(None, None), (1e-9, None)],
        aggregate="squares",
    )
    assert result.success
    assert result.x == pytest.approx([3, 0.02], rel=1e-4)
