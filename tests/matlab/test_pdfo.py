"""pdfo and its siblings, in Octave."""

import itertools
import math

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import pdfo_py

# The nearest point to (1, 2) under each kind of constraint.
DISC = "@(x) deal(x' * x - 1.25, [])"
FORMS = [
    ("pdfo(bowl, [0 0])", "uobyqa", [1, 2]),
    ("pdfo(bowl, [0; 0], [])", "uobyqa", [1, 2]),
    ("pdfo(bowl, int8([0 0]), struct('solver', 'NEWUOA', 'npt', []))", "newuoa", [1, 2]),
    ("pdfo('cos', 3)", "newuoa", [math.pi]),
    ("pdfo(@(x) bowl(x) + 5i, sparse([0 0]))", "uobyqa", [1, 2]),
    ("pdfo(bowl, [0 0], [1 1], 1)", "lincoa", [0, 1]),
    ("pdfo(bowl, [0 0], sparse([1 1; 0 1]), [1; 0], struct())", "lincoa", [1, 0]),
    ("pdfo(bowl, [0 0], [], [], [1 -1], 0)", "newuoa", [1.5, 1.5]),
    ("pdfo(bowl, [3 3], [], [], [], [], [2 -Inf])", "bobyqa", [2, 2]),
    ("pdfo(bowl, [0 0], [], [], [], [], [], [0; 1], [], [])", "bobyqa", [0, 1]),
    (f"pdfo(bowl, [0 0], {DISC})", "cobyla", [0.5, 1]),
    (f"pdfo(bowl, [0 0], [1 0], 0, {DISC}, struct('solver', 'sqp'))", "sqp", [0, 1.25**0.5]),
    ("pdfo(bowl, [0 0], @(x) deal([], x(1) - x(2)))", "cobyla", [1.5, 1.5]),
    ("pdfo(bowl, [0 0], @(x) deal([x'; -x'] - 1 + 1i, []))", "cobyla", [1, 1]),
    ("pdfo(bowl, [0 0], @(x) deal([], []))", "cobyla", [1, 2]),
    ("pdfo(struct('objective', bowl, 'x0', [0 0], 'ub', [0 1]))", "bobyqa", [0, 1]),
    (
        "pdfo(struct('objective', bowl, 'x0', [0 0], 'solver', 'cobyla',"
        " 'options', struct('solver', 'newuoa')))",
        "cobyla",
        [1, 2],
    ),
    ("uobyqa(bowl, [0 0], struct('classical', true))", "uobyqa", [1, 2]),
    ("newuoa(bowl, [0 0])", "newuoa", [1, 2]),
    ("newuoa(struct('objective', bowl, 'x0', [0 0], 'lb', -Inf(2, 1)))", "newuoa", [1, 2]),
    ("bobyqa(bowl, [0 0], struct('debug', true, 'chkfunval', 1))", "bobyqa", [1, 2]),
    ("bobyqa(bowl, [3 3], [2 0])", "bobyqa", [2, 2]),
    ("bobyqa(bowl, [0 0], [-1 -1], [0 1], struct('scale', true))", "bobyqa", [0, 1]),
    ("lincoa(bowl, [0 0], [1 1], 1, [], [], [0.5 0], [], [])", "lincoa", [0.5, 0.5]),
    (f"cobyla(bowl, [0 0], [], [], [], [], [], [], {DISC}, [])", "cobyla", [0.5, 1]),
    (f"cobyla(bowl, [0 0], {DISC})", "cobyla", [0.5, 1]),
]


def call(octave, expression):
    return octave.run(f"[x, fx, flag, output] = {expression};")


@pytest.mark.parametrize(("expression", "method", "answer"), FORMS)
def test_call_forms(octave, expression, method, answer):
    assert "warning" not in call(octave, expression)
    accuracy = 3e-3 if method == "cobyla" else 1e-4  # its models are linear
    assert octave.array("x") == pytest.approx(np.c_[answer], abs=accuracy)
    octave.run(f"assert(output.success); assert(flag, 0); assert(output.algorithm, '{method}');")


def test_the_points_are_pythons(octave):
    octave.run("""
        function y = logged(x)
            global points
            points(end + 1, :) = x;
            y = x(1) * x(4) * (x(1) + x(2) + x(3)) + x(3);
            if size(points, 1) == 3, y = NaN; end
        end
        function [cineq, ceq] = nonlcon(x)
            cineq = 25 - x(1) * x(2) * x(3) * x(4);
            ceq = x(1) * x(1) + x(2) * x(2) + x(3) * x(3) + x(4) * x(4) - 40;
        end
        global points
        [x, fx, flag, output] = pdfo('logged', [1.1 4.7 4 pi / 3], [0.1 0.2 0.3 0; 0 1 0 1], ...
                                     [3; 7], [], [], ones(1, 4), 5 * ones(1, 4), 'nonlcon');
    """)
    calls = itertools.count(1)
    result = pdfo_py.pdfo(
        lambda x: math.nan if next(calls) == 3 else x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2],
        [1.1, 4.7, 4, math.pi / 3],
        bounds=Bounds(1, 5),
        constraints=[
            LinearConstraint([[0.1, 0.2, 0.3, 0], [0, 1, 0, 1]], ub=[3, 7]),
            NonlinearConstraint(lambda x: 25 - x[0] * x[1] * x[2] * x[3], -math.inf, 0),
            NonlinearConstraint(lambda x: sum(v * v for v in x) - 40, 0, 0),
        ],
    )
    assert result.nfail > 0
    for expression, expected in {
        "points": result.x_history,
        "output.fhist": [result.fun_history],
        "output.chist": [result.maxcv_history],
        "[x', fx, flag, output.funcCount]": [[*result.x, result.fun, result.status, result.nfev]],
        "[output.constrviolation, output.nlcineq, output.nlceq]": [
            [result.maxcv, *result.constraints[1], *result.constraints[2]]
        ],
    }.items():
        np.testing.assert_array_equal(octave.array(expression), expected, strict=True)


@pytest.mark.parametrize(
    ("inputs", "flag", "facts"),
    [
        ("bowl, [0 0], struct('ftarget', 1)", 1, "fx <= 1"),
        ("bowl, [0 0], struct('maxfun', 3)", 3, "output.funcCount == 3"),
        ("bowl, [0 0], struct('maxtime', 1e-9)", 22, "output.funcCount == 1"),
        ("@(x) bowl(x) ^ 2, [0 0], struct('maxiter', 2)", 29, "fx > 0"),
        ("@(x) NaN, [0 0]", 23, "isnan(fx)"),
        ("@(x) -Inf, [0 0]", 24, "fx == -Inf"),
        ("bowl, [0 0], [], [], eye(2), [1; 3]", 13, "abs(fx - 1) < 1e-12 && output.funcCount == 1"),
        ("[], [0 0], [-1 -1], -2", 14, "isequal(fx, []) && sum(x) >= 2 - 1e-9"),
        ("[], [0 0], [1 0; -1 0], [0; -1]", 15, "isequal(output.InfeasibleLinearIneq, [1; 2])"),
        ("[], [0 0], @(x) deal(1 - x(1), [])", 1, "isempty(fx) && output.nlcineq <= 1e-6"),
        ("bowl, [0 0], [], [], [], [], [0 2], [1 1]", -4, "isequal(output.InfeasibleBound, 2)"),
        ("bowl, [0 0], [0 0], -1", -4, "strfind(output.message, 'output.InfeasibleLinearIneq.')"),
        ("bowl, [0 0], [1 0; 0 0], [1; -1]", -4, "isequal(output.InfeasibleLinearIneq, 2)"),
        ("bowl, [0 0], [1 0], 1, [0 0], 1", -4, "isequal(output.InfeasibleLinearEq, 1)"),
        ("bowl, [0 0], @(x) deal(1 + x' * x, [])", -4, "output.constrviolation >= 1"),
        (
            "bowl, [0 0], [0 0; 1 1; 1 0], [0; 9; Inf], [1 0; 0 0], [0; 0]",
            0,
            "isequal(output.TrivialLinearIneq, [1; 3]) && isequal(output.TrivialLinearEq, 2)",
        ),
    ],
)
def test_exit_flags(octave, inputs, flag, facts):
    call(octave, f"pdfo({inputs})")
    assert octave.array("[flag, output.success]").tolist() == [[flag, flag in (0, 1, 13, 14)]]
    octave.run(f"assert({facts});")


@pytest.mark.parametrize(
    ("inputs", "fields"),
    [
        ("bowl, [0 0]", "fhist"),
        ("bowl, [0 0], [], [], [], [], [0 0]", "fhist constrviolation chist"),
        (f"bowl, [0 0], {DISC}", "fhist constrviolation chist nlcineq nlceq"),
        ("struct('x0', [0 0], 'Aineq', [1 1], 'bineq', 1)", "constrviolation chist warnings"),
    ],
)
def test_fields_are_there_only_where_they_apply(octave, inputs, fields):
    call(octave, f"pdfo({inputs})")
    found = octave.run("names = fieldnames(output); fprintf('%s ', names{:});").split()
    assert set(found) == {"funcCount", "algorithm", "solver", "message", "success", *fields.split()}


@pytest.mark.parametrize(
    ("expression", "words"),
    [
        ("pdfo(bowl, [NaN Inf])", "x0 are replaced by 0"),
        ("bobyqa(bowl, [0 0], [NaN 0])", "NaN in lb"),
        ("lincoa(bowl, [0 0], [1 1], NaN)", "NaN in bineq"),
        ("pdfo(struct('objective', bowl, 'x0', [0 0], 'aineq', 1))", "did you mean Aineq?"),
        ("pdfo(bowl, [0 0], struct('MaxFunEvals', {{@sin, 1}}))", "did you mean maxfun?"),
        ("pdfo(bowl, [0 0], struct('rhobeg', 0.5))", "old name of radius_init"),
        ("pdfo(bowl, [0 0], struct('rhoend', 1, 'radius_final', 1e-7))", "given too"),
        ("pdfo(bowl, [0 0], struct('maxfun', 2.5))", "maxfun must be a whole number"),
        ("pdfo(bowl, [0 0], struct('radius_init', -1))", "but it is -1"),
        ("pdfo(bowl, [0 0], struct('radius_init', 1, 'radius_final', 2))", "exceeds"),
        ("pdfo(bowl, [0 0], struct('ftarget', NaN))", "ftarget must be"),
        ("pdfo(bowl, [0 0], struct('quiet', 'nö'))", "but it is 'nö'"),
        ("newuoa(bowl, [0 0], struct('npt', 7))", "from 4 to 6"),
        ("pdfo(bowl, [0 0], struct('solver', 'fminunc'))", "solver must be one of"),
        ("pdfo(bowl, [0 0], [1 1], 9, struct('solver', 'newuoa'))", "newuoa cannot take linear"),
        ("newuoa(bowl, [0 0], struct('solver', 'cobyla'))", "cobyla is ignored"),
    ],
)
def test_what_is_mended_draws_one_warning(octave, expression, words):
    printed = call(octave, expression)
    assert printed.count("warning:") == 1 and words in printed
    assert words in octave.run("assert(numel(output.warnings), 1); disp(output.warnings{1});")
    assert octave.array("x'")[0] == pytest.approx([1, 2], abs=1e-4)


def test_uobyqa_gives_way_on_a_large_problem(octave):
    assert "at most 100" in call(octave, "uobyqa(@norm, ones(101, 1), struct('maxfun', 2))")
    octave.run("assert(output.algorithm, 'newuoa');")


@pytest.mark.parametrize(
    ("expression", "reason"),
    [
        ("pdfo()", "TooFewInputs"),
        ("pdfo(never, 1, [], [], [], [], [], [], [], [], [])", "TooManyInputs"),
        ("newuoa(never, 1, [], [])", "TooManyInputs"),
        ("pdfo(never)", "InvalidProb"),
        ("pdfo('colour')", "InvalidProb"),
        ("pdfo(struct('objective', never))", "InvalidProb"),
        ("uobyqa(struct('objective', never, 'x0', 1, 'lb', 0))", "InvalidProb"),
        ("bobyqa(struct('objective', never, 'x0', 1, 'Aeq', 1, 'beq', 1))", "InvalidProb"),
        ("lincoa(struct('objective', never, 'x0', 1, 'nonlcon', never))", "InvalidProb"),
        ("pdfo(3, 1)", "InvalidFun"),
        ("pdfo('no_such_function', 1)", "InvalidFun"),
        ("pdfo('@(x) x^2', 1)", "InvalidFun"),
        ("pdfo(never, [])", "InvalidX0"),
        ("pdfo(never, eye(2))", "InvalidX0"),
        ("cobyla(never, 'ab')", "InvalidX0"),
        ("pdfo(never, [1 1i])", "InvalidX0"),
        ("bobyqa(never, [1 1], 0, [2 2])", "InvalidBound"),
        ("bobyqa(never, [1 1], [0 0], never)", "InvalidBound"),
        ("pdfo(never, [1 1], [1 1 1], 1)", "InvalidLinIneq"),
        ("pdfo(never, [1 1], [1 1])", "InvalidLinIneq"),
        ("pdfo(never, [1 1], [1 NaN], 1)", "InvalidLinIneq"),
        ("lincoa(never, [1 1], [], [], eye(2), [1 1])", "InvalidLinEq"),
        ("lincoa(never, [1 1], [], [], [], 1)", "InvalidLinEq"),
        ("lincoa(never, [1 1], [], [], [1 1], NaN)", "InvalidLinEq"),
        ("pdfo(never, 1, [], [], [], [], [], [], 5)", "InvalidCon"),
        ("pdfo(@cos, 1, @(x) deal(-ones(1 + (x ~= 1), 1), []))", "InvalidCon"),
        ("newuoa(never, 1, 5)", "InvalidOptions"),
        ("pdfo(never, 1, struct('maxfun', {1, 2}))", "InvalidOptions"),
        ("pdfo(never, 1, struct('journal', 'no/such/folder'))", "InvalidOptions"),
        ("pdfo(@(x) x, [1 1])", "ObjectiveNotScalar"),
        ("newuoa(@(x) 'a', 1)", "ObjectiveNotScalar"),
        ("pdfo(@cos, 1, @(x) deal('a', []))", "ConstrNotNumeric"),
        ("cobyla(@cos, 1, @(x) deal([], x < 2))", "ConstrNotNumeric"),
    ],
)
def test_error_identifiers(octave, expression, reason):
    printed = octave.attempt(f"never = @(x) error('it was called'); {expression};")
    assert printed.startswith(f"<{expression.partition('(')[0]}:{reason}>")


def test_one_nan_stands_for_all_the_values_of_nonlcon(octave):
    octave.run("""
        function [cineq, ceq] = fragile(x)
            [cineq, ceq] = deal([x(1) - 0.5; -5], []);
            if x(1) < 0.1, [cineq, ceq] = deal(NaN); end
        end
        x = pdfo(bowl, [0 0], @fragile);
    """)
    assert octave.array("x'")[0] == pytest.approx([0.5, 2], abs=1e-4)


def test_only_quiet_false_prints(octave):
    printed = call(octave, "pdfo(bowl, [0 0], struct('quiet', false))")
    assert printed.endswith(octave.run("disp(output.message)"))
    assert call(octave, "pdfo(bowl, [0 0])") == ""


def test_facts(octave):
    assert octave.run("disp(pdfo('Version'))").strip() == pdfo_py.__version__
    octave.run("""
        facts = pdfo('information');
        for word = strsplit(['about author email url maintainer credits copyright license ', ...
                             'date status message'])
            assert(pdfo(word{1}), facts.(word{1}));
        end
    """)


def test_a_journal_in_octaves_folder_resumes_after_an_error(octave):
    octave.run("""
        function y = tiring(x)
            global calls
            calls = calls + 1;
            assert(calls ~= 6);
            y = sum((x - [1; 2]) .^ 2);
        end
        global calls
        calls = 0;
        mkdir('deeper');
        cd('deeper');
        fail("pdfo(@tiring, [0 0], struct('journal', 'rün.jsonl'))");
        [x, fx, flag, output] = pdfo(@tiring, [0 0], struct('journal', 'rün.jsonl'));
        cd('..');
    """)
    entries = pdfo_py.read_journal(octave.folder / "deeper" / "rün.jsonl")
    assert octave.array("[flag, calls - 1]").tolist() == [[0, len(entries)]]


def test_a_message_counts_the_variables_from_1(octave):
    call(octave, "pdfo(@(x) (x(1) - 3)^2, [2 5])")
    assert "does not determine x(2)" in octave.run("disp(output.message)")


@pytest.mark.parametrize("option", ["'ftol_abs', 0.1", "'ftol_rel', 1e-3"])
def test_a_tolerance_on_the_value_saves_evaluations(octave, option):
    problem = "@(x) 98 + cosh(x(1) - 2) + cosh(x(2) - x(1)), [1 4]"
    call(octave, f"pdfo({problem}); whole = output.funcCount")
    assert "warning" not in call(octave, f"pdfo({problem}, struct({option}))")
    octave.run("assert(output.success && fx < 100.3 && output.funcCount < whole);")


def test_maximize(octave):
    octave.run("[x, fx] = pdfo(@(x) 7 - (x - 3)^2, 0, struct('maximize', true));")
    octave.run("assert([x, fx], [3, 7], 1e-5);")


def test_a_global_search_and_starts(octave):
    octave.run("f = @(x) (x(1)^2 - 1)^2 + 0.3 * x(1) + x(2)^2;")
    for options in ("'seek_global', true, 'seed', 1, 'maxfun', 250", "'starts', [-1 1; 1 0]"):
        octave.run(f"[x, fx, flag, output] = pdfo(f, [1; 1], struct({options}));")
        octave.run("assert(flag == 0 && output.minima.fun(1) == fx);")
        octave.run("assert(output.minima.x, [-1.0356 0; 0.9601 0], 1e-2);")
