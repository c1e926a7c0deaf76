"""The options: `declarations.py` has each one, and `reading.py` checks those of a call."""

from .checks import AGGREGATES
from .declarations import ALIASES, OPTIONS
from .reading import (
    EVALUATIONS_PER_VARIABLE,
    CheckedOptions,
    is_option,
    merge_options,
    read_options,
)

__all__ = [
    "AGGREGATES",
    "ALIASES",
    "EVALUATIONS_PER_VARIABLE",
    "OPTIONS",
    "CheckedOptions",
    "is_option",
    "merge_options",
    "read_options",
]
