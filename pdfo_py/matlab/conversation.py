"""One call of a MATLAB function, as messages in the folder.

MATLAB numbers its calls. It opens one by writing `CALL.0.in`; Python replies with `CALL.0.out`,
which asks for something or is the result; MATLAB answers with `CALL.1.in`, and so on. However the
call ends, MATLAB writes `CALL.end`. Only Python deletes files.
"""

import contextlib
import os
import struct
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ..system.files import when_not_busy
from .codec import pack, unpack

# A wait is slept in steps of a tenth of its length so far, within these limits.
SHORTEST_SLEEP = 5e-5
LONGEST_SLEEP = 1e-3
LONGEST_IDLE_SLEEP = 0.02


class Abandoned(BaseException):
    """MATLAB has left the call, after an error or Ctrl-C. No `except Exception` may stop this."""


class Refusal(Exception):
    """An error for the user. Its identifier is the function's name, a colon and `reason`."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(message)
        self.reason = reason


class Conversation:
    """Call 0 is never made: while Python waits for it, it serves all others."""

    def __init__(
        self,
        folder: Path,
        respond: Callable[["Conversation", Any], list[Any]],
        calls: tuple[int, ...] = (0,),
    ) -> None:
        """Begin a call. `calls` are the open ones, from the outermost to this one."""
        self._folder, self._respond = folder, respond
        self._calls, self._call = calls, calls[-1]
        self._turn = 0
        self.warnings: list[str] = []

    def ask(self, *request: Any) -> Any:
        """Have MATLAB do something, and return what it gave."""
        self._send(list(request))
        self._turn += 1
        return self.receive()

    def warn(self, reason: str, message: str) -> None:
        self.warnings.append(message)
        self.ask("warn", reason, message)

    @contextlib.contextmanager
    def passing_on_warnings(self) -> Iterator[None]:
        """Show the solver's warnings when they arise: a run may take hours."""
        with warnings.catch_warnings(action="always", category=RuntimeWarning):
            warnings.showwarning = lambda text, *_, **__: self.warn("SolverWarning", str(text))
            yield

    def receive(self) -> Any:
        """Wait for MATLAB's next message. Calls that the user's function makes are served here."""
        began, expected = time.monotonic(), f"{self._call}.{self._turn}.in"
        longest = LONGEST_SLEEP if self._call else LONGEST_IDLE_SLEEP
        while True:
            names = os.listdir(self._folder)
            if expected in names and (message := self._read(expected)) is not None:
                self._delete(expected, f"{self._call}.{self._turn - 1}.out")
                return unpack(message)
            if self._attend_to_other_calls(names):
                began = time.monotonic()
            time.sleep(min(max((time.monotonic() - began) / 10, SHORTEST_SLEEP), longest))

    def _attend_to_other_calls(self, names: list[str]) -> bool:
        ended = [int(name.removesuffix(".end")) for name in names if name.endswith(".end")]
        if any(call in self._calls for call in ended):
            raise Abandoned
        for call in ended:
            self._delete(*(n for n in os.listdir(self._folder) if n.startswith(f"{call}.")))
        opened = [int(name.removesuffix(".0.in")) for name in names if name.endswith(".0.in")]
        inner = [call for call in opened if call > self._call and call not in ended]
        if inner:
            Conversation(self._folder, self._respond, (*self._calls, min(inner)))._hold()
        return bool(ended or inner)

    def _hold(self) -> None:
        with contextlib.suppress(Abandoned):
            self._send(self._respond(self, self.receive()))

    def _read(self, name: str) -> bytes | None:
        """Return a message's bytes, or None if it is not yet whole.

        MATLAB cannot rename quickly, so it puts the count of doubles first.
        """
        with contextlib.suppress(PermissionError):  # on Windows, while it is being written
            data = (self._folder / name).read_bytes()
            if len(data) >= 8 and len(data) == 8 + 8 * struct.unpack_from("<d", data)[0]:
                return data[8:]
        return None

    def _send(self, message: list[Any]) -> None:
        draft = self._folder / "draft"
        draft.write_bytes(pack(message))
        when_not_busy(draft.replace, self._folder / f"{self._call}.{self._turn}.out")

    def _delete(self, *names: str) -> None:
        for name in names:
            with contextlib.suppress(OSError):
                (self._folder / name).unlink()
