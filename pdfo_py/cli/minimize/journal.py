"""The journal of ``minimize``: which question it answers, and taking back values that are wrong."""

import contextlib
import itertools
import math
import os
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from pdfo_py.cli.minimize.goal import Goal
from pdfo_py.cli.stored import is_unclear, latest_note, stored_entries
from pdfo_py.formats.faults import Interference, Misread, Unread, WrongValues
from pdfo_py.formats.files import MEGABYTE, replace_file
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import InputError, Place, counted
from pdfo_py.journal.entries import Entry, recorded_facts
from pdfo_py.journal.journal import JournalFile, OtherProblem
from pdfo_py.programs.places.templates import file_digest
from pdfo_py.programs.program import Program

# The user may vouch that a change in these leaves the numbers as they were.
TRUSTABLE = ("command", "template", "pattern", "output", "read")
# A script is often edited in ways that do not matter, so a change in this is only a warning.
SCRIPTS = "scripts"
# 0.1.0 recorded none of these, and had none of these flags.
NEW_FLAGS: dict[str, Any] = {"output": None, "read": {}, "objective": None, "aggregate": None}
LARGEST_SCRIPT = 64 * MEGABYTE


class Record:
    """Without ``--journal`` it is empty, and does nothing."""

    def __init__(self, arguments: Namespace, program: Program, goal: Goal) -> None:
        self.path: Path | None = arguments.journal
        self.entries = stored_entries(self.path) if self.path and self.path.is_file() else []
        self._about = _facts(arguments, program, goal) if self.path else {}
        self._may_differ = (SCRIPTS, *(TRUSTABLE if arguments.trust_journal else ()))
        self._recorded = recorded_facts(self.entries)
        # Whoever vouches for a new way to read the numbers vouches for their new labels too.
        self.surroundings = latest_note(self.entries, "surroundings") or {}
        if arguments.trust_journal:
            self.surroundings = {}

    @property
    def worked(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.reason is None]

    @property
    def knows_its_command(self) -> bool:
        return "command" in self._recorded

    def options(self, notes: Callable[[Array], dict[str, Any]]) -> dict[str, Any]:
        if self.path is None:
            return {}
        return {"journal": JournalFile(self.path, self._about, NEW_FLAGS, self._may_differ, notes)}

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        self._warn_of_edits()
        try:
            yield
        except WrongValues as error:
            raise WrongValues(f"{error}{self._take_back(error)}") from None
        except InputError as error:
            cause = error.__cause__
            if isinstance(cause, OtherProblem) and set(cause.facts) <= set(TRUSTABLE):
                advice = "If the change cannot alter a result, add --trust-journal"
                raise InputError(f"{error}. {advice}") from None
            raise

    def _warn_of_edits(self) -> None:
        if isinstance(before := self._recorded.get(SCRIPTS), dict):
            for name, digest in self._about[SCRIPTS].items():
                if before.get(name, digest) != digest:
                    Place(str(self.path)).warn(
                        f"{name} has changed since these evaluations; if its results have too, "
                        "start a new journal"
                    )

    def _take_back(self, error: WrongValues) -> str:
        """Left in the journal, wrong values would be believed by the run that has the remedy."""
        if self.path is None or not self.path.is_file():
            return ""
        entries, kept = stored_entries(self.path), len(self.entries)
        if isinstance(error, Misread) and not self._recorded.get("pattern"):
            kept = 0
        elif isinstance(error, Interference):
            alone = itertools.takewhile(lambda each: not (each.notes or {}).get("shared"), entries)
            kept = len(list(alone))
        elif isinstance(error, Unread):
            kept = next((i for i, entry in enumerate(entries) if is_unclear(entry)), kept)
        if kept >= len(entries):
            return ""
        content, remark = self.path.read_bytes(), ""
        if any(math.isfinite(entry.fun) for entry in entries[kept:]):
            copies = (Path(f"{self.path}.withdrawn{number or ''}") for number in itertools.count())
            replace_file(copy := next(path for path in copies if not path.exists()), content)
            dropped = counted(len(entries) - kept, "evaluation")
            remark = f"\nThe journal's last {dropped} went to {copy}."
        lines = [line for line in content.splitlines(keepends=True) if line.strip()]
        replace_file(self.path, b"".join(lines[:kept]))
        return remark


def _facts(arguments: Namespace, program: Program, goal: Goal) -> dict[str, Any]:
    """With any of these changed, the journal's numbers would mean something else."""
    template = program.workspace.template
    return {
        "names": list(program.names),
        "maximize": arguments.maximize,
        "constraints": [str(condition).replace(" ", "") for condition in goal.conditions],
        "objective": goal.formula and str(goal.formula).replace(" ", ""),
        "aggregate": goal.aggregate,
        "command": arguments.command,
        "template": template and template.digest,
        "pattern": arguments.pattern,
        "output": arguments.output,
        "read": {
            name.strip(): regex for name, _, regex in (s.partition("=") for s in arguments.read)
        },
        SCRIPTS: _script_digests(arguments.command, program),
    }


def _script_digests(command: list[str], program: Program) -> dict[str, str]:
    """Of the program, and of its first argument if that is a file: ``python3 model.py``."""
    files = {command[0]: program.executable} | {word: word for word in command[1:2]}
    return {
        name: file_digest(Path(path))
        for name, path in files.items()
        if name != program.workspace.output
        and os.path.isfile(path)
        and os.access(path, os.R_OK)
        and os.path.getsize(path) <= LARGEST_SCRIPT
    }
