"""The data part is a program. This finds its loops, and what changes while they run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from pdfo_py.formats.sif.cards import Card
from pdfo_py.formats.sif.parameters import CODES, Parameters

MAX_DEPTH = 3


@dataclass(eq=False)
class Loop:
    opening: Card
    step: Card | None = None
    body: list["Card | Loop"] = field(default_factory=list)

    @property
    def index(self) -> str:
        return self.opening.f2

    @property
    def limits(self) -> set[str]:
        """The integers that decide how often it runs."""
        return {self.opening.f3, self.opening.f5, *([self.step.f3] if self.step else [])}

    def passes(self, values: Parameters) -> range:
        card, step = self.opening, 1
        first, last = values.integer(card.f3, card), values.integer(card.f5, card)
        if self.step is not None and not (step := values.integer(self.step.f3, self.step)):
            raise self.step.error("the step of a loop cannot be 0")
        return range(first, last + (1 if step > 0 else -1), step)

    def inner_loops(self) -> Iterator["Loop"]:
        """Yield the loops within this one, at any depth."""
        for item in self.body:
            if isinstance(item, Loop):
                yield item
                yield from item.inner_loops()

    def assignments(self) -> Iterator[Card]:
        """Yield the cards that assign a parameter, at any depth."""
        for loop in (self, *self.inner_loops()):
            yield from (item for item in loop.body if isinstance(item, Card) and item.code in CODES)


def nested(cards: Sequence[Card]) -> list[Card | Loop]:
    top: list[Card | Loop] = []
    loops: list[Loop] = []  # those that are open
    for card in cards:
        body = loops[-1].body if loops else top
        match card.code:
            case "DO":
                if len(loops) == MAX_DEPTH:
                    raise card.error(f"loops are nested deeper than the limit of {MAX_DEPTH}")
                loops.append(Loop(card))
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
