"""Values so far out of proportion that they are error codes or overflows, not information."""

import math

from ..runtime import Record, Vector, compiled
from ..space.points import Points

OUT_OF_PROPORTION = 1e10


class ErrorCodes(Record):
    are_sought: bool  # false if the caller puts a fixed value in the place of a failure
    suspect: float  # a huge value among the first samples
    ceiling: float  # higher values lie beyond a jump that the run has met


def start_without_suspect(codes: ErrorCodes, are_sought: bool) -> None:
    codes.are_sought, codes.suspect = are_sought, math.nan
    codes.ceiling = math.inf


def set_ceiling(codes: ErrorCodes, ceiling: float) -> None:
    codes.ceiling = ceiling


@compiled
def dwarfs(value: float, other: float) -> bool:
    """Return whether a value is out of all proportion to another."""
    return value > OUT_OF_PROPORTION * max(1.0, abs(other))


@compiled
def suspects(codes: ErrorCodes, value: float, other: float) -> bool:
    """Return whether a first sample's value dwarfs another. If so, remember it as a suspect."""
    is_huge = codes.are_sought and dwarfs(value, other)
    if is_huge:
        codes.suspect = value
    return is_huge


@compiled
def has_failed(codes: ErrorCodes, points: Points, values: Vector, is_sampling: bool) -> bool:
    """Return whether the values are NaN, or dwarf all in the set, however large those are.

    The first samples have nothing to compare with, and a huge value there is only known to be a
    code when it comes again, to the last bit.
    """
    if not values[0] <= codes.ceiling or values[0] == codes.suspect:
        return True
    if not codes.are_sought or is_sampling:
        return False
    for k in range(len(values)):
        magnitude, slot = abs(values[k]) if k else values[0], 0
        while slot < points.count and dwarfs(magnitude, points.values[slot, k]):
            slot += 1
        if slot == points.count:
            return True
    return False


@compiled
def start_is_error_code(codes: ErrorCodes, points: Points) -> bool:
    """Return whether the start's value dwarfs a first sample's, or is huge and the same for all."""
    other = 1e5 if samples_are_equal(points) else points.values[lowest_sample(points), 0]
    return suspects(codes, points.values[0, 0], other)


@compiled
def samples_are_equal(points: Points) -> bool:
    for slot in range(1, points.count):
        if points.values[slot, 0] != points.values[0, 0]:
            return False
    return points.values.shape[1] == 1


@compiled
def lowest_sample(points: Points) -> int:
    lowest = 0
    for slot in range(1, points.count):
        if points.eligible[slot] and points.values[slot, 0] < points.values[lowest, 0]:
            lowest = slot
    return lowest
