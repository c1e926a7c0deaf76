"""A run's progress in a mapped file, which the runner can still read if the worker dies."""

import mmap
from pathlib import Path
from typing import Any

NFEV, NFAIL, START_VALUE, START_IS_FEASIBLE, LENGTH, HEADER = range(6)


class Tape:
    """A few counters, then a pair (cost, value) for each improvement of the true best value."""

    def __init__(self, path: Path) -> None:
        with open(path, "r+b") as file:
            self._map = mmap.mmap(file.fileno(), 0)
        self.cells: Any = memoryview(self._map).cast("d")

    @staticmethod
    def create(path: Path, evaluations: int) -> None:
        with open(path, "wb") as file:
            file.truncate(8 * (HEADER + 2 * evaluations))
        with Tape(path) as tape:
            tape.cells[START_VALUE] = float("nan")

    def improve(self, cost: float, value: float) -> None:
        place = HEADER + 2 * int(self.cells[LENGTH])
        self.cells[place], self.cells[place + 1] = cost, value
        self.cells[LENGTH] += 1

    def read(self) -> dict[str, Any]:
        """Return what was recorded, as fields of a ``Run``."""
        cells = self.cells
        pairs = cells[HEADER : HEADER + 2 * int(cells[LENGTH])].tolist()
        return {
            "nfev": int(cells[NFEV]),
            "nfail": int(cells[NFAIL]),
            "start_value": cells[START_VALUE],
            "start_is_feasible": bool(cells[START_IS_FEASIBLE]),
            "costs": [int(cost) if cost.is_integer() else cost for cost in pairs[::2]],
            "values": pairs[1::2],
        }

    def __enter__(self) -> "Tape":
        return self

    def __exit__(self, *_: object) -> None:
        self.cells.release()
        self._map.close()
