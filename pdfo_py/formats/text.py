"""Text and numbers as editors, spreadsheets and Fortran write them."""

import codecs
import contextlib
import io
import math
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pdfo_py.formats.messages import Place, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
BYTE_ORDER_MARKS = {
    "utf-32-le": codecs.BOM_UTF32_LE,
    "utf-32-be": codecs.BOM_UTF32_BE,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
    "utf-8": codecs.BOM_UTF8,
}

UNSIGNED_NUMBER = r"(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
# Fortran drops the letter to make room for a third digit: 0.15-102 is 0.15e-102.
BARE_EXPONENT = r"[0-9]*+\.[0-9]++[-+][0-9]{3}(?![0-9.])"
MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")

_NUMBER = re.compile(rf"[-+]?(?:{UNSIGNED_NUMBER}|(?i:inf|infinity))")
_BARE_EXPONENT = re.compile(rf"[-+]?{BARE_EXPONENT}")
_NAN = re.compile(r"([-+]?)nan(?:\(0x([0-9a-f]{1,13})\)|\(ind\))?", re.IGNORECASE | re.ASCII)
_COMMA_NUMBER = re.compile(r"[-+]?[0-9.]*+,[0-9]++(?:[eE][-+]?[0-9]++)?")
_NOT_PLAIN = re.compile(r"[^-+.0-9eE]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_QUIET_NAN = 1 << 51  # the fraction field of the usual NaN
MINUS_SIGN = "\N{MINUS SIGN}"
# Stands in an XML element's text for a line end inside a comment or a child. It counts towards
# line numbers, but does not end a row of numbers.
HIDDEN_LINE_END = "\v"


@dataclass(frozen=True)
class Text:
    """A piece of a file that remembers the line on which it starts."""

    string: str
    start: Place

    def place_at(self, offset: int) -> Place:
        if self.start.line is None:
            return self.start
        lines = sum(self.string.count(end, 0, offset) for end in ("\n", HIDDEN_LINE_END))
        return Place(self.start.source, self.start.line + lines)

    @property
    def place(self) -> Place:
        """Where its first visible character is."""
        return self.place_at(len(self.string) - len(self.string.lstrip()) if self else 0)

    def rows(self) -> Iterator["Text"]:
        """Yield the lines that are not blank."""
        return self._matches(r"\S[^\n]*")

    def words(self) -> Iterator[tuple[str, Place]]:
        return ((word.string, word.start) for word in self._matches(r"\S+"))

    def _matches(self, pattern: str) -> Iterator["Text"]:
        place, offset = self.start, 0
        for match in re.finditer(pattern, self.string):
            passed = Text(self.string[offset : match.start()], place)
            place, offset = passed.place_at(len(passed.string)), match.start()
            yield Text(match[0], place)

    def __bool__(self) -> bool:
        return bool(self.string.strip())


def detect_encoding(data: bytes, declared: str | None = None) -> str:
    """Return the encoding that the bytes show.

    A declaration only chooses among 8-bit code pages.
    """
    for encoding, mark in BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:4]
    if len(start) == 4 and start.count(0) == 2 and 0 in (start[0] | start[2], start[1] | start[3]):
        return "utf-16-le" if start[0] else "utf-16-be"
    for encoding in ("utf-8", _code_page(declared), "cp1252"):
        with contextlib.suppress(UnicodeError):
            data.decode(encoding)
            return encoding
    return "latin-1"


def _code_page(declared: str | None) -> str:
    """Return the 8-bit code page for a declared encoding.

    Files that declare Latin-1 or Unicode, and are not UTF-8, come from Windows.
    """
    with contextlib.suppress(LookupError):
        name = codecs.lookup(declared or "cp1252").name
        if name != "iso8859-1" and name.startswith(("cp", "iso8859", "koi8", "mac", "shift", "gb")):
            return name
    return "cp1252"


def decode(data: bytes, declared: str | None = None) -> str:
    """Return the text, without a byte-order mark and with Unix line ends."""
    encoding = detect_encoding(data, declared)
    text = data.decode(encoding, errors="replace")
    if encoding in ("cp1252", "latin-1"):
        text = _mostly_utf8(data) or text
    # Old DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def decode_lines(data: bytes) -> Iterator[str]:
    """Yield the lines of `decode`, each with its end, and never the whole text in memory."""
    encoding = detect_encoding(data[:4])
    is_wide = encoding.startswith(("utf-16", "utf-32"))
    for line in io.TextIOWrapper(io.BytesIO(data), encoding if is_wide else "latin-1", "replace"):
        if not (is_wide or line.isascii()):
            line = decode(line.encode("latin-1"))
        yield line.lstrip("\ufeff").rstrip("\x1a")


def _mostly_utf8(data: bytes) -> str | None:
    """Decode UTF-8 into which a few characters were pasted from Windows, or return None."""
    text = data.decode(errors="surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) < 2 * strays:
        return None
    return _STRAY_BYTE.sub(
        lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )


def to_number(word: str) -> float | None:
    """Return the number that a word spells, or None. Unlike `float`, it does not take ``1_0``."""
    word = word.replace(MINUS_SIGN, "-")
    if word.isascii() and _NUMBER.fullmatch(word):
        return float(word.replace("D", "e").replace("d", "e"))
    if _BARE_EXPONENT.fullmatch(word):
        return float(f"{word[:-4]}e{word[-4:]}")
    if nan := _NAN.fullmatch(word):
        fraction = int(nan[2] or "0", 16) or _QUIET_NAN
        bits = (nan[1] == "-") << 63 | 0x7FF << 52 | fraction
        return struct.unpack("<d", struct.pack("<Q", bits))[0]
    return None


def plain_numbers(words: Sequence[str]) -> list[float] | None:
    """Return a row's numbers quickly, or None unless `float` reads each as `to_number` would."""
    if _NOT_PLAIN.search("".join(words)):
        return None
    try:
        return list(map(float, words))
    except ValueError:
        return None


def parse_number(word: str, place: Place) -> float:
    number = to_number(word)
    if number is not None:
        return number
    if _COMMA_NUMBER.fullmatch(word):
        raise place.error(f"{quoted(word)} has a comma; write decimals with a point, as in 0.5")
    hint = "; separate numbers with spaces" if word.endswith((",", ";")) else ""
    raise place.error(f"{quoted(word)} is not a number{hint}")


def format_number(number: float, shortest: bool = False) -> str:
    """Return text from which `to_number` gets the same 64 bits: C's ``%.16e``, or the shortest."""
    if not math.isnan(number):
        return repr(float(number)) if shortest else f"{number:.16e}"
    (bits,) = struct.unpack("<Q", struct.pack("<d", number))
    fraction = bits & ((1 << 52) - 1)
    return "-" * (bits >> 63) + "nan" + ("" if fraction == _QUIET_NAN else f"(0x{fraction:x})")
