"""What the cards of each section of the data part mean."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from pdfo_py.formats.messages import InputError, quoted
from pdfo_py.formats.model import MAX_COUNT, MAX_OPERATIONS
from pdfo_py.formats.sif.cards import Card, Part
from pdfo_py.formats.sif.data import Data, Group, NonlinearElement, Signature, Use, Values
from pdfo_py.formats.sif.interpreter import TOO_MANY, Interpreter
from pdfo_py.formats.sif.parameters import Parameters

INFINITE = 1e20
DEFAULT, SCALE, MARKER = "'DEFAULT'", "'SCALE'", "'MARKER'"
ZERO_ONE = "'ZERO-ONE'"
DISCRETE = ("'INTEGER'", ZERO_ONE)

# Before the first section, files have stray remarks among their parameters and loops.
_SKIPPED_SECTIONS = ("", "OBJECT BOUND")
_DECLARING_SECTIONS = ("VARIABLES", "GROUPS", "ELEMENT USES")
_SECTIONS_WITH_SETS = ("CONSTANTS", "RANGES", "BOUNDS", "START POINT")
_BOUND_CODES = {
    **dict.fromkeys(["LO", "XL", "ZL"], "LO"),
    **dict.fromkeys(["UP", "XU", "ZU"], "UP"),
    **dict.fromkeys(["FX", "XX", "ZX"], "FX"),
    **dict.fromkeys(["FR", "XR"], "FR"),
    **dict.fromkeys(["MI", "XM"], "MI"),
    **dict.fromkeys(["PL", "XP"], "PL"),
}

Item = TypeVar("Item")


def read_data(part: Part, parameters: Parameters) -> Data:
    reader = _Reader(parameters)
    interpreter = Interpreter(parameters)
    for reader.section, cards in part.sections:
        interpreter.run(cards, reader.accept, declares=reader.section in _DECLARING_SECTIONS)
    reader.finish()
    return reader.data


class _Reader:
    def __init__(self, parameters: Parameters) -> None:
        self.data = Data()
        self.section = ""
        self._parameters = parameters
        self._first_sets: dict[str, str] = {}
        self._combinations: list[Card] = []
        self._early: dict[tuple[str, str], Card] = {}  # pairs whose section was yet to come
        self._readers: dict[str, Callable[[Card, str], None]] = {
            "VARIABLES": self._variable,
            "GROUPS": self._group,
            "CONSTANTS": self._constant,
            "RANGES": self._range,
            "BOUNDS": self._bound,
            "START POINT": self._start,
            "QUADRATIC": self._quadratic,
            "ELEMENT TYPE": self._element_type,
            "ELEMENT USES": self._element_use,
            "GROUP TYPE": self._group_type,
            "GROUP USES": self._group_use,
        }

    def accept(self, card: Card) -> None:
        if self.section in _SKIPPED_SECTIONS:
            return
        code = card.code
        if code.startswith(("X", "Z")):
            card, code = self._expanded(card), code[1:]
        is_in_set = self.section in _SECTIONS_WITH_SETS
        if not is_in_set or card.f2 == self._first_sets.setdefault(self.section, card.f2):
            self._readers[self.section](card, code)

    def finish(self) -> None:
        for (section, name), card in self._early.items():
            if name in (self.data.variables if section == "VARIABLES" else self.data.groups):
                raise card.error(f"{quoted(name)} is used before {section} declares it")
        entries = 0
        for card in self._combinations:
            coefficients = self.data.groups[card.f2].coefficients
            for name, factor in self._pairs(card):
                other = _find(self.data.groups, name, "group", card).coefficients
                if (entries := entries + len(other)) > MAX_OPERATIONS:
                    raise card.error(f"the limit is {MAX_OPERATIONS:,} combined coefficients")
                for j, value in list(other.items()):
                    _add(coefficients, j, factor * value)

    def _expanded(self, card: Card) -> Card:
        expand = self._parameters.expanded
        place, code, f2, f3, f4, f5, *rest = card
        return Card(place, code, expand(f2, card), expand(f3, card), f4, expand(f5, card), *rest)  # type: ignore[arg-type]

    def _value(self, card: Card, blank: float = 0.0) -> float:
        """Return the number that goes with the name in the third field."""
        if card.code.startswith("Z") and (card.f5 or not blank):
            return self._parameters.real(card.f5, card)
        return card.number(card.f4, blank)

    def _pairs(
        self, card: Card, blank: float = 0.0, are_limits: bool = False
    ) -> Iterator[tuple[str, float]]:
        check = _limit if are_limits else _finite
        if card.f3:
            yield card.f3, check(self._value(card, blank), card)
        if card.f5 and not card.code.startswith("Z"):
            yield card.f5, check(card.number(card.f6, blank), card)

    def _unknown_code(self, card: Card) -> InputError:
        return card.error(f"{self.section} has no cards with the code {quoted(card.code)}")

    def _require_plain_code(self, card: Card, code: str) -> None:
        """Raise an error unless the code is blank, X or Z. A further letter means nothing."""
        if len(code) > 1:
            raise self._unknown_code(card)

    def _variable(self, card: Card, code: str) -> None:
        if MARKER in (card.f3, card.f5):
            return
        self._require_plain_code(card, code)
        data = self.data
        j = _declare(data.variables, card.f2, card, lambda: len(data.variables))
        if card.f3 in DISCRETE and not card.f5:
            data.integers[j] = card.f3 == ZERO_ONE
            return
        for name, value in self._pairs(card):
            if name in DISCRETE:
                data.integers[j] = name == ZERO_ONE
            elif name in data.groups:
                _add(data.groups[name].coefficients, j, value)
            elif name != SCALE and f"'{name}'" not in DISCRETE:
                self._pass_over(card, name, "GROUPS", data.groups)

    def _group(self, card: Card, code: str) -> None:
        kind = code.removeprefix("D")
        data = self.data
        if kind not in ("N", "E", "L", "G") and (code or card.f2 not in data.groups):
            raise self._unknown_code(card)
        group = _declare(data.groups, card.f2, card, lambda: Group(card.f2, card.place, kind=kind))
        if code != kind:
            self._combinations.append(card)
            return
        for name, value in self._pairs(card):
            if name == SCALE:
                if not value:
                    raise card.error("the scale of a group divides it, and cannot be 0")
                group.scale = value
            elif name in data.variables:
                _add(group.coefficients, data.variables[name], value)
            else:
                self._pass_over(card, name, "VARIABLES", data.variables)

    def _pass_over(self, card: Card, name: str, section: str, known: Mapping[str, object]) -> None:
        """Skip a card that names something undeclared, or raise an error.

        Coefficients belong in the later of VARIABLES and GROUPS. The earlier has remarks.
        """
        if known:
            raise card.error(f"{quoted(name)} is not declared in {section}")
        self._early.setdefault((section, name), card)

    def _constant(self, card: Card, code: str) -> None:
        self._set_by_group(self.data.constants, card, code, are_limits=False)

    def _range(self, card: Card, code: str) -> None:
        self._set_by_group(self.data.ranges, card, code, are_limits=True)

    def _set_by_group(self, values: Values[str], card: Card, code: str, are_limits: bool) -> None:
        self._require_plain_code(card, code)
        for name, value in self._pairs(card, are_limits=are_limits):
            if name == DEFAULT:
                values.default = value
            else:
                values[_find(self.data.groups, name, "group", card).name] = value

    def _bound(self, card: Card, code: str) -> None:
        if (kind := _BOUND_CODES.get(card.code)) is None:
            raise self._unknown_code(card)
        value = _limit(self._value(card), card) if kind in ("LO", "UP", "FX") else 0.0
        data = self.data
        j = -1 if card.f3 == DEFAULT else _find(data.variables, card.f3, "variable", card)
        are_untouched = (data.lower[j], data.upper[j]) == (0, math.inf)
        new = _new_bounds(kind, value, are_untouched)
        for bounds, bound in zip((data.lower, data.upper), new, strict=True):
            if bound is not None and j < 0:
                bounds.default = bound
            elif bound is not None:
                bounds[j] = bound

    def _start(self, card: Card, code: str) -> None:
        if code not in ("", "V", "M"):
            raise self._unknown_code(card)
        data = self.data
        for name, value in self._pairs(card) if code != "M" else ():
            if name == DEFAULT:
                data.start.default = value
            elif code == "V" or name in data.variables or name not in data.groups:
                data.start[_find(data.variables, name, "variable", card)] = value

    def _quadratic(self, card: Card, code: str) -> None:
        self._require_plain_code(card, code)
        j = _find(self.data.variables, card.f2, "variable", card)
        for name, value in self._pairs(card):
            k = _find(self.data.variables, name, "variable", card)
            _add(self.data.quadratic, (j, k), value / 2 if j == k else value)

    def _element_type(self, card: Card, code: str) -> None:
        signature = _declare(self.data.element_types, card.f2, card, lambda: Signature(card.place))
        lists = {"EV": signature.variables, "IV": signature.internals, "EP": signature.parameters}
        self._add_names(lists, card)

    def _group_type(self, card: Card, code: str) -> None:
        signature = _declare(self.data.group_types, card.f2, card, lambda: Signature(card.place))
        self._add_names({"GV": signature.variables, "GP": signature.parameters}, card)
        if len(signature.variables) > 1:
            raise card.error("a group type has only one argument")

    def _add_names(self, lists: Mapping[str, list[str]], card: Card) -> None:
        if (names := lists.get(card.code)) is None:
            raise self._unknown_code(card)
        for name in map(fortran_name, (card.f3, card.f5)):
            if name and name not in names:
                names.append(name)

    def _element_use(self, card: Card, code: str) -> None:
        data = self.data
        if card.f2 == DEFAULT:
            _find(data.element_types, card.f3, "element type", card)
            data.default_element_type = card.f3
            return
        element = _declare(
            data.elements, card.f2, card, lambda: NonlinearElement(card.f2, card.place)
        )
        if code == "V":
            j = _declare(data.variables, card.f5, card, self._late_variable)
            element.variables[fortran_name(card.f3)] = j
        else:
            self._use(element, card, code, data.element_types, "element type")

    def _late_variable(self) -> int:
        j = len(self.data.variables)
        self.data.start[j] = 0.0
        return j

    def _group_use(self, card: Card, code: str) -> None:
        data = self.data
        if card.f2 == DEFAULT:
            _find(data.group_types, card.f3, "group type", card)
            data.default_group_type = card.f3
            return
        group = _find(data.groups, card.f2, "group", card)
        if code == "E":
            for name, weight in self._pairs(card, blank=1.0):
                group.elements.append((weight, _find(data.elements, name, "element", card).name))
        else:
            self._use(group, card, code, data.group_types, "group type")

    def _use(
        self, use: Use, card: Card, code: str, types: Mapping[str, Signature], noun: str
    ) -> None:
        if code == "T":
            _find(types, card.f3, noun, card)
            use.type, use.place = card.f3, card.place
        elif code == "P":
            use.parameters.update((fortran_name(name), value) for name, value in self._pairs(card))
        else:
            raise self._unknown_code(card)


def fortran_name(name: str) -> str:
    return name.replace(" ", "").upper()


def _find(known: Mapping[str, Item], name: str, noun: str, card: Card) -> Item:
    if name not in known:
        raise card.error(f"there is no {noun} {quoted(name)}")
    return known[name]


def _declare(known: dict[str, Item], name: str, card: Card, create: Callable[[], Item]) -> Item:
    if name not in known:
        if not name:
            raise card.error("a name is missing, or stands in the wrong columns")
        if len(known) == MAX_COUNT:
            raise card.error(TOO_MANY)
        known[name] = create()
    return known[name]


def _add(sums: dict[Item, float], key: Item, value: float) -> None:
    sums[key] = sums.get(key, 0.0) + value


def _finite(value: float, card: Card) -> float:
    if not math.isfinite(value):
        raise card.error(f"the value on this card is {value}")
    return value


def _limit(value: float, card: Card) -> float:
    return math.copysign(math.inf, value) if abs(value) >= INFINITE else _finite(value, card)


def _new_bounds(kind: str, value: float, are_untouched: bool) -> tuple[float | None, float | None]:
    """Return the lower and the upper bound that a card sets.

    None leaves a bound as it is. Two rules of MPS apply while they are still [0, inf).
    """
    match kind:
        case "LO":
            return value, None
        case "UP":
            return -math.inf if are_untouched and value == 0 else None, value
        case "FX":
            return value, value
        case "MI":
            return -math.inf, 0.0 if are_untouched else None
        case "PL":
            return None, math.inf
    return -math.inf, math.inf
