"""What ``run`` keeps of a simulator's answers, and seeing that they answer today's question."""

import hashlib
import json
import re
from argparse import Namespace
from pathlib import Path
from typing import Any

from pdfo_py.cli.record import SCRIPTS, TRUST_ADVICE, JournalRecord
from pdfo_py.formats.condor import tags
from pdfo_py.formats.condor.config import Config
from pdfo_py.formats.condor.problem import CondorProblem
from pdfo_py.formats.files import MEGABYTE, read_bytes, replace_file
from pdfo_py.formats.messages import Place
from pdfo_py.programs.nodes import Worker
from pdfo_py.programs.watched_files import WatchedFiles

ABOUT_FORMAT = 1
ABOUT_SUFFIX = ".about.json"


def simulator_files(config: Config, workers: list[Worker]) -> WatchedFiles | None:
    """Return the files of the simulator's command. A change of the command counts as an edit."""
    if not config.indexes:
        return None
    objective = tags.section(config.root, "objectiveFunction")
    typed = tags.plain(tags.section(objective, "executableFile").text)
    words = [word for worker in workers for word in worker.command[1:]] or typed.split()
    program = workers[0].command[0] if workers else typed
    files = WatchedFiles([Path(program).name, *words], program, ())
    files.digests["<executableFile>"] = " ".join(typed.split())
    return files


class DatabaseRecord:
    """CONDOR's format has no room for the origin of its rows, so a file beside it tells that.

    Without a binary database this does nothing.
    """

    def __init__(self, config: Config, files: WatchedFiles | None, is_trusted: bool) -> None:
        """Make it before the database is opened, which creates the file."""
        self._config, self._files = config, files if config.database else None
        self._database = config.database.path if config.database else Path()
        self._path = Path(f"{self._database}{ABOUT_SUFFIX}")
        self._about = self._read() if self._database.is_file() and not is_trusted else {}
        self._has_noted_files = False

    def check(self, has_rows: bool) -> None:
        """Refuse the database if <userData> has changed, and warn of an edited simulator."""
        if self._files is None:
            return
        before, place = self._about if has_rows else {}, Place(str(self._database))
        user_data, rewritten = _user_data(self._config), before.get("rewritten")
        if before.get("userData", user_data) != user_data:
            raise place.error(
                "<userData> has changed since its rows were simulated. Undo the change, or name a "
                f"new database. {TRUST_ADVICE}"
            )
        rewritten = list(map(str, rewritten)) if isinstance(rewritten, list) else []
        digests = self._files.compare(before.get(SCRIPTS), rewritten, place)
        self._about = {"userData": user_data, SCRIPTS: digests, "rewritten": rewritten}

    def save(self) -> None:
        if self._files:
            content = json.dumps({"format": ABOUT_FORMAT, **self._about}, indent=2)
            replace_file(self._path, f"{content}\n".encode())

    def note_rewritten(self) -> None:
        """Record which of the watched files the first simulation has written."""
        if self._files is None or self._has_noted_files:
            return
        self._has_noted_files = True
        if new := set(self._files.rewritten()).difference(self._about["rewritten"]):
            self._about["rewritten"] += sorted(new)
            self.save()

    def _read(self) -> dict[str, Any]:
        if not self._path.is_file():  # CONDOR or an earlier version has made the database
            return {}
        try:
            about = json.loads(read_bytes(self._path, MEGABYTE))
        except (ValueError, RecursionError):
            about = None
        if not isinstance(about, dict) or about.get("format") != ABOUT_FORMAT:
            raise Place(str(self._path)).error(
                "it is damaged, or of a newer version. Delete it, if the database is up to date"
            )
        return about


def journal_record(
    problem: CondorProblem, files: WatchedFiles | None, arguments: Namespace
) -> JournalRecord:
    config = problem.config
    computed = config.constraints.definitions
    others = {config.variables[i]: float(problem.start[i]) for i in problem.fixed}
    facts = {
        "names": [config.variables[i] for i in problem.free],
        "other variables": others | {config.variables[i]: _unspaced(computed[i]) for i in computed},
        "index variables": list(config.indexes),
        "objective": "+".join(_unspaced(formula) for _, formula in config.objectives),
        "constraints": list(map(_unspaced, problem.conditions)),
        "userData": _user_data(config) if config.indexes else None,
    }
    return JournalRecord(arguments.journal, facts, files, arguments.trust_journal)


def _unspaced(formula: object) -> str:
    return str(formula).replace(" ", "")


def _user_data(config: Config) -> str:
    """Return a digest of <userData>, which its comments and its layout do not change."""
    text = "".join(element.source for element in config.root.all("userData"))
    text = " ".join(re.sub(r"<!--.*?(?:-->|\Z)", " ", text, flags=re.DOTALL).split())
    text = re.sub(" ?([<>]) ?", r"\1", text)
    return f"sha256:{hashlib.sha256(text.encode()).hexdigest()[:16]}"
