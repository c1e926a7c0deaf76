"""A reader for CONDOR's dialect of XML.

Standard parsers refuse it: attributes need no value, names have any letter case, and formulas
may hold a bare ``<``. A document type is skipped unread, so no entity can be defined.
"""

import bisect
import re
from dataclasses import dataclass, field

from pdfo_py.formats.messages import InputError, Place, quoted
from pdfo_py.formats.text import HIDDEN_LINE_END, Text, decode

MAX_DEPTH = 100
MAX_TAGS = 100_000

_NAME = r"[^\W\d][\w.:-]*+"
_MARKUP = re.compile(r"<(?:[!?/]|[^\W\d])")
_START_TAG = re.compile(rf"<({_NAME})")
_END_TAG = re.compile(rf"</\s*+({_NAME})\s*+>")
_GAP = re.compile(r"(?:\s++|<!--.*?-->)*+", re.DOTALL)
_ATTRIBUTE = re.compile(rf"""({_NAME})(?:\s*+=\s*+("[^"]*+"|'[^']*+'|(?:[^\s"'<>/]|/(?!>))++))?""")
_DOCTYPE = re.compile(
    r"""<!DOCTYPE(?:[^>\["']++|"[^"]*+"|'[^']*+'"""
    r"""|\[(?:<!--.*?-->|"[^"]*+"|'[^']*+'|<(?!!--)|[^\]"'<]++)*+\])*+>""",
    re.DOTALL | re.IGNORECASE,
)
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']\s*([\w-]+)""", re.I)
_ENTITY = re.compile(r"&(#?\w++);")
_STANDARD_ENTITIES = {"lt": "<", "gt": ">", "amp": "&", "quot": '"', "apos": "'"}


@dataclass
class Element:
    """Entities are expanded only in what is asked for, so that unknown tags cannot fail."""

    tag: str  # as it is written
    place: Place
    attributes: dict[str, tuple[str, Text]] = field(default_factory=dict)  # by lower-case name
    children: list["Element"] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)
    document: str = field(default="", repr=False)
    span: tuple[int, int] = (0, 0)

    @property
    def text(self) -> Text:
        return _expand(Text("".join(self.pieces), self.place))

    @property
    def source(self) -> str:
        """The element as it stands in the file, tags included."""
        return self.document[self.span[0] : self.span[1]]

    def attribute(self, name: str) -> Text | None:
        found = self.attributes.get(name.lower())
        return _expand(found[1]) if found else None

    def all(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag.lower() == tag.lower()]

    def one(self, tag: str) -> "Element | None":
        found = self.all(tag)
        if len(found) > 1:
            raise found[1].place.error(f"<{tag}> was given already, on line {found[0].place.line}")
        return found[0] if found else None


def _expand(text: Text) -> Text:
    def character(entity: re.Match[str]) -> str:
        name = entity[1]
        if name in _STANDARD_ENTITIES:
            return _STANDARD_ENTITIES[name]
        if digits := re.fullmatch(r"#(?:([0-9]{1,7})|[xX]([0-9a-fA-F]{1,6}))", name):
            code = int(digits[1]) if digits[1] else int(digits[2], 16)
            if 0 < code < 0xD800 or 0xE000 <= code <= 0x10FFFF:
                return chr(code)
        raise text.place_at(entity.start()).error(
            f"the entity {quoted(entity[0])} is not one of XML's standard ones, and is not expanded"
        )

    return Text(_ENTITY.sub(character, text.string), text.start)


def parse_xml(data: bytes, source: str) -> Element:
    """Return the root element of a file's content. `source` names the file in messages."""
    declared = _DECLARED_ENCODING.match(data[:200])
    return _Reader(decode(data, declared[1].decode() if declared else None), source).read()


class _Reader:
    def __init__(self, document: str, source: str) -> None:
        self.document = document
        self.source = source
        self.position = 0
        self.line_ends = [end.start() for end in re.finditer("\n", document)]
        self.top = Element("", Place(source, 1))
        self.open = [self.top]
        self.tags = 0

    def place(self) -> Place:
        return Place(self.source, bisect.bisect_left(self.line_ends, self.position) + 1)

    def read(self) -> Element:
        if "\0" in self.document:
            self.position = self.document.index("\0")
            raise self.place().error("this is binary data, not XML")
        while markup := _MARKUP.search(self.document, self.position):
            self.open[-1].pieces.append(self.document[self.position : markup.start()])
            self.position = markup.start()
            self._read_markup()
        if len(self.open) > 1:
            raise self.open[-1].place.error(f"<{self.open[-1].tag}> is never closed")
        if not self.top.children:
            raise Place(self.source).error("there is no XML in this file")
        root, *late = self.top.children
        if late:
            late[0].place.warn(f"<{root.tag}> was closed too early; what follows is read too")
            root.children += late
        return root

    def _read_markup(self) -> None:
        start = self.document[self.position : self.position + 9]
        if start.startswith("<!--"):
            self._skip_to(self._end_of("-->", "comment"))
        elif start == "<![CDATA[":
            end = self._end_of("]]>", "CDATA section")
            literal = self.document[self.position + len(start) : end - len("]]>")]
            self.open[-1].pieces.append(literal.replace("&", "&amp;"))
            self.position = end
        elif start.startswith("<?"):
            self._skip_to(self._end_of(">", "declaration"))
        elif doctype := _DOCTYPE.match(self.document, self.position):
            self._skip_to(doctype.end())
        elif tag := _END_TAG.match(self.document, self.position):
            self._read_end_tag(tag)
        elif tag := _START_TAG.match(self.document, self.position):
            self._read_start_tag(tag)
        else:
            raise self._unexpected("")

    def _unexpected(self, context: str) -> InputError:
        rest = self.document[self.position : self.position + 30].split("\n")[0]
        return self.place().error(f"unexpected {quoted(rest) if rest else 'end of file'}{context}")

    def _end_of(self, terminator: str, what: str) -> int:
        end = self.document.find(terminator, self.position + 2)
        if end < 0:
            raise self.place().error(f"this {what} is never closed with {terminator}")
        return end + len(terminator)

    def _skip_to(self, end: int) -> None:
        self._hide(self.position, end)
        self.position = end

    def _hide(self, start: int, end: int) -> None:
        self.open[-1].pieces.append(HIDDEN_LINE_END * self.document.count("\n", start, end))

    def _read_start_tag(self, tag: re.Match[str]) -> None:
        if len(self.open) > MAX_DEPTH:
            raise self.place().error(f"tags are nested deeper than the limit of {MAX_DEPTH}")
        self.tags += 1
        if self.tags > MAX_TAGS:
            raise self.place().error(f"there are more tags than the limit of {MAX_TAGS}")
        element = Element(tag[1], self.place(), document=self.document, span=tag.span())
        self.open[-1].children.append(element)
        self.open.append(element)
        self.position = tag.end()
        self._read_attributes(element)
        self._hide(tag.start(), self.position)
        if self.document.startswith("/>", self.position):
            self._close(self.position + 2)
        elif self.document.startswith(">", self.position):
            self.position += 1
        else:
            raise self._unexpected(f" in the tag <{element.tag}> of line {element.place.line}")

    def _read_attributes(self, element: Element) -> None:
        while gap := _GAP.match(self.document, self.position):
            self.position = gap.end()
            attribute = _ATTRIBUTE.match(self.document, self.position)
            if not attribute:
                return
            name, value = attribute[1], attribute[2] or ""
            if name.lower() in element.attributes:
                raise self.place().error(f"<{element.tag}> has the attribute {name} twice")
            value = value[1:-1] if value.startswith(("'", '"')) else value
            element.attributes[name.lower()] = (name, Text(value, self.place()))
            self.position = attribute.end()

    def _read_end_tag(self, tag: re.Match[str]) -> None:
        element = self.open[-1]
        if tag[1].lower() == element.tag.lower():
            self._close(tag.end())
        elif element is not self.top:
            raise self.place().error(
                f"</{tag[1]}> does not close <{element.tag}> of line {element.place.line}"
            )
        elif element.children and element.children[0].tag.lower() == tag[1].lower():
            self.position = tag.end()  # an example in CONDOR's guide closes its root twice
        else:
            raise self.place().error(f"</{tag[1]}> closes nothing")

    def _close(self, end: int) -> None:
        element = self.open.pop()
        element.span = (element.span[0], end)
        self._hide(*element.span)
        self.position = end
