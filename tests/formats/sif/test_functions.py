"""The expressions and statements of an element, whose variable X is 2."""

import math
import textwrap

import pytest

from pdfo_py import read_problem

FRAME = """NAME
VARIABLES
|X
GROUPS
N|F
ELEMENT TYPE
EV|T|x
ELEMENT USES
T|E|T
V|E|X||X
GROUP USES
E|F|E
ENDATA
ELEMENTS
TEMPORARIES
I|K
R|R
L|YES
M|SIN
{temporaries}
GLOBALS
A|THREE||7 / 2
INDIVIDUALS
T|T
{cards}
ENDATA"""


@pytest.fixture
def element(sif):
    def evaluate(cards, x=2.0, temporaries="*"):
        return read_problem(sif(FRAME.format(cards=cards, temporaries=temporaries))).fun([x])

    return evaluate


def continued(expression):
    return "F|||" + "\nF+|||".join(textwrap.wrap(expression, 41))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        *[("-X**2", -4), ("X**3**2", 512), ("X**-2*8", 2), ("3*-X+1", -5), ("8/X/2-1-X", -1)],
        *[("1/2", 0), ("-7/2", -3), ("2**(-1)", 0), ("1./2", 0.5), ("1/X", 0.5), ("THREE/2", 1.5)],
        *[("(-X)**2.0", 4), ("1 0.d-1 + .5E1 + s q r t(2*x)", 8), ("1/(1+EXP(1D3*X))", 0)],
        *[("DABS(-X)+ABS(-3)/2", 3), ("MAX(1,3,2)/2+DMIN1(X,5.)", 3), ("AMAX1(1,3)/2", 1.5)],
        *[("SIGN(X,-1.)+DSIGN(-3.,0.)", 1), ("MOD(-7,4)/2+DMOD(5.5,X)", 0.5), ("FLOAT(1)/2", 0.5)],
        *[("INT(-X-.7)", -2), ("NINT(X+.5)/2+NINT(-.5)", 0), ("ATAN2(0.,-X)", math.pi)],
        *[("ALOG10(50*X)+DLOG(DEXP(X))", 4), ("SINH(LOG(X))+COSH(LOG(X))+TANH(LOG(X))", 2.6)],
        ("SIN(ASIN(1/X))+COS(ACOS(1/X))+TAN(ATAN(X))", 3),
    ],
)
def test_values(element, expression, expected):
    assert element(continued(expression)) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("condition", "is_true"),
    [
        *[("2.EQ.X", 1), ("1.LE.X.AND.X.LT.2.", 0), ("X.GE.2.AND.X.NE.1.E0", 1), ("X.GT.1+1", 0)],
        *[(".TRUE..OR..TRUE..AND..FALSE.", 1), (".NOT.X.GT.3.AND..FALSE.", 0)],
        *[(".FALSE..EQV..FALSE..OR..TRUE.", 0), (".TRUE..NEQV.X.LT.0", 1)],
    ],
)
def test_conditions(element, condition, is_true):
    assert element(f"A|YES||{condition}\nI|YES|R|1.0\nE|YES|R|0.0\nF|||R") == is_true


def test_assignment_converts_to_the_declared_type(element):
    assert element("A|K||X+1.9\nA|R||K/2\nA|R||R/2\nF|||R") == 0.5


def test_errors_that_the_value_does_not_need_are_harmless(element):
    cards = """A|YES||X.GT.0
        I|YES|R|LOG(X)
        E|YES|R|7.0
        A|SLOPE||1/X + MISSPELT
        F|||R
        G|X||SLOPE
        G+|||* not parsed"""
    assert [element(cards, x) for x in (1, 0, -1)] == [0, 7, 7]


@pytest.mark.parametrize("expression", ["(-X)**0.5", "LOG(-X)", "1/(X-2)", "MAX(1.,SQRT(-X))"])
def test_what_cannot_be_computed_is_nan(element, expression):
    assert math.isnan(element(continued(expression)))


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("F|||X +\nF+|||Y", "line 26: 'Y' has no value"),
        ("F|||(X", r"line 25: the expression lacks a '\)'"),
        ("F|||X)", r"line 25: the expression has '\)' where an operator"),
        ("F|||X*", "line 25: the expression ends"),
        ("F|||SQR(X)", "line 25: 'SQR' is not an intrinsic function; did you mean SQRT"),
        ("F|||MAX(X)", "line 25: MAX takes two or more"),
        ("F|||SIN(0,5)", "line 25: SIN takes one"),
        ("F|||X.LT.1", "line 25: the expression is logical"),
        ("F|||X.AND.X", r"line 25: \.AND\. takes logical"),
        ("F|||__import__('os')", "line 25: the expression has '_'"),
        ("G|X||1.0", "line 7: no card F defines the type 'T'"),
    ],
)
def test_errors_give_the_line(element, cards, message):
    with pytest.raises(ValueError, match=message):
        element(cards)


def test_an_external_function_is_refused_by_name(element):
    with pytest.raises(ValueError, match=r"line 21: .* external Fortran functions \(FLOW\)"):
        element("F|||FLOW(X, Y)", temporaries="R|Y(8)\nF|FLOW")


def test_long_sums_and_deep_nesting_are_read(element):
    assert element(continued(" + ".join("X" * 100_000))) == 200_000
    assert element(continued("(1+ " * 10_000 + "X" + " )" * 10_000)) == 10_002
    with pytest.raises(ValueError, match="limit of nesting"):
        element(continued("(((( " * 50_001))
