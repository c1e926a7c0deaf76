"""Arithmetic formulas: parsed into postfix steps for the evaluator, and never given to `eval`.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} power            so -x^2 is -(x^2)
power   = atom ["^" signed]            so 2^3^2 is 2^(3^2), and 2^-1 is allowed
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pdfo_py.formats.expressions.evaluator import Program
from pdfo_py.formats.expressions.graph import Graph, Node
from pdfo_py.formats.expressions.named_functions import FUNCTIONS
from pdfo_py.formats.messages import InputError, Place, quoted, suggestion
from pdfo_py.formats.text import HIDDEN_LINE_END, MINUS_SIGN, UNSIGNED_NUMBER, Text, parse_number

MAX_NESTING = 100
MOST_POWER_CHAINS = 20  # that are noted in one formula
NAME = r"[^\W\d][\w.]*+"
POWER_CHAIN = "a^b^c is read as a^(b^c), but CONDOR reads it as (a^b)^c; add parentheses"

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_RELATIONS = {
    "<=": "<=",
    "<": "<=",
    "≤": "<=",
    ">=": ">=",
    ">": ">=",
    "≥": ">=",
    "=": "=",
    "==": "=",
}
_TOKEN = re.compile(rf"(?P<number>{UNSIGNED_NUMBER})|(?P<name>{NAME})|\*\*|[<>=]=|\S")


class Call(NamedTuple):
    function: Callable[..., float]
    arity: int


# A float is a constant, and an int is the position of a variable among the values.
Step = float | int | Call


@dataclass(frozen=True)
class Formula:
    source: str
    steps: tuple[Step, ...]
    power_chains: tuple[Place, ...] = ()  # where `POWER_CHAIN` applies

    @property
    def positions(self) -> set[int]:
        """The variables that it reads."""
        return {step for step in self.steps if isinstance(step, int)}

    @property
    def is_linear(self) -> bool:
        """Whether it is written as a constant plus multiples of its variables."""
        varies: list[bool] = []
        for step in self.steps:
            if not isinstance(step, Call):
                varies.append(isinstance(step, int))
                continue
            operands = varies[-step.arity :]
            is_sum = step.function in (operator.add, operator.sub, operator.neg)
            is_multiple = step.function is operator.mul and not all(operands)
            is_share = step.function is operator.truediv and not operands[1]
            if any(operands) and not (is_sum or is_multiple or is_share):
                return False
            varies[-step.arity :] = [any(operands)]
        return True

    def __str__(self) -> str:
        return self.source

    def __call__(self, values: Sequence[float]) -> float:
        """Return the formula's value, or NaN if any part of it is undefined or overflows."""
        program = self._program
        return program([float(values[position]) for position in program.inputs])[0]

    @cached_property
    def _program(self) -> Program:
        graph = Graph(inputs=max(self.positions, default=-1) + 1)
        stack: list[Node] = []
        for step in self.steps:
            if isinstance(step, Call):
                stack[-step.arity :] = [graph.apply(step.function, *stack[-step.arity :])]
            else:
                stack.append(step if isinstance(step, int) else graph.constant(step))
        return graph.program(stack)


ZERO = Formula("0", (0.0,))


def linear_formula(terms: Sequence[tuple[float, int]], names: Sequence[str]) -> Formula:
    """Return the sum of these (coefficient, position) terms."""
    steps: list[Step] = [0.0]
    words = []
    for coefficient, position in terms:
        steps += [float(coefficient), position, Call(operator.mul, 2), Call(operator.add, 2)]
        factor = "" if abs(coefficient) == 1 else f"{abs(coefficient):.15g}*"
        words.append(f"{'-' if coefficient < 0 else '+'} {factor}{names[position]}")
    return Formula(re.sub(r"^\+ |(?<=^-) ", "", " ".join(words)) or "0", tuple(steps))


def constant_formula(number: float) -> Formula:
    return Formula(f"{number:.15g}", (float(number),))


@dataclass(frozen=True)
class FormulaCondition:
    """Two formulas and how they must compare: "<=", ">=" or "="."""

    left: Formula
    relation: str
    right: Formula

    @property
    def positions(self) -> set[int]:
        return self.left.positions | self.right.positions

    @property
    def power_chains(self) -> tuple[Place, ...]:
        return self.left.power_chains + self.right.power_chains

    @property
    def most_slack(self) -> float:
        return 0.0 if self.relation == "=" else math.inf

    def slack(self, values: Sequence[float]) -> float:
        """Return the slack. The condition holds if that lies between 0 and `most_slack`."""
        difference = self.left(values) - self.right(values)
        return -difference if self.relation == "<=" else difference

    def __str__(self) -> str:
        return f"{self.left.source} {self.relation} {self.right.source}"


def parse_formula(text: Text, names: Mapping[str, int]) -> Formula:
    """Parse a formula.

    `names` gives each variable's position among the values that the formula will be given.
    """
    parser = _Parser(text, names)
    formula = parser.formula()
    parser.finish()
    return formula


def parse_conditions(
    text: Text, names: Mapping[str, int], implied: str | None
) -> list[FormulaCondition]:
    """Parse one condition, or a chain like ``0 <= x <= y``. A lone formula is `implied` zero."""
    parser = _Parser(text, names)
    left = parser.formula()
    conditions = []
    while parser.token in _RELATIONS:
        relation = _RELATIONS[parser.take()]
        conditions.append(FormulaCondition(left, relation, left := parser.formula()))
    parser.finish()
    if conditions:
        return conditions
    if implied is None:
        raise text.place.error("a comparison is missing: write <=, >= or =")
    return [FormulaCondition(left, implied, ZERO)]


class _Parser:
    def __init__(self, text: Text, names: Mapping[str, int]) -> None:
        self.text = Text(text.string.replace(MINUS_SIGN, "-").rstrip(), text.start)
        self.names = names
        self.tokens = _TOKEN.finditer(self.text.string)
        self.steps: list[Step] = []
        self.power_chains: list[Place] = []
        self.depth = 0
        self.token = ""
        self.take()

    def take(self) -> str:
        """Move on, and return the token that was current. At the end the token is empty."""
        taken, match = self.token, next(self.tokens, None)
        self.token = match[0] if match else ""
        self.kind = match.lastgroup if match else None
        self.offset = match.start() if match else len(self.text.string)
        return taken

    def error(self, cause: str, offset: int | None = None) -> InputError:
        return self.text.place_at(self.offset if offset is None else offset).error(cause)

    def unexpected(self, wanted: str) -> InputError:
        if self.token == ",":
            return self.error("the formula has a stray comma; write decimals with a point")
        if not self.token:
            return self.error(f"the formula ends where {wanted} should follow")
        return self.error(f"the formula has {quoted(self.token)} where {wanted} should be")

    def finish(self) -> None:
        if self.token:
            raise self.unexpected("an operator")

    def formula(self) -> Formula:
        start, self.steps, self.power_chains = self.offset, [], []
        self.sum()
        source = self.text.string[start : self.offset].replace(HIDDEN_LINE_END, " ")
        return Formula(" ".join(source.split()), tuple(self.steps), tuple(self.power_chains))

    def sum(self) -> None:
        self.chain(("+", "-"), self.product)

    def product(self) -> None:
        self.chain(("*", "/"), self.signed_power)

    def chain(self, symbols: tuple[str, str], operand: Callable[[], None]) -> None:
        operand()
        while self.token in symbols:
            function = _OPERATORS[self.take()]
            operand()
            self.steps.append(Call(function, 2))

    def signed_power(self, is_exponent: bool = False) -> None:
        if self.depth > MAX_NESTING:  # every recursion passes through here
            raise self.error(f"the formula is nested deeper than the limit of {MAX_NESTING}")
        self.depth += 1
        negative = False
        while self.token in ("+", "-"):
            negative ^= self.take() == "-"
        self.atom()
        if self.token in ("^", "**"):
            if is_exponent and len(self.power_chains) < MOST_POWER_CHAINS:
                self.power_chains.append(self.text.place_at(self.offset))
            self.take()
            self.signed_power(is_exponent=True)
            self.steps.append(Call(math.pow, 2))
        if negative:
            self.steps.append(Call(operator.neg, 1))
        self.depth -= 1

    def atom(self) -> None:
        offset = self.offset
        if self.kind == "number":
            number = parse_number(self.token, self.text.start)
            if math.isinf(number):
                raise self.error(f"{quoted(self.token)} is too large a number")
            self.steps.append(number)
            self.take()
        elif self.kind == "name":
            name = self.take()
            self.steps.append(self.call(name) if self.token == "(" else self.variable(name, offset))
        elif self.token == "(":
            self.take()
            self.sum()
            self.close_parenthesis()
        else:
            raise self.unexpected("a number, a name or '('")

    def close_parenthesis(self) -> None:
        if self.token != ")":
            raise self.unexpected("an operator or ')'")
        self.take()

    def variable(self, name: str, offset: int) -> Step:
        if name in self.names:
            return self.names[name]
        if name == "pi":
            return math.pi
        raise self.error(f"unknown name {quoted(name)}{suggestion(name, self.names)}", offset)

    def call(self, name: str) -> Call:
        function = FUNCTIONS.get(name.lower())
        if function is None:
            hint = suggestion(name, FUNCTIONS)
            hint = "; is a * missing?" if name in self.names else hint
            raise self.error(f"unknown function {quoted(name)}{hint}")
        takes_several = name.lower() in ("min", "max")
        arity = 0
        while arity == 0 or (takes_several and self.token == ","):
            self.take()
            self.sum()
            arity += 1
        if takes_several and arity == 1:
            raise self.error(f"{name} needs two or more arguments")
        self.close_parenthesis()
        return Call(function, arity)
