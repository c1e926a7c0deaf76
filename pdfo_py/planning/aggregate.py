"""The objective as an aggregate of the outputs that the user's function returns."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..evaluation import BadReturn, EvaluationFailed, Outcome, describe, read_values
from ..options import Options
from ..preprocessing.arrays import Array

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
    def __init__(self, options: Options) -> None:
        self._given, self._maximize = options.aggregate, options.maximize
        self._catch: tuple[type[BaseException], ...] = (EvaluationFailed, *options.catch)
        # The solver's own steps are for the least of a named aggregate.
        self.name: str = "formula" if callable(self._given) or self._maximize else self._given
        self.smooth = self._given if isinstance(self._given, Smooth) else None
        if callable(self._given):
            _check_arguments(self._given)

    def apply(self, outcome: Outcome, x: Array) -> Outcome:
        """The outcome with its value, or with the reason why it has none."""
        outputs, reason = outcome.outputs, outcome.reason
        if outputs is None:
            return outcome
        if not (is_finite := np.isfinite(outputs)).all():
            index = int(is_finite.argmin())
            return outcome._replace(reason=reason or f"output {index} is {outputs[index]}")
        try:
            return outcome._replace(value=self._value(outputs, x))
        except self._catch as error:
            return outcome._replace(reason=reason or describe(error))

    def minimised(self, outputs: Array, x: Array) -> float:
        """In the sign that is minimised, or NaN."""
        value = self.apply(Outcome(math.nan, outputs=outputs), x).value
        return 0.0 - value if self._maximize else value

    def _value(self, outputs: Array, x: Array) -> float:
        if not callable(self._given):
            with np.errstate(all="ignore"):
                return float(_NAMED[self._given](outputs))
        value = read_values(self._given(outputs.copy(), x.copy()), "aggregate")
        if value.size != 1:
            raise BadReturn(f"aggregate must return one number, not {value.size}")
        return float(value[0])


def _check_arguments(function: Callable[..., Any]) -> None:
    """So that a function of the outputs alone does not cost an evaluation to find out."""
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
