"""The integer and real parameters of the data part, and the array names that use them."""

import math
import operator
from collections import ChainMap
from collections.abc import Callable, Mapping, MutableMapping
from functools import lru_cache
from typing import Any

from pdfo_py.formats.expressions.evaluator import compute
from pdfo_py.formats.expressions.operations import Operation
from pdfo_py.formats.messages import quoted
from pdfo_py.formats.sif.cards import Card

MAX_INTEGER = 2**53  # up to here a double holds them all
MAX_INDICES = 3

CODES = frozenset(
    [f"I{second}" for second in "EASMD=+-*/R"]
    + [first + second for first in "RA" for second in "EASMD=+-*/IF("]
)
_FUNCTIONS: dict[str, Operation] = {
    "ABS": math.fabs,
    "SQRT": math.sqrt,
    "EXP": math.exp,
    "LOG": math.log,
    "LOG10": math.log10,
    "SIN": math.sin,
    "COS": math.cos,
    "TAN": math.tan,
    "ARCSIN": math.asin,
    "ARCCOS": math.acos,
    "ARCTAN": math.atan,
    "HYPSIN": math.sinh,
    "HYPCOS": math.cosh,
    "HYPTAN": math.tanh,
}


def _divide(a: float, b: float) -> float:
    return a / b if b else compute(operator.truediv, [a, b], ieee=True)


_WITH_NUMBER = {"A": operator.add, "S": operator.sub, "M": operator.mul, "D": _divide}
_WITH_PARAMETER = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": _divide}


class Parameters:
    def __init__(self, overrides: Mapping[str, float]) -> None:
        self.integers: MutableMapping[str, int] = {}
        self.reals: MutableMapping[str, float] = {}
        self.settable: dict[str, float] = {}  # the values that such cards have given
        self._overrides = overrides

    def copy(self) -> "Parameters":
        """Return a copy whose changes leave this one as it is."""
        other = Parameters(self._overrides)
        other.integers, other.reals = ChainMap({}, self.integers), ChainMap({}, self.reals)
        return other

    def integer(self, name: str, card: Card) -> int:
        try:
            return self.integers[name]
        except KeyError:
            raise card.error(f"the integer parameter {quoted(name)} has no value") from None

    def real(self, name: str, card: Card) -> float:
        try:
            return self.reals[name]
        except KeyError:
            raise card.error(f"the real parameter {quoted(name)} has no value") from None

    def expanded(self, name: str, card: Card) -> str:
        """Return a name with the values of its indices: X(I,J) is X3,4 if I is 3 and J is 4."""
        if "(" not in name:
            return name
        if (parts := array_name(name)) is None:
            raise card.error(f"{quoted(name)} needs a ')' after at most {MAX_INDICES} indices")
        return parts[0] + ",".join([str(self.integer(index, card)) for index in parts[1]])

    def assign(self, card: Card) -> None:
        """Carry out a card that sets a parameter.

        A real may become NaN, which is an error only where the problem uses it.
        """
        kind, rule = card.code[0], card.code[1]
        names = card.f2, card.f3, card.f5
        target, first, second = (
            [self.expanded(name, card) for name in names] if kind == "A" else names
        )
        if kind != "I":
            self.reals[target] = self._value(card, rule, first, second, self.real)
            return
        value = self._value(card, rule, first, second, self.integer)
        if not abs(value) <= MAX_INTEGER:
            raise card.error(f"{quoted(target)} becomes {value:g}, which is not a usable integer")
        self.integers[target] = int(value)

    def _value(
        self, card: Card, rule: str, first: str, second: str, lookup: Callable[[str, Card], Any]
    ) -> float:
        if rule in _WITH_PARAMETER:
            return _WITH_PARAMETER[rule](lookup(first, card), lookup(second, card))
        if rule in _WITH_NUMBER:
            return _WITH_NUMBER[rule](self._number(card), lookup(first, card))
        match rule:
            case "E":
                return self._given(card) if is_settable(card) else self._number(card)
            case "=":
                return lookup(first, card)
            case "I":
                return float(self.integer(first, card))
            case "R":
                return self.real(first, card)
        if (function := _FUNCTIONS.get(first.strip().upper())) is None:
            raise card.error(f"{quoted(first)} is not one of the functions {', '.join(_FUNCTIONS)}")
        argument = self._number(card) if rule == "F" else self.real(second, card)
        return compute(function, [argument], ieee=True)

    def _number(self, card: Card) -> float:
        number = card.number(card.f4)
        if card.code[0] == "I" and not number.is_integer():
            raise card.error(f"the card {card.code} needs a whole number, not {number:g}")
        return number

    def _given(self, card: Card) -> float:
        value = float(self._overrides.get(card.f2, self._number(card)))
        if card.code == "IE" and not value.is_integer():
            raise card.error(f"the parameter {quoted(card.f2)} must be whole, not {value:g}")
        self.settable[card.f2] = int(value) if card.code == "IE" else value
        return value


def is_settable(card: Card) -> bool:
    return card.is_settable and card.code in ("IE", "RE")


@lru_cache(maxsize=4096)
def array_name(name: str) -> tuple[str, list[str]] | None:
    """Return the stem and the indices of an array's name, or None if it is not one."""
    stem, _, rest = name.partition("(")
    inside, closed, _ = rest.partition(")")
    indices = [index.strip() for index in inside.split(",") if index.strip()]
    return (stem, indices) if closed and len(indices) <= MAX_INDICES else None
