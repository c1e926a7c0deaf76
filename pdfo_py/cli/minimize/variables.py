"""The ``--var`` flags: names, starts and bounds, and the steps that follow from them."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdfo_py.formats.formulas import NAME
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import Place, quoted
from pdfo_py.formats.text import parse_number
from pdfo_py.programs.breakage import far_points

FIRST_STEP = 0.1  # of each variable's size, where steps are measured in that


@dataclass(frozen=True)
class Variable:
    name: str
    start: float
    lower: float
    upper: float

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
    if tol is not None:
        sizes = np.array([each.size for each in variables])
        options |= {"scale": sizes, "radius_init": FIRST_STEP, "radius_final": tol}
    return options


def far_from_start(variables: list[Variable]) -> list[Array]:
    columns = [(each.start, FIRST_STEP * each.size, each.lower, each.upper) for each in variables]
    return far_points(*np.array(columns).T)
