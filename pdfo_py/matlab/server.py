"""The process that answers MATLAB's calls."""

import contextlib
import io
import threading
import traceback
import warnings
from pathlib import Path
from typing import Any

from .conversation import Conversation, Refusal


def serve(folder: Path) -> None:
    Conversation(folder, _respond).receive()


def _respond(matlab: Conversation, request: Any) -> list[Any]:
    """Return the last message of a call: its outputs, or its error."""
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stderr(_Screen(matlab)):
            return ["return", _outputs(matlab, *request)]
    except Refusal as refusal:
        return ["error", refusal.reason, str(refusal)]
    except Exception:
        return ["error", "PythonError", f"Python failed.\n{traceback.format_exc()}"]


def _outputs(matlab: Conversation, function: str, *inputs: Any) -> list[Any]:
    # Imported here, so that a broken installation is reported like any other error.
    if function == "fact":
        from .facts import fact

        return [fact(*inputs)]
    if function == "matlabCONDOR":
        from .condor import condor

        return condor(matlab, *inputs)
    from .powell import powell

    return powell(matlab, function, *inputs)


class _Screen(io.TextIOBase):
    """MATLAB's window, for the line that says why a first call takes long."""

    def __init__(self, matlab: Conversation) -> None:
        self._matlab = matlab

    def isatty(self) -> bool:
        return True

    def write(self, text: str) -> int:
        if text and threading.current_thread() is threading.main_thread():
            self._matlab.ask("print", text)
        return len(text)
