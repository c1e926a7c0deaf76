"""What the test of convergence found, in sentences that name the user's variables."""

import re
from collections.abc import Sequence

import numpy as np

from ..preprocessing.arrays import Array
from ..preprocessing.transform import Transform
from ..result import Result
from ..solvers import Doubt, Verdict
from ..status import Status

MOST_NAMES = 6
TESTED = (Status.CONVERGED, Status.NOISE, Status.UNCONFIRMED)
NOT_TESTED = "The search did not settle at this point, so it has not passed the test."
IN_A_TROUGH = (
    "The search was creeping along a narrow trough. If a penalty term makes that trough, state it "
    "as a constraint instead."
)

_AT_A_KINK = (
    "Return the terms of an abs or a max apart, with aggregate= or as constraints, or "
    "start again from x."
)
_WHILE_FALLING = (
    "Start again from x, give radius_init for each variable, or make the values smoother."
)
# For those who do not call from Python.
_WITHOUT_OPTIONS = {
    _AT_A_KINK: "State the terms of an abs or a max apart, or start again from this point.",
    _WHILE_FALLING: "Start again from this point, or make the values smoother.",
    "a kink at x": "a kink here",
}


def findings(verdict: Verdict, transform: Transform) -> list[str]:
    if verdict.doubt == Doubt.KINK:
        return [
            "The objective or a constraint has a kink at x, and lower values may lie along it.",
            _AT_A_KINK,
        ]
    if verdict.doubt == Doubt.EDGE:
        return [
            "The point is on the edge of a region where evaluations fail or values jump, and lower "
            "values may lie along that edge.",
            "If you can compute how near a point is to failing, state that as a constraint.",
        ]
    along = "" if verdict.direction is None else f" along {_names([verdict.direction], transform)}"
    if verdict.doubt == Doubt.RUNAWAY:
        assert verdict.direction is not None
        return [
            runaway_remark(verdict.direction, transform),
            "The values level off there, so the minimum may lie at infinity. Add bounds, or use "
            "fewer variables.",
        ]
    if verdict.doubt == Doubt.BLOCKED:
        return [
            f"The values may still fall{along}, where the constraints could not be followed.",
            "A constraint whose gradient is zero at its limit, such as a square, has this effect.",
        ]
    if verdict.doubt == Doubt.STILL_FALLING:
        return [
            f"The values still fall{along}, but the models cannot follow them.",
            _WHILE_FALLING,
        ]
    return _of_a_minimum(verdict, transform)


def runaway_remark(direction: Array, transform: Transform) -> str:
    """Return a sentence that names the variables which have run away in this direction."""
    return f"The search has run away to very large values of {_names([direction], transform)}."


def retold(result: Result, names: Sequence[str]) -> str:
    """The message for another front end: with its names of the variables, and no Python."""
    message: str = result["message"]
    if result["status"] not in TESTED:  # it may quote the user's own error
        return message
    for ours, theirs in _WITHOUT_OPTIONS.items():
        message = message.replace(ours, theirs)
    return re.sub(r"\bx\[(\d+)\]", lambda match: names[int(match[1])], message)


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
