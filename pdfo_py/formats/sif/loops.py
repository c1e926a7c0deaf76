"""The data part is a program. This runs its loops and parameters, and passes on the other cards."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from pdfo_py.formats.sif import parameters
from pdfo_py.formats.sif.cards import Card

MAX_DEPTH = 3
MAX_CARDS = 5_000_000  # each pass counts again
# A loop that has run this many cards, and at that rate would pass the limit so many times over,
# is refused at once. The margin is for loops whose later passes are shorter.
_SAMPLE_CARDS, _MARGIN = 50_000, 4


@dataclass
class _Loop:
    opening: Card
    step: Card | None = None
    body: list["Card | _Loop"] = field(default_factory=list)


class Interpreter:
    def __init__(self, values: parameters.Parameters) -> None:
        self._values = values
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
        total = len(passes)
        for done, value in enumerate(passes):
            spent = self._cards_run - before
            foreseen = spent * total * repeats // done if spent > _SAMPLE_CARDS else 0
            if self._cards_run + total - done > MAX_CARDS or foreseen > _MARGIN * MAX_CARDS:
                raise card.error(f"the loops would run more than the limit of {MAX_CARDS:,} cards")
            self._values.integers[card.f2] = value
            self._run(loop.body, accept, repeats * (total - done))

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
