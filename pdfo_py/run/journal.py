"""The journal: one line of JSON for each evaluation, on disk before the solver uses it."""

from __future__ import annotations

import contextlib
import json
import math
import os
import sys
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from ..preprocessing.arrays import Array

FORMAT = 1
_LINE_START = b'{"format":'


class JournalError(ValueError):
    """A journal cannot be used. The file was not changed."""


class Replay(NamedTuple):
    """Where in its run an evaluation was told, so that the run can be repeated exactly."""

    base: int  # the run was hot-started from this many earlier lines
    turn: int  # the core had been asked this often
    asked: bool  # the point was one that the run had handed out


class Entry(NamedTuple):
    x: Array
    fun: float
    constraints: Sequence[Array]  # the values of each nonlinear constraint
    reason: str | None  # why it failed; None if it did not
    time: float  # seconds since 1970
    replay: Replay
    about: dict[str, Any] | None = None


@dataclass(frozen=True)
class JournalFile:
    """A journal's path, and facts about the problem that must be the same when it is resumed."""

    path: str | os.PathLike[str]
    about: dict[str, Any] | None = None

    def __fspath__(self) -> str:
        return os.fspath(self.path)


def read_journal(path: str | os.PathLike[str]) -> list[Entry]:
    """The evaluations in a journal, which may be in use. An unfinished last line is left out."""
    with open(path, "rb") as file:
        return _parse(file.read(), os.fspath(path))[0]


def lock_file(descriptor: int) -> bool:
    """Try to take the file for ourselves. That lasts until the descriptor is closed."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 2**31 - 2, os.SEEK_SET)  # past the text, which stays readable
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # some network file systems have no locks, and are worth a journal all the same
        pass
    return True


class Journal:
    """An open, locked journal. Nothing in the file changes before the first `append`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        self._path = os.path.abspath(self.name)  # the user's function may change directory
        self._about = path.about if isinstance(path, JournalFile) else None
        self._length = 0  # of the text that holds whole entries
        self._separator = b""  # a newline, if that text lacks its last
        self._open()
        try:
            self.entries, self.torn = self._read()
        except BaseException:
            self.close()
            raise

    def append(self, entry: Entry) -> None:
        """Write one line durably. On an OSError the file is left as it was."""
        if not self.close.alive:  # a point was told after the end of the run
            self._open()
            self._read()
        line = self._separator + _format(entry, None if self._length else self._about)
        descriptor = self._descriptor
        try:
            os.ftruncate(descriptor, self._length)
            os.lseek(descriptor, self._length, os.SEEK_SET)
            rest = line
            while rest:
                rest = rest[os.write(descriptor, rest) :]
            os.fsync(descriptor)
        except OSError:
            with contextlib.suppress(OSError):
                os.ftruncate(descriptor, self._length)
            raise
        if not self._length:
            _sync_folder(os.path.dirname(self._path))
        self._length += len(line)
        self._separator = b""

    def _open(self) -> None:
        flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
        try:
            self._descriptor = os.open(self._path, flags, 0o666)
        except OSError as error:
            raise JournalError(f"cannot open the journal {self.name}: {error.strerror}") from error
        self.close = weakref.finalize(self, os.close, self._descriptor)
        if not lock_file(self._descriptor):
            self.close()
            raise JournalError(
                f"the journal {self.name} is in use by another process, "
                "or by an Optimizer that was not closed"
            )

    def _read(self) -> tuple[list[Entry], bool]:
        with open(self._descriptor, "rb", closefd=False) as file:
            file.seek(0)
            text = file.read(os.fstat(self._descriptor).st_size)
        entries, self._length = _parse(text, self.name)
        self._separator = b"\n" if entries and text[self._length - 1] != ord("\n") else b""
        ours, theirs = self._about, entries[0].about if entries else None
        if ours is not None and theirs is not None and json.loads(json.dumps(ours)) != theirs:
            raise JournalError(
                f"the journal {self.name} belongs to another problem: "
                f"it has {json.dumps(theirs)}, and this one has {json.dumps(ours)}"
            )
        return entries, bool(text[self._length :].strip())


def _sync_folder(folder: str) -> None:
    """Make a new file's name durable too, where the system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _format(entry: Entry, about: dict[str, Any] | None) -> bytes:
    line = {
        "format": FORMAT,
        "x": entry.x.tolist(),
        "fun": _to_json(entry.fun),
        "constraints": [[_to_json(value) for value in part.tolist()] for part in entry.constraints],
        "failed": entry.reason is not None,
        "reason": entry.reason,
        "time": entry.time,
        "replay": entry.replay._asdict(),
    }
    if about is not None:
        line["about"] = about
    return json.dumps(line, allow_nan=False).encode() + b"\n"


def _to_json(value: float) -> float | str | None:
    """JSON has neither NaN nor infinities."""
    if math.isfinite(value):
        return value
    return None if math.isnan(value) else str(value)


def _from_json(value: Any) -> float:
    if value is None:
        return math.nan
    if type(value) not in (int, float) and value not in ("inf", "-inf"):
        raise ValueError(f"{value!r:.40} is not a number")
    return float(value)


def _parse(text: bytes, name: str) -> tuple[list[Entry], int]:
    """The entries, and the length of the text that holds them."""
    entries: list[Entry] = []
    position = length = 0
    for number, line in enumerate(text.splitlines(keepends=True), start=1):
        position += len(line)
        if not line.strip():
            continue
        try:
            fields = json.loads(line)
        except (ValueError, RecursionError):
            if _is_torn(line, first=not entries) and not text[position:].strip():
                break
            raise JournalError(f"{name}, line {number}: not a line of a journal") from None
        entries.append(_entry(fields, f"{name}, line {number}", entries))
        length = position
    return entries, length


def _is_torn(line: bytes, first: bool) -> bool:
    """Whether a crash could have left this last line. The only line of another file is not ours."""
    written = line.rstrip(b"\0\r\n")
    if first or line.endswith(b"\n"):
        return _LINE_START.startswith(written[: len(_LINE_START)])
    return True


def _entry(fields: Any, where: str, earlier: list[Entry]) -> Entry:
    version = fields.get("format") if isinstance(fields, dict) else None
    if type(version) is not int or version < 1:
        raise JournalError(f"{where}: not a line of a journal")
    if version > FORMAT:
        raise JournalError(f"{where}: format {version} is newer than {FORMAT}; upgrade pdfo-py")
    try:
        replay = fields["replay"]
        entry = Entry(
            np.array([_from_json(value) for value in fields["x"]]) + 0.0,
            _from_json(fields["fun"]),
            tuple(
                np.array([_from_json(value) for value in part]) for part in fields["constraints"]
            ),
            str(fields["reason"]) if fields["failed"] else None,
            _from_json(fields["time"]),
            Replay(int(replay["base"]), int(replay["turn"]), bool(replay["asked"])),
            fields.get("about"),
        )
    except KeyError as error:
        raise JournalError(f"{where}: damaged, the field {error} is missing") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise JournalError(f"{where}: damaged, {error}") from None
    first = earlier[0] if earlier else entry
    if entry.x.size != first.x.size or len(entry.constraints) != len(first.constraints):
        raise JournalError(f"{where}: damaged, its shape is not that of the first line")
    if not np.isfinite(entry.x).all():
        raise JournalError(f"{where}: damaged, x is not finite")
    return entry
