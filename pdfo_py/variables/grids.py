"""The values that a discrete variable may take.

Each value has three forms. Its *index* counts the values in order. Its *number* stands for it in
the ledger's vector. The *value* itself is what the user's function gets.
"""

import bisect
import math
from collections.abc import Sequence
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

# A bound that misses a value by less than this share of itself does so by rounding.
BOUND_ROUNDING = Fraction(1, 2**50)
LARGEST_DENOMINATOR = 10_000


class Steps:
    """The numbers `origin + index * step` within the bounds, each rounded only once."""

    is_ordered = True

    def __init__(self, origin: float, step: float, lower: float, upper: float) -> None:
        self.arguments = origin, step, lower, upper
        self.step, self._lower, self._upper = step, lower, upper
        start, length = _as_written(origin), _as_written(step)
        self._denominator = math.lcm(start.denominator, length.denominator)
        self._start, self._length = (int(each * self._denominator) for each in (start, length))
        self.is_whole = self._denominator == 1
        slack = 0 if self.is_whole else BOUND_ROUNDING
        self.first: float = -math.inf
        self.last: float = math.inf
        if lower > -math.inf:
            self.first = math.ceil(
                (_as_written(lower) - slack * Fraction(abs(lower)) - start) / length
            )
        if upper < math.inf:
            self.last = math.floor(
                (_as_written(upper) + slack * Fraction(abs(upper)) - start) / length
            )

    def number(self, index: int) -> float:
        exact = (self._start + index * self._length) / self._denominator
        return exact if self.is_whole else min(max(exact, self._lower), self._upper) + 0.0

    def nearest(self, number: float) -> int:
        """Return the index of the allowed number that is nearest to this one."""
        numerator, denominator = float(number).as_integer_ratio()
        offset = numerator * self._denominator - self._start * denominator
        step = self._length * denominator
        return int(min(max((2 * offset + step) // (2 * step), self.first), self.last))

    def value(self, number: float) -> float:
        return int(number) if self.is_whole and number.is_integer() else number


class Choices:
    """A list of values. Numbers are sorted, and stand for themselves; others for their position."""

    first = 0

    def __init__(self, values: Sequence[Any]) -> None:
        self.is_ordered = all(map(is_number, values))
        self.is_whole = self.is_ordered and all(isinstance(v, int | np.integer) for v in values)
        if self.is_ordered:
            by_number = {float(each) + 0.0: each for each in reversed(values)}
            self.numbers = sorted(by_number)
            self.values = [by_number[number] for number in self.numbers]
        else:
            self.numbers, self.values = list(map(float, range(len(values)))), list(values)
        self.last = len(self.values) - 1

    def number(self, index: int) -> float:
        return self.numbers[index]

    def nearest(self, number: float) -> int:
        """Return the index of the allowed number that is nearest to this one."""
        above = min(bisect.bisect_left(self.numbers, number), self.last)
        is_nearer_below = above and number - self.numbers[above - 1] <= self.numbers[above] - number
        return above - 1 if is_nearer_below else above

    def value(self, number: float) -> Any:
        index = self.nearest(number)
        return self.values[index] if self.numbers[index] == number else number

    def find(self, value: Any) -> int | None:
        """Return the index of this very object, else of the first that equals it, or None."""
        for matches in (lambda each: each is value, lambda each: are_equal(each, value)):
            for index, each in enumerate(self.values):
                if matches(each):
                    return index
        return None


Grid = Steps | Choices


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def are_equal(one: Any, other: Any) -> bool:
    """Return whether two choices are the same. True is not 1, and arrays count as a whole."""
    if isinstance(one, bool | np.bool_) != isinstance(other, bool | np.bool_):
        return False
    try:
        if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
            return np.array_equal(one, other)
        return bool(one == other)
    except (TypeError, ValueError):  # such as containers of arrays
        return False


def _as_written(number: float) -> Fraction:
    """Return the simple fraction, or else the shortest decimal, that rounds to this number."""
    simple = Fraction(number).limit_denominator(LARGEST_DENOMINATOR)
    decimal = Fraction(repr(number))
    return (
        simple if float(simple) == number and simple.denominator < decimal.denominator else decimal
    )
