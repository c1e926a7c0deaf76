"""The functions that a formula in an XML file or on the command line may call."""

import math
from functools import partial

from pdfo_py.formats.expressions.operations import Operation, delta, greatest, least


def _reciprocal_of(function: Operation, x: float) -> float:
    try:
        return 1 / function(x)
    except OverflowError:  # sech and csch, far from 0
        return 0.0


def _of_reciprocal(function: Operation, x: float) -> float:
    return function(1 / x)


def _acot(x: float) -> float:
    return math.atan(1 / x) if x else math.pi / 2


def _step(x: float) -> float:
    return 0.0 if x < 0 else 1.0


def _nandelta(x: float) -> float:
    return 0.0 if x else math.nan


FUNCTIONS: dict[str, Operation] = {
    "exp": math.exp,
    "log": math.log,
    "log10": math.log10,
    "log2": math.log2,
    "sqrt": math.sqrt,
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "cot": partial(_reciprocal_of, math.tan),
    "sec": partial(_reciprocal_of, math.cos),
    "csc": partial(_reciprocal_of, math.sin),
    "asin": math.asin,
    "acos": math.acos,
    "atan": math.atan,
    "acot": _acot,
    "asec": partial(_of_reciprocal, math.acos),
    "acsc": partial(_of_reciprocal, math.asin),
    "sinh": math.sinh,
    "cosh": math.cosh,
    "tanh": math.tanh,
    "coth": partial(_reciprocal_of, math.tanh),
    "sech": partial(_reciprocal_of, math.cosh),
    "csch": partial(_reciprocal_of, math.sinh),
    "asinh": math.asinh,
    "acosh": math.acosh,
    "atanh": math.atanh,
    "acoth": partial(_of_reciprocal, math.atanh),
    "asech": partial(_of_reciprocal, math.acosh),
    "acsch": partial(_of_reciprocal, math.asinh),
    "abs": math.fabs,
    "min": least,
    "max": greatest,
    "step": _step,
    "delta": delta,
    "nandelta": _nandelta,
}
_OTHER_NAMES = {
    "fabs": "abs",
    "ln": "log",
    "ctan": "cot",
    "actan": "acot",
    "ctanh": "coth",
    "actanh": "acoth",
}
FUNCTIONS |= {other: FUNCTIONS[name] for other, name in _OTHER_NAMES.items()}
