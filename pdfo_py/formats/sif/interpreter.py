"""Running the loops and parameters of the data part, each loop after a count of its cost.

The count is a rehearsal that runs only the cards on which the limits of inner loops depend. So a
runaway file is refused at once, and a file within the limits never is.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from pdfo_py.formats.model import MAX_COUNT
from pdfo_py.formats.sif.cards import Card
from pdfo_py.formats.sif.loops import Loop, nested
from pdfo_py.formats.sif.parameters import CODES, Parameters, array_name

MAX_CARDS = 5_000_000  # each pass counts again
TOO_LONG = f"the loops would run more than the limit of {MAX_CARDS:,} cards"
TOO_MANY = f"the limit is {MAX_COUNT:,} each of variables, groups and elements"


class Interpreter:
    def __init__(self, values: Parameters) -> None:
        self._values = values
        self._cards_left = MAX_CARDS

    def run(self, cards: Sequence[Card], accept: Callable[[Card], None], declares: bool) -> None:
        """Run one section. If it `declares`, its cards name variables, groups or elements."""
        for item in nested(cards):
            if isinstance(item, Loop):
                rehearsal = _Rehearsal(item, self._values.copy(), self._cards_left, declares)
                self._cards_left = rehearsal.cards_left
            self._run([item], accept)

    def _run(self, body: list[Card | Loop], accept: Callable[[Card], None]) -> None:
        for item in body:
            if isinstance(item, Loop):
                for value in item.passes(self._values):
                    self._values.integers[item.index] = value
                    self._run(item.body, accept)
            elif item.code in CODES:
                self._values.assign(item)
            else:
                accept(item)


class _Outline(NamedTuple):
    """What a rehearsal needs of a loop."""

    body: list[Card | Loop]  # what may decide a limit
    is_steady: bool  # all its passes cost as much
    names: int  # how many things each pass is sure to name for the first time


class _Rehearsal:
    def __init__(self, loop: Loop, values: Parameters, cards_left: int, declares: bool) -> None:
        self.cards_left, self._values, self._declares = cards_left, values, declares
        self._outermost, self._deciding = loop, _deciding(loop)
        self._assigned = {card.f2 for card in loop.assignments()}
        self._outlines: dict[Loop, _Outline] = {}
        self._outline(loop, [loop.index])
        self._names = dict.fromkeys(self._outlines, 0)
        self._count(loop, 1)

    def _count(self, loop: Loop, weight: int) -> None:
        """Count the cards that a loop will run. This entry stands for `weight` that are alike."""
        outline, passes = self._outlines[loop], loop.passes(self._values)
        self.cards_left -= weight * len(passes) * (len(loop.body) or 1)
        self._names[loop] += weight * len(passes) * outline.names
        if self.cards_left < 0:
            raise self._outermost.opening.error(TOO_LONG)
        if self._names[loop] > MAX_COUNT:
            raise self._outermost.opening.error(TOO_MANY)
        if outline.is_steady:
            passes, weight = passes[-1:], weight * len(passes)
        for value in passes:
            self._values.integers[loop.index] = value
            for item in outline.body:
                if isinstance(item, Loop):
                    self._count(item, weight)
                else:
                    self._values.assign(item)

    def _outline(self, loop: Loop, indices: list[str]) -> None:
        """Record what a loop and its inner loops contain.

        `indices` are those of this loop and the ones round it.
        """
        for inner in loop.body:
            if isinstance(inner, Loop):
                self._outline(inner, [*indices, inner.index])
        body = [item for item in loop.body if isinstance(item, Loop) or self._decides(item)]
        changing = {loop.index, *(inner.index for inner in loop.inner_loops())}
        limits = set().union(*(inner.limits for inner in loop.inner_loops()))
        is_steady = changing.isdisjoint(limits) and not any(map(self._decides, loop.assignments()))
        self._outlines[loop] = _Outline(body, is_steady, self._new_names(loop, indices))

    def _decides(self, card: Card) -> bool:
        return card.code in CODES and (self._deciding is None or card.f2 in self._deciding)

    def _new_names(self, loop: Loop, indices: list[str]) -> int:
        """Return how many names each pass of the loop declares.

        An array name that has the index of every loop round it is another in each pass.
        """
        is_plain = len(set(indices)) == len(indices) and self._assigned.isdisjoint(indices)
        if not (self._declares and is_plain):
            return 0
        cards = (item for item in loop.body if isinstance(item, Card))
        names = (array_name(card.f2) for card in cards if card.code.startswith(("X", "Z")))
        return len({name[0] for name in names if name and set(name[1]) == set(indices)})


def _deciding(loop: Loop) -> set[str] | None:
    """Return the parameters on which the limits of inner loops depend, or None if any may."""
    sources: dict[str, list[Card]] = {}
    for card in loop.assignments():
        sources.setdefault(card.f2, []).append(card)
    waiting = [name for inner in loop.inner_loops() for name in inner.limits]
    deciding = set(waiting)
    while waiting:
        for card in sources.pop(waiting.pop(), ()):
            if card.code == "IR" or not card.code.startswith("I"):
                return None  # reals may come from arrays, whose names are known only in the run
            deciding |= {card.f3, card.f5}
            waiting += [card.f3, card.f5]
    return deciding
