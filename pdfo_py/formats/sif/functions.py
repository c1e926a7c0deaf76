"""The parts ELEMENTS and GROUPS, which define the function of each type."""

import math
from collections import ChainMap
from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from typing import NamedTuple

from pdfo_py.formats.expressions.evaluator import Program
from pdfo_py.formats.expressions.graph import Graph, Node
from pdfo_py.formats.expressions.operations import choose, truncate
from pdfo_py.formats.messages import quoted
from pdfo_py.formats.model import Unsupported, some
from pdfo_py.formats.sif.cards import Card, Part
from pdfo_py.formats.sif.data import Signature
from pdfo_py.formats.sif.fortran import Value, parse_expression
from pdfo_py.formats.sif.intrinsics import Type
from pdfo_py.formats.sif.sections import fortran_name

_TYPES: dict[str, Type] = {"R": "real", "I": "integer", "L": "logical"}
_ASSIGNMENTS = ("A", "I", "E")
_DERIVATIVES = ("G", "H")

Statement = list[Card]  # a card, and those that continue its expression
Scope = MutableMapping[str, Value]


class Function(NamedTuple):
    program: Program
    inputs: list[str]  # the variables and parameters that it reads, in the program's order


def refuse_external_functions(parts: Sequence[Part]) -> None:
    cards = [card for part in parts for card in _cards(part, "TEMPORARIES") if card.code == "F"]
    if cards:
        names = some(list(dict.fromkeys(card.f2.strip() for card in cards)))
        raise Unsupported(cards[0].place, [f"external Fortran functions ({names})"])


def read_functions(part: Part | None, signatures: Mapping[str, Signature]) -> "Functions":
    functions = Functions(signatures)
    if part is not None:
        functions.read(part)
    return functions


def _cards(part: Part, title: str) -> list[Card]:
    return [card for section in part.sections if section.title == title for card in section.cards]


def _statements(cards: Sequence[Card]) -> list[Statement]:
    statements: list[Statement] = []
    for card in cards:
        if not card.code.endswith("+"):
            statements.append([card])
        elif statements and statements[-1][0].code not in ("T", "R"):
            statements[-1].append(card)
        else:
            raise card.error("there is no expression for this card to continue")
    return statements


def _definitions(statements: list[Statement]) -> Iterator[tuple[Card, list[Statement]]]:
    """Yield each card T, with the statements up to the next."""
    starts = [i for i, statement in enumerate(statements) if statement[0].code == "T"]
    if statements and starts[:1] != [0]:
        raise statements[0][0].error("INDIVIDUALS must start with a card T")
    for start, end in zip(starts, [*starts[1:], None], strict=False):
        yield statements[start][0], statements[start + 1 : end]


class Functions:
    """The cards are run once, on the nodes of a graph in place of numbers."""

    def __init__(self, signatures: Mapping[str, Signature]) -> None:
        self.signatures = signatures
        self._graph = Graph(ieee=True)
        self._declared: dict[str, Type] = {}
        self._results: dict[str, tuple[Node, dict[Node, str]]] = {}  # with the inputs' names
        self._functions: dict[str, Function] = {}
        # A name without a value is an error only if the function needs it, not its derivatives.
        self._unset: dict[Node, tuple[str, Card]] = {}

    def read(self, part: Part) -> None:
        for card in _cards(part, "TEMPORARIES"):
            if card.code in _TYPES:
                self._declared[fortran_name(card.f2)] = _TYPES[card.code]
            elif card.code != "M":
                raise card.error(f"TEMPORARIES has no cards with the code {quoted(card.code)}")
        shared: Scope = {}
        for statement in _statements(_cards(part, "GLOBALS")):
            self._assign(statement, shared)
        for card, statements in _definitions(_statements(_cards(part, "INDIVIDUALS"))):
            if card.f2 in self._results:
                raise card.error(f"the type {quoted(card.f2)} is defined twice")
            if card.f2 in self.signatures:
                self._define(card, statements, ChainMap({}, shared))

    def function(self, name: str) -> Function:
        if name not in self._functions:
            self._functions[name] = self._compile(name)
        return self._functions[name]

    def _compile(self, name: str) -> Function:
        if name not in self._results:
            raise self.signatures[name].place.error(
                f"no card F defines the type {quoted(name)}; the file may have been cut short"
            )
        result, names = self._results[name]
        program = self._graph.program([result])
        for node in program.inputs:
            if node not in names:
                unset, card = self._unset[node]
                raise card.error(f"{quoted(unset)} has no value here")
        return Function(program, [names[node] for node in program.inputs])

    def _define(self, opening: Card, statements: list[Statement], scope: Scope) -> None:
        signature = self.signatures[opening.f2]
        inputs = {name: self._graph.input() for name in signature.variables + signature.parameters}
        cards = [statement[0] for statement in statements if statement[0].code == "R"]
        nodes = inputs | self._internals(signature, cards, inputs)
        scope.update((name, Value(node, "real")) for name, node in nodes.items())
        for statement in statements:
            if statement[0].code == "F":
                result = self._converted(self._parse(statement, scope), "real", statement[0])
                self._results[opening.f2] = result, {node: name for name, node in inputs.items()}
            elif statement[0].code not in ("R", *_DERIVATIVES):
                self._assign(statement, scope)

    def _internals(
        self, signature: Signature, cards: list[Card], inputs: Mapping[str, Node]
    ) -> dict[str, Node]:
        terms: dict[str, list[tuple[float, Node]]] = {name: [] for name in signature.internals}
        for card in cards:
            if (internal := fortran_name(card.f2)) not in terms:
                raise card.error(f"this type has no internal variable {quoted(card.f2)}")
            for name, number in (card.f3, card.f4), (card.f5, card.f6):
                if name and fortran_name(name) not in inputs:
                    raise card.error(f"this type has no elemental variable {quoted(name)}")
                if name:
                    terms[internal].append((card.number(number), inputs[fortran_name(name)]))
        return {name: self._graph.weighted_sum(each) for name, each in terms.items()}

    def _assign(self, statement: Statement, scope: Scope) -> None:
        card = statement[0]
        if card.code not in _ASSIGNMENTS:
            raise card.error(f"this section has no cards with the code {quoted(card.code)}")
        if not (name := fortran_name(card.f2 if card.code == "A" else card.f3)):
            raise card.error("the name to assign to is missing, or stands in the wrong columns")
        value, old = self._parse(statement, scope), scope.get(name)
        natural: Type = "logical" if value.type == "logical" else "real"
        wanted = old.type if old else self._declared.get(name, natural)
        node = self._converted(value, wanted, card)
        if card.code != "A":
            condition = self._lookup(fortran_name(card.f2), card, scope)
            if condition.type != "logical":
                raise card.error(f"the condition {quoted(card.f2)} is not a logical")
            kept = old.node if old else self._graph.constant(math.nan)
            branches = (node, kept) if card.code == "I" else (kept, node)
            node = self._graph.apply(choose, condition.node, *branches)
        scope[name] = Value(node, wanted)

    def _converted(self, value: Value, wanted: Type, card: Card) -> Node:
        if (value.type == "logical") != (wanted == "logical"):
            raise card.error(f"the expression is {value.type}, and should be {wanted}")
        is_cut = (value.type, wanted) == ("real", "integer")
        return self._graph.apply(truncate, value.node) if is_cut else value.node

    def _parse(self, statement: Statement, scope: Scope) -> Value:
        return parse_expression(
            statement, self._graph, lambda name, card: self._lookup(name, card, scope)
        )

    def _lookup(self, name: str, card: Card, scope: Scope) -> Value:
        if name in scope:
            return scope[name]
        self._unset[node := self._graph.input()] = name, card
        return Value(node, self._declared.get(name, "real"))
