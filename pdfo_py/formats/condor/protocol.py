"""The files through which CONDOR talks to a simulator (its guide, 2.2 and 2.3)."""

import math
import re
import struct
from collections.abc import Sequence

from pdfo_py import EvaluationFailed
from pdfo_py.formats.condor.matrices import DOUBLE, format_row
from pdfo_py.formats.faults import Fault, SureFault
from pdfo_py.formats.messages import counted, quoted
from pdfo_py.formats.printed.numbers import USE_A_POINT
from pdfo_py.formats.text import UNSIGNED_NUMBER, decode, to_number

# Bytes read at the wrong offset give numbers with absurd exponents.
PLAUSIBLE = 1e40
_FAILURE_FLAG = "the simulator reported a failure"
_FLAG = re.compile(rf"[-+]?{UNSIGNED_NUMBER}")
_VALUE_LIKE = re.compile(r"[-+\N{MINUS SIGN}]?(?:\.?[0-9]|\*|(?i:nan|inf|infinity)\b)")
_THOUSANDS = re.compile(r"[-+]?[0-9]{1,3}(?:,[0-9]{3})+\.[0-9]*")


class ShortOutput(Fault):
    """The output stops too early. Perhaps it is still being written."""


def write_input(design: Sequence[float]) -> bytes:
    return (format_row(design) + "\n").encode()


def read_output(data: bytes, names: Sequence[str]) -> list[float]:
    """Return the index variables with these names. Anything after them is ignored."""
    read = _read_binary if data.startswith(b"B") else _read_ascii
    values = read(data, len(names))
    for name, value in zip(names, values, strict=True):
        if not math.isfinite(value):
            raise EvaluationFailed(f"the simulator gave {name} = {value}")
    return values


def _read_ascii(data: bytes, count: int) -> list[float]:
    text = decode(data).lstrip()
    if not text:
        raise ShortOutput("the output file is empty")
    if not text.startswith(("A", "a")):
        raise Fault(f"the output starts with {quoted(text, 20)}, not with A or B")
    words = _value_words(_after_the_flag(text), count)
    values = list(map(_index_value, words))
    if len(values) < count:
        raise ShortOutput(f"the output has {counted(len(values), 'number')}, not {count}")
    return values


def _after_the_flag(text: str) -> str:
    """Return the text that follows the flag of success.

    CONDOR takes the flag from the start of line 2. It may also follow the A.
    """
    first_line, _, later = text[1:].partition("\n")
    rest = (text[1:] if _VALUE_LIKE.match(first_line.lstrip()) else later).lstrip()
    if not rest:
        raise ShortOutput("the output ends before its success flag")
    word = _FLAG.match(rest)
    flag = to_number(word[0]) if word else None
    if flag == 0:
        raise EvaluationFailed(_FAILURE_FLAG)
    if flag != 1 or not word:
        kind = Fault if flag is None or not flag.is_integer() else EvaluationFailed
        raise kind(f"the output's success flag is {quoted(rest.split(maxsplit=1)[0])}, not 1 or 0")
    return rest[word.end() :]


def _value_words(text: str, count: int) -> list[str]:
    """Return the words that hold the values.

    The rest of the flag's line is a remark, unless it is needed to make up the values.
    """
    remark, _, later = text.partition("\n")
    beside, below = _words(remark, count), _words(later, count)
    has_them_all = len(below) == count and all(map(_VALUE_LIKE.match, below))
    if has_them_all or not beside or not _VALUE_LIKE.match(beside[0]):
        return below
    return [*beside, *below][:count]


def _words(text: str, most: int) -> list[str]:
    """Split the text into values.

    A comma separates values where it cannot be part of one: in `4, 5` and `4.5,6.5`.
    """
    words: list[str] = []
    for word in re.split(r",?\s++|,$", text.lstrip(", \t\n"), maxsplit=2 * most):
        is_a_list = "." in word.partition(",")[2] and not _THOUSANDS.fullmatch(word)
        words += word.split(",") if is_a_list else [word]
    return list(filter(None, words))[:most]


def _index_value(word: str) -> float:
    value = to_number(word)
    if value is not None:
        return value
    if "," in word and to_number(word.replace(".", "").replace(",", "")) is not None:
        raise SureFault(
            f"the simulator's output has {quoted(word)}, with a comma. If that is one number, "
            f"{USE_A_POINT}; if it is two, put a space between them"
        )
    kind = EvaluationFailed if "*" in word or "#" in word else Fault  # those are overflows
    raise kind(f"the output has {quoted(word)} where a number should be")


def _read_binary(data: bytes, count: int) -> list[float]:
    """Return the values of a binary output file.

    The guide's flag is one byte, and the program's a 4-byte integer. Nothing marks which.
    """
    flag = data[1:2]
    if flag in (b"\0", b"0"):
        raise EvaluationFailed(_FAILURE_FLAG)
    if flag not in (b"", b"\1", b"1"):
        raise Fault(f"the binary output's success flag is {flag[0]}, not 1 or 0")
    size = count * DOUBLE.itemsize
    starts = [5, 2] if data[1:5] == struct.pack("<i", 1) else [2]
    # After a one-byte flag, a round number looks like the rest of an integer: then the file's
    # length must be that of whole doubles, or a truncated file would be read out of step.
    if len(starts) == 2 and (len(data) - 2) % DOUBLE.itemsize:
        starts.pop()
    readings = [
        list(struct.unpack_from(f"<{count}d", data, start))
        for start in starts
        if len(data) >= start + size
    ]
    if not readings:
        raise ShortOutput(f"the binary output has {len(data)} bytes, too few for {count} doubles")
    return min(readings, key=lambda values: sum(map(_is_implausible, values)))


def _is_implausible(value: float) -> bool:
    return value != 0 and not 1 / PLAUSIBLE < abs(value) < PLAUSIBLE
