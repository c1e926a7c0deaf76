"""The journal: one line of JSON for each evaluation, on disk before the solver uses it."""

from __future__ import annotations

import contextlib
import json
import os
import weakref
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from .entries import (
    BOUNDS,
    Entry,
    JournalError,
    Replay,
    format_entry,
    is_maximised,
    parse_entries,
    recorded_facts,
)
from .locking import GrowingFile, InUse

if TYPE_CHECKING:
    from ..preprocessing.arrays import Array

__all__ = ["Entry", "Journal", "JournalError", "JournalFile", "Replay", "read_journal"]


class OtherProblem(JournalError):
    """The journal is of another problem. `facts` has the names of the facts that differ."""

    def __init__(self, message: str, facts: Collection[str] = ()) -> None:
        super().__init__(message)
        self.facts = facts


@dataclass(frozen=True)
class JournalFile:
    """A journal's path, and facts about the problem that must be the same when it is resumed.

    A fact that the file lacks is not compared, unless `implied` says what its absence means.
    It is recorded with the next evaluation, and so is the new value of one that `may_differ`.
    """

    path: str | os.PathLike[str]
    about: Mapping[str, Any] = field(default_factory=dict)
    implied: Mapping[str, Any] = field(default_factory=dict)
    may_differ: Collection[str] = ()
    notes: Callable[[Array], dict[str, Any] | None] | None = None  # what to store with a point
    rounding: Callable[[Array], Array] | None = None  # from a point to the one that is evaluated

    def __fspath__(self) -> str:
        return os.fspath(self.path)


def read_journal(path: str | os.PathLike[str]) -> list[Entry]:
    """Return the evaluations in a journal. A run may be writing to it at the same time.

    Parameters
    ----------
    path : str or path-like
        The file that was given as the option `journal`.

    Returns
    -------
    list of Entry
        Each has `x`, `fun`, `constraints`, `reason` and `time`. A torn last line is left out.

    Raises
    ------
    JournalError
        If the file is not a journal, or is damaged.

    Examples
    --------
    >>> result = solve(lambda x: x @ x, [3.0], journal="run.jsonl")
    >>> entries = read_journal("run.jsonl")
    >>> len(entries) == result.nfev, entries[0].x, entries[0].fun
    (True, array([3.]), 9.0)
    """
    with open(path, "rb") as file:
        return parse_entries(file.read(), os.fspath(path))[0]


class LeftToCopy(JournalError):
    """Another copy of the same run has the journal."""


class Journal:
    """The journal of one run. Nothing in the file changes before the first `append`."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        maximize: bool = False,
        about: Mapping[str, Any] | None = None,
    ) -> None:
        self.name = os.fspath(path)
        self._maximize = maximize
        self._path = os.path.abspath(self.name)  # the user's function may change directory
        file = path if isinstance(path, JournalFile) else JournalFile(path)
        self._file = replace(file, about={**(about or {}), **file.about})
        self._unrecorded: dict[str, Any] = {}  # the facts that the file lacks
        self._length = 0  # of the text that holds whole entries
        self._separator = b""  # a newline, if that text lacks its last
        self.count = 0  # of this run's evaluations that the file has
        self.is_abandoned = False  # after a fault, nothing more is written
        self._has_copies = False
        self.is_kept = False  # whether it is refused to a new run in this process
        self._writer: GrowingFile | None = None

    def open(self) -> tuple[list[Entry], bool]:
        """Lock the file. Return its entries, and whether a torn last line follows them.

        A run of this process that does not keep the file gives it up. So a cell of a notebook can
        be run again while its earlier Optimizer still exists.
        """
        for other in list(_writing):
            if not other.is_kept and other._is_writing_to(self._path):
                other._has_copies = True  # it may take the file back if nothing has been written
                other.close()
        writer = self._lock()
        try:
            entries, is_torn = self._read(writer)
        except BaseException:
            self.close()
            raise
        self.count = len(entries)
        return entries, is_torn

    def append(self, entry: Entry) -> None:
        """Write one line durably. On an OSError the file is left as it was."""
        writer = self._writer
        if writer is None or not writer.is_open:  # told after the end, in a fork, or to a copy
            writer = self._reopen()
        if self._file.rounding and ((x := self._file.rounding(entry.x)) != entry.x).any():
            entry = entry._replace(x=x, replay=entry.replay._replace(point=entry.x))
        notes = self._file.notes(entry.x) if self._file.notes else None
        entry = entry.with_sense(self._sense_of_lines)
        line = self._separator + format_entry(entry._replace(about=self._unrecorded, notes=notes))
        writer.write_after(self._length, line)
        self._length += len(line)
        self.count += 1
        self._separator, self._unrecorded = b"", {}

    def close(self) -> None:
        if self._writer is not None:
            self._writer.close()

    def abandon(self) -> None:
        self.is_abandoned = True
        self.close()

    def place_for_copy(self) -> dict[str, Any] | None:
        """Return, as plain data, what `at_place` needs; or None if the journal was abandoned.

        Of all the copies of a run, the first that goes on to write keeps the file.
        """
        if self.is_abandoned:
            return None
        self._has_copies = True
        place = {"name": self.name, "path": self._path, "length": self._length, "count": self.count}
        return place | {"about": dict(self._file.about)} if self._file.about else place

    @classmethod
    def at_place(cls, place: Mapping[str, Any], maximize: bool) -> Journal:
        """Return a copy of a journal. It tries to take the file when it first writes."""
        journal = cls(place["path"], maximize, place.get("about"))
        journal.name, journal._length, journal.count = (
            place["name"],
            place["length"],
            place["count"],
        )
        journal._has_copies = True
        return journal

    def _reopen(self) -> GrowingFile:
        length = self._length
        try:
            self._read(writer := self._lock())
        except JournalError as error:
            raise (LeftToCopy(error) if self._has_copies else error) from None
        if self._has_copies and self._length != length:
            raise LeftToCopy(f"the journal {self.name} has been continued by another run")
        return writer

    def _lock(self) -> GrowingFile:
        try:
            writer = self._writer = GrowingFile(self._path)
        except OSError as error:
            raise JournalError(f"cannot open the journal {self.name}: {error.strerror}") from error
        except InUse:
            raise JournalError(
                f"the journal {self.name} is in use by another process, "
                "or by a run of this one that has not ended"
            ) from None
        _writing.add(self)
        return writer

    def _is_writing_to(self, path: str) -> bool:
        with contextlib.suppress(OSError):
            is_open = self._writer is not None and self._writer.is_open
            return is_open and os.path.samefile(path, self._path)
        return False

    def _read(self, writer: GrowingFile) -> tuple[list[Entry], bool]:
        text = writer.read()
        entries, self._length = parse_entries(text, self.name)
        self._separator = b"\n" if entries and text[self._length - 1] != ord("\n") else b""
        ours, recorded = json.loads(json.dumps(dict(self._file.about))), recorded_facts(entries)
        if ours.get(BOUNDS) is None and BOUNDS not in recorded:  # most problems never have any
            ours.pop(BOUNDS, None)
        if entries:
            loose = (BOUNDS, *self._file.may_differ)
            strict = {name: ours[name] for name in ours if name not in loose}
            no_choices: dict[str, Any] = {"choices": {}}  # with any, some numbers are positions
            theirs = {**no_choices, **self._file.implied, **recorded}
            _require_same(no_choices | strict, theirs, self.name)
            self._require_same_sense(is_maximised(entries))
        self._sense_of_lines = entries[0].maximize if entries else self._maximize
        self._unrecorded = {
            name: fact for name, fact in ours.items() if (name, fact) not in recorded.items()
        }
        return entries, bool(text[self._length :].strip())

    def _require_same_sense(self, theirs: bool) -> None:
        if theirs != self._file.about.get("maximize", self._maximize):
            raise JournalError(
                f"the journal {self.name} belongs to another problem: it was written with "
                f"maximize={theirs}. Undo the change, or start a new journal"
            )


_writing: weakref.WeakSet[Journal] = weakref.WeakSet()  # those that have had their file


def _require_same(ours: dict[str, Any], theirs: dict[str, Any], journal: str) -> None:
    differences = {
        name: f"{name}: {_shown(theirs[name])} in the journal, {_shown(fact)} now"
        for name, fact in ours.items()
        if theirs.get(name, fact) != fact
    }
    if differences:
        raise OtherProblem(
            f"the journal {journal} belongs to another problem ({'; '.join(differences.values())})."
            " Undo the change, or start a new journal",
            list(differences),
        )


def _shown(fact: Any) -> str:
    return "none" if fact in (None, [], {}) else repr(fact)
