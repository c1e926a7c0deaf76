"""A private likeness of a directory, in which a program finds what it would in the real one."""

import contextlib
import itertools
import os
import shutil
from collections import deque
from collections.abc import Collection
from pathlib import Path

from pdfo_py.formats.files import MEGABYTE

# Small files are copied, so that writing to them harms nobody. Beyond this, there are links.
MOST_COPIES = 200
LARGEST_COPY = MEGABYTE
MOST_BYTES = 8 * MEGABYTE
# How far ../ reaches from a mirror, and how many entries of each directory are found there.
LEVELS_ABOVE = 3
MOST_ENTRIES_ABOVE = 2000


def mirror(source: Path, target: Path, left_out: Collection[Path]) -> None:
    """Fill `target` like `source`. The paths are absolute and resolved.

    The directories on the way to what is `left_out` are real ones, so that it can be written there.
    """
    on_the_way = {parent for path in left_out for parent in path.parents}
    copies, room = MOST_COPIES, MOST_BYTES
    queue = deque([source])  # level by level, so that the copies are the nearest files
    while queue:
        for path in _entries(queue.popleft()):
            if path in left_out:
                continue
            twin = target / path.relative_to(source)
            may_copy = copies > 0 and not path.is_symlink() and not path.name.startswith(".")
            with contextlib.suppress(FileNotFoundError, PermissionError):  # gone, or not ours
                if path in on_the_way or (may_copy and _is_small_directory(path, copies)):
                    twin.mkdir()
                    queue.append(path)
                elif may_copy and path.is_file() and path.stat().st_size <= min(LARGEST_COPY, room):
                    shutil.copy2(path, twin)
                    room -= twin.stat().st_size
                else:
                    _link(path, twin)
                    continue
                copies -= 1


def surroundings(source: Path, root: Path) -> Path:
    """A directory under `root`, from whose children ``..`` leads where it does from `source`."""
    place = root
    for above in reversed(source.parents[:LEVELS_ABOVE]):
        place /= f".{root.name}"  # no real entry has this name
        place.mkdir()
        for path in _entries(above, MOST_ENTRIES_ABOVE):
            with contextlib.suppress(OSError):
                (place / path.name).symlink_to(path, path.is_dir())
    return place


def remove(directory: Path) -> None:
    """Links are removed, never followed."""
    shutil.rmtree(directory, ignore_errors=True)


def _entries(directory: Path, most: int | None = None) -> list[Path]:
    try:
        with os.scandir(directory) as entries:
            return sorted(Path(entry.path) for entry in itertools.islice(entries, most))
    except OSError:
        return []


def _is_small_directory(path: Path, most: int) -> bool:
    return path.is_dir() and len(_entries(path, most)) < most


def _link(path: Path, twin: Path) -> None:
    try:
        twin.symlink_to(path, path.is_dir())
    except OSError:  # Windows asks for a privilege, and some file systems have no links
        if path.is_dir():
            shutil.copytree(path, twin, ignore_dangling_symlinks=True)
        elif path.is_file():
            shutil.copy2(path, twin)
