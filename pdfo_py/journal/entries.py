"""The lines of a journal: what each holds, and how it is written and read."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from ..preprocessing.arrays import Array

# The newest. A line carries the lowest version that can express it: 2 added `maximize`, `outputs`.
FORMAT = 2
# A fact that may change from run to run. It tells a reader which points can be the answer.
BOUNDS = "bounds"
_LINE = re.compile(rb"[^\r\n]*+(?:\r\n?|\n|$)")
_LINE_START = b'{"format":'


class JournalError(ValueError):
    """A journal cannot be used: it is damaged, in use, or of another problem. It was not changed.

    Examples
    --------
    >>> result = solve(lambda x: x @ x, [1.0], journal="run.jsonl")
    >>> try:
    ...     solve(lambda x: x @ x, [1.0, 2.0], journal="run.jsonl")
    ... except JournalError as error:
    ...     print(str(error).split(":")[0])
    the journal run.jsonl belongs to another problem
    """


class Replay(NamedTuple):
    """Where in its run an evaluation was told, so that the run can be repeated exactly."""

    base: int  # the run was hot-started from this many earlier lines
    turn: int  # the search had been asked this often
    asked: bool  # the point was one that the run had handed out
    point: Array | None = None  # the point that was handed out, if x is that point rounded


class Entry(NamedTuple):
    """One line of a journal: an evaluation, and what is needed to repeat its run."""

    x: Array
    fun: float
    constraints: Sequence[Array]  # the values of each nonlinear constraint
    reason: str | None  # why it failed; None if it did not
    time: float  # seconds since 1970
    replay: Replay
    maxcv: float = math.nan  # the largest violation; NaN if the line does not say
    feasible: bool | None = None  # None if the line does not say
    about: dict[str, Any] | None = None  # facts about the problem that no earlier line has
    notes: dict[str, Any] | None = None  # what the front end keeps about this evaluation
    maximize: bool = False  # whether a larger `fun` is better
    outputs: Array | None = None  # of which `fun` is an aggregate

    def with_sense(self, maximize: bool) -> Entry:
        """Return the same evaluation, as a run that maximises or minimises would write it."""
        if maximize == self.maximize:
            return self
        return self._replace(fun=0.0 - self.fun, maximize=maximize)


def recorded_facts(entries: Sequence[Entry]) -> dict[str, Any]:
    """Return all that these lines say about their problem."""
    return {name: fact for entry in entries for name, fact in (entry.about or {}).items()}


def bounds_fact(lower: Array, upper: Array) -> dict[str, Any]:
    """Return the fact that records these bounds. It is None if there are none."""
    sides = [list(map(_to_json, side.tolist())) for side in (lower, upper)]
    return {BOUNDS: sides if np.isfinite([lower, upper]).any() else None}


def latest_bounds(entries: Sequence[Entry]) -> Array:
    """Return the bounds of the latest run: a row of the lower ones, and a row of the upper."""
    size = entries[0].x.size if entries else 0
    try:
        return np.array(list(map(_vector, recorded_facts(entries)[BOUNDS]))).reshape(2, size)
    except (KeyError, TypeError, ValueError, OverflowError):  # it has none, or they are damaged
        return np.repeat([[-np.inf], [np.inf]], size, axis=1)


def within_latest_bounds(entries: Sequence[Entry]) -> list[bool]:
    """Return for each line whether its point is within the bounds of the latest run."""
    lower, upper = latest_bounds(entries)
    points = np.array([each.x for each in entries]).reshape(len(entries), lower.size)
    return ((lower <= points) & (points <= upper)).all(axis=1).tolist()


def is_maximised(entries: Sequence[Entry]) -> bool:
    """Return whether the lines are of a run that maximised.

    In format 1 the command line stored the values of -f, and noted that among its facts.
    """
    return any(entry.maximize for entry in entries) or bool(recorded_facts(entries).get("maximize"))


def in_users_sign(entries: Sequence[Entry]) -> list[Entry]:
    maximize = is_maximised(entries)
    return [entry.with_sense(maximize) for entry in entries]


def format_entry(entry: Entry) -> bytes:
    line = {
        "format": 2 if entry.maximize or entry.outputs is not None else 1,
        "x": entry.x.tolist(),
        "fun": _to_json(entry.fun),
        "constraints": [[_to_json(value) for value in part.tolist()] for part in entry.constraints],
        "failed": entry.reason is not None,
        "reason": entry.reason,
        "time": entry.time,
        "replay": _replay_to_json(entry.replay),
    }
    if entry.feasible is not None:
        line |= {"maxcv": _to_json(entry.maxcv), "feasible": entry.feasible}
    if entry.maximize:
        line["maximize"] = True
    if entry.outputs is not None:
        line["outputs"] = [_to_json(value) for value in entry.outputs.tolist()]
    if entry.about:
        line["about"] = entry.about
    if entry.notes:
        line["notes"] = entry.notes
    return json.dumps(line, allow_nan=False).encode() + b"\n"


def _replay_to_json(replay: Replay) -> dict[str, Any]:
    fields = {"base": replay.base, "turn": replay.turn, "asked": replay.asked}
    return fields if replay.point is None else fields | {"point": replay.point.tolist()}


def _replay_from_json(fields: Any) -> Replay:
    replay = Replay(int(fields["base"]), int(fields["turn"]), bool(fields["asked"]))
    return replay._replace(point=_vector(fields["point"]) + 0.0) if "point" in fields else replay


def _vector(values: Any) -> Array:
    return np.array([_from_json(value) for value in values])


def _to_json(value: float) -> float | str | None:
    """Return a number as JSON can hold it: None for NaN, and text for an infinity."""
    if math.isfinite(value):
        return value
    return None if math.isnan(value) else str(value)


def _from_json(value: Any) -> float:
    if value is None:
        return math.nan
    if type(value) not in (int, float) and value not in ("inf", "-inf"):
        raise ValueError(f"{value!r:.40} is not a number")
    return float(value)


def _optional(fields: dict[str, Any], name: str, kind: type) -> Any:
    if not isinstance(value := fields.get(name), kind | None):
        raise ValueError(f"{name} cannot be {value!r:.40}")
    return value


def parse_entries(text: bytes, name: str) -> tuple[list[Entry], int]:
    """Return the entries, and the length of the text that holds them."""
    found = list(each_entry(text, name))
    return [entry for entry, _ in found], found[-1][1] if found else 0


def each_entry(text: bytes, name: str) -> Iterator[tuple[Entry, int]]:
    """Yield each entry, with the position at which its line ends."""
    first: Entry | None = None
    for number, match in enumerate(_LINE.finditer(text), start=1):
        if not (line := match[0]).strip():
            continue
        try:
            fields = json.loads(line)
        except (ValueError, RecursionError):
            if _is_unfinished_line(line, first is None) and not text[match.end() :].strip():
                return
            raise JournalError(f"{name}, line {number}: not a line of a journal") from None
        entry = _entry(fields, f"{name}, line {number}", first)
        first = first or entry
        yield entry, match.end()


def _is_unfinished_line(line: bytes, first: bool) -> bool:
    """Return whether a crash could have left this last line.

    The only line of another file is not ours.
    """
    written = line.rstrip(b"\0\r\n")
    if first or line.endswith(b"\n"):
        return _LINE_START.startswith(written[: len(_LINE_START)])
    return True


def _entry(fields: Any, where: str, first: Entry | None) -> Entry:
    version = fields.get("format") if isinstance(fields, dict) else None
    if type(version) is not int or version < 1:
        raise JournalError(f"{where}: not a line of a journal")
    if version > FORMAT:
        raise JournalError(f"{where}: format {version} is newer than {FORMAT}; upgrade pdfo-py")
    try:
        outputs = _optional(fields, "outputs", list)
        entry = Entry(
            _vector(fields["x"]) + 0.0,
            _from_json(fields["fun"]),
            tuple(map(_vector, fields["constraints"])),
            str(fields["reason"]) if fields["failed"] else None,
            _from_json(fields["time"]),
            _replay_from_json(fields["replay"]),
            _from_json(fields.get("maxcv")),
            _optional(fields, "feasible", bool),
            _optional(fields, "about", dict),
            _optional(fields, "notes", dict),
            bool(_optional(fields, "maximize", bool)),
            _vector(outputs) if outputs else None,
        )
    except KeyError as error:
        raise JournalError(f"{where}: damaged, the field {error} is missing") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise JournalError(f"{where}: damaged, {error}") from None
    first = first or entry
    if entry.x.size != first.x.size or len(entry.constraints) != len(first.constraints):
        raise JournalError(f"{where}: damaged, its shape is not that of the first line")
    if not np.isfinite(entry.x).all():
        raise JournalError(f"{where}: damaged, x is not finite")
    point = entry.replay.point
    if point is not None and not (point.size == entry.x.size and np.isfinite(point).all()):
        raise JournalError(f"{where}: damaged, the point in replay is not like x")
    return entry
