"""The ``--var`` flags: names, starts and bounds, and the steps that follow from them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdfo_py.formats.formulas import NAME
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import Place, quoted
from pdfo_py.formats.text import parse_number
from pdfo_py.programs.breakage import far_points
from pdfo_py.programs.rounding import Format

FIRST_STEP = 0.1  # of each variable's size, where steps are measured in that
LAST_STEP = 1e-6  # likewise, of one that is exact beside one that its format rounds


@dataclass(frozen=True)
class Variable:
    name: str
    start: float
    lower: float
    upper: float
    format: Format | None = None  # in which the program gets it, if that rounds

    @property
    def finest_step(self) -> float:
        """The least change that its format can show, anywhere between the bounds."""
        nearest_to_zero = min(max(0.0, self.lower), self.upper)
        return self.format.step_at(nearest_to_zero) if self.format else 0.0

    @property
    def size(self) -> float:
        """The start tells its order of magnitude, unless the bounds show it to be near zero."""
        width = self.upper - self.lower
        if 0 < width < math.inf:
            return min(width, max(abs(self.start), 1.0))
        return abs(self.start) or 1.0


def read_variables(specifications: list[str]) -> list[Variable]:
    variables: dict[str, Variable] = {}
    for specification in specifications:
        place = Place(f"--var {specification}")
        variable = _variable(specification, place)
        if variables.setdefault(variable.name, variable) is not variable:
            raise place.error(f"{variable.name} was given already")
    return list(variables.values())


def _variable(specification: str, place: Place) -> Variable:
    name, _, numbers = (part.strip() for part in specification.partition("="))
    words = [word.strip() for word in numbers.split(":")]
    if not words[0] or len(words) not in (1, 3):
        raise place.error("write NAME=START or NAME=START:LOWER:UPPER; a bound may be left empty")
    require_name(name, place)
    start = parse_number(words[0], place)
    low, high = words[1:] or ("", "")
    lower, upper = parse_number(low or "-inf", place), parse_number(high or "inf", place)
    if not math.isfinite(start):
        raise place.error("the start must be finite")
    if not lower <= upper:
        raise place.error(f"no value lies from {lower:g} to {upper:g}")
    if not lower <= start <= upper:
        raise place.error("the start is outside the bounds; the order is START:LOWER:UPPER")
    return Variable(name, start, lower, upper)


def require_name(name: str, place: Place) -> None:
    if not re.fullmatch(NAME, name):
        raise place.error(f"{quoted(name)} is not a name: a letter, then letters, digits or _")


def search_options(variables: list[Variable], tol: float | None) -> dict[str, Any]:
    """The solver finds the scales by itself, unless `tol` has tied the steps to the sizes."""
    options: dict[str, Any] = {"bounds": [(each.lower, each.upper) for each in variables]}
    sizes = np.array([each.size for each in variables])
    finest = np.array([each.finest_step for each in variables])
    if tol is not None:
        options |= {"scale": sizes, "radius_init": FIRST_STEP, "radius_final": tol}
        if (finest > tol * sizes).any():
            last = np.maximum(tol, finest / sizes)
            options |= {"radius_init": np.maximum(FIRST_STEP, last), "radius_final": last}
    else:
        last = LAST_STEP * np.minimum(sizes, [abs(each.start) or 1.0 for each in variables])
        if (finest > last).any():
            options["radius_final"] = np.maximum(last, finest)
    return options


def as_received(variables: Sequence[Variable], x: Array) -> Array:
    """Return the point as the program gets it."""
    pairs = zip(variables, x.tolist(), strict=True)
    return np.array([each.format.round(value) if each.format else value for each, value in pairs])


def far_from_start(variables: list[Variable]) -> list[Array]:
    columns = [(each.start, FIRST_STEP * each.size, each.lower, each.upper) for each in variables]
    return far_points(*np.array(columns).T)
