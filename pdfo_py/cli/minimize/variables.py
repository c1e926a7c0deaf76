"""The ``--var`` and ``--choose`` flags, and the solver's arguments that follow from them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import pdfo_py
from pdfo_py.cli.arguments import ChooseFlag
from pdfo_py.formats.formulas import NAME
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import Place, quoted
from pdfo_py.formats.text import parse_number
from pdfo_py.programs.breakage import far_points
from pdfo_py.programs.rounding import Format
from pdfo_py.variables.reading import read_space
from pdfo_py.variables.variable import Start, StartOfVectors

FIRST_STEP = 0.1  # of each variable's size, where steps are measured in that
LAST_STEP = 1e-6  # likewise, of one that is exact beside one that its format rounds
_PLAIN_NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"


@dataclass(frozen=True)
class Variable:
    name: str
    start: float
    lower: float
    upper: float
    format: Format | None = None  # in which the program gets it, if that rounds
    step: float | None = None
    log: bool | None = None
    choices: Mapping[float, str] = field(default_factory=dict)  # as written, by their numbers
    has_words: bool = False  # then a choice's number is its position

    @property
    def is_discrete(self) -> bool:
        return self.step is not None or bool(self.choices)

    @property
    def is_whole(self) -> bool:
        return self.step is not None and self.step.is_integer() and self.start.is_integer()

    def for_solver(self) -> pdfo_py.Variable:
        if self.choices:
            values = list(self.choices.values() if self.has_words else self.choices)
            return pdfo_py.Variable(values[0], choices=values)
        return pdfo_py.Variable(self.start, self.lower, self.upper, step=self.step, log=self.log)

    def text(self, number: float) -> str | None:
        """Return how a choice or a whole number is written, or None for any other number."""
        return str(int(number)) if self.is_whole else self.choices.get(number)

    def as_json(self, number: float) -> float | str:
        if self.has_words:
            return self.choices[number]
        text = self.text(number)
        return int(number) if text and text.lstrip("+-").isdigit() else float(number)

    @property
    def finest_step(self) -> float:
        """The least change that its format can show, anywhere between the bounds."""
        nearest_to_zero = min(max(0.0, self.lower), self.upper)
        return self.format.step_at(nearest_to_zero) if self.format and not self.is_discrete else 0.0

    @property
    def size(self) -> float:
        """The start tells its order of magnitude, unless the bounds show it to be near zero."""
        width = self.upper - self.lower
        if 0 < width < math.inf:
            return min(width, max(abs(self.start), 1.0))
        return abs(self.start) or 1.0


def read_variables(specifications: list[str]) -> list[Variable]:
    if not specifications:
        raise Place("--var").error("at least one variable is required, from --var or --choose")
    variables: dict[str, Variable] = {}
    for specification in specifications:
        is_choice = isinstance(specification, ChooseFlag)
        place = Place(f"{'--choose' if is_choice else '--var'} {specification}")
        variable = (_choice if is_choice else _variable)(specification, place)
        if variables.setdefault(variable.name, variable) is not variable:
            raise place.error(f"{variable.name} was given already")
        try:
            read_space({variable.name: variable.for_solver()}, None, None)
        except ValueError as error:
            raise place.error(str(error).replace("log=True", "log")) from None
    return list(variables.values())


def _variable(specification: str, place: Place) -> Variable:
    name, _, numbers = (part.strip() for part in specification.partition("="))
    words, more = [word.strip() for word in numbers.split(":")], dict[str, Any]()
    while len(words) > 1 and (setting := _setting(words[-1], place)):
        if setting.keys() & more.keys():
            raise place.error(f"{next(iter(setting))} is given twice")
        more |= setting
        words.pop()
    if not words[0] or len(words) not in (1, 3):
        raise place.error(
            "write NAME=START or NAME=START:LOWER:UPPER; a bound may be left empty, "
            "and :step=STEP, :log or :nolog may follow"
        )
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
    return Variable(name, start, lower, upper, **more)


def _setting(word: str, place: Place) -> dict[str, Any]:
    """Return the field that a word after the numbers sets, or nothing if it is no such word."""
    key, has_value, value = (part.strip() for part in word.lower().partition("="))
    if key == "step" and has_value:
        return {"step": parse_number(value, place)}
    return {"log": key == "log"} if key in ("log", "nolog") and not has_value else {}


def _choice(specification: str, place: Place) -> Variable:
    name, _, listed = (part.strip() for part in specification.partition("="))
    words = [word.strip() for word in listed.split(",")]
    if not all(words):
        raise place.error("write NAME=FIRST,SECOND and so on, with no empty word")
    require_name(name, place)
    numbers = [float(word) for word in words if re.fullmatch(_PLAIN_NUMBER, word)]
    are_words = len(numbers) < len(words)
    if len(set(words if are_words else numbers)) < len(words):
        raise place.error(f"{name} has a choice twice")
    choices = dict(zip(map(float, range(len(words))) if are_words else numbers, words, strict=True))
    start = next(iter(choices))
    return Variable(name, start, min(choices), max(choices), choices=choices, has_words=are_words)


def require_name(name: str, place: Place) -> None:
    if not re.fullmatch(NAME, name):
        raise place.error(f"{quoted(name)} is not a name: a letter, then letters, digits or _")


def start_of(variables: list[Variable]) -> Start:
    """Return the `x0` of `solve`, with the bounds."""
    return StartOfVectors({each.name: each.for_solver() for each in variables})


def search_options(variables: list[Variable], tol: float | None) -> dict[str, Any]:
    """Return the options of `solve` for these variables.

    The solver finds the scales by itself, unless `tol` has tied the steps to the sizes.
    """
    options: dict[str, Any] = {"bounds": None}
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
    space = read_space(start_of(variables), None, None)[0]
    assert space is not None
    return list(np.unique([space.snap(x) for x in far_points(*np.array(columns).T)], axis=0))
