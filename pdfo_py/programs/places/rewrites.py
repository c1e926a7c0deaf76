"""Watching a directory for a file that is written again and again under one name."""

import contextlib
import itertools
import os
from collections import deque
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from pdfo_py.system.files import is_link, open_to_peek

MOST_ENTRIES = 1000  # that are watched, nearest first


class _Version(NamedTuple):
    changed: int
    size: int
    end: bytes  # the last bytes; they stay in place if the file is only added to


class Rewrites:
    """A log that only grows is no sign of trouble, nor is a new file with a name of its own."""

    def __init__(self, directory: Path, own_files: Collection[Path]) -> None:
        self.culprit: str | None = None
        self.is_suspicious = False
        self._directory = directory
        self._ignored = {os.path.realpath(path) for path in own_files}
        self._seen: dict[str, _Version] = {}
        self._names: dict[str, tuple[int, list[str]]] = {}  # by folder, with its time of change
        self.look()

    def look(self) -> None:
        if self.culprit is None:
            for path in itertools.islice(self._files(), MOST_ENTRIES):
                with contextlib.suppress(OSError):
                    if self._was_rewritten(path):
                        self.culprit = os.path.relpath(path, self._directory)
                        self.is_suspicious = True

    def _files(self) -> Iterator[str]:
        folders = deque([str(self._directory)])
        for _ in range(MOST_ENTRIES):
            if not folders:
                return
            with contextlib.suppress(OSError):
                for entry in self._entries(folders.popleft()):
                    if entry.is_file():
                        yield entry.path
                    elif entry.is_dir() and entry.name[0] != "." and not is_link(Path(entry)):
                        folders.append(entry.path)

    def _entries(self, folder: str) -> list[os.DirEntry[str]]:
        changed = os.stat(folder).st_mtime_ns
        with os.scandir(folder) as found:
            entries = list(itertools.islice(found, MOST_ENTRIES))
        names = sorted(entry.name for entry in entries)
        before = self._names.get(folder)
        if before and before[0] != changed and before[1] == names:  # a file came and went
            self.is_suspicious |= os.stat(folder).st_mtime_ns == changed
        self._names[folder] = os.stat(folder).st_mtime_ns, names
        ignored = self._ignored
        return [e for e in entries if e.path not in ignored and e.name != "__pycache__"]

    def _was_rewritten(self, path: str) -> bool:
        status, old = os.stat(path), self._seen.get(path)
        if old and (old.changed, old.size) == (status.st_mtime_ns, status.st_size):
            return False
        with open_to_peek(path) as file:
            ends = []
            for size in (status.st_size, old.size if old else 0):
                file.seek(max(0, size - 64))
                ends.append(file.read(min(size, 64)))
        self._seen[path] = _Version(status.st_mtime_ns, status.st_size, ends[0])
        return old is not None and (ends[1] != old.end or status.st_size == old.size > 0)
