"""Object files on disk. A cache that is damaged or full costs a compilation, never the run."""

import contextlib
import functools
import hashlib
import os
import re
import shutil
import sys
import time
import uuid
from pathlib import Path

import llvmlite

from .machine_code import processor
from .marks import PART_NUMBERS

SOLVERS = Path(__file__).parents[1]
PLAIN_FOLDERS = ("checks", "convergence")  # like the files beside them, they hold no compiled code
OUR_FOLDER = re.compile(r"pdfo-py-[0-9a-f]{20}")
STALE_SECONDS = 30 * 24 * 3600
DIGEST_BYTES = 32


def read(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            stored = (folder / f"{name}.o").read_bytes()
            if hashlib.sha256(stored[DIGEST_BYTES:]).digest() == stored[:DIGEST_BYTES]:
                _mark_as_used(folder)
                return stored[DIGEST_BYTES:]
    return None


def write(name: str, object_file: bytes) -> None:
    """Other processes see the whole file or none."""
    folder = _folders()[-1]
    draft = folder / f"{uuid.uuid4().hex}.tmp"
    with contextlib.suppress(OSError):
        if not folder.exists():
            folder.mkdir(parents=True, exist_ok=True)
            _remove_stale(folder.parent)
        try:
            draft.write_bytes(hashlib.sha256(object_file).digest() + object_file)
            draft.replace(folder / f"{name}.o")
        finally:
            draft.unlink(missing_ok=True)


@functools.cache
def _folders() -> list[Path]:
    """The places to read, in the order of preference. They end with the first that is writable."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    roots = [os.path.abspath(chosen)] if chosen else []
    folders = []
    for root in [*roots, str(SOLVERS / "__pycache__"), _user_cache()]:
        folders.append(Path(root, f"pdfo-py-{_key()}"))
        nearest = next(path for path in (folders[-1], *folders[-1].parents) if os.path.exists(path))
        if os.path.isdir(nearest) and os.access(nearest, os.W_OK):
            break
    return folders


def _user_cache() -> str:
    if sys.platform == "win32":
        root = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    elif sys.platform == "darwin":
        root = "~/Library/Caches"
    else:
        root = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return os.path.join(os.path.expanduser(root), "pdfo-py")


@functools.cache
def _key() -> str:
    """A part holds code from many files, so the key covers them all."""
    digest = hashlib.sha256()
    for source in sorted(SOLVERS.glob("*/*.py")):
        if source.parent.name not in PLAIN_FOLDERS:
            digest.update(source.read_bytes())
    parts = [part.__name__ for part in PART_NUMBERS]
    checks = os.environ.get("NUMBA_BOUNDSCHECK")
    digest.update(f"{llvmlite.__version__} {processor()} {parts} {checks}".encode())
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
