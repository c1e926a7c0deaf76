"""Object files on disk. A cache that is damaged or full costs a compilation, never the run."""

import contextlib
import functools
import hashlib
import os
import re
import shutil
import time
import uuid
from pathlib import Path

from .host import user_cache_folder
from .machine_code import LLVMLITE_VERSION, processor
from .marks import PART_NUMBERS

SOLVERS = Path(__file__).parents[1]
PLAIN_FOLDERS = ("checks", "convergence")  # like the files beside them, they hold no compiled code
OUR_FOLDER = re.compile(r"pdfo-py-[0-9a-f]{20}")
STALE_SECONDS = 30 * 24 * 3600
DIGEST_BYTES = 32


def read(name: str) -> bytes | None:
    """Return what was stored under this file name, or None if it is missing or damaged."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            if hashlib.sha256(stored[DIGEST_BYTES:]).digest() == stored[:DIGEST_BYTES]:
                _mark_as_used(folder)
                return stored[DIGEST_BYTES:]
        if _is_writable(folder):  # it is to be filled, whatever the later ones hold
            break
    return None


def write(name: str, content: bytes) -> None:
    """Store a file in the first folder that can be written. Others see the whole file or none."""
    if (folder := next(filter(_is_writable, _folders()), None)) is None:
        return
    draft = folder / f"{uuid.uuid4().hex}.tmp"
    with contextlib.suppress(OSError):
        if not folder.exists():
            folder.mkdir(parents=True, exist_ok=True)
            _remove_stale(folder.parent)
        try:
            draft.write_bytes(hashlib.sha256(content).digest() + content)
            draft.replace(folder / name)
        finally:
            draft.unlink(missing_ok=True)


@functools.cache
def _folders() -> list[Path]:
    """Return the places for the cache, in the order of preference."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    roots = [os.path.abspath(chosen)] if chosen else []
    roots += [str(SOLVERS / "__pycache__"), user_cache_folder()]
    return [Path(root, f"pdfo-py-{_key()}") for root in roots]


@functools.cache
def _is_writable(folder: Path) -> bool:
    """Return whether the folder can be filled, or else made, by trying it.

    `os.access` calls every folder on Windows writable, and `tempfile` believes it and never stops.
    """
    try:
        nearest = next(path for path in (folder, *folder.parents) if os.path.exists(path))
        probe = nearest / f"pdfo-py-{uuid.uuid4().hex}.tmp"
        if nearest == folder:
            probe.touch()
        else:
            probe.mkdir()
    except (OSError, StopIteration):  # on Windows, even the drive may be missing
        return False
    with contextlib.suppress(OSError):
        (probe.unlink if nearest == folder else probe.rmdir)()
    return True


@functools.cache
def _key() -> str:
    """A part holds code from many files, so the key covers them all."""
    digest = hashlib.sha256()
    for source in sorted(SOLVERS.glob("*/*.py")):
        if source.parent.name not in PLAIN_FOLDERS:
            digest.update(source.read_bytes())
    parts = [part.__name__ for part in PART_NUMBERS]
    checks = os.environ.get("NUMBA_BOUNDSCHECK")
    digest.update(f"{LLVMLITE_VERSION} {processor()} {parts} {checks}".encode())
    return digest.hexdigest()[:20]


@functools.cache
def _mark_as_used(folder: Path) -> None:
    with contextlib.suppress(OSError):
        os.utime(folder)


def _remove_stale(root: Path) -> None:
    """Other versions' caches that have long been unused. Other packages may share the root."""
    for folder in root.iterdir():
        with contextlib.suppress(OSError):
            is_ours = OUR_FOLDER.fullmatch(folder.name) and not folder.is_symlink()
            if is_ours and time.time() - folder.stat().st_mtime > STALE_SECONDS:
                shutil.rmtree(folder)
