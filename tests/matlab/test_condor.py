"""matlabCONDOR, in Octave."""

import numpy as np
import pytest

import pdfo_py

DEFINITIONS = """
function [value, failed] = fragile(x, centre)
    global calls
    calls = [calls, 1];
    value = sum((x - centre) .^ 2);
    failed = numel(calls) == 3;
end
function value = plain(x)
    value = (x(1) - 1) * (x(1) - 1) + (x(2) - 2) * (x(2) - 2);
end
function out = discs(isGradNeeded, J, x, centre)
    radii = [3, norm(centre) / 2];
    if isGradNeeded, out = -2 * x'; else, out = radii(J) ^ 2 - x' * x; end
end
p = struct('xstart', [0 0], 'f', 'plain');
"""


def run(octave, setup, inputs="0.1, 1e-6, 500, p"):
    return octave.run(f"{DEFINITIONS} {setup}; [x, v, lambda, trace] = matlabCONDOR({inputs});")


@pytest.mark.parametrize(
    ("setup", "answer", "multipliers"),
    [
        ("p.xstart = [0; 0]", [1, 2], [0, 0, 0, 0]),
        ("p.lb = [2 -1.7e308]; p.ub = [1.7e308; 0.5]", [2, 0.5], [2, 0, 0, 3]),
        ("p.a = [-1 -1; 1 0]; p.b = [-1 -5]", [0, 1], [0, 0, 0, 0, 2, 0]),
        ("p.f = bowl", [1, 2], [0, 0, 0, 0]),
        ("p.f = @(x) plain(x)", [1, 2], [0, 0, 0, 0]),
        ("p.f = @(x) deal(plain(x), 0)", [1, 2], [0, 0, 0, 0]),
        ("p.f = @(x) max([plain(x), -1])", [1, 2], [0, 0, 0, 0]),
    ],
)
def test_answers_and_multipliers(octave, setup, answer, multipliers):
    assert "warning" not in run(octave, setup)
    assert octave.array("x") == pytest.approx(np.array([answer]), abs=1e-4)
    assert octave.array("lambda") == pytest.approx(np.array([multipliers]), abs=1e-3)
    octave.run("assert(v, plain(x), 1e-12);")


@pytest.mark.parametrize(
    "complaint", ["TooManyOutputs", "maxlhs", "needMoreRhsOutputs", "MultipleResultsFromIndexing"]
)
def test_each_way_in_which_matlab_refuses_a_second_output(octave, complaint):
    setup = f"""
        function varargout = picky(x)
            if nargout > 1, error('MATLAB:{complaint}', 'as MATLAB would'); end
            varargout = {{plain(x)}};
        end
        p.f = @(x) picky(x)"""
    run(octave, setup)
    assert octave.array("x") == pytest.approx(np.array([[1, 2]]), abs=1e-4)


def test_nonlinear_constraints_failures_and_the_optional_input(octave):
    setup = "p.f = 'fragile'; p.c = 'discs'; p.nNLConstraints = 2; p.a = [1 0]; p.b = -9"
    run(octave, setup, "0.1, 1e-6, 500, p, [1; 2]")
    assert octave.array("[x, v]")[0] == pytest.approx([0.5, 1, 1.25], abs=1e-4)
    assert octave.array("lambda")[0] == pytest.approx([0, 0, 0, 0, 0, 0, 1], abs=1e-3)
    trace = octave.array("trace")
    failed = np.arange(len(trace)) == 2
    assert trace[:, 3].tolist() == failed.tolist()
    assert np.isnan(trace[:, 2]).tolist() == failed.tolist()


@pytest.mark.parametrize(
    ("setup", "scale"),
    [("", [4, 10]), ("p.scalingFactor = []", [1, 1]), ("p.scalingFactor = [2; 3]", [2, 3])],
)
def test_the_points_are_pythons(octave, setup, scale):
    run(octave, f"p.xstart = [-3 1]; p.lb = [-1.7e308 -2]; p.ub = [5 8]; {setup}")
    result = pdfo_py.solve(
        lambda x: (x[0] - 1) * (x[0] - 1) + (x[1] - 2) * (x[1] - 2),
        [-3, 1],
        method="condor",
        bounds=[(None, 5), (-2, 8)],
        scale=scale,
        radius_init=0.1,
        radius_final=1e-6,
    )
    expected = np.c_[result.x_history, result.fun_history, np.zeros(result.nfev)]
    np.testing.assert_array_equal(octave.array("trace"), expected)


def test_the_limit_is_on_iterations_and_draws_a_warning(octave):
    printed = run(octave, "p.xstart = 1:6; p.f = @(x) sum(x .^ 4)", "0.1, 1e-6, 3, p")
    assert "maxIteration was reached" in printed
    assert 6 + 3 < len(octave.array("trace")) < 40


def test_an_anonymous_function_is_called_once_a_point(octave):
    octave.run("function y = tally(), global calls; calls = calls + 1; y = 0; end")
    run(octave, "global calls; calls = 0; p.f = @(x) bowl(x) + tally()")
    assert octave.array("calls").item() == len(octave.array("trace"))


def test_contradictory_bounds_are_no_silent_answer(octave):
    assert "infeasible" in run(octave, "p.lb = [1 1]; p.ub = [0 2]")
    assert octave.array("trace").shape == (0, 4)


def test_no_inputs_print_the_help(octave):
    assert "params.nNLConstraints" in octave.run("matlabCONDOR")


@pytest.mark.parametrize(
    ("setup", "inputs", "identifier"),
    [
        ("", "1, 0.1, 9", "TooFewInputs"),
        ("", "1, 0.1, 9, p, 1, 2", "TooManyInputs"),
        ("", "1, 0.1, 9, rmfield(p, 'f')", "InvalidProb"),
        ("", "1, 2, 9, p", "InvalidOptions"),
        ("", "1, 0.1, 0, p", "InvalidOptions"),
        ("p.scalingFactor = [1 0]", "1, 0.1, 9, p", "InvalidOptions"),
        ("p.xstart = []", "1, 0.1, 9, p", "InvalidX0"),
        ("p.f = 'no_such_function'", "1, 0.1, 9, p", "InvalidFun"),
        ("p.lb = 0", "1, 0.1, 9, p", "InvalidBound"),
        ("p.a = [1 1]", "1, 0.1, 9, p", "InvalidLinIneq"),
        ("p.nNLConstraints = 1", "1, 0.1, 9, p", "InvalidCon"),
        ("p.nNLConstraints = 0.5", "1, 0.1, 9, p", "InvalidCon"),
        ("p.f = @(x) x", "1, 0.1, 9, p", "ObjectiveNotScalar"),
        ("p.nNLConstraints = 1; p.c = @(g, J, x) x(1) - 1", "1, 0.1, 9, p", "ConstrNotNumeric"),
        ("p.f = @(x) error('matlabCONDOR:mine', 'x')", "1, 0.1, 9, p", "mine"),
    ],
)
def test_error_identifiers(octave, setup, inputs, identifier):
    printed = octave.attempt(f"{DEFINITIONS} {setup}; matlabCONDOR({inputs});")
    assert printed.startswith(f"<matlabCONDOR:{identifier}>")
