"""``pdfo-py convert``: between CONDOR's matrices and CSV."""

from argparse import Namespace
from pathlib import Path

from pdfo_py.cli import matrices
from pdfo_py.cli.files import read_bytes, replace_file, require_writable, same_file
from pdfo_py.cli.matrices import MAX_MATRIX_BYTES, Matrix
from pdfo_py.cli.messages import Exit, Place
from pdfo_py.cli.tables import read_csv, write_csv
from pdfo_py.cli.text import decode

FORMATS = {".bin": "binary", ".dat": "binary", ".txt": "ascii", ".asc": "ascii", ".csv": "csv"}


def execute(arguments: Namespace) -> int:
    source: Path = arguments.source
    target: Path = arguments.target
    place = Place(str(target))
    form = arguments.to or FORMATS.get(target.suffix.lower())
    if form is None:
        raise place.error(f"its name does not end in {', '.join(FORMATS)}; give --to")
    if same_file(source, target):
        raise place.error("IN and OUT are the same file")
    require_writable(target, place)
    data = read_bytes(source, MAX_MATRIX_BYTES)
    replace_file(target, write_matrix(read_matrix(data, str(source)), form))
    return Exit.SUCCESS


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
