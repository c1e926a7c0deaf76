"""The command's exit codes."""

from enum import IntEnum


class Exit(IntEnum):
    SUCCESS = 0
    NOT_CONVERGED = 1
    BAD_INPUT = 2  # as argparse has it
    INTERRUPTED = 130  # as shells report Ctrl-C
