"""Writing CSV in which numbers are exact, and text stays text in a spreadsheet."""

import codecs
import re
from collections.abc import Iterable, Iterator, Sequence

from pdfo_py.formats.text import format_number, to_number

# A spreadsheet runs a cell that starts so as a formula, or drops its first character.
_ACTIVE_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'", " ")


def csv_chunks(
    names: Sequence[str], rows: Iterable[Sequence[float | str]], rows_are_ascii: bool = True
) -> Iterator[bytes]:
    # Excel takes UTF-8 for a local code page unless the file starts with a byte-order mark.
    if not (rows_are_ascii and all(map(str.isascii, names))):
        yield codecs.BOM_UTF8
    if names:
        yield _line([name or " " for name in names])  # an empty cell would be lost
    yield from map(_line, rows)


def _line(row: Sequence[float | str]) -> bytes:
    return (",".join(map(_cell, row)) + "\n").encode(errors="backslashreplace")


def _cell(content: float | str) -> str:
    if not isinstance(content, str):
        return str(content) if isinstance(content, int) else format_number(content, shortest=True)
    looks_numeric = to_number(content.replace(",", ".").strip()) is not None
    if content.startswith(_ACTIVE_STARTS) or content[:1].isspace() or looks_numeric:
        content = "'" + content
    return quoted_cell(content)


def quoted_cell(content: str) -> str:
    # Semicolons and tabs too: a spreadsheet that splits at them would find a new cell's start.
    if re.search(r'[",;\t\r\n]', content):
        return '"' + content.replace('"', '""') + '"'
    return content
