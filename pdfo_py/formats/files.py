"""Reading and writing whole files safely."""

import contextlib
import io
import os
import secrets
import shutil
from collections.abc import Hashable, Iterable
from pathlib import Path

from pdfo_py.formats.messages import Place
from pdfo_py.system.files import can_write, comparable_name, flush_to_disk, when_not_busy

MEGABYTE = 2**20


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the file's content. Raise an error if it is longer than `limit` bytes."""
    too_large = Place(str(path)).error(f"the file is over the limit of {limit // MEGABYTE} MB")
    with path.open("rb") as file:
        if os.fstat(file.fileno()).st_size > limit:
            raise too_large
        content = io.BytesIO()  # unlike a list of chunks, it is not copied at the end
        while chunk := file.read(MEGABYTE):  # a pipe does not tell its size in advance
            content.write(chunk)
            if content.tell() > limit:
                raise too_large
    return content.getvalue()


def replace_file(path: Path, content: bytes | Iterable[bytes]) -> None:
    """Write a file so that a crash leaves the old content or the new, never a part."""
    chunks = [content] if isinstance(content, bytes) else content
    if path.exists() and not path.is_file():  # /dev/stdout must be written to, not replaced
        with path.open("wb") as file:
            file.writelines(chunks)
        return
    path = path.resolve()
    draft = path.with_name(f".pdfo-py-{secrets.token_hex(4)}.part")
    try:
        with draft.open("xb") as file:
            file.writelines(chunks)
            file.flush()
            flush_to_disk(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        when_not_busy(draft.replace, path)
    finally:
        draft.unlink(missing_ok=True)


def require_writable(path: Path, place: Place) -> None:
    """Refuse now a file that could otherwise only be refused after hours of work."""
    if path.is_dir():
        raise place.error(f"{path} is a folder, not a file")
    if not path.parent.is_dir():
        raise place.error(f"the folder {path.parent} does not exist")
    if not can_write(path if path.exists() else path.parent):
        raise place.error(f"{path} cannot be written")


def identity(path: Path) -> Hashable:
    """Return a key that is equal for two paths to one file, whether or not it exists yet."""
    with contextlib.suppress(OSError):
        status = path.stat()
        if status.st_ino:  # some network drives number every file 0
            return status.st_dev, status.st_ino
    return comparable_name(path)
