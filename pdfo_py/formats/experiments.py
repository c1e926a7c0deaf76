"""Earlier experiments in a table whose header names the columns, in any order."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pdfo_py.formats.condor.conversion import read_matrix
from pdfo_py.formats.matrix import Array, own_column
from pdfo_py.formats.messages import Place, nearest
from pdfo_py.formats.text import decode, to_number

# What follows a name, as in "width (mm)" or "width[mm]". The index in "gain[0]" is no unit.
_UNIT = re.compile(r"(?:\s+[(\[]|\(|\[(?![\d,]+\])).*")
# Columns of a history, or of pandas, that cannot be the objective.
_BOOKKEEPING = re.compile(
    r"|Unnamed: \d+|(?:evaluation|failed|maxcv|run)_*|(?:constraints|outputs)\[.*"
)
_TRUTHS = {"true": 1, "yes": 1, "false": 0, "no": 0}


def is_journal(data: bytes) -> bool:
    """Return whether a file's content is a journal's rather than a table's."""
    return decode(data[:100]).lstrip().startswith("{")


class Experiments:
    """The columns of a table as numbers. A cell that holds no number is NaN.

    A header stands for one of the wanted `names` in any letter case, and with or without a unit.
    A variable that has `choices` may hold these as words, which become their positions.
    """

    def __init__(
        self, place: Place, names: Sequence[str], choices: Mapping[str, Sequence[Any]]
    ) -> None:
        self._place, self._names = place, list(names)
        self._titles = [own_column("fun", names), own_column("objective", names)]
        self._failed = own_column("failed", names)
        self._words = {name: _positions(each) for name, each in choices.items()}
        self._words[self._failed] = _TRUTHS
        self.columns: dict[str, Array] = {}
        self.count = 0  # of the rows

    def read_file(self, data: bytes, warn: Callable[[Place, str], None] = Place.warn) -> None:
        """Take the columns of a CSV file, or of one of CONDOR's matrices."""

        def cell_readers(headers: Sequence[str]) -> dict[int, Callable[[str], float]]:
            named = enumerate(self._match(headers))
            return {i: self._reader_of(name) for i, name in named if name in self._words}

        table = read_matrix(data, self._place.source, cell_readers, warn)
        self._take(self._match(table.names), list(table.values.T))

    def read_frame(self, frame: Any) -> None:
        """Take the columns of a pandas table, or of a dict with a sequence for each column."""
        headers, columns = [], []
        for header, cells in frame.items():
            if isinstance(cells, str) or not hasattr(cells, "__len__"):
                raise self._place.error(f"the column {header} must have a value for each row")
            headers.append(str(header).strip())
            columns.append(cells)
        if len(set(map(len, columns))) > 1:
            raise self._place.error("its columns differ in length")
        names = self._match(headers)
        readers = map(self._reader_of, names)
        self._take(
            names,
            [
                np.array(list(map(read, cells)))
                for read, cells in zip(readers, columns, strict=True)
            ],
        )

    @property
    def objective(self) -> Array | None:
        """The column `fun` or `objective`, or else the only other column that has numbers."""
        titled = [name for name in self._titles if name in self.columns]
        others = [
            name
            for name, column in self.columns.items()
            if name not in self._names
            and not _BOOKKEEPING.fullmatch(name)
            and np.isfinite(column).any()
        ]
        candidates = titled or others
        return self.columns[candidates[0]] if len(candidates) == 1 else None

    @property
    def failed(self) -> Any:
        """For each row, whether the column `failed` marks it."""
        return self.columns.get(self._failed, np.zeros(self.count)) > 0

    def vector(self, name: str) -> Array | None:
        """Return the column of this name, or the columns `name[0]`, `name[1]`..., as rows."""
        name = own_column(name, self._names)
        parts = [self.columns[name]] if name in self.columns else []
        while (part := self.columns.get(f"{name}[{len(parts)}]")) is not None:
            parts.append(part)
        return np.column_stack(parts) if parts else None

    def _match(self, headers: Sequence[str]) -> list[str]:
        """Return the name that each header stands for."""
        known = [*self._titles, self._failed, *self._names]
        unclaimed = [name for name in known if name not in headers]

        def name_of(header: str) -> str:
            bare = _UNIT.sub("", header)
            exact = next((each for each in (header, bare) if each in known), None)
            return exact or nearest(header, unclaimed, 1) or nearest(bare, unclaimed, 1) or bare

        names = list(map(name_of, headers))
        for name in known:
            if names.count(name) > 1:
                raise self._place.error(f"it has {names.count(name)} columns for {name}")
        return names

    def _take(self, names: Sequence[str], columns: Sequence[Array]) -> None:
        for name, column in zip(names, columns, strict=False):  # a file may have no header
            self.columns[own_column(name, self.columns)] = column
        self.count = len(columns[0]) if columns else 0

    def _reader_of(self, name: str) -> Callable[[Any], float]:
        words = self._words.get(name)

        def read(cell: Any) -> float:
            if words is None:
                return _number(cell)
            word = str(cell).strip()
            other = _number(cell) if words is _TRUTHS else words.get(repr(_number(cell)), math.nan)
            return float(words.get(word, words.get(word.removeprefix("'").lower(), other)))

        return read


def _positions(choices: Sequence[Any]) -> dict[str, int]:
    """Return the position of each choice, by each way in which a table may spell it."""
    spellings = {}
    for position, choice in enumerate(choices):
        if choice is None:  # pandas leaves its cell empty
            spellings[""] = spellings["nan"] = position
        elif type(choice) in (int, float):
            spellings[repr(float(choice))] = position
        spellings[str(choice).strip().lower()] = position
    return spellings | {str(choice).strip(): position for position, choice in enumerate(choices)}


def _number(cell: Any) -> float:
    try:
        number = to_number(cell.strip()) if isinstance(cell, str) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return math.nan
    return math.nan if number is None else number
