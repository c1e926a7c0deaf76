"""Formulas under construction. What is constant is computed at once, and nothing twice."""

import math
import operator
from collections.abc import Sequence
from functools import partial

from pdfo_py.formats.expressions.evaluator import Program, Step, compute
from pdfo_py.formats.expressions.operations import LAZY, Operation, choose, total, weighted_total

Node = int
Terms = Sequence[tuple[float, Node]]  # (weight, node)


class Graph:
    """A node is an input, a constant, or a step whose operands are earlier nodes.

    So nothing that walks it needs recursion, however deeply a formula is nested.
    """

    def __init__(self, inputs: int = 0, ieee: bool = False) -> None:
        """Start a graph. The first nodes are the inputs. `compute` explains `ieee`."""
        self._nodes: list[Step | float | None] = [None] * inputs
        self._known: dict[Step | str, Node] = {}
        self._ieee = ieee

    def __len__(self) -> int:
        return len(self._nodes)

    def input(self) -> Node:
        self._nodes.append(None)
        return len(self._nodes) - 1

    def constant(self, value: float) -> Node:
        return self._add(value.hex(), value)  # the text tells 0 from -0, and NaN equals NaN

    def value(self, node: Node) -> float | None:
        """Return the value of a constant node, or None for any other."""
        content = self._nodes[node]
        return content if isinstance(content, float) else None

    def apply(self, operation: Operation, *operands: Node) -> Node:
        constants = [value for node in operands if (value := self.value(node)) is not None]
        if len(constants) == len(operands):
            return self.constant(compute(operation, constants, self._ieee))
        if not self._ieee and operation not in LAZY and any(map(math.isnan, constants)):
            return self.constant(math.nan)
        if operation is choose and (condition := self.value(operands[0])) is not None:
            return operands[0] if math.isnan(condition) else operands[1 if condition else 2]
        step = Step(operation, operands)
        return self._add(step, step)

    def weighted_sum(self, terms: Terms) -> Node:
        if not terms:
            return self.constant(0.0)
        weights, nodes = zip(*terms, strict=True)
        if len(terms) > 2:
            is_plain = all(weight == 1 for weight in weights)
            return self.apply(total if is_plain else partial(weighted_total, weights), *nodes)
        parts = [
            node if weight == 1 else self.apply(operator.mul, self.constant(weight), node)
            for weight, node in terms
        ]
        return self.apply(operator.add, *parts) if len(parts) == 2 else parts[0]

    def inline(self, program: Program, inputs: Sequence[Node]) -> list[Node]:
        """Return the outputs of another graph's program, with these nodes as its inputs."""
        nodes = [*map(self.constant, program.constants), *inputs]
        for operation, operands in program.steps:
            nodes.append(self.apply(operation, *[nodes[i] for i in operands]))
        return [nodes[position] for position in program.outputs]

    def program(self, outputs: Sequence[Node]) -> Program:
        """Return a program that computes these nodes, and nothing that they do not need."""
        inputs: list[Node] = []
        constants: dict[Node, float] = {}
        steps: dict[Node, Step] = {}
        for node in self._needed_by(outputs):
            content = self._nodes[node]
            if content is None:
                inputs.append(node)
            elif isinstance(content, Step):
                steps[node] = content
            else:
                constants[node] = content
        position = {node: i for i, node in enumerate([*constants, *inputs, *steps])}.__getitem__
        moved = [
            Step(step.operation, tuple(map(position, step.operands))) for step in steps.values()
        ]
        return Program([*constants.values()], inputs, moved, [*map(position, outputs)], self._ieee)

    def _needed_by(self, outputs: Sequence[Node]) -> list[Node]:
        needed, waiting = set(), list(outputs)
        while waiting:
            if (node := waiting.pop()) not in needed:
                needed.add(node)
                if isinstance(content := self._nodes[node], Step):
                    waiting += content.operands
        return sorted(needed)

    def _add(self, key: Step | str, content: Step | float) -> Node:
        node = self._known.setdefault(key, len(self._nodes))
        if node == len(self._nodes):
            self._nodes.append(content)
        return node
