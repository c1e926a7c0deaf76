"""How long the leader may keep the others waiting, and how long the whole search goes on."""

import math

from .runs import LocalRun

# The leader is slow if its last window has gained no more than these shares of its value, and of
# its lead over the minimum before it.
SLOW_IN_VALUE, SLOW_IN_LEAD = 1e-3, 1e-2
FAST = 0.05  # of its value: a leader that gains so much in a window may be slow for a while again
SLOW_SHARE = 0.4  # a slow leader gets so many evaluations for each one of the others
# Without a budget from the user, the search ends when nothing better was found in so many tries and
# evaluations. Those are counted for each variable, and grow with the minima that are known.
PATIENT_TRIES = 10
PATIENCE, PATIENCE_PER_MINIMUM, MOST_PATIENCE = 30, 25, 250
MOST_TRIES = 200  # in a small lattice, most cost no evaluation


class LeaderPace:
    """Makes a leader that only polishes or creeps share the evaluations, since it may be beaten.

    The first run, and any that has just been fast, may be slow for as long as an ordinary polish
    and test take.
    """

    def __init__(self, size: int) -> None:
        self._grace = 6.0 * size + 20.0
        self._leader_number, self._credit = 0, self._grace
        self._is_slow = False

    def must_yield(self, leader: LocalRun) -> bool:
        if leader.number != self._leader_number:
            self._leader_number, self._credit = leader.number, 0.0
        value = leader.rank[1]
        lead = leader.value_to_beat - value if value < leader.value_to_beat < math.inf else 0.0
        is_running = leader.ending is None
        self._is_slow = (
            is_running and leader.gain() <= SLOW_IN_VALUE * abs(value) + SLOW_IN_LEAD * lead
        )
        if is_running and math.inf > leader.gain() > FAST * abs(value):
            self._credit = max(self._credit, self._grace)
        return self._is_slow and self._credit < 1.0

    def note_turn(self, is_leaders: bool) -> None:
        if self._is_slow and self._credit >= 1.0:
            self._credit -= is_leaders
        elif self._is_slow and not is_leaders:
            self._credit += SLOW_SHARE


class Patience:
    """Knows how long it has been since a run found a clearly better minimum."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._excess = self._value = math.inf  # of that minimum
        self._evaluations_then = self._tries_since = 0

    def note_try(self) -> None:
        self._tries_since += 1

    def note_end(self, run: LocalRun, tolerance: float, evaluations: int) -> None:
        excess, value = run.rank
        if excess < 0.5 * self._excess or (excess == 0.0 and value < self._value - tolerance):
            self._excess, self._value = excess, value
            self._evaluations_then, self._tries_since = evaluations, 0

    def is_lost(self, evaluations: int, minima: int) -> bool:
        patience = min(PATIENCE + PATIENCE_PER_MINIMUM * minima, MOST_PATIENCE) * (self._size + 2)
        has_waited = evaluations - self._evaluations_then >= patience
        return self._tries_since >= (PATIENT_TRIES if has_waited else MOST_TRIES)
