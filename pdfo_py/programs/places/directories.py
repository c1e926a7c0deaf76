"""A numbered directory for each evaluation, and which of them are kept."""

import contextlib
import itertools
import re
import threading
from collections.abc import Iterator, Mapping
from pathlib import Path

from pdfo_py import EvaluationFailed
from pdfo_py.system.files import remove_tree

Point = tuple[float, ...]

# In each directory, what the program printed. The first also shows that the directory is ours.
LOGS = ("pdfo-py.stdout", "pdfo-py.stderr")
_NUMBERED = re.compile("[0-9]{4,9}")


class Directories:
    """`keep` is "all", "best" (with the failed ones) or "none"."""

    def __init__(self, root: Path, keep: str, workers: int) -> None:
        self.root, self.keep, self.workers = root, keep, workers
        self.latest: dict[Point, Path] = {}  # by point, whether or not it is still there
        self._good: list[Path] = []  # of those that worked, the ones still there, oldest first
        self._made_root = not root.exists()
        taken = [] if self._made_root else [path.name for path in root.iterdir()]
        self._numbers = itertools.count(
            1 + max((int(name) for name in taken if _NUMBERED.fullmatch(name)), default=0)
        )
        self._lock = threading.Lock()

    @contextlib.contextmanager
    def new(self, point: Point) -> Iterator[Path]:
        path = self._make()
        is_kept = self.keep == "all"
        try:
            yield path
            is_kept = self.keep != "none"
            with self._lock:
                self._good += [path] * (self.keep == "best")
        except EvaluationFailed:
            is_kept = self.keep != "none"
            raise
        finally:
            if is_kept:
                self.latest[point] = path
            else:
                remove_tree(path)

    def adopt(self, earlier: Mapping[Point, Path]) -> None:
        """Take over the directories of the points that worked in the run that this one resumes."""
        ours = {
            point: path
            for point, path in earlier.items()
            if path.parent == self.root and (path / LOGS[0]).is_file()
        }
        self.latest |= ours
        # That run's best may be beaten like any other, but what ``--keep all`` has kept, stays.
        if self.keep == "best" and len(ours) <= self.workers:
            self._good += ours.values()

    def of(self, point: Point) -> Path | None:
        path = self.latest.get(point)
        return path if path and path.is_dir() else None

    def thin_out(self, best: Point, is_final: bool = False) -> None:
        """Delete the directories of points that are not the best.

        The newest few stay for now: the solver may not have seen their values yet.
        """
        with self._lock:
            seen = len(self._good) - (0 if is_final else self.workers - 1)
            beaten = [path for path in self._good[: max(seen, 0)] if path != self.latest.get(best)]
            self._good = [path for path in self._good if path not in beaten]
        for path in beaten:
            remove_tree(path)

    def close(self) -> None:
        if self._made_root:
            with contextlib.suppress(OSError):  # it is not empty
                self.root.rmdir()

    def _make(self) -> Path:
        self.root.mkdir(parents=True, exist_ok=True)
        while True:  # another run may be using the same root
            path = self.root / f"{next(self._numbers):04}"
            with contextlib.suppress(FileExistsError):
                path.mkdir()
                return path
