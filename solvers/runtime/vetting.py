"""Checking a version of numba that we have not tested, before any run uses its machine code.

A short run is made twice, interpreted and compiled, and must take the same points. That happens in
another process, because wrong machine code may crash or never return.
"""

import os
import pickle
import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

TESTED_VERSIONS = ((0, 62), (0, 68))  # the oldest and the newest; pyproject.toml has the oldest
MOST_SECONDS = 300.0

# What the other process prints: when the interpreted run is over, and if the compiled one agrees.
INTERPRETED = "pdfo-py: the interpreted run has ended"
SAME = "pdfo-py: the compiled run is the same"


class Trial(NamedTuple):
    """A short run. `run` returns its points, and `functions` lists the compiled code it calls."""

    run: Callable[[], bytes]
    functions: Callable[[], Sequence[Callable[..., Any]]]


def is_tested(version: str) -> bool:
    """Return whether this version of numba is among those that the tests have been run with."""
    release = tuple(int(number) for number in re.findall(r"\d+", version)[:2])
    return TESTED_VERSIONS[0] <= release <= TESTED_VERSIONS[1]


def agrees(trial: Trial, object_files: dict[Callable[..., Any], bytes]) -> bool:
    """Return whether the trial takes the same points with this machine code as without.

    Raises
    ------
    RuntimeError
        If the other process did not get as far as the machine code, so that nothing is known.
    """
    script = f"from {__package__}.compiling import compare_with_interpreter as main; main()"
    search_path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
    ran: Any
    try:
        ran = subprocess.run(
            [sys.executable, "-P", "-c", script],
            input=pickle.dumps((trial.run, object_files)),
            capture_output=True,
            env=os.environ | {"PYTHONPATH": search_path, "NUMBA_DISABLE_JIT": "1"},
            timeout=MOST_SECONDS,
        )
    except subprocess.TimeoutExpired as expired:
        ran = expired
    printed, errors = ((text or b"").decode(errors="replace") for text in (ran.stdout, ran.stderr))
    if INTERPRETED not in printed:
        last_line = errors.strip().rpartition("\n")[2]
        raise RuntimeError(f"the check of the machine code could not be run: {last_line}")
    return SAME in printed
