import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, rosen

from pdfo_py import JournalError, LinkedConstraint, Optimizer, Status, read_journal, solve
from pdfo_py.journal.journal import JournalFile

SAMPLE = Path(__file__).parent / "data" / "journal-1.jsonl"
DISC = NonlinearConstraint(lambda x: x @ x, -np.inf, 1)
X0 = [-1.2, 1.0]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def never(x):
    raise AssertionError("an evaluation was spent")


def patchy(x):
    return np.nan if int(1e6 * abs(x[0] + 1.2)) % 7 == 1 else rosen(x)


@pytest.mark.parametrize(
    "problem",
    [{}, {"constraints": DISC}, {"retries": 1}, {"bounds": [(-2, 0.5)] * 2, "scale": True}],
)
def test_an_interrupted_run_makes_exactly_the_evaluations_of_a_whole_one(problem, path, counted):
    whole, fun = solve(patchy, X0, **problem), counted(patchy)
    for budget in (1, 2, 7, 8, 30, 1000):
        resumed = solve(fun, X0, journal=path, maxfev=budget, **problem)
    assert np.array_equal(fun.points, whole.x_history)
    for result in (resumed, solve(never, X0, journal=path, **problem)):
        assert (result.status, result.nfev, result.nfail) == (whole.status, whole.nfev, whole.nfail)
        assert np.array_equal(result.x, whole.x)


def test_a_run_that_is_killed_outright_resumes(path, counted):
    whole = solve(rosen, X0)
    script = (
        "import itertools, os, sys, pdfo_py, scipy.optimize as so; calls = itertools.count()\n"
        "fun = lambda x: os.kill(os.getpid(), 9) if next(calls) == 20 else so.rosen(x)\n"
        f"pdfo_py.solve(fun, {X0}, journal=sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, path]).returncode in (-9, 9)
    fun = counted(rosen)
    solve(fun, X0, journal=path)
    assert np.array_equal(fun.points, whole.x_history[20:])


def test_a_parallel_run_repeats_only_what_was_in_flight(path):
    rng, flying = np.random.default_rng(0), []
    with Optimizer(np.zeros(4), journal=path) as first:
        for _ in range(40):
            while len(flying) < 4 and (x := first.ask()) is not None:
                flying.append(x)
            x = flying.pop(rng.integers(len(flying)))
            first.tell(x, rosen(x))
        first.tell(np.full(4, 0.3), rosen(np.full(4, 0.3)))
    with Optimizer(np.zeros(4), journal=path) as second:
        assert np.array_equal([second.ask() for _ in flying], flying)
        assert (second.result().nfev, second.result().changes) == (41, [])


def test_a_smaller_final_radius_continues_a_finished_run(path, counted):
    rough, fun = solve(rosen, X0, journal=path, tol=1e-2), counted(rosen)
    fine = solve(fun, X0, journal=path, tol=1e-8)
    assert fine.fun < 1e-12
    assert fine.nfev == rough.nfev + len(fun.points)
    assert len(fun.points) < solve(rosen, X0, tol=1e-8).nfev / 2


def test_a_journal_that_does_not_replay_is_a_hot_start_which_itself_resumes(path, tmp_path):
    solve(rosen, X0, journal=path, maxfev=60)
    other = {"method": "uobyqa", "radius_init": 0.3}
    whole = solve(rosen, X0, journal=shutil.copy(path, tmp_path / "copy"), **other)
    assert "hot start" in whole.changes[0]
    assert len(np.unique(whole.x_history, axis=0)) == whole.nfev
    solve(rosen, X0, journal=path, maxfev=65, **other)
    assert np.array_equal(solve(rosen, X0, journal=path, **other).x_history, whole.x_history)


@pytest.mark.parametrize("cut", [2, 40, 150])
def test_a_torn_last_line_is_dropped_with_a_warning(cut, path):
    solve(rosen, X0, journal=path, maxfev=5)
    path.write_bytes(path.read_bytes()[:-cut])
    with pytest.warns(RuntimeWarning, match="torn last line"):
        result = solve(rosen, X0, journal=path)
    assert np.array_equal([entry.x for entry in read_journal(path)], solve(rosen, X0).x_history)
    assert result.success


def test_a_last_line_without_its_newline_is_kept(path):
    solve(rosen, X0, journal=path, maxfev=5)
    path.write_bytes(path.read_bytes().rstrip())
    solve(rosen, X0, journal=path, maxfev=6)
    assert len(read_journal(path)) == 6


@pytest.mark.parametrize(
    ("spoil", "text"),
    [
        (lambda text: text.replace('"fun": 2.0', '"fun": 2.0.'), "line 1"),
        (lambda text: text.replace("[1.0, 0.0]", "[1.0]"), "line 2: damaged"),
        (lambda text: text.replace("[1.0, 0.0]", '[1.0, "a"]'), "line 2: damaged"),
        (lambda text: text.replace('"fun": null,', ""), "line 2: damaged"),
        (lambda text: text.replace('"format": 1', '"format": 99'), "newer"),
        (lambda text: text.replace('"x": [', '"x": [0, ') + '{"form', "another problem"),
        (lambda text: text.replace("]], ", "], [0]], "), "another problem"),
        (lambda text: "my notes", "not a line of a journal"),
    ],
)
def test_a_journal_that_cannot_be_used_is_left_untouched(spoil, text, path):
    path.write_text(spoiled := spoil(SAMPLE.read_text()))
    for _ in range(2):  # the second attempt would find a lock that the first had kept
        with pytest.raises(JournalError, match=text):
            solve(never, [0, 0], constraints=DISC, journal=path)
    assert path.read_text() == spoiled


def test_a_journal_remembers_what_it_is_about(path):
    solve(rosen, X0, journal=JournalFile(path, {"maximize": False}), maxfev=3)
    with pytest.raises(JournalError, match="another problem"):
        solve(never, X0, journal=JournalFile(path, {"maximize": True}))


def test_a_fact_that_a_journal_lacks_is_accepted_once_and_then_recorded(path):
    solve(rosen, X0, journal=JournalFile(path, {"names": ["a", "b"]}), maxfev=3)
    facts = {"names": ["a", "b"], "pattern": "drag"}
    with pytest.raises(JournalError, match="pattern: none in the journal, 'drag' now"):
        solve(never, X0, journal=JournalFile(path, facts, implied={"pattern": None}))
    assert solve(rosen, X0, journal=JournalFile(path, facts), maxfev=5).nfev == 5
    recorded = [entry.about for entry in read_journal(path)]
    assert recorded == [{"names": ["a", "b"]}, None, None, {"pattern": "drag"}, None]
    with pytest.raises(JournalError, match=r"\(pattern: 'drag' in the journal, 'mass' now\)"):
        solve(never, X0, journal=JournalFile(path, facts | {"pattern": "mass"}))


def test_each_line_says_whether_its_point_is_feasible(path):
    limits = [DISC, LinearConstraint([1, 1], ub=0.5)]
    journal = JournalFile(path, notes=lambda x: {"first": x[0]})
    solve(rosen, X0, constraints=limits, journal=journal, maxfev=30)
    entries = read_journal(path)
    for entry in entries:
        assert entry.maxcv == pytest.approx(max(0, entry.x @ entry.x - 1, entry.x.sum() - 0.5))
        assert (entry.feasible, entry.notes) == (entry.maxcv <= 1e-6, {"first": entry.x[0]})
    assert {entry.feasible for entry in entries} == {True, False}


def test_a_journal_has_one_writer(path):
    with Optimizer(X0, journal=path), pytest.raises(JournalError, match="in use"):
        solve(never, X0, journal=path)
    assert solve(rosen, X0, journal=path, maxfev=1).nfev == 1


def test_a_full_disk_stops_the_run_with_the_result_so_far(path, monkeypatch):
    write = os.write

    def small_disk(descriptor, data):
        if not os.path.samestat(os.fstat(descriptor), path.stat()):
            return write(descriptor, data)
        if path.stat().st_size > 1000:
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(descriptor, data[:50])

    with monkeypatch.context() as patch, pytest.warns(RuntimeWarning, match="No space"):
        patch.setattr(os, "write", small_disk)
        result = solve(rosen, X0, journal=path)
    assert (result.status, result.success) == (Status.JOURNAL, False)
    assert result.nfev == len(read_journal(path)) + 1
    assert solve(rosen, X0, journal=path).warnings == []


def test_format_1_stays_readable(path):
    first, crashed, overflowed = read_journal(SAMPLE)
    assert (first.fun, first.reason, crashed.reason) == (2.0, None, "the mesher crashed")
    assert (overflowed.x[1], overflowed.fun) == (0.1 + 0.2, np.inf)
    result = solve(rosen, [0, 0], constraints=DISC, journal=shutil.copy(SAMPLE, path))
    assert (result.success, result.nfail) == (True, 2)


def test_pandas_reads_it_to_the_last_bit(path):
    pandas = pytest.importorskip("pandas")
    result = solve(patchy, X0, journal=path)
    table = pandas.read_json(path, lines=True, precise_float=True)
    assert np.array_equal(table.x.tolist(), result.x_history)
    assert np.array_equal(table.fun, result.fun_history, equal_nan=True)
    assert table.failed.sum() == result.nfail > 0


@pytest.mark.parametrize("source", ["result", "journal", "arrays"])
@pytest.mark.parametrize("constraints", [(), DISC, LinearConstraint([1, 1, 1], 1, 1)])
def test_a_warm_start_confirms_an_answer_in_a_third_of_the_evaluations(source, constraints, path):
    x0 = [-1.2, 1, 0.5]
    cold = solve(rosen, x0, constraints=constraints, journal=path)
    stored = {"result": cold, "journal": path, "arrays": (cold.x_history, cold.fun_history)}[source]
    warm = solve(rosen, x0, constraints=constraints, warm_start=stored)
    assert warm.success
    assert warm.fun <= cold.fun
    assert warm.nfev < cold.nfev / 3


def test_useless_stored_points_do_no_harm():
    line = np.outer([0, 0.1, 0.1, 0.2, 0.3, 7], [1, 1])
    values = [rosen(line[0]), rosen(line[1]), rosen(line[2]), np.nan, rosen(line[4]), -1]
    result = solve(rosen, X0, bounds=[(-2, 2)] * 2, warm_start=(line, values))
    assert result.x_history[0].tolist() == X0
    assert result.x == pytest.approx([1, 1], abs=1e-4)
    assert solve(rosen, X0, warm_start=([], [])).nfev == solve(rosen, X0).nfev


def test_a_warm_start_from_a_hundred_thousand_points():
    points = np.random.default_rng(0).uniform(-2, 2, (100_000, 2))
    result = solve(rosen, X0, warm_start=(points, rosen(points.T)))
    assert result.fun < 1e-9
    assert result.nfev < solve(rosen, X0).nfev / 2


def test_a_warm_start_needs_the_values_of_linked_constraints():
    points, linked = np.array([[0.0, 0.0], [1.0, 1.0], [0.5, 0.25]]), LinkedConstraint(ub=0.5)
    stored = points, rosen(points.T)
    with pytest.raises(ValueError, match="warm_start needs its values"):
        solve(never, [0, 0], constraints=linked, warm_start=stored)
    result = solve(
        lambda x: (rosen(x), x[0]), [0, 0], constraints=linked, warm_start=(*stored, points[:, :1])
    )
    assert result.fun == pytest.approx(0.25, abs=1e-5)
