"""What the user is told beside the answer: warnings, and changes to the run."""

import os
import sys
import warnings
from dataclasses import dataclass, field
from types import FrameType


@dataclass
class Notes:
    """The warnings that were raised for one run, and what was changed after it was planned."""

    warnings: list[str] = field(default_factory=list)
    changes: list[str] = field(default_factory=list)

    def warn(self, message: str) -> None:
        """Raise a warning, and keep it for the result."""
        self.warnings.append(message)
        warn_caller(message)


def warn_caller(message: str) -> None:
    """Raise a warning at the line that called this package."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)
