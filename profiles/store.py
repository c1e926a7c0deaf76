"""Results on disk: one JSON object to a line, appended as runs finish."""

import json
import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from pdfo_py.system.locks import lock_for_writing

from .judging.walls import Wall

FILE_NAME = "runs.jsonl"
FORMAT, VERSION = "pdfo-py profiles", 2

RunKey = tuple[str, str, str, int]  # solver, problem, condition, repeat
WallKey = tuple[str, float, int]  # problem, perturbation of the start, repeat


@dataclass
class Run:
    """One solver on one repeat of a problem under a condition. All values are true ones."""

    solver: str
    problem: str
    condition: str
    repeat: int
    status: str  # "returned", "budget", "time", "error", "hung" or "crashed"
    message: str
    seconds: float
    nfev: int
    nfail: int
    start_value: float
    start_is_feasible: bool
    returned: float  # The value at the returned point; infinity if that is infeasible or missing.
    costs: list[float] = field(repr=False)  # When the best feasible value improved,
    values: list[float] = field(repr=False)  # and to what.
    success: bool | None = None  # What the solver claimed, if it returned and said.
    polished: float | None = None  # What a descent from a feasible, claimed success reached.

    @property
    def key(self) -> RunKey:
        return self.solver, self.problem, self.condition, self.repeat

    @property
    def claimed(self) -> bool | None:
        """Whether success was claimed. Format 1 and a solver that returns only a point hide it."""
        return self.success if self.status == "returned" else False

    @property
    def best(self) -> float:
        return self.values[-1] if self.values else math.inf


class Store:
    """The records of a benchmark. With no directory they are only held in memory."""

    def __init__(self, directory: str | os.PathLike[str] | None) -> None:
        self.path = None if directory is None else Path(directory) / FILE_NAME
        self.header: dict[str, Any] = {}
        self.sessions: list[dict[str, Any]] = []
        self.problems: dict[str, dict[str, Any]] = {}
        self.walls: dict[WallKey, Wall] = {}
        self.runs: dict[RunKey, Run] = {}
        self._file: IO[bytes] | None = None
        self._intact_size = self._size = 0
        if self.path and self.path.exists():
            self._read(self.path)

    def planned(self, what: str) -> list[str]:
        """Return the "solvers" or "conditions" of all sessions, in the order of their naming."""
        return list(dict.fromkeys(name for session in self.sessions for name in session[what]))

    def add(self, kind: str, **fields: Any) -> None:
        record = {"kind": kind} | {key: _finite_or_none(value) for key, value in fields.items()}
        if self.path:
            file = self._file or self._open(self.path)
            file.write(json.dumps(record, separators=(",", ":"), allow_nan=False).encode() + b"\n")
            file.flush()
        self._apply(record)

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _open(self, path: Path) -> IO[bytes]:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = open(path, "a+b")  # noqa: SIM115 (it stays open, and locked, until close)
        if lock_for_writing(file.fileno()) is False or path.stat().st_size != self._size:
            file.close()
            raise OSError(f"another benchmark is writing to {path}")
        file.truncate(self._intact_size)  # A kill may have torn the last line.
        self._file = file
        return file

    def _read(self, path: Path) -> None:
        content = path.read_bytes()
        self._size, self._intact_size = len(content), content.rfind(b"\n") + 1
        if not b'{"kind":"header"'.startswith(content[:16]):
            raise ValueError(f"{path} does not hold the results of a benchmark")
        for number, line in enumerate(content[: self._intact_size].splitlines(), start=1):
            try:
                self._apply(json.loads(line))
            except (ValueError, TypeError, KeyError, AttributeError) as error:
                raise ValueError(f"cannot read line {number} of {path}: {error}") from error

    def _apply(self, record: dict[str, Any]) -> None:
        match record.pop("kind"):
            case "header":
                if record["format"] != FORMAT or record["version"] > VERSION:
                    raise ValueError("its format is newer than this pdfo-py, or another program's")
                self.header = record
            case "session":
                self.sessions.append(record)
            case "problem":
                self.problems[record["name"]] = record
            case "wall":
                least = math.inf if record["least"] is None else record["least"]
                key = record["problem"], record["perturbed"], record["repeat"]
                self.walls[key] = Wall(record["normal"], record["offset"], least)
            case "run":
                for name, missing in (("start_value", math.nan), ("returned", math.inf)):
                    record[name] = missing if record[name] is None else record[name]
                run = Run(**record)
                self.runs[run.key] = run
            case "forget":
                for stale in record["runs"]:
                    self.runs.pop(tuple(stale), None)
            case kind:
                raise ValueError(f"unknown kind of record {kind!r}")


def _finite_or_none(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
