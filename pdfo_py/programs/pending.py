"""``OUTPUT.pending``: a lock on a worker's files that outlasts the run.

After ``kill -9`` a simulator lives on, and may finish. Its output must not answer the next run's
point, and should not be lost. So a locked file beside the output notes the evaluation under way.
The simulator inherits the lock, and the next run waits for it and then reads the note.
"""

import contextlib
import json
import time
from pathlib import Path
from typing import IO, Any

from pdfo_py import EvaluationFailed
from pdfo_py.formats.condor.protocol import read_output, write_input
from pdfo_py.formats.files import read_bytes
from pdfo_py.formats.messages import InputError, say
from pdfo_py.programs.processes import MAX_OUTPUT_BYTES
from pdfo_py.system.locks import open_lock_file, remove_lock_file

SUFFIX = ".pending"
NOTE_VERSION = 1
NOTE_FIELDS = {"version", "database", "input", "design", "submitted"}


class PendingFile:
    def __init__(self, output: Path, file: IO[bytes]) -> None:
        self.output = output
        self.path = Path(f"{output}{SUFFIX}")
        self.file = file
        self.note = _read_note(file)

    @classmethod
    def try_on(cls, output: Path) -> "PendingFile | None":
        file = open_lock_file(Path(f"{output}{SUFFIX}"))
        return None if file is None else cls(output, file)

    @classmethod
    def wait_for(cls, output: Path) -> "PendingFile":
        pending = cls.try_on(output)
        if pending is None:
            say(f"waiting for another run, or its simulator, which has locked {output}{SUFFIX}")
        while pending is None:
            time.sleep(0.05)
            pending = cls.try_on(output)
        return pending

    @property
    def job_is_outstanding(self) -> bool:
        """The simulator left without an output, so a batch job may yet write one."""
        return bool(self.note.get("submitted"))

    def begin(self, design: list[float], input: Path, database: Path | None) -> None:
        fields = {"database": str(database), "input": str(input), "design": design}
        self._write({"version": NOTE_VERSION, **fields, "submitted": False})

    def mark_submitted(self) -> None:
        self._write({**self.note, "submitted": True})

    def clear(self) -> None:
        self._write({})

    def _write(self, note: dict[str, Any]) -> None:
        self.note = note
        self.file.truncate(0)
        self.file.write(json.dumps(note).encode() if note else b"")

    def finished_row(self, database: Path, size: int, names: tuple[str, ...]) -> list[float] | None:
        """Return the noted evaluation, if it is of this database and its output is whole."""
        if self.note.get("database") != str(database) or len(self.note["design"]) != size:
            return None
        with contextlib.suppress(OSError, InputError, EvaluationFailed):
            asked = read_bytes(Path(self.note["input"]), MAX_OUTPUT_BYTES)
            answer = read_bytes(self.output, MAX_OUTPUT_BYTES)
            last_number_is_whole = answer.startswith(b"B") or answer.rstrip(b"\0")[-1:].isspace()
            if last_number_is_whole and asked == write_input(self.note["design"]):
                return self.note["design"] + read_output(answer, names)
        return None

    def release(self) -> None:
        if not self.note:
            with contextlib.suppress(OSError):
                remove_lock_file(self.path)
        self.file.close()


def _read_note(file: IO[bytes]) -> dict[str, Any]:
    file.seek(0)
    with contextlib.suppress(ValueError, TypeError):
        note = json.loads(file.read())
        if set(note) == NOTE_FIELDS and note["version"] == NOTE_VERSION:
            return {**note, "design": [float(value) for value in note["design"]]}
    return {}
