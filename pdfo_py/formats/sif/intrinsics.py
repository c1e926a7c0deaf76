"""Fortran 77's operators and intrinsic functions, with the types of their results."""

import math
import operator
from typing import Literal, NamedTuple

from pdfo_py.formats.expressions import operations
from pdfo_py.formats.expressions.operations import Operation

Type = Literal["real", "integer", "logical"]


class Intrinsic(NamedTuple):
    operation: Operation
    operands: int | None  # None for two or more
    result: Type | None = None  # None for an integer if all operands are, and else a real
    takes_logicals: bool = False


def _sign(a: float, b: float) -> float:
    return abs(a) if b >= 0 else -abs(a)


def _nearest(a: float) -> float:
    whole = operations.truncate(a)
    return whole + math.copysign(1.0, a) if abs(a - whole) >= 0.5 else whole


def _differ(a: float, b: float) -> float:
    return 1 - operations.equivalent(a, b)


def _logical(operation: Operation, operands: int = 2) -> Intrinsic:
    return Intrinsic(operation, operands, "logical", takes_logicals=True)


# Each with how tightly it binds.
PREFIX_OPERATORS = {
    ".NOT.": (4, _logical(operations.negation, 1)),
    "+": (8, Intrinsic(operator.pos, 1)),
    "-": (8, Intrinsic(operator.neg, 1)),
}
INFIX_OPERATORS = {
    ".EQV.": (1, _logical(operations.equivalent)),
    ".NEQV.": (1, _logical(_differ)),
    ".OR.": (2, _logical(operations.any_true)),
    ".AND.": (3, _logical(operations.all_true)),
    ".LT.": (5, Intrinsic(operations.less, 2, "logical")),
    ".LE.": (5, Intrinsic(operations.at_most, 2, "logical")),
    ".EQ.": (5, Intrinsic(operations.equal, 2, "logical")),
    ".NE.": (5, Intrinsic(operations.unequal, 2, "logical")),
    ".GE.": (5, Intrinsic(operations.at_least, 2, "logical")),
    ".GT.": (5, Intrinsic(operations.greater, 2, "logical")),
    "+": (6, Intrinsic(operator.add, 2)),
    "-": (6, Intrinsic(operator.sub, 2)),
    "*": (7, Intrinsic(operator.mul, 2)),
    "/": (7, Intrinsic(operator.truediv, 2)),
    "**": (9, Intrinsic(math.pow, 2)),
}
# Of two integers these give a fraction, which Fortran cuts towards zero.
MAY_GIVE_FRACTIONS = (operator.truediv, math.pow)

_ELEMENTARY = "sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh"
_SPELLINGS = {
    **{
        f"{name} D{name}".upper(): Intrinsic(getattr(math, name), 1, "real")
        for name in _ELEMENTARY.split()
    },
    "ALOG": Intrinsic(math.log, 1, "real"),
    "ALOG10": Intrinsic(math.log10, 1, "real"),
    "ATAN2 DATAN2": Intrinsic(math.atan2, 2, "real"),
    "ABS IABS": Intrinsic(math.fabs, 1),
    "DABS": Intrinsic(math.fabs, 1, "real"),
    "MAX MAX0": Intrinsic(operations.greatest, None),
    "DMAX1 AMAX1 AMAX0": Intrinsic(operations.greatest, None, "real"),
    "MIN MIN0": Intrinsic(operations.least, None),
    "DMIN1 AMIN1 AMIN0": Intrinsic(operations.least, None, "real"),
    "SIGN ISIGN": Intrinsic(_sign, 2),
    "DSIGN": Intrinsic(_sign, 2, "real"),
    "MOD": Intrinsic(math.fmod, 2),
    "DMOD AMOD": Intrinsic(math.fmod, 2, "real"),
    "DIM IDIM": Intrinsic(operations.excess, 2),
    "DDIM": Intrinsic(operations.excess, 2, "real"),
    "INT IFIX IDINT": Intrinsic(operations.truncate, 1, "integer"),
    "AINT DINT": Intrinsic(operations.truncate, 1, "real"),
    "NINT IDNINT": Intrinsic(_nearest, 1, "integer"),
    "ANINT DNINT": Intrinsic(_nearest, 1, "real"),
    "DBLE FLOAT DFLOAT REAL": Intrinsic(operator.pos, 1, "real"),
}
FUNCTIONS = {name: rule for names, rule in _SPELLINGS.items() for name in names.split()}
