"""Matrices in any of the three formats: binary, ASCII and CSV."""

from collections.abc import Iterator

from pdfo_py.formats.condor import matrices
from pdfo_py.formats.matrix import Matrix
from pdfo_py.formats.messages import Place
from pdfo_py.formats.spreadsheets import csv_chunks
from pdfo_py.formats.tables import TextColumns, Warn, read_csv
from pdfo_py.formats.text import decode_lines


def read_matrix(
    data: bytes, source: str, text: TextColumns | None = None, warn: Warn = Place.warn
) -> Matrix:
    """Return a matrix in any of the three formats. The content tells which. See `read_csv`."""
    if data.startswith(matrices.BINARY_MAGIC.encode()):
        stored = matrices.read_binary(data, source)
        if stored.damage:
            warn(Place(source), f"{stored.damage}; the whole rows are read")
        return stored.matrix
    first = next(filter(None, map(str.strip, decode_lines(data))), "")
    if first[: len(matrices.ASCII_MAGIC)].upper() == matrices.ASCII_MAGIC:
        return matrices.read_ascii(data, source)
    return read_csv(data, source, text, warn)


def matrix_chunks(matrix: Matrix, form: str) -> Iterator[bytes]:
    """Yield the content of the matrix's file, a piece at a time."""
    if form == "csv":
        rows = (row for block in matrix.blocks() for row in block.tolist())
        return csv_chunks(matrix.names, rows)
    return matrices.binary_chunks(matrix) if form == "binary" else matrices.ascii_chunks(matrix)
