"""Matrices in any of the three formats: binary, ASCII and CSV."""

from pdfo_py.formats.condor import matrices
from pdfo_py.formats.matrix import Matrix
from pdfo_py.formats.messages import Place
from pdfo_py.formats.tables import read_csv, write_csv
from pdfo_py.formats.text import decode


def read_matrix(data: bytes, source: str) -> Matrix:
    """A matrix in any of the three formats. The content tells which."""
    if data.startswith(matrices.BINARY_MAGIC.encode()):
        stored = matrices.read_binary(data, source)
        if stored.damage:
            Place(source).warn(f"{stored.damage}; the whole rows are read")
        return stored.matrix
    text = decode(data)
    if text.lstrip()[: len(matrices.ASCII_MAGIC)].upper() == matrices.ASCII_MAGIC:
        return matrices.read_ascii(text, source)
    return read_csv(text, source)


def write_matrix(matrix: Matrix, form: str) -> bytes:
    if form == "csv":
        return write_csv(matrix.names, matrix.values.tolist())
    return matrices.write_binary(matrix) if form == "binary" else matrices.write_ascii(matrix)
