"""What each operator of a `.nl` file computes, by its number."""

import math
import operator
from fractions import Fraction

from pdfo_py.formats.expressions import operations
from pdfo_py.formats.expressions.operations import Operation

DOUBLE_DIGITS = 17
MOST_DECIMALS = 400  # no double has a digit further from the point that matters


def _logistic(a: float) -> float:
    small = math.exp(-abs(a))
    return (1 if a >= 0 else small) / (1 + small)


def _signed_power(a: float, b: float) -> float:
    return math.copysign(math.pow(abs(a), b), a) if a else 0.0


def _round_to_digits(a: float, digits: float) -> float:
    return float(f"{a:.{int(digits) - 1}e}") if 1 <= digits < DOUBLE_DIGITS else a


def _round_to_decimals(a: float, decimals: float) -> float:
    return round(a, int(decimals))


def _cut_to_decimals(a: float, decimals: float) -> float:
    """Return `a` truncated to so many decimals.

    The digits are those that `a` is printed with: 0.29 stays, though its double is less.
    """
    unit = Fraction(10) ** -int(min(max(decimals, -MOST_DECIMALS), MOST_DECIMALS))
    return float(math.trunc(Fraction(repr(a)) / unit) * unit)


def _count_true(*conditions: float) -> float:
    return float(sum(map(bool, conditions)))


def _count_equal(wanted: float, *values: float) -> float:
    return float(values.count(wanted))


def _all_different(*values: float) -> float:
    return float(len(set(values)) == len(values))


def _some_equal(*values: float) -> float:
    return 1 - _all_different(*values)


def piecewise_linear(*operands: float) -> float:
    """Return the integral of a piecewise constant slope from 0 to t.

    The operands are slopes and breakpoints in turn, and then t.
    """
    *shape, t = operands
    ends = [-math.inf, *shape[1::2], math.inf]
    return sum(
        slope * (min(max(t, low), high) - min(max(0.0, low), high))
        for slope, low, high in zip(shape[::2], ends, ends[1:], strict=False)
    )


_ONE_OPERAND: dict[int, Operation] = {
    13: operations.floor,
    14: operations.ceil,
    15: math.fabs,
    16: operator.neg,
    34: operations.negation,
    37: math.tanh,
    38: math.tan,
    39: math.sqrt,
    40: math.sinh,
    41: math.sin,
    42: math.log10,
    43: math.log,
    44: math.exp,
    45: math.cosh,
    46: math.cos,
    47: math.atanh,
    49: math.atan,
    50: math.asinh,
    51: math.asin,
    52: math.acosh,
    53: math.acos,
    79: _logistic,
}
_TWO_OPERANDS: dict[int, Operation] = {
    0: operator.add,
    1: operator.sub,
    2: operator.mul,
    3: operator.truediv,
    4: math.fmod,
    5: math.pow,
    6: operations.excess,
    20: operations.any_true,
    21: operations.all_true,
    22: operations.less,
    23: operations.at_most,
    24: operations.equal,
    28: operations.at_least,
    29: operations.greater,
    30: operations.unequal,
    48: math.atan2,
    55: operations.quotient,
    56: _round_to_digits,
    57: _round_to_decimals,
    58: _cut_to_decimals,
    62: operations.at_most,  # "at least a of these are true", whose count is b
    63: operations.at_least,
    66: operations.equal,
    67: operations.greater,
    68: operations.less,
    69: operations.unequal,
    73: operations.equivalent,
    80: _signed_power,
}
FIXED_OPERANDS: dict[int, tuple[Operation, int]] = {
    **{code: (operation, 1) for code, operation in _ONE_OPERAND.items()},
    **{code: (operation, 2) for code, operation in _TWO_OPERANDS.items()},
    **dict.fromkeys((35, 65, 72), (operations.choose, 3)),
}
# The file gives the number of operands. Here is the least that has a meaning.
LISTED_OPERANDS: dict[int, tuple[Operation, int]] = {
    11: (operations.least, 1),
    12: (operations.greatest, 1),
    54: (operations.total, 0),
    59: (_count_true, 0),
    60: (_count_equal, 1),
    61: (_count_equal, 1),
    70: (operations.all_true, 0),
    71: (operations.any_true, 0),
    74: (_all_different, 0),
    75: (_some_equal, 0),
}
PIECEWISE_LINEAR = 64
