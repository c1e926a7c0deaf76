"""Fortran expressions, parsed into nodes of a graph. Nothing recurses, and nothing is executed."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pdfo_py.formats.expressions.graph import Graph, Node
from pdfo_py.formats.expressions.operations import truncate
from pdfo_py.formats.messages import InputError, quoted, suggestion
from pdfo_py.formats.model import MAX_NESTING, MAX_OPERATIONS
from pdfo_py.formats.sif import intrinsics
from pdfo_py.formats.sif.cards import Card
from pdfo_py.formats.sif.intrinsics import INFIX_OPERATORS, PREFIX_OPERATORS, Intrinsic, Type
from pdfo_py.formats.text import MINUS_SIGN

_TRUTH = {".TRUE.": 1.0, ".FALSE.": 0.0}
_TOKEN = re.compile(
    # In 1.EQ.X the first dot belongs to the operator.
    r"(?P<number>(?:[0-9]++(?:\.(?![A-Z]{2,4}\.)[0-9]*+)?|\.[0-9]++)(?:[ED][-+]?[0-9]++)?)"
    r"|(?P<name>[A-Z][A-Z0-9_]*+)(?P<call>\()?|\.[A-Z]{2,5}\.|\*\*|."
)


class Value(NamedTuple):
    node: Node
    type: Type


class _Operator(NamedTuple):
    strength: int
    rule: Intrinsic
    symbol: str


class _Parenthesis(NamedTuple):
    function: str | None
    values_before: int


def parse_expression(
    cards: Sequence[Card], graph: Graph, lookup: Callable[[str, Card], Value]
) -> Value:
    """Return the expression on a card and those that continue it.

    `lookup` gives what a name holds.
    """
    return _Parser(cards, graph, lookup).parse()


class _Parser:
    """Dijkstra's shunting yard: operators wait on a stack until their operands are whole."""

    def __init__(
        self, cards: Sequence[Card], graph: Graph, lookup: Callable[[str, Card], Value]
    ) -> None:
        self._graph, self._lookup = graph, lookup
        pieces = ["".join(card.f7.upper().replace(MINUS_SIGN, "-").split()) for card in cards]
        self._text = "".join(pieces)
        self._card_at = [card for card, piece in zip(cards, pieces, strict=True) for _ in piece]
        self._card = cards[0]
        self._values: list[Value] = []
        self._waiting: list[_Operator | _Parenthesis] = []

    def parse(self) -> Value:
        wants_operand = True
        for token in _TOKEN.finditer(self._text):
            self._card = self._card_at[token.start()]
            wants_operand = self._operand(token) if wants_operand else self._operator(token[0])
            if len(self._waiting) > MAX_NESTING:
                raise self._card.error(f"the limit of nesting is {MAX_NESTING:,}")
        if wants_operand:
            raise self._card.error("the expression ends where a number or a name should follow")
        self._reduce(0)
        if self._waiting:
            raise self._card.error("the expression lacks a ')'; it may not go past column 65")
        return self._values[0]

    def _operand(self, token: re.Match[str]) -> bool:
        """Take a token where an operand is due, and return whether an operand must still follow."""
        text = token[0]
        if text in PREFIX_OPERATORS:
            self._waiting.append(_Operator(*PREFIX_OPERATORS[text], text))
            return True
        if text == "(" or token["call"]:
            self._open(token["name"])
            return True
        if token["name"]:
            self._values.append(self._lookup(text, self._card))
        elif token["number"]:
            node = self._graph.constant(float(text.replace("D", "E")))
            self._values.append(Value(node, "integer" if text.isdigit() else "real"))
        elif text in _TRUTH:
            self._values.append(Value(self._graph.constant(_TRUTH[text]), "logical"))
        else:
            raise self._misplaced(text, "a number, a name or '('")
        return False

    def _operator(self, text: str) -> bool:
        if text in INFIX_OPERATORS:
            strength, rule = INFIX_OPERATORS[text]
            self._reduce(strength + (text == "**"))  # only powers group from the right
            self._waiting.append(_Operator(strength, rule, text))
            return True
        self._reduce(0)
        opened = self._waiting[-1] if self._waiting else None
        if isinstance(opened, _Parenthesis) and text == ")":
            self._close(opened)
            return False
        if isinstance(opened, _Parenthesis) and text == "," and opened.function:
            return True
        raise self._misplaced(text, "an operator")

    def _open(self, function: str | None) -> None:
        if function and function not in intrinsics.FUNCTIONS:
            hint = suggestion(function, intrinsics.FUNCTIONS)
            raise self._card.error(f"{quoted(function)} is not an intrinsic function{hint}")
        self._waiting.append(_Parenthesis(function, len(self._values)))

    def _close(self, opened: _Parenthesis) -> None:
        self._waiting.pop()
        if opened.function:
            rule = intrinsics.FUNCTIONS[opened.function]
            count = len(self._values) - opened.values_before
            if count != (rule.operands or max(count, 2)):
                wanted = {1: "one argument", 2: "two arguments", None: "two or more arguments"}
                raise self._card.error(f"{opened.function} takes {wanted[rule.operands]}")
            self._apply(rule, count, opened.function)

    def _reduce(self, strength: int) -> None:
        """Apply the waiting operators that bind at least this tightly."""
        while self._waiting and isinstance(last := self._waiting[-1], _Operator):
            if last.strength < strength:
                break
            self._waiting.pop()
            self._apply(last.rule, last.rule.operands or 2, last.symbol)

    def _apply(self, rule: Intrinsic, count: int, symbol: str) -> None:
        if len(self._graph) > MAX_OPERATIONS:
            raise self._card.error(f"the formulas exceed the limit of {MAX_OPERATIONS:,} parts")
        nodes, types = zip(*self._values[-count:], strict=True)
        if any((each == "logical") != rule.takes_logicals for each in types):
            wanted = "logical values" if rule.takes_logicals else "numbers"
            raise self._card.error(f"{symbol} takes {wanted}")
        result = rule.result or ("real" if "real" in types else "integer")
        node = self._graph.apply(rule.operation, *nodes)
        if result == "integer" and rule.operation in intrinsics.MAY_GIVE_FRACTIONS:
            node = self._graph.apply(truncate, node)
        self._values[-count:] = [Value(node, result)]

    def _misplaced(self, text: str, wanted: str) -> InputError:
        return self._card.error(f"the expression has {quoted(text)} where {wanted} should be")
