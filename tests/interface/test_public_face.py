"""What an editor and `help` show: docstrings with examples that run, and declared names."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import pdfo_py
from pdfo_py import Optimizer, Result, least_squares, profiles, solve
from pdfo_py.ampl.keywords import KEYWORDS
from pdfo_py.fitting.fit import Fit
from pdfo_py.matlab.options import PYTHON_NAMES, _rules
from pdfo_py.options import OPTIONS
from pdfo_py.options.declarations import AMPL, MATLAB, offered_by

PUBLIC = {name: getattr(pdfo_py, name) for name in pdfo_py.__all__}
PROFILES = {name: getattr(profiles, name) for name in profiles.__all__}
METHODS = [Optimizer.ask, Optimizer.tell, Optimizer.result, Result.sensitivities, Result.plot]
METHODS += [Result.to_frame, Result.report, Fit.plot]
DOCUMENTED = [*PUBLIC.values(), *PROFILES.values(), Fit, *METHODS]

each_name = pytest.mark.parametrize("public", DOCUMENTED, ids=lambda each: each.__qualname__)


@each_name
def test_the_example_in_a_docstring_runs(public, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text, names = inspect.getdoc(public), {"np": np, **PUBLIC, **PROFILES}
    assert "\nExamples\n--------\n" in text
    test = doctest.DocTestParser().get_doctest(text, names, public.__qualname__, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed


@each_name
def test_a_function_is_typed_and_documents_each_parameter(public):
    if not inspect.isfunction(public):
        return
    signature = inspect.signature(public)
    headings = " ".join(re.findall(r"^[*\w].*", inspect.getdoc(public), re.MULTILINE))
    for name, parameter in signature.parameters.items():
        if name != "self":
            assert parameter.annotation is not parameter.empty, name
            assert re.search(rf"\b{name}\b", headings), name
    assert signature.return_annotation is not signature.empty


def test_help_lists_every_option():
    offered = {*inspect.signature(solve).parameters, *inspect.signature(Optimizer).parameters}
    assert offered >= set(OPTIONS)


def test_every_field_of_a_result_is_declared():
    contradiction = LinearConstraint([[1.0]], 5, 6)
    results = [
        solve(lambda p: [p["a"] - 1, p["a"]], {"a": 0.0}, aggregate="squares"),
        solve(lambda x: x[0], [0.0], bounds=[(0, 1)], constraints=contradiction),
    ]
    assert {name for result in results for name in result} <= set(Result.__annotations__)
    fit = least_squares(lambda p: p - [1, 2], [0.0])
    assert set(fit) <= {*Result.__annotations__, *Fit.__annotations__}


def test_every_field_in_the_reference_is_declared():
    page = Path(__file__).parents[2] / "docs" / "reference.md"
    table = page.read_text(encoding="utf-8").split("## Result")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_cells)) == set(Result.__annotations__)


def test_the_front_ends_offer_what_is_declared_for_them():
    assert set(offered_by(AMPL)) == set(KEYWORDS) & set(OPTIONS)
    in_matlab = {PYTHON_NAMES.get(name, name) for name in _rules(2)}
    assert set(offered_by(MATLAB)) == in_matlab & set(OPTIONS)
