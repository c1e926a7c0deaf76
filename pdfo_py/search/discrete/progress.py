"""When to give up a local search that must come down to some height."""

import math
from collections.abc import Callable

from ...evaluation import Evaluation
from ..owned import OwnedSearch

# A search is hopeless when so many times its recent gain would not close the gap. Unless its gains
# have begun to shrink, they say little of those to come: its steps may still be growing.
CATCH_UP_IF_SLOWING, CATCH_UP = 40.0, 300.0


class Progress:
    """Follows the least height that a local search in n variables has reached."""

    def __init__(self, run: OwnedSearch, n: int, height: Callable[[Evaluation], float]) -> None:
        self._run, self._height = run, height
        self._first_samples, self._half = n + 3, n + 2  # half of the evaluations that are recent
        self._lows: list[float] = []  # after each of its evaluations

    def cannot_reach(self, goal: float) -> bool:
        lows = self._lows
        for evaluation in self._run.evaluations[len(lows) :]:
            lows.append(min(self._height(evaluation), lows[-1] if lows else math.inf))
        if len(lows) <= self._first_samples + 2 * self._half:
            return False
        before, halfway, now = lows[-2 * self._half - 1 :: self._half]
        is_slowing = halfway - now <= 0.25 * (before - halfway)
        return not (CATCH_UP_IF_SLOWING if is_slowing else CATCH_UP) * (before - now) > now - goal
