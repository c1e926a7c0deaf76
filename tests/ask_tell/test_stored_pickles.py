"""A pickle of any format opens whole, whatever has become of the classes and of the solver."""

import importlib
import io
import pickle
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint

from pdfo_py import Optimizer, read_journal
from pdfo_py.ask_tell import pickles_of_format_1, pickling
from pdfo_py.variables.mapping import VariableMap

DATA = Path(__file__).parent / "data"
SAMPLES = runpy.run_path(str(DATA / "write_samples.py"))["SAMPLES"]

each_format = pytest.mark.parametrize("version", range(1, pickling.FORMAT + 1))
each_sample = pytest.mark.parametrize("name", SAMPLES)


@pytest.fixture
def load(in_scratch_folder):
    def load(version, name):
        if name == "lambda" and sys.version_info[:2] != (3, 11):
            pytest.skip("the lambda is byte code of Python 3.11")
        shutil.copy(DATA / f"format-{version}" / "run.jsonl", ".")
        return pickle.loads((DATA / f"format-{version}" / f"{name}.pickle").read_bytes())

    return load


def assert_whole_and_goes_on(optimizer, facts, name):
    told_at, arguments, answer = SAMPLES[name]
    result = optimizer.result()
    assert optimizer.pending.tolist() == facts["pending"] != []
    for field in ("x_history", "fun_history", "method"):
        np.testing.assert_equal(np.asarray(result[field]).tolist(), facts[field])
    for x in optimizer.pending:
        optimizer.tell(x, *told_at(x))
    while not optimizer.done:
        optimizer.tell(x := optimizer.ask(), *told_at(x))
    result = optimizer.result()
    assert result.success and not result.warnings
    assert result.x == pytest.approx(answer, abs=0.1 if name == "noise" else 1e-3)
    with_values = result.x_history[np.isfinite(result.fun_history)]
    assert len(np.unique(with_values, axis=0)) == len(with_values)
    if "journal" in arguments:
        np.testing.assert_equal([entry.x for entry in read_journal("run.jsonl")], result.x_history)
        assert result.nreplayed == 5
    return result


@each_format
@each_sample
def test_a_stored_pickle_has_every_value_and_pending_point(load, version, name):
    optimizer, facts = load(version, name)
    assert_whole_and_goes_on(pickle.loads(pickle.dumps(optimizer)), facts, name)


@each_format
@each_sample
def test_it_opens_whole_for_a_solver_that_asks_for_other_points(load, monkeypatch, version, name):
    to_user = VariableMap.to_user
    monkeypatch.setattr(VariableMap, "to_user", lambda self, z: to_user(self, z * (1 - 1e-15)))
    result = assert_whole_and_goes_on(*load(version, name), name)
    assert "the run did not replay, so its values were a hot start" in result.changes


@each_sample
def test_format_1_needs_none_of_the_classes_that_it_names(load, monkeypatch, name):
    pickles_of_format_1.provide_classes()
    with monkeypatch.context() as patch:
        for path, names in pickles_of_format_1.CLASSES.items():
            for each in set(names) - {"JournalFile"}:  # the new copy makes one of its own
                patch.delattr(importlib.import_module(f"pdfo_py.{path}"), each)
        optimizer, facts = load(1, name)
    assert_whole_and_goes_on(optimizer, facts, name)


def test_format_1_gives_back_the_options_as_they_were_given(load):
    for name in SAMPLES.keys() - {"lambda"}:
        old, new = (load(version, name)[0] for version in (1, 2))
        assert old.result().selection == new.result().selection
        options = [vars(each._plan.options) | {"given": None} for each in (old, new)]
        np.testing.assert_equal(*options, name)


def test_a_pickle_names_nothing_private_but_its_loader(tmp_path):
    class Spy(pickle.Unpickler):
        def find_class(self, module, name):
            names.add((module, name))
            return super().find_class(module, name)

    names, ball = set(), NonlinearConstraint(np.linalg.norm, 0, 2)
    with Optimizer([1, 1], constraints=ball, journal=tmp_path / "run", maxfev=2) as optimizer:
        optimizer.tell(optimizer.ask(2), [1.0, OSError("no mesh")])
        assert optimizer.done
        Spy(io.BytesIO(pickle.dumps(optimizer))).load()
    assert {(module, name) for module, name in names if not module.startswith("numpy")} == {
        ("pdfo_py.ask_tell.pickling", "blank"),
        ("pdfo_py.optimizer", "Optimizer"),
    }


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(pickling, "FORMAT", 99)
        stored = pickle.dumps(Optimizer([0.0]))
    with pytest.raises(pickle.UnpicklingError, match="format 99.*upgrade pdfo-py"):
        pickle.loads(stored)


def test_what_the_user_has_added_to_an_optimizer_is_kept():
    optimizer = Optimizer([0.0])
    optimizer.experiment = "batch 7"
    assert pickle.loads(pickle.dumps(optimizer)).experiment == "batch 7"
