"""The operations of formulas that `math` and `operator` lack.

Every value is a float. True is 1, false is 0, and any other number counts as true. An operation
may raise where it has no value. They are named functions, so that a problem can be pickled.
"""

import math
import operator
from collections.abc import Callable, Sequence

Operation = Callable[..., float]


def total(*terms: float) -> float:
    return sum(terms, 0.0)


def weighted_total(weights: Sequence[float], *terms: float) -> float:
    return sum(map(operator.mul, weights, terms))


def least(*values: float) -> float:
    return math.nan if any(map(math.isnan, values)) else min(values)


def greatest(*values: float) -> float:
    return math.nan if any(map(math.isnan, values)) else max(values)


def excess(a: float, b: float) -> float:
    return max(a - b, 0.0)


def floor(a: float) -> float:
    return float(math.floor(a))


def ceil(a: float) -> float:
    return float(math.ceil(a))


def truncate(a: float) -> float:
    return float(math.trunc(a))


def quotient(a: float, b: float) -> float:
    return truncate(a / b)


def less(a: float, b: float) -> float:
    return 1.0 if a < b else 0.0


def at_most(a: float, b: float) -> float:
    return 1.0 if a <= b else 0.0


def equal(a: float, b: float) -> float:
    return 1.0 if a == b else 0.0


def unequal(a: float, b: float) -> float:
    return 1.0 if a != b else 0.0


def at_least(a: float, b: float) -> float:
    return 1.0 if a >= b else 0.0


def greater(a: float, b: float) -> float:
    return 1.0 if a > b else 0.0


def negation(a: float) -> float:
    return 0.0 if a else 1.0


def equivalent(a: float, b: float) -> float:
    return 1.0 if bool(a) == bool(b) else 0.0


def choose(condition: float, yes: float, no: float) -> float:
    if math.isnan(condition):
        return math.nan
    return yes if condition else no


def all_true(*conditions: float) -> float:
    for condition in conditions:
        if not condition or math.isnan(condition):
            return abs(condition)
    return 1.0


def any_true(*conditions: float) -> float:
    for condition in conditions:
        if condition:
            return math.nan if math.isnan(condition) else 1.0
    return 0.0


def delta(a: float) -> float:
    """Return 0 if `a` is true, and else infinity, which is a value here and no overflow."""
    return 0.0 if a else math.inf


# These have a value even if an operand that they do not need has none. So it is as though only
# the chosen branch were computed, and `if x > 0 then log(x) else 0` is 0 at x = -1.
LAZY = frozenset({choose, all_true, any_true})
