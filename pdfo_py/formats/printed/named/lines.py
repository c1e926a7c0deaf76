"""The number that follows a name: after a label in a line, or after a key of JSON."""

import re
from collections.abc import Iterator, Sized

from pdfo_py.formats.printed.labels import UNIT, clause_before, unit_in_label, unit_of, words_of
from pdfo_py.formats.printed.named.mention import Mention, label_from
from pdfo_py.formats.printed.numbers import NUMBER, ONE_NUMBER, Found, numbers_in

# What may stand between a name and its number, in this order. The group `more` joins the label.
_BRACKET = r"[(\[][^)\]\n]*+[)\]]"
_OWN_UNIT = rf"(?:[_/]|[ ]in[ ]|[ \t]*+[,;|│][ \t]*+){UNIT}(?=[\"' \t]*+[=:,;|│\t])"
_LEADER = r"(?:\.{2,}+|\.(?: \.)++|_{2,}+|-{2,}+(?=\s)|…++)"
_SEPARATOR = r"(?:=>|->|:=|==|[=:,;|│≈~]|\n(?=\[1\] ))"
_WRAPPER = r"""(?:[A-Za-z_][\w.]*+\(|\[1\] ++|[\[("'$€£]\s*+)*+"""
# These match too, or an earlier line would answer for the one that has no value.
_NO_VALUE = r"\*++|(?i:null|none|n/?a|undefined|failed|missing)\b"
_VALUE = rf"(?P<wrapper>{_WRAPPER})(?P<value>{ONE_NUMBER.pattern}|{_NO_VALUE})"
_LEFT_EMPTY = re.compile(
    r"(?P<more>)[ \t]*+(?P<separator>=)(?P<gap>)(?P<wrapper>)(?P<value>) *$", re.M
)
_AFTER_NAME = re.compile(
    rf"(?P<more>(?:[ \t]*+{_BRACKET}){{0,2}}(?:{_OWN_UNIT})?(?: (?:is|was)\b)?)(?!\w|\.\w)"
    rf"""(?:["'`]|\*\*)?[ \t]*+{_LEADER}?[ \t]*+"""
    # The number may stand on a later line, unless the separator is one of cells.
    rf"(?:(?P<separator>{_SEPARATOR})(?P<gap>(?<![,;|│])\s*+|[ \t]*+)"
    # Without a separator, "mass (2)", "mass of(2)" and "mass 2 = 4.5" do not give 2.
    r"""|(?![(\["']|[\w.]++\(|-?[0-9]++ ?[=:] ?[-+.0-9])|(?=np\.|tensor))"""
    rf"{_VALUE}"
)
_IN_XML = re.compile(rf"(?P<more>)(?: [^<>\n]*+)?(?P<separator>>)(?P<gap>\s*+){_VALUE}")
# "stress at the root = 250": the name is there, but other words follow it.
_AFTER_WORDS = re.compile(
    rf"""(?P<more>[^\n=:,;|]{{1,40}}?)["']?[ \t]*+(?P<separator>[=:])(?P<gap>[ \t]*+){_VALUE}"""
)
# pandas writes a column as {"0": 1.5, "1": 2.5}, and others write {"value": 1.5, "unit": "kg"}.
_OBJECT = re.compile(r"""["']\s*+:\s*+\{[^{}]*+\}""")
_OBJECT_VALUE = re.compile(rf"""(?:["']value["']|["']?\b[0-9]++["']?)\s*+:\s*+{_VALUE}""")
_OBJECT_UNIT = re.compile(r"""["']units?["']\s*+:\s*+["']([^"']*+)""")


def in_a_line(name: re.Match[str], place: Found, is_key: bool) -> Mention | None:
    """Return the mention, if a number follows the name that stands at `place`."""
    text, end = name.string, name.end()
    if name[0].count("(") > name[0].count(")") and text.startswith(")", end):  # v(out) as v_out
        end += 1
    direct = (_IN_XML if place.before.endswith("<") else _AFTER_NAME).match(text, end)
    direct = direct or _LEFT_EMPTY.match(text, end)
    match = direct or _AFTER_WORDS.match(text, end)
    if match is None or (not direct and NUMBER.search(match["more"].rstrip("0123456789 "))):
        return None
    first = _number_of(match, is_key)
    if "\n" in (match["gap"] or "") and not is_key and re.search("[=:]", first.after):
        return None  # the next line is a matter of its own
    numbers = _vector_after(match) or [first]
    is_a_guess = not direct or place.before.endswith(("_", ".")) or _is_one_of_several(match, place)
    label = label_from(f"{clause_before(place.before)} {name[0]}{match['more']}")
    return Mention(
        name[0],
        label if direct else " ".join([label, *re.findall("[0-9]+", match["more"])]),
        numbers if len(numbers) > 1 else [first],
        " ".join(filter(None, (unit_in_label(match["more"]), unit_of(first)))),
        is_readable=not is_a_guess and (is_key or len(numbers) == 1),
        note=_note(numbers),
    )


def _number_of(match: re.Match[str], is_key: bool) -> Found:
    """Return the number. A comma that separates cells or items cannot also mark decimals."""
    found = Found.at(match.string, *match.span("value"))
    is_in_a_list = is_key or match["separator"] == "," or "[" in match["wrapper"]
    if is_in_a_list and "," in found.word and not re.search("[\"']", match["wrapper"]):
        return Found(found.line, found.start, found.start + found.word.index(","))
    return found


def _vector_after(match: re.Match[str]) -> list[Found]:
    """Return the numbers of the list, or of the lines below the label, that the match begins."""
    text, start = match.string, match.start("value")
    if re.search(r"\[(?!1\])", match["wrapper"]):
        extent = re.compile(r"(?:[^\[\]]++|\],?\s*+\[)*+").match(text, start)
    elif "\n" in (match["gap"] or ""):
        extent = re.compile(r"(?:[-+.0-9eE \t]++(?:\n|$))*+").match(text, start)
    else:
        return []
    return list(_numbers_between(text, start, extent.end() if extent else start))


def _numbers_between(text: str, start: int, end: int) -> Iterator[Found]:
    line, offset = Found.at(text, start, start), start
    for number in re.compile(f"{NUMBER.pattern}|{_NO_VALUE}").finditer(text, start, end):
        if number.start() - offset + line.start > len(line.line):
            line, offset = Found.at(text, *number.span()), number.start()
        shift = line.start - offset
        yield Found(line.line, number.start() + shift, number.end() + shift)


def _is_one_of_several(match: re.Match[str], name: Found) -> bool:
    """Return whether numbers follow that may as well be meant: `mass, stress = 4.5, 250`."""
    rest = Found.at(match.string, *match.span("value"))
    if match["separator"] in (",", ";", "|", "│"):
        cells = re.split(re.escape(match["separator"]), rest.line[_number_of(match, False).end :])
        return len(cells) > 1 and NUMBER.match(cells[1].strip()) is not None
    rest = rest.with_its_spaces() or rest
    following = re.match(rf"(?:[\s,/]++{NUMBER.pattern})*+", rest.after)
    count = len(numbers_in(following[0])) if following else 0
    return count > 0 and count == len(words_of(re.split(r"[0-9:]", name.before)[-1]))


def in_an_object(name: re.Match[str], place: Found) -> Mention | None:
    """Return the mention, if the name is the key of an object with a value or with rows."""
    text = name.string
    content = _OBJECT.match(text, name.end())
    values = list(_OBJECT_VALUE.finditer(text, *content.span())) if content else []
    if content is None or not values:
        return None
    unit = _OBJECT_UNIT.search(content[0])
    return Mention(
        name[0],
        label_from(f"{clause_before(place.before)} {name[0]}"),
        [_number_of_item(each) for each in values],
        unit[1] if unit else "",
        note=_note(values),
    )


def _note(values: Sized) -> str:
    return f"the last of its {len(values)} values" if len(values) > 1 else ""


def _number_of_item(item: re.Match[str]) -> Found:
    start = item.start("value")
    return Found.at(item.string, start, start + len(item["value"].partition(",")[0]))
