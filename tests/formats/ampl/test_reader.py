import codecs
import pickle
from random import Random

import numpy as np
import pytest

from pdfo_py import read_problem

# With d = 2 x + x y, maximise d^2 + 3 y subject to 1 <= d + y <= 9 and 4 + x - y = 5.
BODY = (
    "V2 1 0|0 2|o2|v0|v1|C0|v2|C1|s4|O0 1|o5|v2|l2|d1|0 1.5|x1|1 7.25|r|0 1 9|4 5|b|2 -1|1 6"
    "|k1|2|J0 2|0 0|1 1|J1 2|0 1|1 -1|G0 2|0 0|1 3.25"
)
HEADER = {"m": 2, "line3": "1 1", "line8": "4 2", "line10": "1 0 0 0 0"}
each_form = pytest.mark.parametrize("order", [None, "<", ">"], ids=["text", "little", "big"])


def assert_is_the_example(problem):
    nonlinear, linear = problem.constraints
    assert problem.maximize and problem.x0.tolist() == [0, 7.25]
    assert (problem.bounds.lb.tolist(), problem.bounds.ub.tolist()) == ([-1, -np.inf], [np.inf, 6])
    assert problem.fun([2, 1]) == 39.25
    assert [*nonlinear.fun([2, 1]), *nonlinear.lb, *nonlinear.ub] == [7, 1, 9]
    assert [linear.A.tolist(), *linear.lb, *linear.ub] == [[[1, -1]], 1, 1]


@each_form
def test_a_whole_problem(nl, order):
    problem = read_problem(nl(BODY, order=order, **HEADER))
    assert_is_the_example(problem)
    assert_is_the_example(pickle.loads(pickle.dumps(problem)))
    assert problem.names == ["_svar[1]", "_svar[2]"]
    with pytest.raises(ValueError, match="2 entries, not 3"):
        problem.fun([1, 2, 3])


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.replace(b"\n", b"\r\n"),
        lambda data: data.replace(b"\n", b"\t# a remark\n"),
        lambda data: data + b"S4 1 scaling_factor\n0 0.5\nS1 1 priority\n1 3\n\n",
        lambda data: codecs.BOM_UTF8 + data,
        lambda data: data.decode().encode("utf-16"),
        lambda data: data.replace(b"k1", b"K1").replace(b"3.25", b"32.5E-1"),
    ],
)
def test_other_ways_to_write_it(nl, change):
    path = nl(BODY, **HEADER)
    path.write_bytes(change(path.read_bytes()))
    assert_is_the_example(read_problem(path.rename(path.with_suffix(".txt"))))


def test_names_come_from_the_files_beside_it_unless_they_do_not_fit(nl):
    path = nl(BODY, **HEADER)
    path.with_suffix(".col").write_text("x['a b']\r\ny\r\n")
    path.with_suffix(".row").write_text("band\nline\nprofit\n")
    problem = read_problem(path)
    assert (problem.names, problem.constraint_names) == (["x['a b']", "y"], ["band", "line"])
    path.with_suffix(".col").write_text("a\nb\nc\n")
    assert read_problem(path).names[0] == "_svar[1]"


def test_objno_chooses_the_objective(nl):
    path = nl("O0 0|v0|O1 1|v1", objectives=2)
    problems = [read_problem(path), *(read_problem(path, objno=k) for k in (0, 2))]
    assert [(p.fun([3, 4]), p.maximize) for p in problems] == [(3, False), (0, False), (4, True)]
    with pytest.raises(ValueError, match="objno is 3, but the file has 2 objectives"):
        read_problem(path, objno=3)


def test_integers_are_read_by_position(nl):
    problem = read_problem(nl("O0 0|v0", n=9, line5="4 6 2", line7="1 1 1 1 1"))
    assert problem.integers == [1, 3, 5, 7, 8]


@pytest.mark.parametrize(
    ("body", "header", "message"),
    [
        ("F0 1 -1 erf|O0 0|f0 2|v0|h3:a|b", {"line6": "0 1"}, r"imported functions \(erf\)"),
        ("C0|n0|O0 0|v0|r|5 1 2", {"m": 1}, r"complementarity constraints \(_scon\[1\]\)"),
        ("L0|o22|v0|v1|O0 0|v0", {"line2": "2 0 1 0 0 1"}, "logical constraints"),
        ("S0 2 sosno|0 1|1 1|O0 0|v0", {}, "special ordered sets"),
    ],
)
def test_what_cannot_be_solved_is_refused_by_name(nl, body, header, message):
    with pytest.raises(ValueError, match=f"cannot solve a problem with {message}"):
        read_problem(nl(body, **header)).solve()


@pytest.mark.parametrize(
    ("body", "header", "message"),
    [
        ("O0 0|o99", {}, "line 12: the operator o99 is unknown"),
        ("O0 0|v2", {}, "line 12: there is no variable 2"),
        ("O0 0|v2", {"line10": "1"}, "line 12: variable 2 is used before"),
        ("O0 0|n0,5", {}, "line 12: '0,5' stands where a number"),
        ("O0 0|n1 000", {}, "line 12: '000' stands where the end of the line"),
        ("O0 0|nnan", {}, "line 12: nan stands where"),
        ("O0 0|v0|O0 0|v1", {}, "line 13: the segment O0 is given twice"),
        ("O0 0|v0|b|3|x0", {}, "line 15: 'x' stands where limit 2 of 2"),
        ("O0 0|o54|999999999999|v0", {}, "line 14: the file ends too early"),
        ("O0 0|o64|3|n1|n2|n1|n1|n1|v0", {}, "line 19: .* rising breakpoints"),
        ("O0 0|v0", {"n": 10**12}, "line 2: the limit is 1,000,000"),
        ("O0 0|v0", {"line7": "3"}, "line 7: there are more integer"),
        ("O0 0|v0", {"line1": "z3 1 1 0"}, "line 1: the binary variant 'z'"),
    ],
)
def test_errors_give_the_line(nl, body, header, message):
    with pytest.raises(ValueError, match=f"p.nl, {message}"):
        read_problem(nl(body, **header))


@each_form
def test_a_file_cut_anywhere_is_refused(nl, order):
    data = (path := nl(BODY, order=order, **HEADER)).read_bytes()
    for size in range(len(data)):
        path.write_bytes(data[:size])
        with pytest.raises(ValueError, match=r"p.nl, line \d+"):
            read_problem(path)


@each_form
def test_damaged_files_give_values_or_an_error(nl, order, mutate):
    data = (path := nl(BODY, order=order, **HEADER)).read_bytes()
    random, refused = Random(1), 0
    for _ in range(700):
        path.write_bytes(mutate(data, random))
        try:
            problem = read_problem(path)
        except ValueError as error:
            assert str(error).startswith(str(path))
            refused += 1
        else:
            assert isinstance(problem.fun(problem.x0), float)
    assert 0 < refused < 700
