"""What a program gets of a value that is written in a format, such as ``{width:10.4f}``."""

import decimal
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Format:
    """A C format without its `%`."""

    text: str

    @property
    def is_whole(self) -> bool:
        return self.text.endswith("d")

    @property
    def is_relative(self) -> bool:
        """Whether it keeps a number of digits, and not a number of decimal places."""
        return self.text[-1] in "eEgG"

    @property
    def width(self) -> int:
        return int(re.sub(r"^[-+ #0]*|[.a-zA-Z].*", "", self.text) or 0)

    def write(self, value: float) -> str:
        return f"%{self.text}" % (round(value) if self.is_whole else value)

    def round(self, value: float) -> float:
        return float(self.write(value)) + 0.0  # -0.0 is 0

    def step_at(self, value: float) -> float:
        """Return the distance between the values that it can hold near this one."""
        return float(self._last_place(value)) if value or not self.is_relative else 0.0

    def within(self, lower: float, upper: float) -> tuple[float, float]:
        """Return the least and the greatest value that it can hold between these bounds."""
        return self._towards(lower, decimal.ROUND_CEILING), self._towards(
            upper, decimal.ROUND_FLOOR
        )

    def _towards(self, value: float, rounding: str) -> float:
        if not math.isfinite(value) or self.round(value) == value:
            return value
        exact = decimal.Context(prec=decimal.MAX_PREC, rounding=rounding)
        return float(exact.quantize(decimal.Decimal(value), self._last_place(value))) + 0.0

    def _last_place(self, value: float) -> decimal.Decimal:
        given = re.search(r"\.([0-9]+)", self.text)
        places = 0 if self.is_whole else int(given[1]) if given else 6
        if self.text[-1] in "gG":  # it counts the digit before the point too
            places = max(places, 1) - 1
        leading = decimal.Decimal(repr(value)).adjusted() if self.is_relative else 0
        return decimal.Decimal(f"1e{leading - places}")


def governing(formats: Sequence[Format | None], start: float) -> Format | None:
    """Return the format that tells which values a variable has. None stands for the exact value.

    That is the finest, since a coarser one is mostly for a title. But `d` needs a whole number.
    """
    given = [each for each in formats if each is not None]
    if whole := [each for each in given if each.is_whole]:
        return whole[0]
    if len(given) < len(formats):
        return None
    return min(given, key=lambda each: each.step_at(start or 1.0), default=None)
