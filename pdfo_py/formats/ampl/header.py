"""The ten lines that open a `.nl` file. They are text, in a binary file too."""

import math
import sys
from dataclasses import dataclass
from typing import Literal

from pdfo_py.formats.messages import Place, quoted
from pdfo_py.formats.model import MAX_COUNT
from pdfo_py.formats.text import decode, to_number

HEADER_LINES = 10
ByteOrder = Literal["little", "big"]
_BYTE_ORDERS: dict[int, ByteOrder] = {0: sys.byteorder, 1: "little", 2: "big"}


@dataclass(frozen=True)
class Header:
    byte_order: ByteOrder | None  # None if the file is text
    options: list[int]  # these and vbtol go back to the caller in the `.sol` file
    vbtol: float | None
    variables: int
    constraints: int
    objectives: int
    logical_constraints: int
    nonlinear_constraints: int
    functions: int
    integers: list[int]
    jacobian_entries: int
    gradient_entries: int
    defined_variables: int


def normalised(data: bytes) -> bytes:
    """Return a text file as AMPL writes it, whatever an editor did to its encoding and lines."""
    if data.startswith(b"b"):
        return data
    if not data.startswith(b"g") or b"\0" in data[:4]:
        return decode(data).lstrip(" \t").encode()
    # A string in the file is counted in bytes, so its own line ends are best left alone.
    if b"\r" in data.partition(b"\n")[0]:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")


def read_header(data: bytes, source: str) -> Header:
    *lines, _ = data.split(b"\n", HEADER_LINES)
    form = data[:1].decode("latin-1")
    if form not in ("g", "b"):
        raise Place(source, 1).error(_not_ours(form))
    if len(lines) < HEADER_LINES:
        raise Place(source, len(lines) + 1).error("the file ends within its header of ten lines")
    places = [Place(source, number + 1) for number in range(HEADER_LINES)]
    words = [
        line.partition(b"#")[0].decode("latin-1").split() for line in [lines[0][1:], *lines[1:]]
    ]
    options, vbtol = _options(words[0], places[0])
    sizes, nonlinear, _, blocks, system, discrete, entries, _, defined = map(
        _counts, words[1:], places[1:]
    )
    _check_sizes(sizes, places[1])
    if form == "b" and system[2] not in _BYTE_ORDERS:
        raise places[5].error(f"the kind of arithmetic, {system[2]}, is unknown")
    return Header(
        byte_order=_BYTE_ORDERS[system[2]] if form == "b" else None,
        options=options,
        vbtol=vbtol,
        variables=sizes[0],
        constraints=sizes[1],
        objectives=sizes[2],
        logical_constraints=sizes[5],
        nonlinear_constraints=nonlinear[0],
        functions=system[1],
        integers=_integers(sizes[0], blocks, discrete, places[6]),
        jacobian_entries=entries[0],
        gradient_entries=entries[1],
        defined_variables=sum(defined[:5]),
    )


def _not_ours(form: str) -> str:
    if form in ("z", "h"):
        return f"the binary variant {form!r} is not read; write the file as text ('g') or as 'b'"
    return "a .nl file starts with 'g' or 'b'" if form else "the file is empty"


def _whole(word: str, place: Place) -> int:
    digits = word.removeprefix("-")
    if not (digits.isascii() and digits.isdigit() and len(digits) <= 18):
        raise place.error(f"the header has {quoted(word)} where a whole number should be")
    return int(word)


def _options(words: list[str], place: Place) -> tuple[list[int], float | None]:
    count = _whole(words[0], place) if words else 0
    if not 0 <= count <= 9:
        raise place.error(f"the header may have up to 9 options, not {count}")
    options = [_whole(word, place) for word in [*words[1:], *"0" * count][:count]]
    if options[1:2] != [3]:
        return options, None
    vbtol = to_number(words[count + 1]) if len(words) > count + 1 else 0.0
    if vbtol is None or not math.isfinite(vbtol):
        raise place.error(f"the header has {quoted(words[count + 1])} where a number should be")
    return options, vbtol


def _counts(words: list[str], place: Place) -> list[int]:
    """Return the six numbers of a line of the header, which may leave out the last."""
    if not words:
        raise place.error("this line of the header has no numbers")
    counts = [_whole(word, place) for word in [*words, *"00000"][:6]]
    if min(counts) < 0:
        raise place.error("the header has a negative count")
    return counts


def _check_sizes(sizes: list[int], place: Place) -> None:
    if sizes[0] == 0:
        raise place.error("the problem has no variables")
    if max(sizes) > MAX_COUNT:
        raise place.error(
            f"the limit is {MAX_COUNT:,} each of variables, constraints and objectives, "
            f"and the header has {max(sizes):,}"
        )


def _integers(n: int, blocks: list[int], discrete: list[int], place: Place) -> list[int]:
    """Return the positions of the integer variables. Each of four blocks has them at its end."""
    in_constraints, in_objectives, in_both = blocks[:3]
    binary, integer, *nonlinear = discrete[:5]
    ends = [in_both, in_constraints, max(in_constraints, in_objectives), n]
    found: set[int] = set()
    for end, count in zip(ends, [*nonlinear, binary + integer], strict=True):
        if count and not count <= end <= n:
            raise place.error("there are more integer variables than variables of their kind")
        found.update(range(end - count, end))
    return sorted(found)
