"""Reading the fields of a result. One that an earlier release pickled lacks the newer fields."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..preprocessing.arrays import Array
from ..variables.space import Space


class ConstraintLimits(NamedTuple):
    """One constraint of a problem: `lower <= values <= upper`."""

    name: str
    lower: Array
    upper: Array
    matrix: Any = None  # only of a linear constraint; it may be sparse

    @property
    def row_names(self) -> list[str]:
        return numbered(self.name, self.lower.size)


def constraint_name(index: int) -> str:
    """Return the name of a constraint in tables, from its place in the user's list."""
    return f"constraints[{index}]"


def numbered(name: str, count: int) -> list[str]:
    """Return a name for each value of a vector. A single value has the vector's name."""
    return [name] if count == 1 else [f"{name}[{i}]" for i in range(count)]


def vector_of(result: Mapping[str, Any]) -> Array:
    """Return a result's point as a row of its `x_history`."""
    return result.get("x_vector", result["x"])


def names_of(result: Mapping[str, Any]) -> list[str]:
    """Return the names of a result's variables."""
    return list(result.get("names") or Space(np.size(vector_of(result))).names)


def choices_of(result: Mapping[str, Any]) -> dict[int, list[Any]]:
    """Return the choices of each variable whose number is a position, by the variable's index."""
    choices = result.get("choices", {})
    return {i: choices[name] for i, name in enumerate(names_of(result)) if name in choices}


def choice_at(choices: list[Any], number: float) -> Any:
    """Return the choice that has this position, or the number itself if none has."""
    return choices[int(number)] if 0 <= number < len(choices) and number % 1 == 0 else number


def bounds_of(result: Mapping[str, Any]) -> Array:
    """Return a row with the lower and the upper bound of each variable."""
    if "bounds" in result:
        return result["bounds"]
    return np.tile([-np.inf, np.inf], (np.size(vector_of(result)), 1))
