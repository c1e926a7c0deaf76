"""What the procedures of the discrete search wait for.

A procedure is a generator. It yields a task, and goes on when that task is over.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import NamedTuple, TypeAlias, TypeVar

from ...preprocessing.arrays import Array
from ..owned import OwnedSearch

Returned = TypeVar("Returned")


class Batch:
    """Points whose values are needed, and `spare` ones for workers that would be idle."""

    def __init__(self, points: Iterable[Array], spare: Iterable[Array] = ()) -> None:
        self.points = list(points)
        self._unrequested, self._spare = deque(self.points), iter(spare)

    def propose(
        self, request: Callable[[Array], bool], is_lacking: Callable[[Array], bool]
    ) -> bool:
        """Request points until one is new, and return whether one was."""
        while self._unrequested:
            if request(self._unrequested.popleft()):
                return True
        self.points = [x for x in self.points if is_lacking(x)]
        return bool(self.points) and any(map(request, self._spare))

    @property
    def is_over(self) -> bool:
        return not self.points


class Entrant(NamedTuple):
    run: OwnedSearch
    is_given_up: Callable[[], bool]


class Race:
    """Local searches, of which each goes on until it ends or is given up.

    The next one starts when all before it wait for values, so workers take several at once. A
    search has one point in flight at a time, unless `is_wide` lets it keep the workers busy.
    """

    def __init__(self, entrants: Iterator[Entrant], is_wide: bool = False) -> None:
        self._waiting, self._is_wide = entrants, is_wide
        self._running: list[Entrant] = []

    def propose(self) -> bool:
        """Let the searches request points until one is new, and return whether one was."""
        if any(map(self._take_turn, list(self._running))):
            return True
        for entrant in self._waiting:
            self._running.append(entrant)
            if self._take_turn(entrant):
                return True
        return False

    @property
    def is_over(self) -> bool:
        return not self._running

    def _take_turn(self, entrant: Entrant) -> bool:
        run = entrant.run
        if not entrant.is_given_up():
            if (self._is_wide or not run.awaited) and run.search.propose():
                return True
            if run.awaited:
                return False
        self._running.remove(entrant)
        return False


Procedure: TypeAlias = Generator[Batch | Race, None, Returned]
