"""The one evaluator of formulas, whatever file they came from: a list of steps, never `eval`."""

import math
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pdfo_py.formats.expressions.operations import LAZY, Operation, delta

# Where Python raises, these give the infinity of IEEE arithmetic.
_IEEE_FORMS: dict[Operation, np.ufunc] = {
    operator.truediv: np.divide,
    math.pow: np.power,
    math.exp: np.exp,
    math.log: np.log,
    math.log10: np.log10,
    math.sinh: np.sinh,
    math.cosh: np.cosh,
}
_ONE_OPERAND, _MANY_OPERANDS = -1, -2


class Step(NamedTuple):
    operation: Operation
    operands: tuple[int, ...]  # the positions of earlier values


def compute(operation: Operation, operands: Sequence[float], ieee: bool) -> float:
    """Return the value of one operation, or NaN if it has none.

    An overflow or a pole has none, nor has what uses it. With `ieee` the rules are Fortran's
    instead: those are infinities, and a comparison with NaN is false.
    """
    if not ieee and operation not in LAZY and any(map(math.isnan, operands)):
        return math.nan
    try:
        value = operation(*operands)
    except (ArithmeticError, ValueError):
        if not ieee or operation not in _IEEE_FORMS:
            return math.nan
        with np.errstate(all="ignore"):
            return float(_IEEE_FORMS[operation](*operands))
    if math.isinf(value) and not ieee and operation is not delta:
        return value if any(map(math.isinf, operands)) else math.nan
    return value


class Program:
    """Its values are the constants, then the inputs, then the result of each step in turn."""

    def __init__(
        self,
        constants: list[float],
        inputs: list[int],
        steps: list[Step],
        outputs: list[int],
        ieee: bool,
    ) -> None:
        """Keep the steps. `inputs` are the nodes of the graph whose values a call must be given."""
        self.constants, self.inputs, self.steps, self.outputs = constants, inputs, steps, outputs
        self._ieee = ieee
        self._quick_steps = [_unpacked(step) for step in steps]
        # A constant that is not finite may be a harmless operand, but not an output.
        self._checked_from = min([len(constants), *outputs])

    def __call__(self, inputs: list[float]) -> list[float]:
        """Return the outputs. One that is undefined or infinite is NaN."""
        values = self._quickly(inputs)
        if math.isfinite(sum(values[self._checked_from :])):
            return [values[position] for position in self.outputs]
        if not self._ieee:
            values = self._strictly(inputs)
        return [_finite_or_nan(values[position]) for position in self.outputs]

    def _quickly(self, inputs: list[float]) -> list[float]:
        values = self.constants + inputs
        push, first_step, remaining = values.append, len(values), iter(self._quick_steps)
        while True:
            try:
                for operation, first, second in remaining:
                    if second >= 0:
                        push(operation(values[first], values[second]))
                    elif second == _ONE_OPERAND:
                        push(operation(values[first]))
                    else:
                        push(operation(*first(values)))
                return values
            except (ArithmeticError, ValueError):
                push(self._compute(self.steps[len(values) - first_step], values))

    def _strictly(self, inputs: list[float]) -> list[float]:
        """Return the outputs in the slow way, in which no step can hide an overflow or a NaN."""
        values = self.constants + [_finite_or_nan(value) for value in inputs]
        for step in self.steps:
            values.append(self._compute(step, values))
        return values

    def _compute(self, step: Step, values: list[float]) -> float:
        return compute(step.operation, [values[i] for i in step.operands], self._ieee)


def _unpacked(step: Step) -> tuple[Operation, Any, int]:
    operation, operands = step
    if len(operands) > 2:
        return operation, operator.itemgetter(*operands), _MANY_OPERANDS
    return operation, operands[0], operands[1] if len(operands) == 2 else _ONE_OPERAND


def _finite_or_nan(value: float) -> float:
    return value if math.isfinite(value) else math.nan
