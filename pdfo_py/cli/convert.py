"""``pdfo-py convert``: between CONDOR's matrices and CSV."""

import math
from argparse import Namespace
from pathlib import Path

from pdfo_py.cli.exits import Exit
from pdfo_py.formats.condor.conversion import read_matrix, write_matrix
from pdfo_py.formats.condor.matrices import MAX_MATRIX_BYTES
from pdfo_py.formats.files import identity, read_bytes, replace_file, require_writable
from pdfo_py.formats.messages import InputError, Place
from pdfo_py.formats.tables import write_csv
from pdfo_py.formats.text import decode
from pdfo_py.run.journal import JournalError, read_journal

FORMATS = {".bin": "binary", ".dat": "binary", ".txt": "ascii", ".asc": "ascii", ".csv": "csv"}


def execute(arguments: Namespace) -> int:
    source: Path = arguments.source
    target: Path = arguments.target
    place = Place(str(target))
    form = arguments.to or FORMATS.get(target.suffix.lower())
    if form is None:
        raise place.error(f"its name does not end in {', '.join(FORMATS)}; give --to")
    if identity(source) == identity(target):
        raise place.error("IN and OUT are the same file")
    require_writable(target, place)
    data = read_bytes(source, MAX_MATRIX_BYTES)
    if not decode(data[:100]).lstrip().startswith("{"):
        replace_file(target, write_matrix(read_matrix(data, str(source)), form))
    elif form == "csv":
        replace_file(target, journal_as_csv(source, data))
    else:
        raise place.error("a journal holds text too, so it converts only to CSV")
    return Exit.SUCCESS


def journal_as_csv(path: Path, data: bytes) -> bytes:
    """A row for each evaluation. A maximised objective gets its own sign back."""
    try:
        entries = read_journal(path)
    except JournalError as error:
        raise InputError(str(error)) from None
    if not entries:
        raise Place(str(path)).error("the journal holds no finished evaluation")
    if sum(bool(line.strip()) for line in data.splitlines()) > len(entries):
        Place(str(path)).warn("its last line is unfinished, and is left out")
    about = entries[0].about if isinstance(entries[0].about, dict) else {}
    names = about.get("names")
    if not isinstance(names, list) or len(names) != entries[0].x.size:
        names = [f"x{i}" for i in range(entries[0].x.size)]
    # A failed evaluation may have left a constraint without values.
    columns = zip(*(entry.constraints for entry in entries), strict=True)
    sizes = [max(part.size for part in parts) for parts in columns]
    rows: list[list[float | str]] = []
    for entry in entries:
        value = 0.0 - entry.fun if about.get("maximize") else entry.fun
        row: list[float | str] = [*entry.x.tolist(), value]
        for part, size in zip(entry.constraints, sizes, strict=True):
            row += [*part.tolist(), *[math.nan] * (size - part.size)]
        rows.append([*row, int(entry.reason is not None), entry.reason or "", entry.time])
    constraints = [f"c{i}" for i in range(sum(sizes))]
    return write_csv([*map(str, names), "fun", *constraints, "failed", "reason", "time"], rows)
