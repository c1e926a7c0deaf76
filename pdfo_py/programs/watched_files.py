"""The files that a command names, watched so that stored values are not believed after an edit."""

import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pdfo_py.formats.faults import WrongValues
from pdfo_py.formats.files import MEGABYTE, identity
from pdfo_py.formats.messages import Place
from pdfo_py.programs.places.templates import file_digest
from pdfo_py.system.files import can_read

LARGEST_READ = 64 * MEGABYTE  # a larger file is known by its size and its time
ROUNDING = 1e-9
NOISE_MARGIN = 10
# `python -m model` and `octave --eval "model(1)"` leave out the end of the file's name.
_IMPLIED_ENDINGS = ("", ".py", ".m")


class WatchedFiles:
    """An edit seldom changes results, so it draws a warning, and the answer is run once more."""

    def __init__(self, command: Sequence[str], executable: str, own: Iterable[Path]) -> None:
        """Find the files that the command depends on.

        `own` are the files of the run itself, such as its journal.
        """
        left_out = {identity(path) for path in own}
        files = {name: Path(name) for word in command[1:] for name in _file_names(word)}
        files[command[0]] = Path(executable)
        self._files = {
            name: path
            for name, path in files.items()
            if can_read(path) and identity(path) not in left_out
        }
        self._stamps = {name: _stamp(path) for name, path in self._files.items()}
        self.digests = {name: _digest(path) for name, path in self._files.items()}
        self.edited: list[str] = []  # since stored values were made

    def compare(self, recorded: Any, rewritten: Collection[str], store: Place) -> dict[str, str]:
        """Warn of each file that differs from a store's record. Return the record to keep.

        That has the old digest of an edited file, since the store still has the old values.
        """
        before = recorded if isinstance(recorded, dict) else {}
        for name, digest in self.digests.items():
            if before.get(name, digest) != digest and name not in rewritten:
                self.edited.append(name)
                store.warn(
                    f"{name} has changed since these evaluations. If it now gives other results, "
                    "store the evaluations in a new file. If not, add --trust-journal"
                )
        return self.digests | {name: before[name] for name in self.edited if name in before}

    def rewritten(self) -> list[str]:
        """Return the files that have changed during this run. They are the program's output."""
        return [name for name, path in self._files.items() if _stamp(path) != self._stamps[name]]

    def require_same(self, stored: Sequence[float], now: Sequence[float], noise: float) -> None:
        """Raise unless the edited program gives the stored values. `now` is empty if it failed."""
        if len(now) == len(stored) and np.allclose(now, stored, ROUNDING, NOISE_MARGIN * noise):
            return
        pairs = ((old, new) for old, new in zip(stored, now, strict=False) if old != new)
        change = "gave {:.10g}, and now gives {:.10g}".format(*next(pairs, (0, 0)))
        raise WrongValues(
            f"the stored values are out of date: since {self.edited[0]} was changed, the best "
            f"point {change if len(now) == len(stored) else 'no longer gives them'}. Undo the "
            "change, or store the evaluations in a new file"
        )


def _file_names(argument: str) -> set[str]:
    """Return what may be a file's name in `model.awk`, `--deck=a.in`, `-fa.awk` or `sh -c TEXT`."""
    words = {argument, argument.partition("=")[2], *re.findall(r"""[^\s'"=,;@<>|&()]+""", argument)}
    words |= {word[2:] for word in words if word.startswith("-")}
    return {word + ending for word in words if word for ending in _IMPLIED_ENDINGS}


def _stamp(path: Path) -> str | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return f"size:{status.st_size},time:{status.st_mtime_ns}"


def _digest(path: Path) -> str:
    return file_digest(path) if path.stat().st_size <= LARGEST_READ else str(_stamp(path))
