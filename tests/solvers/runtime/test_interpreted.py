"""Interpreted, compiled or changed over half-way, a run takes the same points to the last bit."""

import contextlib
import itertools
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

from pdfo_py import Optimizer, Status, solve
from pdfo_py.solvers.runtime import compiling, running

from ...stress.cases import KINDS, METHODS, TAKES, tame_case, wild_case
from ...stress.guarantees import Witness
from ..bowls import bowl


@pytest.fixture
def interpreter(monkeypatch):
    """Within it, the machine code is out of sight for so many calls of the solver."""

    @contextlib.contextmanager
    def hide(calls=np.inf):
        count = itertools.count()
        with monkeypatch.context() as patch:
            patch.setattr(compiling, "load_all", lambda functions: False)
            patch.setattr(compiling, "are_loaded", lambda functions: next(count) >= calls)
            patch.setattr(compiling, "try_to_compile", lambda functions: False)
            patch.setattr(running, "_ACCOUNTS", running._Accounts())
            yield running._ACCOUNTS

    return hide


def run(case):
    witness = Witness(case)
    with warnings.catch_warnings(action="ignore"):
        result = witness.run()
    return np.array(witness.points).tobytes(), result.status, result.nit, result.noise


def assert_same_three_ways(case, interpreter):
    compiled = run(case)
    with interpreter():
        assert run(case) == compiled
    with interpreter(calls=5 + case.seed % 10):
        assert run(case) == compiled


def test_the_readmes_example_prints_the_same_in_a_process_that_never_compiles():
    command = [sys.executable, "-W", "error", Path(__file__).parents[3] / "examples/constrained.py"]
    compiled, interpreted = (
        subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": never}, text=True)
        for never in "01"
    )
    assert compiled == interpreted and "17.0140" in compiled


@pytest.mark.parametrize("classical", [False, True])
@pytest.mark.parametrize("method", METHODS[1:])
def test_every_method(method, classical, interpreter):
    case = tame_case(1, method, KINDS[TAKES.get(method, 4) - 1])
    case.options = {"maxfev": 35, "classical": classical}
    assert_same_three_ways(case, interpreter)


@pytest.mark.parametrize(("spoiler", "in_flight"), [("wall", 1), ("noise", 1), ("sporadic", 4)])
def test_failures_noise_and_idle_workers(spoiler, in_flight, interpreter):
    case = next(c for seed in range(99) if (c := tame_case(seed, None, "bounds")).x0.size == 2)
    case.spoiler, case.in_flight, case.options = spoiler, in_flight, {"maxfev": 80}
    case.x0, case.target = case.centre, case.centre + 1.0
    assert_same_three_ways(case, interpreter)


@pytest.mark.parametrize("aggregate", ["squares", "l1", "linf"])
def test_aggregates(aggregate, interpreter):
    def points():
        given = {"aggregate": aggregate, "bounds": [(-2, 0.9)] * 2, "maxfev": 25}
        result = solve(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0], x[1]], [-1.2, 0.5], **given)
        return result.fun_history.tobytes(), result.x.tobytes()

    compiled = points()
    for calls in (np.inf, 9):
        with interpreter(calls):
            assert points() == compiled


SMALL_WILD_SEEDS = [seed for seed in range(40) if wild_case(seed).x0.size <= 3]


@pytest.mark.parametrize("seed", SMALL_WILD_SEEDS)
def test_wild_problems(seed, interpreter):
    case = wild_case(seed)
    case.options["maxfev"] = min(case.options["maxfev"], 25)
    assert_same_three_ways(case, interpreter)


def test_an_interrupted_call_has_done_nothing(interpreter, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with interpreter():
        core = Optimizer(np.zeros(3))._run.search.core
        for _ in range(9):  # past the first samples, whose last one takes two calls
            core.ask()
            core.tell(core.ticket, bowl(core.point))
        kept = core.state.block.reals[: core.state.block.layout.kept]
        before = kept.tobytes()
        monkeypatch.setattr("pdfo_py.solvers.loop.loop.least_gain", interrupt)
        with pytest.raises(KeyboardInterrupt):
            core.ask()
    assert kept.tobytes() == before


def test_interpreting_in_place_of_compiling_is_not_charged_to_maxtime(interpreter, monkeypatch):
    monkeypatch.setattr(running, "PATIENCE", 1e3)
    now = [0.0]
    interpret = running._interpret

    def slowly(*arguments):
        now[0] += 1.0
        return interpret(*arguments)

    monkeypatch.setattr(running, "_interpret", slowly)
    monkeypatch.setattr(running, "time", type("Clock", (), {"perf_counter": lambda: now[0]}))
    with interpreter():
        assert solve(bowl, np.zeros(3), maxtime=5, maxfev=20).status == Status.BUDGET


@pytest.mark.parametrize(
    ("inside", "outside", "pays"),
    [(2.9, 0, False), (3.1, 20, True), (3.1, 30, False), (9, 30, True)],
)
def test_compiling_pays_after_three_seconds_that_are_a_tenth_of_the_time(inside, outside, pays):
    accounts = running._Accounts()
    accounts.inside, accounts.outside = inside, outside
    assert accounts.favour_compiling() == pays
