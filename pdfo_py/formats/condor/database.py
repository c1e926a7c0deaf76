"""CONDOR's database: a row of design and index variables for each successful evaluation."""

import contextlib
import re
import struct
import threading
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pdfo_py.formats.condor.config import Config
from pdfo_py.formats.condor.conversion import read_matrix
from pdfo_py.formats.condor.matrices import (
    DOUBLE,
    MAX_MATRIX_BYTES,
    ROW_COUNT_OFFSET,
    BinaryMatrix,
    read_binary,
    write_binary,
)
from pdfo_py.formats.files import read_bytes
from pdfo_py.formats.matrix import Array, Matrix
from pdfo_py.formats.messages import Place, counted
from pdfo_py.formats.text import decode
from pdfo_py.journal.locking import InUse, Lock
from pdfo_py.system.files import flush_to_disk


class MatrixFile:
    """A binary matrix that grows a row at a time, and that one process alone may write."""

    def __init__(self, path: Path, durable: bool) -> None:
        self.path, self.durable = path, durable
        path.open("ab").close()  # no mode of `open` both creates a file and can overwrite in it
        self.file = path.open("r+b", buffering=0)
        self.rows = self.end = 0
        try:
            self._lock = Lock(self.file.fileno(), path)
        except InUse:
            self.file.close()
            raise Place(str(path)).error("another run is using this file") from None

    def start_anew(self, matrix: Matrix) -> None:
        self.rows = self.end = 0
        self.file.truncate(0)
        self._write_at(0, content := write_binary(matrix))
        self.rows, self.end = len(matrix.values), len(content)

    def go_on_from(self, stored: BinaryMatrix) -> None:
        self.rows, self.end = len(stored.matrix.values), stored.end
        if stored.damage:
            self.file.truncate(self.end)
            self._write_at(ROW_COUNT_OFFSET, struct.pack("<I", self.rows))

    def append(self, rows: Sequence[Sequence[float]]) -> None:
        """Write the rows and then their count, so that a crash between the two loses none."""
        self._lock.require_size(self.end)
        self._write_at(self.end, content := np.array(rows, DOUBLE).tobytes())
        self.rows, self.end = self.rows + len(rows), self.end + len(content)
        self._write_at(ROW_COUNT_OFFSET, struct.pack("<I", self.rows))

    def _write_at(self, offset: int, content: bytes) -> None:
        self.file.seek(offset)
        rest = memoryview(content)
        try:
            while rest:
                rest = rest[self.file.write(rest) :]
            if self.durable:
                flush_to_disk(self.file.fileno())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None

    def close(self) -> None:
        if not self.file.closed:
            self._lock.release()
        self.file.close()


class Database:
    """Without a binary file it lives in memory. `read` changes no file; `open` may."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.path = config.database.path if config.database else None
        self.names = config.variables + config.indexes
        self._known: dict[tuple[float, ...], list[float]] = {}
        self._file: MatrixFile | None = None
        self._lock = threading.Lock()

    @property
    def rows(self) -> Array:
        return np.array(list(self._known.values())).reshape(-1, len(self.names))

    def find(self, design: Sequence[float]) -> list[float] | None:
        return self._known.get(tuple(design))

    def read(self) -> None:
        self._read_binary()
        self._read_ascii()

    def open(self, cleanup: contextlib.ExitStack) -> None:
        """Read both files, mend the binary one, and merge the ASCII one into it."""
        if self.path is None:
            self.read()
            return
        file = MatrixFile(self.path, durable=True)
        cleanup.callback(file.close)
        stored, new_rows = self._read_binary(), self._read_ascii()
        if stored:
            file.go_on_from(stored)
        else:
            file.start_anew(Matrix(np.empty((0, len(self.names))), self.names))
        if new_rows:
            file.append(new_rows)
        self._file = file

    def add(self, row: list[float]) -> None:
        with self._lock:
            if self._file and not self.find(row[: len(self.config.variables)]):
                self._file.append([row])
            self._remember([row])

    def _remember(self, rows: list[list[float]]) -> list[list[float]]:
        """Record the rows, and return those whose points were new."""
        size = len(self.config.variables)
        return [row for row in rows if self._known.setdefault(tuple(row[:size]), row) is row]

    def _read_binary(self) -> BinaryMatrix | None:
        data = _content(self.path)
        empty = write_binary(Matrix(np.empty((0, len(self.names))), self.names))
        if len(data) < len(empty) and empty.startswith(data):  # a crash while it was being made
            return None
        stored = read_binary(data, str(self.path))
        self._remember(self._checked_rows(stored.matrix, Place(str(self.path))))
        if stored.damage:
            Place(str(self.path)).warn(f"{stored.damage}; every whole row is recovered")
        return stored

    def _read_ascii(self) -> list[list[float]]:
        path = self.config.ascii_database.path if self.config.ascii_database else None
        data = _content(path)
        if not decode(data[:4096]).strip() and len(data) <= 4096:
            return []
        return self._remember(self._checked_rows(read_matrix(data, str(path)), Place(str(path))))

    def _checked_rows(self, matrix: Matrix, place: Place) -> list[list[float]]:
        columns = matrix.values.shape[1]
        if columns != len(self.names):
            raise place.error(
                f"it has {counted(columns, 'column')}, but the configuration has "
                f"{len(self.names)} design and index variables"
            )
        _check_names(matrix.names, self.names, place)
        finite = np.isfinite(matrix.values).all(axis=1)
        if not finite.all():
            place.warn(f"left out {counted(int((~finite).sum()), 'row')} with NaN or infinity")
        return matrix.values[finite].tolist()


def _check_names(found: Sequence[str], expected: Sequence[str], place: Place) -> None:
    """Check the columns' names against the expected ones.

    A column may have been renamed, but not have the name of another.
    """
    exact, folded = set(expected), {name.casefold() for name in expected}
    renamed = []
    for old, new in zip(found, expected, strict=False):
        meant = next((name for name in _readings(old) if name.casefold() in folded), None)
        if meant is None:
            renamed.append((old, new))
        elif meant != new and (meant in exact or meant.casefold() != new.casefold()):
            raise place.error(f"it has {old} in the column where the configuration has {new}")
    if renamed:
        place.warn("its column {} is taken to be {}".format(*renamed[0]))


def _readings(heading: str) -> list[str]:
    """Return what a heading may name: itself, itself without a unit, or its first words."""
    bare = re.sub(r"\s*[(\[{<][^(\[{<]*$", "", heading).strip("#%\"' ")
    first = re.split(r"[\s/,:(\[]", bare)[0]
    return [heading, bare, bare.replace(" ", "_"), first, first.rpartition("_")[0]]


def _content(path: Path | None) -> bytes:
    return read_bytes(path, MAX_MATRIX_BYTES) if path and path.exists() else b""
