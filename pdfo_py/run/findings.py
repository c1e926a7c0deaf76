"""What the test of convergence found, in sentences that name the user's variables."""

import numpy as np

from ..preprocessing.arrays import Array
from ..preprocessing.transform import Transform
from ..solvers import Doubt, Verdict

MOST_NAMES = 6


def findings(verdict: Verdict, transform: Transform) -> list[str]:
    if verdict.doubt == Doubt.KINK:
        return [
            "The objective or a constraint has a kink at x, and lower values may lie along it.",
            "Return the terms of an abs or a max apart, with aggregate= or as constraints, or "
            "start again from x.",
        ]
    if verdict.doubt == Doubt.STILL_FALLING:
        along = (
            "" if verdict.direction is None else f" along {_names([verdict.direction], transform)}"
        )
        return [
            f"The values still fall{along}, but the models cannot follow them.",
            "Start again from x, give radius_init for each variable, or make the values smoother.",
        ]
    return _of_a_minimum(verdict, transform)


def _of_a_minimum(verdict: Verdict, transform: Transform) -> list[str]:
    sentences = []
    if verdict.flat:
        names = _names(verdict.flat, transform)
        sentences.append(f"The minimum is flat: here the value does not determine {names}.")
    if verdict.is_kinked:
        sentences.append("The minimum lies on a kink.")
    if verdict.is_on_edge:
        sentences.append("The point is on the edge of a region where evaluations fail.")
    return sentences


def _names(directions: list[Array], transform: Transform) -> str:
    """Of the variables that move much in any of these directions."""
    moves = np.abs([transform.direction_to_user(each) for each in directions])
    moved = np.flatnonzero((moves >= 0.3 * moves.max(axis=1, keepdims=True)).any(axis=0))
    names = ", ".join(f"x[{i}]" for i in moved[:MOST_NAMES])
    return names + (f" and {len(moved) - MOST_NAMES} more" if len(moved) > MOST_NAMES else "")
