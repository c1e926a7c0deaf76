"""``pdfo-py convert``: between CONDOR's matrices and CSV."""

import itertools
import math
from argparse import Namespace
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import numpy as np

from pdfo_py.cli.exits import Exit
from pdfo_py.cli.stored import outputs_of, variable_names, with_words, words_of
from pdfo_py.formats.condor.conversion import matrix_chunks, read_matrix
from pdfo_py.formats.condor.matrices import MAX_MATRIX_BYTES
from pdfo_py.formats.experiments import is_journal
from pdfo_py.formats.files import identity, read_bytes, replace_file, require_writable
from pdfo_py.formats.messages import InputError, Place
from pdfo_py.formats.spreadsheets import csv_chunks
from pdfo_py.journal.entries import Entry, JournalError, each_entry, is_maximised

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
    if not is_journal(data):
        replace_file(target, matrix_chunks(read_matrix(data, str(source)), form))
    elif form == "csv":
        replace_file(target, journal_as_csv(data, Place(str(source))))
    else:
        raise place.error("a journal holds text too, so it converts only to CSV")
    return Exit.SUCCESS


def journal_as_csv(data: bytes, place: Place) -> Iterator[bytes]:
    """Yield CSV with a row for each evaluation.

    The journal is read twice, since all its entries would take much more memory.
    """
    telling: list[Entry] = []  # the entries that say something about the columns or the sense
    sizes: list[int] = []  # a failed evaluation may have left a constraint without values
    outputs: dict[str, float] = {}
    is_ascii, length, width = True, 0, 0
    try:
        for entry, end in each_entry(data, place.source):
            telling += [entry] * bool(entry.about or not telling)
            pairs = itertools.zip_longest(sizes, map(len, entry.constraints), fillvalue=0)
            sizes, length = list(map(max, pairs)), end
            outputs |= outputs_of(entry)
            width = max(width, 0 if entry.outputs is None else entry.outputs.size)
            is_ascii &= (entry.reason or "").isascii()
    except JournalError as error:
        raise InputError(str(error)) from None
    if not telling:
        raise place.error("the journal holds no finished evaluation")
    if data[length:].strip():
        place.warn("its last line is unfinished, and is left out")
    vectors = [f"r{i}" for i in range(width)] + [f"c{i}" for i in range(sum(sizes))]
    variables = variable_names(telling)
    fun, *last = _apart_from({*variables, *outputs}, ["fun", *vectors, "failed", "reason", "time"])
    names = [*variables, fun, *outputs, *last]
    maximize = is_maximised(telling)
    entries = (entry.with_sense(maximize) for entry, _ in each_entry(data, place.source))
    words = words_of(telling)
    is_ascii &= str(words).isascii()
    rows = (
        with_words(entry.x, variables, words) + _results(entry, outputs, [width, *sizes])
        for entry in entries
    )
    return csv_chunks(names, rows, is_ascii)


def _apart_from(taken: Collection[str], names: list[str]) -> Iterator[str]:
    """Yield our own columns' names, each with `_` added until it is none of the user's."""
    folded = {name.casefold() for name in taken}  # as a spreadsheet or a database compares them
    for name in names:
        while name in folded:
            name += "_"
        yield name


def _results(entry: Entry, outputs: Iterable[str], sizes: list[int]) -> list[float | str]:
    row: list[float | str] = [entry.fun]
    row += [outputs_of(entry).get(name, math.nan) for name in outputs]
    aggregated = np.empty(0) if entry.outputs is None else entry.outputs
    for part, size in zip([aggregated, *entry.constraints], sizes, strict=True):
        row += [*part.tolist(), *[math.nan] * (size - part.size)]
    return [*row, int(entry.reason is not None), entry.reason or "", entry.time]
