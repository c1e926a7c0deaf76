"""Failures that point at the program rather than at the point."""

from pdfo_py import EvaluationFailed
from pdfo_py.formats.messages import InputError


class Fault(EvaluationFailed):
    """A syntax error, a missing file, unreadable output: if no point escapes it, the run stops."""

    def __init__(self, reason: str, advice: str = "") -> None:
        """Keep the reason. `advice` is shown only while no evaluation has worked."""
        super().__init__(reason)
        self.advice = advice


class SureFault(Fault):
    """A decimal comma, say: only whole numbers would escape it, so the run stops at once."""


class Unclear(Fault):
    """The point may have a value that could not be read, so no answer beside it is trusted."""


class WrongValues(InputError):
    """The run's values are not those of the user's objective, so it has no best point."""


class Misread(WrongValues):
    """The number that was taken from the program's text is not its result."""


class Unread(WrongValues):
    """Points beside the answer count as failures only because their values were `Unclear`."""


class Interference(WrongValues):
    """Evaluations that ran side by side have spoilt each other."""
