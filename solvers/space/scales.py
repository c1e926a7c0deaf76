"""How large each variable is, and how finely it is to be resolved. All are lengths of x."""

import numpy as np

from ..numerics.linalg import EPSILON
from ..runtime import Record, Vector, array, inlined


class Scales(Record):
    origin: Vector = array("n")  # where the run started
    lengths: Vector = array("n")  # a step that changes the functions clearly, but not wildly
    are_checked: bool  # against the first samples

    # A variable is resolved at the greater of these.
    finest: Vector = array("n")
    finest_share: float  # of its scale


def visible(lengths: Vector | float, x: Vector) -> Vector:
    """Return the lengths, made longer where rounding would swallow such a step from x."""
    return np.maximum(lengths, np.abs(x) * (1e4 * EPSILON))


def set_scales(scales: Scales, origin: Vector, lengths: Vector) -> None:
    scales.origin[:], scales.lengths[:] = origin, lengths


def confirm_scales(scales: Scales, lengths: Vector) -> None:
    scales.lengths[:], scales.are_checked = lengths, True


def set_finest(scales: Scales, finest: Vector | float, share: float) -> None:
    scales.finest[:], scales.finest_share = finest, share


def scales_at(scales: Scales, x: Vector) -> Vector:
    """Return `scale_at` for every variable, outside the compiled code."""
    return np.maximum(scales.lengths, np.abs(x - scales.origin))


@inlined
def scale_at(scales: Scales, i: int, x: float) -> float:
    """Return the scale of variable i, or its distance from the start if that is more."""
    return max(scales.lengths[i], abs(x - scales.origin[i]))


@inlined
def finest_move(scales: Scales, i: int, x: float) -> float:
    return max(scales.finest[i], scales.finest_share * scale_at(scales, i, x))
