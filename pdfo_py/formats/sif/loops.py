"""The data part is a program. This runs its loops and parameters, and passes on the other cards."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

from pdfo_py.formats.model import MAX_COUNT
from pdfo_py.formats.sif import parameters
from pdfo_py.formats.sif.cards import Card

MAX_DEPTH = 3
MAX_CARDS = 5_000_000  # each pass counts again
# A loop that has run this many cards, and at that rate would pass a limit, is refused at once.
# The margin is for loops whose later passes may be shorter, as in a triangle.
_SAMPLE_CARDS, _MARGIN = 50_000, 4
_TOO_LONG = f"the loops would run more than the limit of {MAX_CARDS:,} cards"
TOO_MANY = f"the limit is {MAX_COUNT:,} each of variables, groups and elements"


@dataclass
class _Loop:
    opening: Card
    step: Card | None = None
    body: list["Card | _Loop"] = field(default_factory=list)

    @cached_property
    def inner(self) -> list["_Loop"]:
        return [item for item in self.body if isinstance(item, _Loop)]

    @cached_property
    def assigned(self) -> set[str]:
        """The integers that change while it runs."""
        cards = (item for item in self.body if isinstance(item, Card))
        own = {card.f2 for card in cards if card.code in parameters.CODES}
        return own.union([self.opening.f2], *(loop.assigned for loop in self.inner))

    @cached_property
    def ranges(self) -> set[str]:
        """The integers that decide how often the loops inside it run."""
        own = [
            (loop.opening.f3, loop.opening.f5, loop.step and loop.step.f3) for loop in self.inner
        ]
        return set(filter(None, chain(*own))).union(*(loop.ranges for loop in self.inner))

    @cached_property
    def is_steady(self) -> bool:
        """All its passes run as many cards."""
        return self.assigned.isdisjoint(self.ranges)


class Interpreter:
    def __init__(self, values: parameters.Parameters, declared: Callable[[], int]) -> None:
        """`declared` counts the variables, groups or elements, whichever this section declares."""
        self._values, self._declared = values, declared
        self._cards_run = 0

    def run(self, cards: Sequence[Card], accept: Callable[[Card], None]) -> None:
        """Run one section."""
        self._run(_nested(cards), accept, 1)

    def _run(self, body: list[Card | _Loop], accept: Callable[[Card], None], repeats: int) -> None:
        """`repeats` is how often this body has yet to run, if all passes are like the present."""
        self._cards_run += len(body) or 1
        for item in body:
            if isinstance(item, _Loop):
                self._run_loop(item, accept, repeats)
            elif item.code in parameters.CODES:
                self._values.assign(item)
            else:
                accept(item)

    def _run_loop(self, loop: _Loop, accept: Callable[[Card], None], repeats: int) -> None:
        card, passes, before = loop.opening, self._passes(loop), self._cards_run
        total, declared_before = len(passes), self._declared()
        for done, value in enumerate(passes):
            spent = self._cards_run - before
            if self._cards_run + total - done > MAX_CARDS:
                raise card.error(_TOO_LONG)
            if spent > _SAMPLE_CARDS:
                self._look_ahead(loop, spent, self._declared() - declared_before, total / done)
                if spent * total * repeats > _MARGIN * MAX_CARDS * done:
                    raise card.error(_TOO_LONG)
            self._values.integers[card.f2] = value
            self._run(loop.body, accept, repeats * (total - done))

    def _look_ahead(self, loop: _Loop, cards: int, names: int, growth: float) -> None:
        """The loop has run these cards and declared these names in 1/`growth` of its passes."""
        if not loop.is_steady:
            return
        if self._cards_run + cards * (growth - 1) > MAX_CARDS:
            raise loop.opening.error(_TOO_LONG)
        # Passes that name the same things again are told by their few names.
        if names * growth > MAX_COUNT + 1 and names > _SAMPLE_CARDS:
            raise loop.opening.error(TOO_MANY)

    def _passes(self, loop: _Loop) -> range:
        integer, card = self._values.integer, loop.opening
        first, last, step = integer(card.f3, card), integer(card.f5, card), 1
        if loop.step is not None and not (step := integer(loop.step.f3, loop.step)):
            raise loop.step.error("the step of a loop cannot be 0")
        return range(first, last + (1 if step > 0 else -1), step)


def _nested(cards: Sequence[Card]) -> list[Card | _Loop]:
    top: list[Card | _Loop] = []
    loops: list[_Loop] = []  # those that are open
    for card in cards:
        body = loops[-1].body if loops else top
        match card.code:
            case "DO":
                if len(loops) == MAX_DEPTH:
                    raise card.error(f"loops are nested deeper than the limit of {MAX_DEPTH}")
                loops.append(_Loop(card))
                body.append(loops[-1])
            case "DI":
                if not loops or body:
                    raise card.error("a card DI must follow its card DO directly")
                loops[-1].step = card
            case "OD":
                del loops[-1:]
            case "ND":
                loops.clear()
            case _:
                body.append(card)
    if loops:
        raise loops[-1].opening.error("this loop is not closed, by OD or ND, within its section")
    return top
