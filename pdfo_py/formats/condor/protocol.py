"""The files through which CONDOR talks to a simulator (its guide, 2.2 and 2.3)."""

import math
import struct
from collections.abc import Sequence

from pdfo_py import EvaluationFailed
from pdfo_py.formats.condor.matrices import DOUBLE, format_row
from pdfo_py.formats.messages import counted, quoted
from pdfo_py.formats.text import decode, to_number

# Bytes read at the wrong offset give numbers with absurd exponents.
PLAUSIBLE = 1e40
_FAILURE_FLAG = "the simulator reported a failure"


class ShortOutput(EvaluationFailed):
    """The output stops too early. Perhaps it is still being written."""


def write_input(design: Sequence[float]) -> bytes:
    return (format_row(design) + "\n").encode()


def read_output(data: bytes, names: Sequence[str]) -> list[float]:
    """The index variables with these names. Anything after them is ignored."""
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
        raise EvaluationFailed(f"the output starts with {quoted(text, 20)}, not with A or B")
    words = text[1:].split(maxsplit=count + 1)[: count + 1]
    if not words:
        raise ShortOutput("the output ends before its success flag")
    flag = to_number(words[0])
    if flag == 0:
        raise EvaluationFailed(_FAILURE_FLAG)
    if flag != 1:
        raise EvaluationFailed(f"the output's success flag is {quoted(words[0])}, not 1 or 0")
    values = [_index_value(word) for word in words[1:]]
    if len(values) < count:
        raise ShortOutput(f"the output has {counted(len(values), 'number')}, not {count}")
    return values


def _index_value(word: str) -> float:
    value = to_number(word)
    if value is None:
        raise EvaluationFailed(f"the output has {quoted(word)} where a number should be")
    return value


def _read_binary(data: bytes, count: int) -> list[float]:
    """The guide's flag is one byte, and the program's a 4-byte integer. Nothing marks which."""
    flag = data[1:2]
    if flag in (b"\0", b"0"):
        raise EvaluationFailed(_FAILURE_FLAG)
    if flag not in (b"", b"\1", b"1"):
        raise EvaluationFailed(f"the binary output's success flag is {flag[0]}, not 1 or 0")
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
