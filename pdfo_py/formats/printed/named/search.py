"""Finding every mention of a name in a program's text: in lines, in headers and among keys."""

import re
from collections import defaultdict, deque
from dataclasses import replace

from pdfo_py.formats.printed.labels import clause_before
from pdfo_py.formats.printed.named.columns import in_a_header
from pdfo_py.formats.printed.named.headings import enclosing_keys, heading_of
from pdfo_py.formats.printed.named.lines import in_a_line, in_an_object
from pdfo_py.formats.printed.named.mention import Mention
from pdfo_py.formats.printed.numbers import NEARBY, Found

MOST_ALIKE = 20  # of lines that differ only in their numbers, the last so many are looked at
MOST_KINDS = 200  # of such lines
_REST_OF_A_KEY = re.compile(r"""[^"'\n]{0,60}["']\s*+:""")


def mentions_of(name: str, text: str) -> list[Mention]:
    """Return the mentions in the order of the text. An underscore stands for any punctuation."""
    matches = _occurrences(name, text)
    quoted = [each.start() for each in matches if _REST_OF_A_KEY.match(text, each.end())]
    keys = enclosing_keys(text, quoted)
    mentions, headers = [], set()
    for match in reversed(matches):
        place = Found.at(text, *match.span())
        if place in headers:  # a header that is repeated on each page is read on the last
            continue
        if mention := _mention(match, place, keys.get(match.start())):
            mentions.append(mention)
            headers |= {place} if mention.column_pattern else set()
    return mentions[::-1]


def _mention(name: re.Match[str], place: Found, outer_keys: list[str] | None) -> Mention | None:
    mention = in_a_line(name, place, outer_keys is not None) or in_an_object(name, place)
    if outer_keys is not None:
        return mention and replace(mention, heading=".".join(outer_keys), is_key=True)
    if not (mention and mention.is_readable) and (column := in_a_header(name)):
        return column
    label_start = name.start() - len(clause_before(place.before))
    return mention and replace(mention, heading=heading_of(name.string, label_start))


def _occurrences(name: str, text: str) -> list[re.Match[str]]:
    """Return where the name stands as a word. A long log repeats a few kinds of line."""
    spelt = r"[^\w\n]{0,2}_*".join(map(re.escape, name.split("_"))) if name.strip("_") else name
    kinds: dict[str, deque[re.Match[str]]] = defaultdict(lambda: deque(maxlen=MOST_ALIKE))
    for match in re.finditer(rf"(?<![^\W_]){spelt}(?![^\W_])", text, re.IGNORECASE):
        before = text[max(0, match.start() - NEARBY) : match.end()].rpartition("\n")[2]
        after = re.split("[0-9\n]", text[match.end() : match.end() + NEARBY], maxsplit=1)[0]
        kinds[re.sub(r"[-+.\d\s]+", " ", before)[-len(name) - 20 :] + after].append(match)
    latest_first = sorted(kinds.values(), key=lambda alike: -alike[-1].start())
    chosen = [match for alike in latest_first[:MOST_KINDS] for match in alike]
    return sorted(chosen, key=re.Match.start)
