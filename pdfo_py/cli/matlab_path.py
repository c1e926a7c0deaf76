"""``pdfo-py matlab-path``: print the folder that MATLAB and Octave need on their path."""

import sys
from argparse import Namespace

from pdfo_py.cli.exits import Exit
from pdfo_py.matlab import FUNCTIONS, note_interpreter


def execute(arguments: Namespace) -> int:
    try:
        note_interpreter()
    except OSError:
        if sys.stderr.isatty():  # MATLAB's `system` would mix the hint with the folder
            hint = f"if the functions find no Python, set PDFO_PY_PYTHON to {sys.executable}"
            print(f"pdfo-py: {hint}", file=sys.stderr)
    print(FUNCTIONS)
    return Exit.SUCCESS
