"""The journal of ``minimize``: which question it answers, and taking back values that are wrong."""

import contextlib
import itertools
import math
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pdfo_py.cli.minimize.goal import Goal
from pdfo_py.cli.record import JournalRecord
from pdfo_py.cli.stored import is_unclear, latest_note, stored_entries
from pdfo_py.formats.faults import Interference, Misread, Unread, WrongValues
from pdfo_py.formats.files import replace_file
from pdfo_py.formats.messages import counted
from pdfo_py.programs.program import Program
from pdfo_py.programs.watched_files import WatchedFiles

# 0.1.0 recorded none of these, and had none of these flags.
NEW_FLAGS: dict[str, Any] = {"output": None, "read": {}, "objective": None, "aggregate": None}


class MinimizeRecord(JournalRecord):
    implied = NEW_FLAGS

    def __init__(self, arguments: Namespace, facts: dict[str, Any], files: WatchedFiles) -> None:
        super().__init__(arguments.journal, facts, files, arguments.trust_journal)
        # Whoever vouches for a new way to read the numbers vouches for their new labels too.
        stored = None if arguments.trust_journal else latest_note(self.entries, "surroundings")
        self.surroundings = stored or {}

    @property
    def knows_its_command(self) -> bool:
        return "command" in self.recorded

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        try:
            with super().in_use():
                yield
        except WrongValues as error:
            raise WrongValues(f"{error}{self._take_back(error)}") from None

    def _take_back(self, error: WrongValues) -> str:
        """Take this run's wrong values out of the journal, and return a remark that says so.

        Otherwise the run that has the remedy would believe them.
        """
        if self.path is None or not self.path.is_file():
            return ""
        entries, kept = stored_entries(self.path), len(self.entries)
        if isinstance(error, Misread) and not self.recorded.get("pattern"):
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


def facts_of(arguments: Namespace, program: Program, goal: Goal) -> dict[str, Any]:
    """Return what the numbers of a journal depend on, beside the watched files."""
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
    }


def watched_files(arguments: Namespace, program: Program) -> WatchedFiles:
    """Return the files of the command, without those that the run writes or has a digest of."""
    named = (arguments.output, arguments.template, arguments.journal, arguments.plot)
    is_needed = arguments.journal or arguments.warm_start
    command = arguments.command if is_needed else arguments.command[:1]
    return WatchedFiles(command, program.executable, map(Path, filter(None, named)))
