"""How a run stands: one line that changes on a terminal, and a line now and then in a log."""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator

from tqdm import tqdm

from pdfo_py import Result
from pdfo_py.formats.messages import counted, say

# The pause between two lines doubles, so that a short job has a few and a long one not too many.
FIRST_PAUSE, LONGEST_PAUSE = 5.0, 300.0
FEASIBLE = 1e-6


@contextlib.contextmanager
def progress_display() -> Iterator[Callable[[Result], None]]:
    """Show the progress during the block, which gets a function to call with the result so far."""
    if not sys.stderr.isatty():
        yield _LogLines()
        return
    layout = "{n} evaluations in {elapsed}{postfix}"
    with tqdm(file=sys.stderr, leave=False, bar_format=layout) as bar:

        def show(so_far: Result) -> None:
            bar.set_postfix_str(_standing(so_far), refresh=False)
            bar.update(so_far.nfev - bar.n)

        yield show


class _LogLines:
    def __init__(self) -> None:
        self.began = time.monotonic()
        self.pause = FIRST_PAUSE
        self.due = self.began + self.pause

    def __call__(self, so_far: Result) -> None:
        if (now := time.monotonic()) >= self.due:
            elapsed = tqdm.format_interval(now - self.began)
            say(f"{counted(so_far.nfev, 'evaluation')} in {elapsed}, {_standing(so_far)}")
            self.pause = min(2 * self.pause, LONGEST_PAUSE)
            self.due = now + self.pause


def _standing(so_far: Result) -> str:
    if not math.isfinite(so_far.fun):
        return f"{so_far.nfail} failed, no value yet"
    violation = f" (constraints violated by {so_far.maxcv:.2g})" * (so_far.maxcv > FEASIBLE)
    return f"{so_far.nfail} failed, best {so_far.fun:.8g}{violation}"
