"""A private likeness of a directory, in which a program finds what it would in the real one."""

import contextlib
import itertools
import os
import shutil
from collections import deque
from collections.abc import Collection
from pathlib import Path

from pdfo_py.formats.files import MEGABYTE
from pdfo_py.programs.places.links import link_all
from pdfo_py.system.files import is_link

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
    links = {}
    queue = deque([source])  # level by level, so that the copies are the nearest files
    while queue:
        for path in _entries(queue.popleft()):
            if path in left_out:
                continue
            twin = target / path.relative_to(source)
            may_copy = copies > 0 and not is_link(path) and not path.name.startswith(".")
            with contextlib.suppress(FileNotFoundError, PermissionError):  # gone, or not ours
                if path in on_the_way or (may_copy and _is_small_directory(path, copies)):
                    twin.mkdir()
                    queue.append(path)
                elif may_copy and path.is_file() and path.stat().st_size <= min(LARGEST_COPY, room):
                    shutil.copy2(path, twin)
                    room -= twin.stat().st_size
                else:
                    links[path] = twin
                    continue
                copies -= 1
    link_all(links)


def surroundings(source: Path, root: Path) -> Path:
    """Return a directory under `root` whose children have the same ``..`` as `source`."""
    place = root
    links: dict[Path, Path] = {}
    for above in reversed(source.parents[:LEVELS_ABOVE]):
        place /= f".{root.name}"  # no real entry has this name
        place.mkdir()
        entries = _entries(above, MOST_ENTRIES_ABOVE)
        links = {path: place / path.name for path in entries} | links  # the nearest first
    link_all(links)
    return place


def _entries(directory: Path, most: int | None = None) -> list[Path]:
    try:
        with os.scandir(directory) as entries:
            return sorted(Path(entry.path) for entry in itertools.islice(entries, most))
    except OSError:
        return []


def _is_small_directory(path: Path, most: int) -> bool:
    return path.is_dir() and len(_entries(path, most)) < most
