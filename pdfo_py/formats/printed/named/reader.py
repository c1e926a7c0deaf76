"""``--read NAME``: the number that a program's text gives under a name, if that is unambiguous."""

import re
from collections.abc import Sequence

from pdfo_py.formats.faults import SureFault
from pdfo_py.formats.messages import Place
from pdfo_py.formats.printed.labels import unit_of, words_of
from pdfo_py.formats.printed.named.advice import choices_among, choices_near, flag_for
from pdfo_py.formats.printed.named.mention import Mention, label_from
from pdfo_py.formats.printed.named.search import mentions_of
from pdfo_py.formats.printed.numbers import DecimalMark, Found
from pdfo_py.formats.printed.proposals import (
    pattern_for,
    read_flag,
)
from pdfo_py.formats.printed.reading import NothingToRead, Reading
from pdfo_py.formats.printed.spaces import FirstGroup

SHORTEST_IN_ANY_CASE = 3  # f and F, or Re and RE, are different quantities
# Under such headings a log reports one quantity again and again, and its last value is meant.
_PROGRESS = re.compile(
    r"\b(?:it|iter|iteration|step|epoch|cycle|time|history|info|root|main"
    r"|done|finished|converged|end|final|results?|outputs?|summary)\b"
)


class Named:
    """The label that is exactly the name wins. Without one, only a single label may fit."""

    def __init__(self, name: str, place: Place) -> None:
        self.name, self.place = name, place
        self._mark, self._spaces = DecimalMark(), FirstGroup()
        self._has_had_exact_label = self._is_settled = False
        self._passed_over: set[str] = set()  # headings under which the name meant something else

    def read(self, text: str, source: str) -> Reading:
        mentions = self.mentions(text)
        chosen = self.choose(mentions, text, source)
        if chosen is None or not chosen.is_readable:
            raise self._nothing(mentions, text, source)
        for cell in chosen.row:
            self._mark.learn_from(cell.word)
        found = chosen.found
        if not chosen.column_pattern and len(chosen.numbers) == 1:
            found = self._spaces.whole(found)
        others = {_rival_label(m): m.found for m in mentions if m.is_readable and m is not chosen}
        value = self._mark.read(found.word)
        unit = chosen.unit if found == chosen.found else unit_of(found)
        return Reading(value, found, chosen.label, unit, chosen.note, lambda: others)

    def remedy(self, found: Found, text: str) -> str:
        mention = next((each for each in self.mentions(text) if each.found == found), None)
        if mention:
            return flag_for(self.name, mention, text)
        return read_flag(self.name, pattern_for(found, text))

    def mentions(self, text: str) -> list[Mention]:
        """Return the mentions of the name, or for `beam.mass` those of `mass` under `beam`."""
        outer, _, inner = self.name.rpartition(".")
        mentions = mentions_of(self.name, text)
        if mentions or not (outer and inner):
            return mentions
        path = words_of(outer)
        nested = mentions_of(inner, text)
        return [each for each in nested if words_of(each.heading)[-len(path) :] == path]

    def choose(self, mentions: Sequence[Mention], text: str, source: str) -> Mention | None:
        """Return the mention that is meant, or None if there is none. Raise if it is unclear."""
        fitting = [each for each in mentions if _heading(each) not in self._passed_over]
        fitting = self._with_one_label(fitting, text, source)
        if not fitting:
            return None
        units = {each.unit: each for each in fitting if each.unit}
        if len(units) > 1 and not self._is_settled:  # as in "load = 80 kN" and "load = 32 %"
            raise self._ambiguity(list(units.values()), text, source)
        headings, chosen = {_heading(each): each for each in fitting}, fitting[-1]
        if len(headings) > 1 and not _reports_progress(chosen):
            if not self._is_settled:
                raise self._ambiguity(list(headings.values()), text, source)
            chosen = next(filter(_reports_progress, reversed(fitting)), chosen)
        if chosen.is_readable and not self._is_settled:
            self._is_settled = True
            self._has_had_exact_label = chosen.label == label_from(chosen.spelling)
            others = (each for each in mentions if not _reports_progress(each))
            self._passed_over = {_heading(each) for each in others} - {_heading(chosen)}
        return chosen

    def _with_one_label(self, mentions: list[Mention], text: str, source: str) -> list[Mention]:
        """Return those whose label is exactly the name, or else all if their labels are alike."""
        name = self.name if mentions and "." in mentions[0].spelling else self.name.split(".")[-1]
        if len(name) < SHORTEST_IN_ANY_CASE:
            mentions = [each for each in mentions if each.spelling == name]
        exact = [each for each in mentions if each.label == label_from(name)]
        if exact or self._has_had_exact_label:
            return _preferred(exact, name)
        labels = {each.label: each for each in mentions}
        if len(labels) > 1 and any(each.is_readable for each in mentions):
            raise self._ambiguity(list(labels.values()), text, source)
        return mentions

    def _ambiguity(self, mentions: Sequence[Mention], text: str, source: str) -> SureFault:
        return SureFault(
            f"{self.place} fits several numbers in {source}. Say which one is meant:"
            + choices_among(self.name, mentions, text)
        )

    def _nothing(self, mentions: Sequence[Mention], text: str, source: str) -> NothingToRead:
        """Return the failure, with a pattern for each number that may have been meant."""
        lack = f"{self.place} matches nothing in {source}"
        if self._is_settled:
            return NothingToRead(lack)
        labels = {_rival_label(each): each for each in mentions}
        choices = choices_among(self.name, list(labels.values()), text)
        choices = choices or choices_near(self.name, text)
        return NothingToRead(
            lack, f"If one of these is meant, give its flag:{choices}" * bool(choices)
        )


def _preferred(exact: list[Mention], name: str) -> list[Mention]:
    """Return the closest of the mentions with the exact label."""
    preferences = (
        lambda each: each.spelling == name,
        lambda each: each.is_readable,
        lambda each: each.column_pattern is None,  # a line of its own sums up a table
        lambda each: not (each.is_key and each.heading),  # the outermost key of JSON
    )
    for is_preferred in preferences:
        exact = list(filter(is_preferred, exact)) or exact
    return exact


def _heading(mention: Mention) -> str:
    return " ".join(words_of(mention.heading))


def _reports_progress(mention: Mention) -> bool:
    heading = _heading(mention)
    return not heading or _PROGRESS.search(heading) is not None


def _rival_label(mention: Mention) -> str:
    """Return a label that differs from the chosen one's, even where only the heading does."""
    kind = "column" if mention.column_pattern else _heading(mention)
    return f"{kind}: {mention.label}" if kind else mention.label
