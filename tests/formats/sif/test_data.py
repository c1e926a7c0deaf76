import math
import pickle
from random import Random

import numpy as np
import pytest
from numpy import inf

from pdfo_py import read_problem

# f = sum over i of i (w (x_i - x_1)^2 + x_i - 1)^2 / 4 + x_1^2 + 3 x_1 x_2, and three constraints.
WHOLE = """NAME          WHOLE
* A comment.
IE|N||3|$-PARAMETER
*IE N                   50             $-PARAMETER
RE|W||0.5|$-PARAMETER
IE|1||1
VARIABLES
DO|I|1||N
X|X(I)|'SCALE'|9.0
ND|
GROUPS
DO|I|1||N
XN|G(I)|X(I)|1.0
XN|G(I)|'SCALE'|4.0
OD|I
L|BAND|X1|1.0|X2|- 2.0D+0
E|BAND|X1|1.0|'SCALE'|2.0
G|CURVE|$ a remark
DE|BOTH|BAND|3.0|G1|1.0
CONSTANTS
|FIRST|'DEFAULT'|1.0
XE|FIRST|BAND|6.0
|SECOND|BAND|99.0
RANGES
|R|BAND|-1.0+1|BOTH|5.0
BOUNDS
LO|B|'DEFAULT'|-1.0D+20
ZU|B|X(N)||W
START POINT
XV|S|'DEFAULT'|2.0
|S|X1|-1.0|BAND|8.0
M|S|CURVE|8.0
V|SOLUTION|X1|99.0
QUADRATIC
|X1|X1|2.0|X2|3.0
ELEMENT TYPE
EV|GAP|A||B
IV|GAP|D
EP|GAP|W
ELEMENT USES
T|'DEFAULT'|GAP
DO|I|1||N
ZV|E(I)|a||X(I)
ZV|E(I)|B||X1
ZP|E(I)|W||W
ND|
GROUP TYPE
GV|SQUARE|T
GP|SQUARE|P
GROUP USES
DO|I|1||N
RI|I|I
XT|G(I)|SQUARE
XE|G(I)|E(I)
ZP|G(I)|P||I
ND|
E|CURVE|E2|4.0|E2
OBJECT BOUND
LO|WHOLE||0.0
ENDATA
ELEMENTS      WHOLE
INDIVIDUALS
T|GAP
R|D|A|1.0|B|-1.0
F|||W * D
F+|||** 2
ENDATA
GROUPS        WHOLE
INDIVIDUALS
T|SQUARE
F|||P * T * T
ENDATA"""


def whole_objective(x, w):
    inner = w * (x - x[0]) ** 2 + x - 1
    return np.arange(1, x.size + 1) @ inner**2 / 4 + x[0] ** 2 + 3 * x[0] * x[1]


def test_a_whole_problem(sif):
    problem = pickle.loads(pickle.dumps(read_problem(sif(WHOLE))))
    x = np.array([0.5, 2.5, -1.0])
    assert problem.fun(x) == pytest.approx(whole_objective(x, 0.5), rel=1e-14)
    assert (problem.name, problem.maximize, problem.names) == ("WHOLE", False, ["X1", "X2", "X3"])
    assert problem.x0.tolist() == [-1, 2, 2]
    assert [*problem.bounds.lb, *problem.bounds.ub] == [-inf, -inf, -inf, inf, inf, 0.5]
    nonlinear, linear = problem.constraints
    assert problem.constraint_names == ["CURVE", "BAND", "BOTH"]
    assert [*nonlinear.fun(x), *nonlinear.lb, *nonlinear.ub] == [9, 0, inf]
    assert linear.A.tolist() == [[1, -1, 0], [7, -6, 0]]
    assert (linear.lb.tolist(), linear.ub.tolist()) == ([-7, 1], [3, 1])


def test_parameters_are_set_from_outside(sif):
    problem, x = read_problem(path := sif(WHOLE), N=200, W=2), np.linspace(1, 2, 200)
    assert problem.parameters == {"N": 200, "W": 2}
    assert problem.fun(x) == pytest.approx(whole_objective(x, 2), rel=1e-13)
    for given, message in [
        ({"n": 5}, "no parameter 'n' that can be set; those that can are N, W"),
        ({"N": 2.5}, "line 3: the parameter 'N' must be whole"),
        ({"N": "5"}, "must be a finite number"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_problem(path, **given)


def test_free_format(sif):
    problem = read_problem(
        sif("""NAME          FREE
        FREE FORMAT
        IE 2_2; RE C_3.0 $-PARAMETER
        ROWS; N COST; G LEAST   $ groups come first
        COLUMNS; _A COST 1.0 LEAST 2.0; X B(2) LEAST 1.0; _B2 'INTEGER'
        RHS; Z R LEAST_C
        FIXED FORMAT
        START POINT
        |S|A|4.0
        FREE FORMAT
        GROUP TYPE; GV CUBE T; GROUP USES; T COST CUBE; ENDATA
        GROUPS
        FREE FORMAT
        INDIVIDUALS; T CUBE; F__T ** 3; ENDATA"""),
        C=5,
    )
    (linear,) = problem.constraints
    assert (problem.names, problem.integers, problem.fun(problem.x0)) == (["A", "B2"], [1], 64)
    assert (linear.A.tolist(), *linear.lb) == ([[2, 1]], 5)


def small(sif, before="*", after="*"):
    return read_problem(sif(f"NAME\n{before}\nVARIABLES\n|X\nGROUPS\nN|F\n{after}\nENDATA"))


@pytest.mark.parametrize(
    ("cards", "expected"),
    [
        *[("RA|V|A|1", 9), ("RS|V|A|1", -7), ("RM|V|A|3", 24), ("RD|V|A|2", 0.25), ("R=|V|A", 8)],
        *[("R+|V|A||B", 10), ("R-|V|A||B", 6), ("R*|V|A||B", 16), ("R/|V|A||B", 4)],
        *[("RF|V|LOG10|100", 2), ("R(|V|HYPCOS||B", math.cosh(2)), ("RF|V|ARCTAN|1", math.pi / 4)],
        *[("I/|V|A||B\nRI|V|V", -3), ("ID|V|B|-9\nRI|V|V", -4), ("IS|V|A|1\nRI|V|V", 8)],
        *[("RE|V||-2.9\nIR|V|V\nRI|V|V", -2), ("AE|U(A,,B)Z||5\nR=|V|U-7,2", 5)],
        ("RE|V||1.0000000000999", 1),  # a number is cut at the end of its field
        ("RE|V\nDO|I|B||A\nRA|V|V|1\nOD|", 0),
        ("RE|V\nIE|S||-3\nDO|I|B||A\nDI|I|S\nRI|I|I\nR+|V|V||I\nOD|", 2 - 1 - 4 - 7),
        ("RE|V\nDO|I|A||B\nDO|J|I||B\nRA|V|V|1\nND|\nRM|V|V|2", 110),
    ],
)
def test_arithmetic_and_loops(sif, cards, expected):
    before = f"RE|A||8\nRE|B||2\nIE|A||-7\nIE|B||2\n{cards}"
    assert small(sif, before, "START POINT\nZ|S|X||V").x0 == pytest.approx([expected], rel=1e-14)


@pytest.mark.parametrize(
    ("cards", "expected"),
    [
        *[("*", (0, inf)), ("FR|B|X", (-inf, inf)), ("FX|B|X|2", (2, 2)), ("UP|B|X|-1", (0, -1))],
        *[("MI|B|X", (-inf, 0)), ("MI|B|X\nUP|B|X|3", (-inf, 3)), ("UP|B|X|0", (-inf, 0))],
        *[("LO|B|X|-1\nUP|B|X|0", (-1, 0)), ("UP|B|'DEFAULT'|4\nXM|B|X", (-inf, 4))],
        *[("XX|B|'DEFAULT'|4\nPL|B|X", (4, inf)), ("LO|B|X|1\nUP|OTHER|X|2", (1, inf))],
    ],
)
def test_bounds(sif, cards, expected):
    bounds = small(sif, after=f"BOUNDS\n{cards}").bounds
    assert (*bounds.lb, *bounds.ub) == expected


def test_an_element_may_bring_a_new_variable(sif):
    problem = read_problem(sif(WHOLE.replace("ZV|E(I)|B||X1", "ZV|E(I)|B||NEW")))
    assert (problem.names[3], problem.x0[3], problem.bounds.lb[3]) == ("NEW", 0, -inf)


def test_a_sum_of_100_000_terms(sif):
    text = "NAME\nIE|1||1\nIE|N||100000\nROWS\nN|F\nCOLUMNS\nDO|I|1||N\nX|X(I)|F|2\nND|\nENDATA"
    problem = read_problem(sif(text))
    assert problem.fun(problem.x0 + 1) == 200_000
    with pytest.raises(ValueError, match="100,000 variables, where the limit is 10,000"):
        problem.solve()


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("N|F|Y|1.0", "line 7: 'Y' is not declared in VARIABLES"),
        ("N|F|X|1,5", "line 7: '1,5' is not a number"),
        ("N|F|X\t1.5", "line 7: the line has a tab"),
        ("Q|G", "line 7: GROUPS has no cards with the code 'Q'"),
        ("XN|G(I)", "line 7: the integer parameter 'I' has no value"),
        ("N|F|'SCALE'|0.0", "line 7: the scale .* cannot be 0"),
        ("RF|V|SQRT|-1\nZN|F|X||V", "line 8: the value on this card is nan"),
        ("IE|0\nID|V|0|1", "line 8: 'V' becomes inf"),
        ("BOUND", "line 7: 'BOUND' is not a section of this part; did you mean BOUNDS"),
        ("GROUP USES\nE|F|E", "line 8: there is no element 'E'"),
        ("DO|I|1||1", "line 7: this loop is not closed"),
        ("DO|I|1||1\n" * 4, "line 10: loops are nested deeper than the limit of 3"),
        ("IE|0\nDO|I|0||0\nDI|I|0\nND|", "line 9: the step of a loop cannot be 0"),
        ("IE|0\nIE|N||1000000000\nDO|I|0||N\nND|", "line 9: the loops would run more than"),
        ("IE|0\nIE|N||999\nDO|I|0||N\nDO|J|0||N\nDO|K|0||N\nND|", "line 9: the loops would run"),
        ("IE|0\nIE|N||2500\nDO|I|0||N\nDO|J|0||N\nND|", "line 9: the loops would run"),
        ("IE|0\nIE|N||1500000\nDO|I|0||N\nXN|G(I)\nND|", "line 9: the limit is 1,000,000 each"),
        ("IE|2||2\nIE|N||99\nDO|I|2||N\nI*|2|2||2\nND|", "line 10: .* not a usable integer"),
    ],
)
def test_errors_give_the_line(sif, cards, message):
    with pytest.raises(ValueError, match=f"P.SIF, {message}"):
        small(sif, after=cards)


@pytest.mark.parametrize(
    ("loops", "limit"),
    [
        ("DO|I|1||N\nDO|J|1||I\nN|F|X|1\nN|F|X|1", "5,000,000 cards"),
        ("DO|I|1||N\nIA|I+1|I|1\nDO|J|I+1||N\nIA|J+1|J|1\nN|F|X|1", "5,000,000 cards"),
        ("DO|I|1||N\nDO|J|1||I\nDO|K|1||J\nN|F|X|1", "5,000,000 cards"),
        ("DO|I|1||N\nRI|R|I\nIR|M|R\nDO|J|1||M\nN|F|X|1\nN|F|X|1", "5,000,000 cards"),
        ("DO|I|1||N\nDO|J|1||I\nXN|G(I,J)", "1,000,000 each"),
    ],
)
def test_a_runaway_triangle_is_refused_before_its_first_pass(sif, loops, limit):
    """The last card would be an error of another kind."""
    with pytest.raises(ValueError, match=f"line 9: .*{limit}"):
        small(sif, after=f"IE|1||1\nIE|N||2500\n{loops}\nN|F|Y|1\nND|")


def test_counting_a_loop_changes_no_parameter(sif):
    loops = "IE|1||1\nIE|M||0\nIE|N||4\nDO|I|1||N\nI+|M|M||I\nDO|J|1||M\nN|F|X|1\nND|"
    assert small(sif, after=loops).fun([1]) - small(sif, after="N|F").fun([1]) == 1 + 3 + 6 + 10


def test_a_file_cut_at_any_line_is_refused(sif):
    lines = WHOLE.splitlines()
    for count in range(len(lines)):
        with pytest.raises(ValueError, match=r"P.SIF, line \d+"):
            read_problem(sif("\n".join(lines[:count])))


def test_damaged_files_give_values_or_an_error(sif, mutate):
    data = (path := sif(WHOLE)).read_bytes()
    random, refused = Random(1), 0
    for _ in range(1000):
        path.write_bytes(mutate(data, random))
        try:
            problem = read_problem(path)
        except ValueError as error:
            assert str(error).startswith(f"{path}, line ")
            refused += 1
        else:
            assert isinstance(problem.fun(problem.x0), float)
    assert 0 < refused < 1000


def test_a_diagonal_quadratic_term(sif):
    text = "NAME\nVARIABLES\n|X\n|Y\nQUADRATIC\n|X|X|2.0\n|Y|Y|6.0\nENDATA"
    assert read_problem(sif(text)).fun([3, -2]) == 3**2 + 3 * (-2) ** 2
