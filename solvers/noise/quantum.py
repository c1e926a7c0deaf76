"""Is the objective rounded? Then all its changes are whole multiples of one quantum."""

from ..numerics.scalars import floor, sqrt
from ..runtime import Record, compiled, inlined


class Quantum(Record):
    size: float  # the greatest common divisor of the latest changes
    multiples: int  # how many of them in a row it has divided


@compiled
def note_change(quantum: Quantum, change: float) -> None:
    if change == 0.0 or change > 1e5 * quantum.size > 0.0:
        return
    larger, smaller = max(change, quantum.size), min(change, quantum.size)
    nothing = 1e-7 * smaller
    for _ in range(20):  # Euclid's algorithm
        if not (1e3 * nothing < smaller and larger < 1e5 * smaller):
            break
        larger, smaller = smaller, abs(larger - smaller * floor(larger / smaller + 0.5))
    if smaller <= nothing:
        quantum.size, quantum.multiples = larger, quantum.multiples + 1
    else:
        quantum.size, quantum.multiples = change, 0


@inlined
def seems_rounded(quantum: Quantum) -> bool:
    return quantum.multiples > 2


@inlined
def rounding_deviation(quantum: Quantum) -> float:
    return quantum.size / sqrt(12.0)
