"""The expressions of a `.nl` file, which are in prefix notation, as nodes of a graph."""

import math
from typing import NamedTuple

from pdfo_py.formats.ampl import operators
from pdfo_py.formats.ampl.header import Header
from pdfo_py.formats.ampl.tokens import Tokens
from pdfo_py.formats.expressions.graph import Graph, Node
from pdfo_py.formats.expressions.operations import Operation
from pdfo_py.formats.messages import quoted
from pdfo_py.formats.model import MAX_NESTING, MAX_OPERATIONS

# Strings are only ever compared. So each stands as a multiple of a number that no model uses.
_STRING_UNIT = math.pi * 2.0**-1000


class _Call(NamedTuple):
    """An operator whose operands are being read."""

    operation: Operation
    size: int
    operands: list[Node]


class Expressions:
    def __init__(self, tokens: Tokens, header: Header) -> None:
        self.graph = Graph(inputs=header.variables)
        self._tokens, self._header = tokens, header
        self._defined: dict[int, Node] = {}
        self._strings: dict[bytes, int] = {}

    def read(self) -> Node:
        waiting: list[_Call] = []
        while True:
            item = self._item()
            if isinstance(item, _Call):
                if len(waiting) == MAX_NESTING:
                    raise self._tokens.error(f"the limit of nesting is {MAX_NESTING:,}")
                waiting.append(item)
            elif waiting:
                waiting[-1].operands.append(item)
            else:
                return item
            while len(waiting[-1].operands) == waiting[-1].size:
                node = self._apply(waiting.pop())
                if not waiting:
                    return node
                waiting[-1].operands.append(node)

    def variable(self) -> Node:
        """Read the number of a variable, which may be a defined one."""
        index = self._tokens.index(
            self._header.variables + self._header.defined_variables, "variable"
        )
        if index < self._header.variables:
            return index
        if index not in self._defined:
            raise self._tokens.error(f"variable {index} is used before its segment V defines it")
        return self._defined[index]

    def read_definition(self) -> None:
        """Read the rest of a segment V, which defines a variable."""
        tokens, n = self._tokens, self._header.variables
        index = tokens.index(n + self._header.defined_variables, "variable")
        if index < n or index in self._defined:
            raise tokens.error(f"variable {index} exists already, and cannot be defined")
        count, _ = tokens.count(), tokens.integer()
        terms = []
        for _ in range(count):
            tokens.record()
            node = self.variable()
            terms.append((tokens.real(), node))
        self._defined[index] = self.graph.weighted_sum([*terms, (1.0, self.read())])

    def _item(self) -> Node | _Call:
        tokens = self._tokens
        match tokens.letter():
            case "o":
                return self._operator(tokens.integer())
            case "v":
                return self.variable()
            case "n":
                return self.graph.constant(tokens.real(may_be_infinite=True))
            case "s":
                return self.graph.constant(float(tokens.short_integer()))
            case "l":
                return self.graph.constant(float(tokens.integer()))
            case "h":
                number = self._strings.setdefault(tokens.string(), len(self._strings) + 1)
                return self.graph.constant(number * _STRING_UNIT)
            case "f":
                tokens.index(self._header.functions, "imported function")
                return _Call(_imported_function, tokens.count(), [])
            case other:
                raise tokens.error(f"{quoted(other)} stands where an expression should go on")

    def _operator(self, code: int) -> _Call:
        tokens = self._tokens
        if code in operators.FIXED_OPERANDS:
            return _Call(*operators.FIXED_OPERANDS[code], [])
        if code in operators.LISTED_OPERANDS:
            operation, least = operators.LISTED_OPERANDS[code]
            tokens.record()
            return _Call(operation, tokens.count(least), [])
        if code == operators.PIECEWISE_LINEAR:
            tokens.record()
            return _Call(operators.piecewise_linear, 2 * tokens.count(least=2), [])
        raise tokens.error(f"the operator o{code} is unknown")

    def _apply(self, call: _Call) -> Node:
        if len(self.graph) > MAX_OPERATIONS:
            raise self._tokens.error(f"the formulas exceed the limit of {MAX_OPERATIONS:,} parts")
        if call.operation is operators.piecewise_linear:
            self._check_pieces(call.operands[:-1])
        return self.graph.apply(call.operation, *call.operands)

    def _check_pieces(self, nodes: list[Node]) -> None:
        shape = [value for node in nodes if (value := self.graph.value(node)) is not None]
        if len(shape) < len(nodes) or shape[1::2] != sorted(shape[1::2]):
            raise self._tokens.error(
                "a piecewise-linear term needs constant slopes and rising breakpoints"
            )


def _imported_function(*arguments: float) -> float:
    """Stand in for an imported function.

    A file that has one is read to its end, to name all that it needs, and is then refused.
    """
    return math.nan
