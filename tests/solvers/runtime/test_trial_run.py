"""The run that vets a new numba, and the functions that machine code takes from C."""

import math

import numpy as np
import pytest

from pdfo_py.solvers import trial_run
from pdfo_py.solvers.numerics.scalars import exp, log
from pdfo_py.solvers.runtime import Record, Vector, array, cache, compiled, compiling, vetting
from pdfo_py.solvers.runtime.marks import symbol_of
from pdfo_py.solvers.runtime.records import allocate
from pdfo_py.solvers.runtime.running import bind

pytestmark = pytest.mark.skipif(compiling.IS_DISABLED, reason="NUMBA_DISABLE_JIT is set")


def test_the_trial_runs_to_its_end_on_the_functions_that_it_lists(monkeypatch):
    used, load_all = set(), compiling.load_all
    listed = set(trial_run.TRIAL.functions())
    monkeypatch.setattr(
        compiling, "load_all", lambda needed: used.update(needed) or load_all(needed)
    )
    points = np.frombuffer(trial_run.TRIAL.run()).reshape(-1, trial_run.VARIABLES)
    assert len(np.unique(points, axis=0)) == trial_run.EVALUATIONS
    assert used == listed


def test_this_numba_passes_the_trial():
    """The other process loads the code without numba, as every run from a cache does."""
    cached = {each: cache.read(f"{symbol_of(each)}.o") for each in trial_run.TRIAL.functions()}
    assert vetting.agrees(trial_run.TRIAL, cached)


class Table(Record):
    x: Vector = array("count")
    exps: Vector = array("count")
    logs: Vector = array("count")


@compiled
def fill_table(table: Table) -> int:
    for i in range(len(table.x)):
        table.exps[i] = exp(table.x[i])
        table.logs[i] = log(abs(table.x[i]))
    return 0


def test_exp_and_log_have_pythons_bits_compiled_and_interpreted(monkeypatch):
    monkeypatch.setattr(cache, "write", lambda *_: None)  # its key does not cover this file
    x = np.random.default_rng(0).uniform(-30, 30, 20_000)
    compiling.compile_functions([fill_table])
    for fill in (fill_table, lambda table: bind(fill_table, table, is_large=True)()):
        table = allocate(Table, count=len(x))
        table.x[:] = x
        fill(table)
        assert table.exps.tolist() == [math.exp(each) for each in x]
        assert table.logs.tolist() == [math.log(abs(each)) for each in x]
