"""CONDOR's two matrix formats (its guide, 2.4 and 2.5).

binary  "CONDORMBv1.0" NUL | rows u32 | columns u32 | bytes of names i32 | each name and a NUL |
        the rows as doubles, all little-endian
ASCII   "CONDORMAv1.0", rows, columns, the names or "null", and the rows: a line each
"""

import itertools
import struct
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pdfo_py.formats.files import MEGABYTE
from pdfo_py.formats.matrix import Matrix
from pdfo_py.formats.messages import InputError, Place, counted, quoted
from pdfo_py.formats.text import (
    decode,
    decode_lines,
    format_number,
    parse_number,
    plain_numbers,
    to_number,
)

MAX_MATRIX_BYTES = 1024 * MEGABYTE
MAX_COLUMNS = 1_000_000
BINARY_MAGIC, ASCII_MAGIC, VERSION = "CONDORMB", "CONDORMA", "v1.0"
NO_NAMES = "null"
DOUBLE = np.dtype("<f8")

_SIGNATURE = f"{BINARY_MAGIC}{VERSION}\0".encode()
_HEADER = struct.Struct(f"<{len(_SIGNATURE)}sIIi")
ROW_COUNT_OFFSET = len(_SIGNATURE)


@dataclass(frozen=True)
class BinaryMatrix:
    """What a binary file holds, and what a crash left wrong in it."""

    matrix: Matrix
    end: int  # where the last whole row ends
    damage: str | None


def read_binary(data: bytes, source: str) -> BinaryMatrix:
    """Return every whole row of a binary matrix. Rows are appended before they are counted."""
    place = Place(source)
    if not data.startswith(BINARY_MAGIC.encode()):
        raise place.error("this is not a CONDOR binary matrix; pdfo-py convert makes one")
    if len(data) < _HEADER.size:
        raise place.error("the file ends inside its header")
    signature, claimed, columns, names_size = _HEADER.unpack_from(data)
    if signature != _SIGNATURE:
        raise _other_version(signature.decode("latin-1"), place)
    start = _HEADER.size + names_size
    if names_size < 0 or start > len(data):
        raise place.error(f"the header claims {names_size} bytes of names, which are not there")
    _check_columns(columns, place)
    names = _binary_names(data[_HEADER.size : start], columns, place)
    row_size = columns * DOUBLE.itemsize
    rows = (len(data) - start) // row_size if columns else 0
    values = np.frombuffer(data, DOUBLE, rows * columns, start).reshape(rows, columns)
    # A power cut can leave a file longer, with zeros in place of what was being written.
    written = np.flatnonzero(values[claimed:].view("<u8").any(axis=1))
    rows = min(rows, claimed + (int(written[-1]) + 1 if written.size else 0))
    end = start + rows * row_size
    damage = None
    if rows != claimed or end != len(data):
        damage = _disagreement(claimed, rows)
        damage += f" and {counted(len(data) - end, 'stray byte')}" * (end != len(data))
    return BinaryMatrix(Matrix(values[:rows], names), end, damage)


def _binary_names(block: bytes, columns: int, place: Place) -> tuple[str, ...]:
    names = block.removesuffix(b"\0").split(b"\0") if block else []
    if names and len(names) != columns:
        raise place.error(f"there are {len(names)} names for {counted(columns, 'column')}")
    return tuple(map(decode, names))


def write_binary(matrix: Matrix) -> bytes:
    return b"".join(binary_chunks(matrix))


def binary_chunks(matrix: Matrix) -> Iterator[bytes]:
    names = "".join(name + "\0" for name in matrix.names).encode()
    yield _HEADER.pack(_SIGNATURE, *matrix.values.shape, len(names)) + names
    yield from (block.astype(DOUBLE).tobytes() for block in matrix.blocks())


def read_ascii(data: bytes, source: str) -> Matrix:
    def filled_lines() -> Iterator[tuple[Place, str]]:
        numbered = enumerate(decode_lines(data), 1)
        return ((Place(source, i), line.rstrip("\n")) for i, line in numbered if line.strip())

    lines = filled_lines()
    head = list(itertools.islice(lines, 3))
    if head[0][1].strip().upper() != f"{ASCII_MAGIC}{VERSION}".upper():
        raise _other_version(head[0][1], head[0][0])
    if len(head) < 3:
        raise head[-1][0].error("the numbers of rows and of columns should follow, a line each")
    claimed, columns = (_dimension(line.strip(), place) for place, line in head[1:])
    _check_columns(columns, head[2][0])
    rows, values = sum(bool(line.strip()) for line in decode_lines(data)) - 3, array("d")
    names: tuple[str, ...] = ()
    for place, line in itertools.islice(lines, 1):
        # Names may look like numbers, so the count of lines must tell that their line was left out.
        if rows != claimed or to_number(line.split(maxsplit=1)[0]) is None:
            names, rows = _ascii_names(line, columns, place), rows - 1
        else:
            values.extend(_ascii_row(line, columns, place))
    for place, line in lines:
        values.extend(_ascii_row(line, columns, place))
    if rows != claimed:
        head[1][0].warn(f"{_disagreement(claimed, rows)}, which are all read")
    return Matrix(np.frombuffer(values).reshape(rows, columns), names)


def _dimension(word: str, place: Place) -> int:
    if not (word.isdecimal() and len(word) <= 10):
        raise place.error(f"{quoted(word)} is not a number of rows or columns")
    return int(word)


def _ascii_names(line: str, columns: int, place: Place) -> tuple[str, ...]:
    if line.strip().lower() == NO_NAMES:
        return ()
    for names in (line.split("\t"), line.strip().split("\t"), line.split()):
        if len(names) == columns:
            return tuple(name.strip() for name in names)
    raise place.error(f"expected the names of {counted(columns, 'column')}, or {NO_NAMES}")


def _ascii_row(line: str, columns: int, place: Place) -> list[float]:
    words = line.split()
    row = plain_numbers(words) or [parse_number(word, place) for word in words]
    if len(row) != columns:
        raise place.error(f"the row has {counted(len(row), 'number')}, and should have {columns}")
    return row


def ascii_chunks(matrix: Matrix) -> Iterator[bytes]:
    for name in matrix.names:
        if set(name) & set("\t\r\n"):
            raise InputError(f"an ASCII matrix cannot hold the name {quoted(name)}")
    names = "\t".join(matrix.names) if any(map(str.strip, matrix.names)) else NO_NAMES
    header = [f"{ASCII_MAGIC}{VERSION}", *map(str, matrix.values.shape), names]
    yield "\n".join([*header, ""]).encode()
    for block in matrix.blocks():
        yield "".join(format_row(row) + "\n" for row in block.tolist()).encode()


def format_row(numbers: Iterable[float]) -> str:
    return "\t".join(map(format_number, numbers))


def _check_columns(columns: int, place: Place) -> None:
    if columns > MAX_COLUMNS:
        raise place.error(f"the header claims {columns} columns; the limit is {MAX_COLUMNS}")


def _disagreement(claimed: int, rows: int) -> str:
    return f"the header counts {counted(claimed, 'row')}, but the file holds {rows}"


def _other_version(signature: str, place: Place) -> InputError:
    found = quoted(signature.strip("\0 "))
    return place.error(f"the header is {found}; only CONDOR's {VERSION} matrices can be read")
