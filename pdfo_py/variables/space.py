"""The space of a run: its variables' names and allowed values, and how a point is shown.

Worker processes import this module, so it imports neither SciPy nor numba.
"""

from __future__ import annotations

import functools
import json
import math
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .grids import Choices, Grid, Steps

if TYPE_CHECKING:
    from ..preprocessing.arrays import Array, Mask

# A told number is a rounded copy of an allowed one if it is this near, as a share of its size.
ROUNDED = 1e-5


class Field(NamedTuple):
    """One entry of a dict `x0`."""

    key: Hashable
    shape: tuple[int, ...]

    @property
    def names(self) -> list[str]:
        if not self.shape:
            return [str(self.key)]
        return [f"{self.key}[{','.join(map(str, at))}]" for at in np.ndindex(self.shape)]


class Space:
    """Carries points between the ledger's vector and what the user's functions get.

    The vector is in the user's units. For a choice without an order, it has the position.
    """

    def __init__(
        self,
        size: int,
        fields: Sequence[Field] | None = None,
        grids: Mapping[int, Grid] | None = None,
        log: Mapping[int, bool] | None = None,
    ) -> None:
        self.size, self.fields = size, fields
        self.grids = dict(grids or {})  # of the discrete variables, by their place in the vector
        self.log = dict(log or {})  # for the variables of which the user has said it
        self.unordered: dict[int, Choices] = {
            i: grid
            for i, grid in self.grids.items()
            if isinstance(grid, Choices) and not grid.is_ordered
        }
        self._names = [name for field in fields or () for name in field.names]
        self.is_discrete = bool(self.grids)
        self.shows_vectors = fields is None and not self.unordered

    @property
    def names(self) -> Sequence[str]:
        if self.fields is None:
            return _numbered(self.size)
        return self._names

    @property
    def discrete(self) -> Mask:
        return np.isin(np.arange(self.size), list(self.grids))

    def with_names(self, text: str) -> str:
        """Return the text with the name of each variable in the place of its `x[i]`."""
        if self.fields is None:
            return text
        return re.sub(r"\bx\[(\d+)\]", lambda match: self.names[int(match[1])], text)

    def snap(self, x: Array) -> Array:
        """Return a copy of x in which each discrete variable has its nearest allowed number."""
        x = x.copy()
        for i, grid in self.grids.items():
            x[i] = grid.number(grid.nearest(x[i]))
        return x

    def admits(self, x: Array) -> bool:
        """Return whether each discrete variable has an allowed number."""
        return all(grid.number(grid.nearest(x[i])) == x[i] for i, grid in self.grids.items())

    def unround(self, x: Array) -> Array:
        """Return x with allowed numbers in the place of those that were rounded on their way."""
        snapped = self.snap(x)
        return np.where(np.abs(snapped - x) <= ROUNDED * np.abs(snapped), snapped, x)

    def show(self, x: Array) -> Any:
        """Return a new point as the user knows it. Columns of x give each entry one more axis."""
        if self.shows_vectors:
            return x.copy()
        if self.fields is None:
            return self._show_objects(x, 0)
        shown, start = {}, 0
        for key, shape in self.fields:
            part = x[start : start + math.prod(shape)]
            if shape or x.ndim > 1:
                shown[key] = self._show_array(part, start).reshape(shape + x.shape[1:])
            else:
                shown[key] = self.value(start, float(part[0]))
            start += len(part)
        return shown

    def wrap(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Return a function of the user's point as a function of the vector."""
        return function if self.shows_vectors else functools.partial(self._call, function)

    def value(self, i: int, number: float) -> Any:
        """Return what the user's function gets for this number of variable i."""
        return self.grids[i].value(number) if i in self.grids else number

    def read(self, point: Any) -> Any:
        """Return the numbers of a point as the user knows it. A vector is returned as it is."""
        if self.fields is not None and isinstance(point, Mapping):
            point = self._flatten(point, self.fields)
        elif not self.unordered or is_vector(point):
            return point
        if not hasattr(point, "__len__") or len(point) != self.size:
            raise ValueError(f"x must have {self.size} value(s), not {point!r:.60}")
        return [self._number(i, value) for i, value in enumerate(point)]

    def is_many(self, points: Any) -> bool:
        """Return whether this is a list of points as the user knows them, and not one point."""
        if is_vector(points) or not isinstance(points, list | tuple | np.ndarray):
            return False
        if self.fields is not None:
            return all(isinstance(each, Mapping) for each in points)
        if isinstance(points, np.ndarray):
            return points.ndim == 2
        first = self.unordered.get(0)
        return not points or (
            isinstance(points[0], list | tuple | np.ndarray)
            and (first is None or first.find(points[0]) is None)
        )

    def facts(self) -> dict[str, Any]:
        """Return what a journal must know to give its numbers their meaning, as JSON holds it."""
        facts: dict[str, Any] = {} if self.fields is None else {"names": list(self.names)}
        if self.unordered:
            facts["choices"] = {
                name: list(map(as_json, values)) for name, values in self.choices().items()
            }
        return facts

    def choices(self) -> dict[str, list[Any]]:
        """Return the choices of each variable whose number is a position among them."""
        return {self.names[i]: list(grid.values) for i, grid in self.unordered.items()}

    def _call(self, function: Callable[..., Any], x: Array, *args: Any) -> Any:
        return function(self.show(x), *args)

    def _show_array(self, part: Array, start: int) -> Any:
        if not self.grids:
            return part.copy()
        places = range(start, start + len(part))
        if any(i in self.unordered for i in places):
            return self._show_objects(part, start)
        is_whole = all(i in self.grids and self.grids[i].is_whole for i in places)
        fits = is_whole and (part == np.rint(part)).all() and (np.abs(part) < 2.0**63).all()
        return part.astype(np.int64 if fits else np.float64)

    def _show_objects(self, part: Array, start: int) -> Any:
        objects = np.empty(part.shape, dtype=object)
        for at in np.ndindex(part.shape):
            objects[at] = self.value(start + at[0], float(part[at]))
        return objects

    def _flatten(self, point: Mapping[Any, Any], fields: Sequence[Field]) -> list[Any]:
        keys = [field.key for field in fields]
        for key in point.keys() - keys:
            raise ValueError(f"x has the entry {key!r}, which is not a variable")
        values = []
        for key, shape in fields:
            if key not in point:
                raise ValueError(f"x lacks the variable {key!r}")
            if not shape:
                values.append(point[key])
            elif (array := np.asarray(point[key], dtype=object)).shape == shape:
                values += list(array.flat)
            else:
                raise ValueError(f"{key} must have the shape {shape}, not {array.shape}")
        return values

    def _number(self, i: int, value: Any) -> float:
        if i in self.unordered:
            if (position := self.unordered[i].find(value)) is None:
                raise ValueError(f"{value!r:.60} is not among the choices of {self.names[i]}")
            return float(position)
        try:
            number = math.nan if isinstance(value, str | bytes) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise ValueError(f"{self.names[i]} must be a finite number, not {value!r:.60}")
        return number


def is_vector(point: Any) -> bool:
    """Return whether a point has the ledger's form, as the rows of `x_history` have."""
    return isinstance(point, np.ndarray) and point.dtype == np.float64


def as_json(value: Any) -> Any:
    """Return a choice as JSON gives it back, or None if JSON cannot hold it."""
    try:
        plain = value.item() if isinstance(value, np.generic) else value
        return json.loads(json.dumps(plain, allow_nan=False))
    except (TypeError, ValueError, RecursionError):
        return None


def space_as_data(space: Space) -> dict[str, Any]:
    """Return the space as built-in types and the user's choices. This is a stored format."""
    grids = space.grids.items()
    return {
        "fields": None if space.fields is None else list(map(tuple, space.fields)),
        "steps": {i: grid.arguments for i, grid in grids if isinstance(grid, Steps)},
        "choices": {i: grid.values for i, grid in grids if isinstance(grid, Choices)},
        "log": space.log,
    }


def space_from_data(size: int, data: Mapping[str, Any]) -> Space:
    fields = None if data["fields"] is None else [Field(*each) for each in data["fields"]]
    grids: dict[int, Grid] = {i: Steps(*arguments) for i, arguments in data["steps"].items()}
    grids |= {i: Choices(values) for i, values in data["choices"].items()}
    return Space(size, fields, dict(sorted(grids.items())), data["log"])


@functools.lru_cache(maxsize=8)
def _numbered(size: int) -> tuple[str, ...]:
    return tuple(f"x[{i}]" for i in range(size))
