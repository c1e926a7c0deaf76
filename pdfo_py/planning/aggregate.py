"""The objective as an aggregate of the outputs that the user's function returns."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..evaluation import BadReturn, Evaluation, EvaluationFailed, describe, read_values
from ..options import CheckedOptions
from ..preprocessing.arrays import Array
from ..variables.space import Space

_NAMED: dict[str, Callable[[Array], Any]] = {
    "squares": lambda outputs: np.square(outputs).sum(),
    "l1": lambda outputs: np.abs(outputs).sum(),
    "linf": lambda outputs: np.abs(outputs).max(),
    "max": lambda outputs: outputs.max(),
}


class Smooth(ABC):
    """A formula of the outputs alone that knows its derivatives, which saves 2 n calls for each."""

    @abstractmethod
    def slopes(self, outputs: Array) -> Array: ...


class Aggregate:
    """The option `aggregate`: a named function of the outputs, or the user's formula."""

    def __init__(self, options: CheckedOptions, space: Space) -> None:
        self._given, self._space = options.aggregate, space
        self._catch: tuple[type[BaseException], ...] = (EvaluationFailed, *options.catch)
        # The solver's own steps are for the least of a named aggregate.
        self.name: str = "formula" if callable(self._given) or options.maximize else self._given
        self.smooth = self._given if isinstance(self._given, Smooth) else None
        if callable(self._given):
            _check_arguments(self._given)

    def apply(self, evaluation: Evaluation) -> None:
        """Give the evaluation the value of its outputs, or the reason why they have none."""
        if evaluation.outputs is not None:
            evaluation.fun, reason = self.value_at(evaluation.outputs, evaluation.x)
            evaluation.reason = evaluation.reason or reason

    def value_at(self, outputs: Array, x: Array) -> tuple[float, str | None]:
        """Return the aggregate in the user's sign, or NaN and the reason."""
        if not (is_finite := np.isfinite(outputs)).all():
            index = int(is_finite.argmin())
            return math.nan, f"output {index} is {outputs[index]}"
        try:
            return self._value(outputs, x), None
        except self._catch as error:
            return math.nan, describe(error)

    def _value(self, outputs: Array, x: Array) -> float:
        if not callable(self._given):
            with np.errstate(all="ignore"):
                return float(_NAMED[self._given](outputs))
        value = read_values(self._given(outputs.copy(), self._space.show(x)), "aggregate")
        if value.size != 1:
            raise BadReturn(f"aggregate must return one number, not {value.size}")
        return float(value[0])


def _check_arguments(function: Callable[..., Any]) -> None:
    """Refuse a function of the outputs alone now, before that has cost an evaluation."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(None, None)
        is_fit = [*signature.parameters][1:2] not in (["axis"], ["ord"], ["start"], ["out"])
    except TypeError:
        is_fit = False
    if not is_fit:
        raise TypeError("aggregate must take (outputs, x), like lambda outputs, x: outputs.sum()")
