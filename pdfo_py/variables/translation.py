"""The points of an earlier run, whose names and choices may have had another order."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..preprocessing.arrays import Array
from .grids import Choices, are_equal
from .space import Space, as_json


def in_our_terms(points: Array, about: Mapping[str, Any], space: Space) -> Array:
    """Return these rows as vectors of this space. A choice that it lacks becomes NaN.

    `about` may have the other run's `names` and `choices`, from its result or its journal.
    """
    theirs = list(about.get("names") or Space(space.size).names)
    if space.fields is not None and theirs != list(Space(space.size).names):
        if sorted(theirs) != sorted(space.names):
            raise ValueError(f"warm_start has the variables {theirs}, not {list(space.names)}")
        points, theirs = points[:, [theirs.index(name) for name in space.names]], list(space.names)
    for i, ours in space.unordered.items():
        if (choices := about.get("choices", {}).get(theirs[i])) is not None:
            positions = dict(enumerate(_positions(choices, ours)))
            points[:, i] = [positions.get(number, math.nan) for number in points[:, i]]
    return points


def _positions(theirs: Sequence[Any], ours: Choices) -> list[float]:
    """Return our position for each of their choices, which JSON may have changed or left out."""
    stored = list(map(as_json, ours.values))
    if are_equal(list(theirs), stored):
        return ours.numbers
    as_stored = Choices(stored)
    positions = []
    for choice in theirs:
        position = ours.find(choice)
        if position is None and choice is not None:
            position = as_stored.find(choice)
        positions.append(math.nan if position is None else float(position))
    return positions
