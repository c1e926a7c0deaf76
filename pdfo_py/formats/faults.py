"""Failures that point at the program rather than at the point."""

from pdfo_py import EvaluationFailed
from pdfo_py.formats.messages import InputError


class Fault(EvaluationFailed):
    """A syntax error, a missing file, unreadable output: if no point escapes it, the run stops."""


class SureFault(Fault):
    """A decimal comma, say: only whole numbers would escape it, so the run stops at once."""


class WrongValues(InputError):
    """The run's values are not those of the user's objective, so it has no best point."""


class Misread(WrongValues):
    """The number that was taken from the program's text is not its result."""


class Interference(WrongValues):
    """Evaluations that ran side by side have spoilt each other."""
