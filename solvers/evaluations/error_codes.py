"""Values so far out of proportion that they are error codes or overflows, not information."""

import math

from ..loop.state import SAMPLING, State
from ..runtime.lowering import compiled

OUT_OF_PROPORTION = 1e10


@compiled
def dwarfs(value: float, other: float) -> bool:
    return value > OUT_OF_PROPORTION * max(1.0, abs(other))


@compiled
def has_failed(s: State, berth: int) -> bool:
    """NaN, or a value that dwarfs all in the set, however large those are.

    The first samples have nothing to compare with, and a huge value there is only known to be a
    code when it comes again, to the last bit.
    """
    values = s.berth_values[berth]
    if math.isnan(values[0]) or (s.moderate and values[0] == s.error_code):
        return True
    if not s.moderate or s.phase == SAMPLING:
        return False
    for k in range(s.functions):
        size, slot = abs(values[k]) if k else values[0], 0
        while slot < s.count and dwarfs(size, s.values[slot, k]):
            slot += 1
        if slot == s.count:
            return True
    return False
