"""The segments that follow the header of a `.nl` file, in any order."""

import math
from collections.abc import Iterator

import numpy as np

from pdfo_py.formats.ampl.expressions import Expressions
from pdfo_py.formats.ampl.header import Header
from pdfo_py.formats.ampl.tokens import Tokens
from pdfo_py.formats.expressions.graph import Node
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import quoted

Coefficients = dict[int, float]

_SUFFIX_IS_REAL = 4
_SOS_SUFFIXES = ("sos", "sosno")  # these are constraints; other suffixes are only hints


class Segments:
    def __init__(self, tokens: Tokens, header: Header) -> None:
        self._tokens, self._header = tokens, header
        self._expressions = Expressions(tokens, header)
        self._seen: set[str] = set()
        self._entries = {"J": 0, "G": 0}
        self.graph = self._expressions.graph
        self.start = np.zeros(header.variables)
        self.bounds = _no_limits(header.variables)
        self.limits = _no_limits(header.constraints)
        self.bodies: dict[int, Node] = {}
        self.objectives: dict[int, Node] = {}
        self.maximized: set[int] = set()
        self.jacobian: dict[int, Coefficients] = {}
        self.gradients: dict[int, Coefficients] = {}
        self.functions: list[str] = []
        self.complementary: list[int] = []
        self.has_ordered_sets = False
        while not tokens.at_end():
            self._read_segment(tokens.letter())
        if missing := next(self._missing(), None):
            raise tokens.error(f"the file ends without {missing}; it may have been cut short")

    def _read_segment(self, letter: str) -> None:
        tokens, header = self._tokens, self._header
        match letter:
            case "C":
                i = self._numbered("C", header.constraints, "constraint")
                self.bodies[i] = self._expressions.read()
            case "O":
                self._read_objective(self._numbered("O", header.objectives, "objective"))
            case "L":
                self._numbered("L", header.logical_constraints, "logical constraint")
                self._expressions.read()
            case "V":
                self._expressions.read_definition()
            case "J":
                i = self._numbered("J", header.constraints, "constraint")
                self.jacobian[i] = self._coefficients("J")
            case "G":
                i = self._numbered("G", header.objectives, "objective")
                self.gradients[i] = self._coefficients("G")
            case "x":
                for j, value in self._pairs(header.variables, "variable"):
                    self.start[j] = value
            case "d":
                list(self._pairs(header.constraints, "constraint"))
            case "b" | "r":
                self._read_limits(letter)
            case "k" | "K":
                for _ in range(tokens.count()):
                    tokens.record()
                    tokens.count()
            case "F":
                self._numbered("F", header.functions, "imported function")
                tokens.integer(), tokens.integer()
                self.functions.append(tokens.name())
            case "S":
                self._read_suffix()
            case _:
                raise tokens.error(f"{quoted(letter)} stands where a segment should start")

    def _numbered(self, letter: str, size: int, noun: str) -> int:
        index = self._tokens.index(size, noun)
        self._once(f"{letter}{index}")
        return index

    def _once(self, segment: str) -> None:
        if segment in self._seen:
            raise self._tokens.error(f"the segment {segment} is given twice")
        self._seen.add(segment)

    def _read_objective(self, index: int) -> None:
        if (sense := self._tokens.integer()) not in (0, 1):
            raise self._tokens.error(f"an objective's sense is 0 or 1, not {sense}")
        if sense:
            self.maximized.add(index)
        self.objectives[index] = self._expressions.read()

    def _pairs(self, size: int, noun: str) -> Iterator[tuple[int, float]]:
        for _ in range(self._tokens.count()):
            self._tokens.record()
            yield self._tokens.index(size, noun), self._tokens.real()

    def _coefficients(self, letter: str) -> Coefficients:
        coefficients: Coefficients = {}
        for j, value in self._pairs(self._header.variables, "variable"):
            self._entries[letter] += 1
            if value:
                coefficients[j] = coefficients.get(j, 0.0) + value
        return coefficients

    def _read_limits(self, letter: str) -> None:
        self._once(letter)
        tokens, table = self._tokens, self.bounds if letter == "b" else self.limits
        for i, limits in enumerate(table):
            match tokens.letter():
                case "0":
                    limits[:] = self._limit(), self._limit()
                case "1":
                    limits[1] = self._limit()
                case "2":
                    limits[0] = self._limit()
                case "3":
                    pass
                case "4":
                    limits[:] = tokens.real()
                case "5" if letter == "r":
                    tokens.integer(), tokens.integer()
                    self.complementary.append(i)
                case other:
                    raise tokens.error(
                        f"{quoted(other)} stands where limit {i + 1} of {len(table)} should start"
                    )

    def _limit(self) -> float:
        return self._tokens.real(may_be_infinite=True)

    def _read_suffix(self) -> None:
        tokens = self._tokens
        kind, count, name = tokens.integer(), tokens.count(), tokens.name()
        for _ in range(count):
            tokens.record()
            tokens.count()
            # Some writers give a whole number as 1.0.
            is_real = kind & _SUFFIX_IS_REAL or self._header.byte_order is None
            value = tokens.double() if is_real else tokens.integer()
            self.has_ordered_sets |= bool(value) and name in _SOS_SUFFIXES

    def _missing(self) -> Iterator[str]:
        """Yield what the header promised and the file lacks. The format has no mark at its end."""
        header = self._header
        promised = {
            "F": header.functions,
            "C": min(header.nonlinear_constraints, header.constraints),
            "L": header.logical_constraints,
            "O": header.objectives,
        }
        for letter, count in promised.items():
            names = (f"{letter}{i}" for i in range(count))
            yield from (f"its segment {name}" for name in names if name not in self._seen)
        if header.constraints and "r" not in self._seen:
            yield "its segment r"
        for letter, count, rows in (
            ("J", header.jacobian_entries, header.constraints),
            ("G", header.gradient_entries, header.objectives),
        ):
            # AMPL sometimes counts too many, so a file that has the last segment is whole.
            lacking = count - self._entries[letter]
            if lacking > 0 and rows and f"{letter}{rows - 1}" not in self._seen:
                yield f"{lacking} of the {count} entries of its segments {letter}"


def _no_limits(count: int) -> Array:
    return np.tile([-math.inf, math.inf], (count, 1))
