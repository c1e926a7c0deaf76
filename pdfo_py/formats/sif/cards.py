"""The lines of a SIF file, in fixed or free format, as cards sorted into parts and sections."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from pdfo_py.formats.messages import InputError, Place, quoted, suggestion
from pdfo_py.formats.text import MINUS_SIGN

_DATA_SECTIONS = {
    **dict.fromkeys(["VARIABLES", "COLUMNS"], "VARIABLES"),
    **dict.fromkeys(["GROUPS", "ROWS", "CONSTRAINTS"], "GROUPS"),
    **dict.fromkeys(["CONSTANTS", "RHS", "RHS'"], "CONSTANTS"),
    **dict.fromkeys(
        ["QUADRATIC", "HESSIAN", "QUADS", "QUADOBJ", "QSECTION", "QMATRIX"], "QUADRATIC"
    ),
    **{name: name for name in ["RANGES", "BOUNDS", "START POINT", "OBJECT BOUND"]},
    **{name: name for name in ["ELEMENT TYPE", "ELEMENT USES", "GROUP TYPE", "GROUP USES"]},
}
_FUNCTION_SECTIONS = {name: name for name in ["TEMPORARIES", "GLOBALS", "INDIVIDUALS"]}
_SECTIONS = {"NAME": _DATA_SECTIONS, "ELEMENTS": _FUNCTION_SECTIONS, "GROUPS": _FUNCTION_SECTIONS}
_FORMATS = ("FREE FORMAT", "FIXED FORMAT")
_KEYWORDS = [*_DATA_SECTIONS, *_FUNCTION_SECTIONS, *_SECTIONS, *_FORMATS, "ENDATA"]
_KEYWORD = re.compile(rf"({'|'.join(_KEYWORDS)})(?:\s+(.*))?")

_FREE_STRING = re.compile(r"[^\s_]+|_")
_COMMENT = re.compile(r"(?:^.{14}|^.{23}.*?\s|^.{39})\s*?(?=\$)")  # at F3, at F5, or set apart
_NUMBER = re.compile(
    r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[ED]([-+]?[0-9]+)|([-+][0-9]+))?", re.I
)
_SETTABLE = "$-PARAMETER"


class Card(NamedTuple):
    """The format numbers its fields. What each holds depends on the code, which is the first."""

    place: Place
    code: str
    f2: str  # a name
    f3: str  # a name
    f4: str  # a number
    f5: str  # a name
    f6: str  # a number
    f7: str  # an expression, which takes the room of the last three
    is_settable: bool

    def error(self, cause: str) -> InputError:
        return self.place.error(cause)

    def number(self, text: str, blank: float = 0.0) -> float:
        if not (text := text.replace(" ", "").replace(MINUS_SIGN, "-")):
            return blank
        if not (match := _NUMBER.fullmatch(text)):
            raise self.error(f"{quoted(text)} is not a number")
        return float(f"{match[1]}e{match[2] or match[3] or 0}")


class SectionHeader(NamedTuple):
    place: Place
    keyword: str
    name: str


class Section(NamedTuple):
    title: str  # empty for the cards before the first header
    cards: list[Card]


@dataclass
class Part:
    opening: SectionHeader
    sections: list[Section] = field(default_factory=lambda: [Section("", [])])


def read_parts(text: str, source: str) -> dict[str, Part]:
    """Return the parts by the keyword that opens them: NAME, and perhaps ELEMENTS and GROUPS."""
    reader = _Reader()
    place = Place(source, 1)
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.startswith("*"):
            reader.read(line.rstrip(), place := Place(source, number))
    if reader.part is not None:
        raise place.error("the file ends without ENDATA; it may have been cut short")
    if not reader.parts:
        raise place.error("the file is empty")
    return reader.parts


class _Reader:
    def __init__(self) -> None:
        self.parts: dict[str, Part] = {}
        self.part: Part | None = None  # None between an ENDATA and the next part
        self._is_free = False

    def read(self, line: str, place: Place) -> None:
        for item in _free_items(line, place) if self._is_free else self._fixed_items(line, place):
            if isinstance(item, SectionHeader):
                self._follow(item)
            elif not self.parts:
                raise place.error("a SIF file starts with a line NAME, in the first column")
            elif self.part is not None and (item.code or item.f2 or item.f3):
                self.part.sections[-1].cards.append(item)

    def _fixed_items(self, line: str, place: Place) -> Iterator[SectionHeader | Card]:
        if line[0].isspace():
            if self.part is not None or not self.parts:
                yield _fixed_card(line, place)
        elif header := _header(line, place) or _header(line[:12].rstrip(), place):
            yield header
        else:
            yield SectionHeader(place, line[:12].strip(), "")

    def _follow(self, header: SectionHeader) -> None:
        keyword = header.keyword
        if keyword in _FORMATS:
            self._is_free = keyword == "FREE FORMAT"
        elif self.part is None:
            self._open(header)
        elif keyword == "ENDATA":
            self.part, self._is_free = None, False
        elif keyword in (titles := _SECTIONS[self.part.opening.keyword]):
            self.part.sections.append(Section(titles[keyword], []))
        else:
            hint = (
                "; is an ENDATA missing?" if keyword in _KEYWORDS else suggestion(keyword, titles)
            )
            raise header.place.error(f"{quoted(keyword)} is not a section of this part{hint}")

    def _open(self, header: SectionHeader) -> None:
        """Begin the part that this header opens.

        Any other text after the first part is Fortran, which nothing here needs.
        """
        if not self.parts and header.keyword != "NAME":
            raise header.place.error(f"a SIF file starts with NAME, not {quoted(header.keyword)}")
        if header.keyword in self.parts:
            raise header.place.error(f"the file has a second part {header.keyword}")
        if header.keyword in _SECTIONS:
            self.part = self.parts[header.keyword] = Part(header)
        elif header.keyword in _KEYWORDS and header.keyword != "ENDATA":
            raise header.place.error(f"the section {header.keyword} stands after ENDATA")


def _header(text: str, place: Place) -> SectionHeader | None:
    match = _KEYWORD.fullmatch(text)
    return match and SectionHeader(place, match[1], "".join((match[2] or "").split()[:1]))


def _fixed_card(line: str, place: Place) -> Card:
    is_settable = _SETTABLE in line
    line = line[:65].replace("\N{NO-BREAK SPACE}", " ")
    if "$" in line and (kept := _COMMENT.match(line)):
        line = kept[0]
    if "\t" in (line := line.rstrip()):
        raise place.error("the line has a tab; the fields are found by column, so use spaces")
    return Card(
        place,
        code=line[1:3].strip(),
        f2=line[4:14].strip(),
        f3=line[14:24].strip(),
        f4=line[24:36],
        f5=line[39:49].strip(),
        f6=line[49:61],
        f7=line[24:65],
        is_settable=is_settable,
    )


def _free_items(line: str, place: Place) -> Iterator[SectionHeader | Card]:
    texts = [text.strip() for text in line.partition("$")[0].split(";") if text.strip()]
    for count, text in enumerate(texts, 1):
        if header := _header(text, place):
            yield header
            continue
        strings = [string.strip("_") for string in _FREE_STRING.findall(text)]
        code, f2, f3, f4, f5, f6 = [*strings, "", "", "", "", ""][:6]
        is_settable = count == len(texts) and _SETTABLE in line
        yield Card(place, code, f2, f3, f4, f5, f6, "".join(strings[3:]), is_settable)
