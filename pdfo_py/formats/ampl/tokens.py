"""The items of a `.nl` file after its header, from text or from binary."""

import math
import struct
from abc import ABC, abstractmethod

from pdfo_py.formats.ampl.header import HEADER_LINES, ByteOrder, Header
from pdfo_py.formats.messages import InputError, Place, quoted
from pdfo_py.formats.text import to_number

CUT_SHORT = "the file ends too early; it may have been cut short"


class Tokens(ABC):
    """Items come in records, which are the lines of the text form."""

    @abstractmethod
    def place(self) -> Place: ...

    @abstractmethod
    def at_end(self) -> bool: ...

    @abstractmethod
    def record(self) -> None:
        """Begin a record that holds only numbers."""

    @abstractmethod
    def letter(self) -> str:
        """Begin a record, and return the character that opens it."""

    @abstractmethod
    def integer(self) -> int: ...

    @abstractmethod
    def short_integer(self) -> int: ...

    @abstractmethod
    def double(self) -> float: ...

    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def string(self) -> bytes: ...

    def error(self, cause: str) -> InputError:
        return self.place().error(cause)

    def real(self, may_be_infinite: bool = False) -> float:
        value = self.double()
        if math.isnan(value) or (math.isinf(value) and not may_be_infinite):
            raise self.error(f"{value} stands where a finite number should be")
        return value

    def count(self, least: int = 0) -> int:
        if (count := self.integer()) < least:
            raise self.error(f"this count must be at least {least}, not {count}")
        return count

    def index(self, size: int, noun: str) -> int:
        if not 0 <= (index := self.integer()) < size:
            raise self.error(f"there is no {noun} {index}: the header declares {size}")
        return index


def tokens_of(data: bytes, header: Header, source: str) -> Tokens:
    if header.byte_order is None:
        return TextTokens(data, source)
    return BinaryTokens(data, header.byte_order, source)


def _after_header(data: bytes) -> int:
    return len(data) - len(data.split(b"\n", HEADER_LINES)[-1])


class TextTokens(Tokens):
    def __init__(self, data: bytes, source: str) -> None:
        self._data, self._source = data, source
        self._start = self._next = _after_header(data)  # of this line, and of the next
        self._words: list[bytes] = []  # what is left of this line, the last word first

    def place(self) -> Place:
        return Place(self._source, self._data.count(b"\n", 0, self._start) + 1)

    def at_end(self) -> bool:
        if not self._next_line():
            return True
        self._next = self._start
        return False

    def record(self) -> None:
        self._words = self._line().split()[::-1]

    def letter(self) -> str:
        line = self._line()
        self._words = line[1:].split()[::-1]
        return chr(line[0])

    def integer(self) -> int:
        word = self._word("a whole number")
        if not word.removeprefix(b"-").isdigit() or len(word) > 18:
            raise self._misplaced(word, "a whole number")
        return int(word)

    def short_integer(self) -> int:
        return self.integer()

    def double(self) -> float:
        word = self._word("a number")
        if (number := to_number(word.decode(errors="replace"))) is None:
            raise self._misplaced(word, "a number")
        return number

    def name(self) -> str:
        return self._word("a name").decode(errors="replace")

    def string(self) -> bytes:
        digits, colon, _ = self._word("a string").partition(b":")
        if not (colon and digits.isdigit() and len(digits) <= 18):
            raise self.error("a string should be written as hLENGTH:TEXT")
        start = self._data.index(b":", self._start) + 1
        end = start + int(digits)
        line_end = self._data.find(b"\n", end)
        if line_end < 0:
            raise self.error(CUT_SHORT)
        if self._data[end:line_end].partition(b"#")[0].strip():
            raise self.error(f"the string is longer than its length, {int(digits)}")
        self._words, self._next = [], line_end + 1
        return self._data[start:end]

    def _line(self) -> bytes:
        if not (line := self._next_line()):
            raise self.error(CUT_SHORT)
        return line

    def _next_line(self) -> bytes:
        """Return the next line that is not blank, without its comment. It is empty at the end."""
        if self._words:
            raise self._misplaced(self._words[-1], "the end of the line")
        while self._next < len(self._data):
            self._start = self._next
            self._next = self._data.find(b"\n", self._start) + 1 or len(self._data)
            content = self._data[self._start : self._next].partition(b"#")[0]
            if line := content.strip():
                if self._start + len(content.rstrip()) == len(self._data):  # 1.25 may have been 1.2
                    raise self.error(f"{CUT_SHORT}. If it is whole, add the last line end")
                return line
        return b""

    def _word(self, wanted: str) -> bytes:
        if not self._words:
            raise self.error(f"the line ends where {wanted} should follow")
        return self._words.pop()

    def _misplaced(self, word: bytes, wanted: str) -> InputError:
        return self.error(
            f"{quoted(word.decode(errors='replace'))} stands where {wanted} should be"
        )


class BinaryTokens(Tokens):
    """A place is the line that the text form would have, and the byte."""

    def __init__(self, data: bytes, byte_order: ByteOrder, source: str) -> None:
        self._data, self._source = data, source
        self._start = self._next = _after_header(data)  # of this item, and of the next
        self._line = HEADER_LINES
        mark = "<" if byte_order == "little" else ">"
        self._short, self._int, self._double = (struct.Struct(mark + code) for code in "hid")

    def place(self) -> Place:
        return Place(f"{self._source}, line {self._line} (binary, at byte {self._start})")

    def at_end(self) -> bool:
        return self._next == len(self._data)

    def record(self) -> None:
        self._line += 1

    def letter(self) -> str:
        self.record()
        return chr(self._take(1)[0])

    def integer(self) -> int:
        return self._int.unpack(self._take(4))[0]

    def short_integer(self) -> int:
        return self._short.unpack(self._take(2))[0]

    def double(self) -> float:
        return self._double.unpack(self._take(8))[0]

    def name(self) -> str:
        return self.string().decode(errors="replace")

    def string(self) -> bytes:
        return self._take(self.count())

    def _take(self, size: int) -> bytes:
        self._start, self._next = self._next, self._next + size
        if self._next > len(self._data):
            raise self.error(CUT_SHORT)
        return self._data[self._start : self._next]
