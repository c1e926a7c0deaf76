"""Links to the user's files, and copies within limits where the system makes no link."""

import contextlib
import functools
import itertools
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from pdfo_py.formats.files import MEGABYTE
from pdfo_py.formats.messages import say
from pdfo_py.system.files import is_hidden, make_link, remove_tree

# The most that is made in place of links, for one evaluation or for the surroundings of a run.
MOST_SUBSTITUTES = 500
MOST_SUBSTITUTE_BYTES = 100 * MEGABYTE


def link_or_copy(source: Path, twin: Path) -> None:
    """Make `twin` lead to the absolute path `source`, however large a copy that may take."""
    if make_link(source, twin):
        return
    if source.is_dir():
        shutil.copytree(
            source, twin, copy_function=_link_or_copy_file, ignore_dangling_symlinks=True
        )
    elif source.is_file():
        shutil.copy2(source, twin)


def _link_or_copy_file(source: str, twin: str) -> None:
    link_or_copy(Path(source), Path(twin))


def link_all(twins: dict[Path, Path]) -> None:
    """Make each value lead to its key. Warn of what can be neither linked nor cheaply copied.

    The earlier ones have the first claim to be copied, and hidden ones the last.
    """
    unlinked = [source for source, twin in twins.items() if not make_link(source, twin)]
    allowance, missing = _Allowance(), []
    for source in sorted(unlinked, key=is_hidden):
        with contextlib.suppress(OSError):  # it has gone, or is not ours to read
            if not allowance.substitute(source, twins[source]):
                missing.append(source)
    # The system's own files, such as the page file, are not worth a warning by themselves.
    if not all(is_hidden(path) and path.is_file() for path in missing):
        _warn_of(missing)


class _Allowance:
    """What may still be made in place of links."""

    def __init__(self) -> None:
        self._entries, self._bytes = MOST_SUBSTITUTES, MOST_SUBSTITUTE_BYTES

    def substitute(self, source: Path, twin: Path) -> bool:
        """Rebuild a file or a folder whole or not at all, and return whether it was done."""
        entries = list(itertools.islice(_tree(source), self._entries + 1))
        if len(entries) > self._entries:
            return False
        sizes = {path: path.stat().st_size for path in entries if path.is_file()}
        may_copy = sum(sizes.values()) <= self._bytes
        for path in entries:
            copy = twin / path.relative_to(source)
            if path.is_dir():
                copy.mkdir()
            elif path in sizes and not make_link(path, copy):
                if not may_copy:
                    remove_tree(twin)
                    return False
                shutil.copy2(path, copy)
                self._bytes -= sizes[path]
        self._entries -= len(entries)
        return True


def _tree(path: Path) -> Iterator[Path]:
    """Yield the path and all below it, a folder before its entries. Links are followed."""
    folders = [path]
    yield path
    for folder in folders:
        with contextlib.suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                yield Path(entry.path)
                if entry.is_dir():
                    folders.append(Path(entry.path))


def _warn_of(missing: Sequence[Path]) -> None:
    more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
    _say_once(
        f"warning: no link can be made to {', '.join(map(str, missing[:3]))}{more}, and there is "
        "too much to copy. The program will find these only by their absolute paths. On Windows, "
        "Developer Mode allows links"
    )


_say_once = functools.cache(lambda message: say(message))
