"""The journal of a command that runs a program, and the question that its values answer."""

import contextlib
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pdfo_py.cli.stored import rewritten_files, stored_entries
from pdfo_py.formats.files import identity, require_writable
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import InputError, Place
from pdfo_py.journal.entries import Entry, recorded_facts
from pdfo_py.journal.journal import JournalFile, OtherProblem
from pdfo_py.programs.watched_files import WatchedFiles

# The user may vouch that a change in these facts leaves the numbers as they were.
TRUSTABLE = ("command", "template", "pattern", "output", "read", "userData")
TRUST_ADVICE = "If the change cannot alter a result, add --trust-journal"
SCRIPTS = "scripts"  # the fact that holds the digests of the watched files


class JournalRecord:
    """Without a path it is empty, and does nothing."""

    implied: Mapping[str, Any] = {}  # what it means if a journal lacks these facts

    def __init__(
        self, path: Path | None, facts: dict[str, Any], files: WatchedFiles | None, is_trusted: bool
    ) -> None:
        """Open the record.

        With any of the `facts` changed, the journal's numbers would mean something else.
        """
        self.path, self._about, self.files, self._is_trusted = path, facts, files, is_trusted
        self.entries = stored_entries(path) if path and path.is_file() else []
        self.recorded = recorded_facts(self.entries)
        self._has_noted_files = False

    @property
    def worked(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.reason is None]

    def options(
        self,
        notes: Callable[[Array], dict[str, Any]],
        rounding: Callable[[Array], Array] | None = None,
    ) -> dict[str, Any]:
        """Return the option of `solve`, and warn of edits. `notes` are stored with each point."""
        if self.path is None:
            return {}
        about = dict(self._about)
        if self.files:
            recorded = None if self._is_trusted else self.recorded.get(SCRIPTS)
            rewritten = rewritten_files(self.entries)
            about[SCRIPTS] = self.files.compare(recorded, rewritten, Place(str(self.path)))
        may_differ: Collection[str] = (SCRIPTS, *(TRUSTABLE if self._is_trusted else ()))

        def all_notes(x: Array) -> dict[str, Any]:
            return {name: note for name, note in (notes(x) | self._file_notes()).items() if note}

        return {
            "journal": JournalFile(self.path, about, self.implied, may_differ, all_notes, rounding)
        }

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Add the way out to the refusal of a journal, if there is one."""
        try:
            yield
        except InputError as error:
            cause = error.__cause__
            if isinstance(cause, OtherProblem) and set(cause.facts) <= set(TRUSTABLE):
                raise InputError(f"{error}. {TRUST_ADVICE}") from None
            raise

    def _file_notes(self) -> dict[str, Any]:
        """Look only after the first evaluation, so that a later edit is not taken for output."""
        if self._has_noted_files or self.files is None:
            return {}
        self._has_noted_files = True
        return {"rewritten": self.files.rewritten()}


def check_journal(path: Path | None, others: Iterable[Path | None]) -> None:
    """Refuse a journal that cannot be written, or that is one of the run's other files."""
    if path is not None:
        require_writable(path, Place("--journal"))
        if identity(path) in map(identity, filter(None, others)):
            raise Place("--journal").error(f"{path} is another file of this run too")
