"""The MATLAB and Octave interface: `functions/` is their side, and the modules here are Python's.

The user's function runs in MATLAB and the solver in a Python process, which is kept between
calls. They take turns to leave a message in a private folder.
"""

import sys
from pathlib import Path

FUNCTIONS = Path(__file__).absolute().parent / "functions"


def note_interpreter() -> None:
    """Tell the functions of this Python, if they cannot tell it from where they lie.

    An editable installation leaves them in the checkout, far from the environment.
    """
    note = FUNCTIONS / "python.txt"
    if FUNCTIONS.is_relative_to(sys.prefix):
        return
    if not note.exists() or note.read_text(encoding="utf-8") != sys.executable:
        note.write_text(sys.executable, encoding="utf-8")
