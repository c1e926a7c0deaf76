import math
import re
from random import Random

import pytest

from pdfo_py.formats.formulas import parse_conditions, parse_formula
from pdfo_py.formats.messages import InputError, Place
from pdfo_py.formats.text import Text

NAMES = {"x": 0, "y": 1, "débit": 2}
VALUES = [3.0, -2.0, 0.5]


def text(source):
    return Text(source, Place("f.xml", 10))


def value(source):
    return parse_formula(text(source), NAMES)(VALUES)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("-x^2", -9),
        ("y^2", 4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("-2^-2", -0.25),
        ("2**3*2", 16),
        ("1-2-3", -4),
        ("12/3/2", 2),
        ("x*-y", 6),
        ("x--y", 1),
        ("+.5e1 + 1.D+01 + 2.", 17),
        ("1.5-100", -98.5),
        ("\N{MINUS SIGN}x", -3),
        ("max(x, y, 7) + min(x, y) + abs(y) + fabs(y)", 9),
        ("SQRT(4*débit^2)", 1),
        ("log(exp(2))", 2),
        ("sin(pi/6) + cos(pi/3) + tan(pi/4)", 2),
        ("ctan(pi/6)^2", 3),
        ("(asin(0.5) + acos(0.5) + atan(1)) / pi", 0.75),
        ("actan(sqrt(3)) + actan(0)", 2 * math.pi / 3),
        ("sinh(log(2)) + cosh(log(2)) + tanh(log(2)) + ctanh(log(2))", 2.6 + 5 / 3),
        ("asinh(0.75) + acosh(1.25) + atanh(0.6) + actanh(5/3)", math.log(16)),
        ("cot(pi/6)^2 + sec(pi/3) + csc(pi/6)", 7),
        ("coth(log(2)) + sech(log(2)) + csch(log(2))", 5 / 3 + 0.8 + 4 / 3),
        ("sech(1000) + csch(-1000) + coth(1000)", 1),
        ("acot(-1) + acot(0)", math.pi / 4),
        ("asec(2) - acsc(2)", math.pi / 6),
        ("acoth(5/3) + asech(0.8) + acsch(4/3)", math.log(8)),
        ("step(y) + 2*step(0) + 4*step(x)", 6),
        ("delta(x) + nandelta(x) + 1", 1),
        ("1/(1 + delta(x-3)) + min(delta(0), 5)", 5),
    ],
)
def test_values(source, expected):
    assert value(source) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    "source",
    ["1/0", "sqrt(y)", "log(0)", "y^0.5", "exp(1000)", "1/(1e308*10)", "max(1, sqrt(y))", "0^-1"]
    + ["1/(1e308*x)", "sqrt(y)^0", "step(sqrt(y))", "delta(x-3)", "delta(0)", "asec(0)"]
    + ["step(nandelta(x-3))"],
)
def test_what_cannot_be_computed_is_nan(source):
    assert math.isnan(value(source))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x +\n\n debit", "line 12: unknown name 'debit'; did you mean débit"),
        ("sqr(x)", "unknown function 'sqr'; did you mean sqrt"),
        ("x(1+y)", r"is a \* missing"),
        ("0,5*x", "write decimals with a point"),
        ("sqrt(0,5)", "write decimals with a point"),
        ("2 x", "'x' where an operator should be"),
        ("(x + 1", r"ends where an operator or '\)'"),
        ("x *", "ends where a number"),
        ("max(x)", "two or more"),
        ("1e999", "too large"),
        ("__import__('os')", "unknown function"),
        ("x.real", "unknown name"),
        ("(" * 5000 + "x" + ")" * 5000, "limit of 100"),
        ("2^" * 5000 + "2", "limit of 100"),
        ("sin(" * 5000, "limit of 100"),
    ],
    ids=lambda given: given[:20],
)
def test_errors(source, message):
    with pytest.raises(InputError, match=message):
        value(source)


def test_length_is_not_nesting():
    assert value("+".join(["x"] * 20_000)) == 60_000
    assert value("-" * 20_001 + "x") == -3
    assert value("abs(" * 100 + "y" + ")" * 100) == 2


def test_a_variable_may_have_the_name_of_a_function():
    assert parse_formula(text("step(step) + delta"), {"step": 0, "delta": 1})([2.0, 5.0]) == 6


@pytest.mark.parametrize(
    ("source", "lines"),
    [("x +\n 2^3**2", [11]), ("2^-x^2", [10]), ("2^(3^2) + (2^3)^2 + x^2*y^2", [])],
)
def test_a_chain_of_powers_is_noted(source, lines):
    assert [place.line for place in parse_formula(text(source), NAMES).power_chains] == lines
    (condition,) = parse_conditions(text(f"1 <= {source}"), NAMES, None)
    assert [place.line for place in condition.power_chains] == lines


def test_conditions():
    chain = parse_conditions(text("-5 <= y < x = 4"), NAMES, None)
    assert [(each.slack(VALUES), each.most_slack) for each in chain] == [
        (3, math.inf),
        (5, math.inf),
        (-1, 0),
    ]
    assert str(*parse_conditions(text("1 - x"), NAMES, ">=")) == "1 - x >= 0"
    with pytest.raises(InputError, match="comparison is missing"):
        parse_conditions(text("x"), NAMES, None)


def random_formula(random, depth):
    """Text with only the parentheses that mathematics needs, its binding strength, its value."""
    if depth == 0:
        name = random.choice(["x", "y", "2", "0.25"])
        return name, 4, VALUES[NAMES[name]] if name in NAMES else float(name)

    def operand(least):
        source, strength, number = random_formula(random, random.randrange(depth))
        return (source if strength >= least else f"({source})"), number

    symbol = random.choice("+-*/^~")
    if symbol == "~":
        source, number = operand(2)
        return f"-{source}", 2, -number
    if symbol == "^":
        source, number = operand(4)
        return f"{source}^2", 3, number * number
    strength = int(symbol in "*/")
    (left, a), (right, b) = operand(strength), operand(strength + 1)
    results = {"+": a + b, "-": a - b, "*": a * b, "/": a / b if b else math.nan}
    return f"{left}{symbol}{right}", strength, results[symbol]


def test_random_formulas_mean_what_their_trees_mean():
    random = Random(1)
    for _ in range(1000):
        source, _, expected = random_formula(random, 5)
        assert value(source) == pytest.approx(expected, rel=1e-9, nan_ok=True), source


def test_mutated_formulas_give_a_value_or_an_error(mutate):
    random, refused = Random(2), 0
    for _ in range(2000):
        source = mutate(b"max(x, 2)^-y + sqrt(1.5e0*x)/(y - 1)", random).decode("latin-1")
        try:
            assert isinstance(value(source), float)
        except InputError as error:
            assert str(error).startswith("f.xml, line 1")
            refused += 1
    assert 0 < refused < 2000


def test_each_chain_of_powers_in_a_configuration_draws_a_warning(cli, configure):
    constraints = """<constraints> <equalities> b = a^2^1 </equalities>
        <nonLinearInequalities> -9 <= a^1^1 <= 9
        </nonLinearInequalities> </constraints>"""
    ran = cli("run", configure("(a - 2^3^2)^2\n + b^2^2 + (b^2)^2", constraints), "--check")
    assert ran.code == 0
    assert re.findall(r"line (\d): .*CONDOR reads it as .*parentheses", ran.err) == list("4578")


@pytest.mark.parametrize(
    ("text", "is_linear"),
    [
        *((text, True) for text in ("3", "-a + 2*(b - 1)/sqrt(2)", "a*2^3")),
        *((text, False) for text in ("a*b", "1/a", "a^2", "b + abs(a)", "max(a, 0)")),
    ],
)
def test_linear_formulas_are_known(text, is_linear):
    assert parse_formula(Text(text, Place("test")), {"a": 0, "b": 1}).is_linear == is_linear


def test_logarithms_to_other_bases():
    formula = parse_formula(Text("log10(1000) + log2(8) + ln(1)", Place("--objective")), {})
    assert formula([]) == pytest.approx(6)


def test_too_many_terms_are_refused_before_they_are_parsed(cli, configure):
    ran = cli("run", configure("a+" * 600_000 + "unknown"))
    assert ran.code == 2 and "limit of 500,000" in ran.err
