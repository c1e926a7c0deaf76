"""What the data part of a SIF file declares."""

import math
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from pdfo_py.formats.messages import Place

Key = TypeVar("Key")


class Values(dict[Key, float], Generic[Key]):
    """Numbers by variable or group, and the one for all that are not listed."""

    def __init__(self, default: float) -> None:
        self.default = default

    def __missing__(self, key: Key) -> float:
        return self.default


@dataclass
class Signature:
    """The names that the function of an element type or group type reads, in capitals."""

    place: Place
    variables: list[str] = field(default_factory=list)
    internals: list[str] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)


@dataclass(slots=True)
class Use:
    """A type of function, and the values of its parameters."""

    name: str
    place: Place  # of the first card that has the name, until a card gives the type
    type: str | None = None
    parameters: dict[str, float] = field(default_factory=dict)


@dataclass(slots=True)
class NonlinearElement(Use):
    variables: dict[str, int] = field(default_factory=dict)


@dataclass(slots=True)
class Group(Use):
    """Its value is g(coefficients · x + the weighted elements - its constant) / scale."""

    kind: str = "N"  # a part of the objective; or E, L or G, for = 0, <= 0 or >= 0
    scale: float = 1.0
    coefficients: dict[int, float] = field(default_factory=dict)
    elements: list[tuple[float, str]] = field(default_factory=list)


@dataclass
class Data:
    variables: dict[str, int] = field(default_factory=dict)
    integers: dict[int, bool] = field(default_factory=dict)  # and whether each is 0 or 1
    lower: Values[int] = field(default_factory=lambda: Values(0.0))
    upper: Values[int] = field(default_factory=lambda: Values(math.inf))
    start: Values[int] = field(default_factory=lambda: Values(0.0))
    quadratic: dict[tuple[int, int], float] = field(default_factory=dict)  # of x[j] * x[k]

    groups: dict[str, Group] = field(default_factory=dict)
    constants: Values[str] = field(default_factory=lambda: Values(0.0))
    ranges: Values[str] = field(default_factory=lambda: Values(math.inf))
    elements: dict[str, NonlinearElement] = field(default_factory=dict)

    element_types: dict[str, Signature] = field(default_factory=dict)
    group_types: dict[str, Signature] = field(default_factory=dict)
    default_element_type: str | None = None
    default_group_type: str | None = None
