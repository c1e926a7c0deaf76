"""Elements and groups, put together into the objective and the constraints."""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence

from pdfo_py.formats.expressions.functions import ScalarFunction
from pdfo_py.formats.expressions.graph import Graph, Node
from pdfo_py.formats.messages import quoted
from pdfo_py.formats.model import MAX_OPERATIONS, ConstraintRow
from pdfo_py.formats.sif.data import Data, Group, Use
from pdfo_py.formats.sif.functions import Functions


class Assembly:
    def __init__(self, data: Data, elements: Functions, groups: Functions) -> None:
        self.graph = Graph(inputs=len(data.variables), ieee=True)
        self._data, self._element_functions, self._group_functions = data, elements, groups
        self._elements: dict[str, Node] = {}
        self._complete_types()

    def objective(self) -> ScalarFunction:
        groups = (group for group in self._data.groups.values() if group.kind == "N")
        terms = [term for group in groups for term in self._terms(group)]
        n = len(self._data.variables)
        return ScalarFunction(self.graph, self.graph.weighted_sum(terms), n, self._data.quadratic)

    def rows(self) -> list[ConstraintRow]:
        return [self._row(group) for group in self._data.groups.values() if group.kind != "N"]

    def _complete_types(self) -> None:
        """Give the defaults, and refuse what is too large before any of it is built."""
        data = self._data
        for group in data.groups.values():
            group.type = group.type or data.default_group_type
        for element in data.elements.values():
            element.type = element.type or data.default_element_type
        used = {name: None for group in data.groups.values() for _, name in group.elements}
        uses: list[tuple[Use, Functions]] = [
            *((data.elements[name], self._element_functions) for name in used),
            *((group, self._group_functions) for group in data.groups.values() if group.type),
        ]
        size = 0
        for use, functions in uses:
            if use.type is None:
                raise use.place.error(f"the element {quoted(use.name)} has no type")
            steps = functions.function(use.type).program.steps
            if (size := size + len(steps)) > MAX_OPERATIONS:
                raise use.place.error(f"the formulas exceed the limit of {MAX_OPERATIONS:,} parts")

    def _row(self, group: Group) -> ConstraintRow:
        width = abs(self._data.ranges[group.name])
        lower, upper = {"E": (0.0, 0.0), "L": (-width, 0.0), "G": (0.0, width)}[group.kind]
        if group.type or group.elements:
            return ConstraintRow(
                group.name, self.graph.weighted_sum(self._terms(group)), lower, upper
            )
        shift = self._data.constants[group.name] / group.scale
        coefficients = {j: value / group.scale for j, value in group.coefficients.items()}
        if not all(map(math.isfinite, [shift, *coefficients.values()])):
            raise group.place.error(f"a coefficient of the group {quoted(group.name)} overflows")
        return ConstraintRow(group.name, coefficients, lower + shift, upper + shift)

    def _terms(self, group: Group) -> list[tuple[float, Node]]:
        """Return the weighted nodes whose sum is the group's value."""
        graph = self.graph
        terms = [(value, j) for j, value in group.coefficients.items() if value]
        terms += [(weight, self._element(name)) for weight, name in group.elements]
        if constant := self._data.constants[group.name]:
            terms.append((1.0, graph.constant(-constant)))
        if group.type:
            argument = self._group_functions.signatures[group.type].variables
            variables = dict.fromkeys(argument, graph.weighted_sum(terms))
            terms = [(1.0, self._call(self._group_functions, group, variables))]
        if group.scale == 1:
            return terms
        value = graph.apply(
            operator.truediv, graph.weighted_sum(terms), graph.constant(group.scale)
        )
        return [(1.0, value)]

    def _element(self, name: str) -> Node:
        if name not in self._elements:
            element = self._data.elements[name]
            self._elements[name] = self._call(self._element_functions, element, element.variables)
        return self._elements[name]

    def _call(self, functions: Functions, use: Use, variables: Mapping[str, Node]) -> Node:
        assert use.type is not None
        signature, function = functions.signatures[use.type], functions.function(use.type)
        _check_names(use, "variable", variables, signature.variables)
        _check_names(use, "parameter", use.parameters, signature.parameters)
        given = {name: self.graph.constant(value) for name, value in use.parameters.items()}
        given.update(variables)
        for name in function.inputs:
            if name not in given:
                raise use.place.error(f"{quoted(use.name)} has no value for {quoted(name)}")
        return self.graph.inline(function.program, [given[name] for name in function.inputs])[0]


def _check_names(use: Use, noun: str, given: Iterable[str], known: Sequence[str]) -> None:
    for name in given:
        if name not in known:
            raise use.place.error(f"the type of {quoted(use.name)} has no {noun} {quoted(name)}")
