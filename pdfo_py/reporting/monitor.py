"""What the user watches: the callback, printed lines and the progress bar."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from ..evaluation import Evaluation
from ..search.answer import answer
from ..search.protocol import Report
from ..status import Status
from ..system.streams import encodable


class Monitor:
    """Shows the progress of a run, as the options `callback`, `quiet` and `progress` ask."""

    def __init__(self, report: Report) -> None:
        options = report.plan.options
        self._callback = options.callback
        self._wants_result = self._callback is not None and wants_result(self._callback)
        self._is_printing = not options.quiet
        self._resolution = math.inf  # at the last printed line
        self._shown: bytes | None = None  # the last point that the callback saw
        self._bar: Any = None
        if options.progress:
            with warnings.catch_warnings():  # a notebook without widgets gets a line of text
                warnings.filterwarnings("ignore", "IProgress not found")
                from tqdm.auto import tqdm

            done = len(report.history.evaluations)
            # A count with no total: most runs converge long before their budget is spent.
            self._bar = tqdm(initial=done, unit=" evaluations", desc=report.plan.method)

    def show_progress(self, report: Report) -> bool:
        """Show the best point after an evaluation. Return False if the callback asks to stop."""
        if (best := answer(report)) is None:
            return True
        if self._bar is not None:
            self._bar.set_postfix_str(_standing(report, best), refresh=False)
            self._bar.update()
        if self._is_printing and report.core and report.core.resolution != self._resolution:
            self._resolution = report.core.resolution
            count, radius = len(report.history.evaluations), report.core.shortest_moves.max()
            self._print(f"nfev {count:6}  radius {radius:.1e}  {_standing(report, best)}")
        return report.status == Status.CALLBACK or self._call_back(report, best)

    def show_end(self, report: Report, message: str) -> None:
        """Show the point that is returned, unless the callback has seen it, and the message."""
        self.close()
        best = answer(report)
        if best is not None and best.key != self._shown:
            self._call_back(report, best)
        if self._is_printing:
            standing = "" if best is None else _standing(report, best)
            self._print(f"nfev {len(report.history.evaluations):6}  {standing}\n{message}")
            self._is_printing = False

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _print(self, line: str) -> None:
        if self._bar is None:
            print(encodable(line), flush=True)
        else:
            self._bar.write(encodable(line))

    def _call_back(self, report: Report, best: Evaluation) -> bool:
        """Call the callback, if there is one. Return False if it raises `StopIteration`."""
        if self._callback is None:
            return True
        self._shown = best.key
        try:
            if self._wants_result:
                self._callback(intermediate_result=_intermediate_result(report, best))
            else:
                self._callback(report.plan.space.show(best.x))
        except StopIteration:
            return False
        return True


def _standing(report: Report, best: Evaluation) -> str:
    violation = f"  maxcv {best.violation:.1e}" if report.plan.problem.given else ""
    return f"best {best.fun:.10g}{violation}  failed {report.history.failures}"


def _intermediate_result(report: Report, best: Evaluation) -> OptimizeResult:
    so_far = OptimizeResult(
        x=report.plan.space.show(best.x),
        fun=best.fun,
        maxcv=best.violation,
        nfev=len(report.history.evaluations),
        nfail=report.history.failures,
        nit=report.iterations,
    )
    if report.plan.aggregate is not None:
        so_far["outputs"] = None if best.failed or best.outputs is None else best.outputs.copy()
    return so_far


def wants_result(callback: Callable[..., Any]) -> bool:
    """Return whether the callback takes a result. As in SciPy, its parameter's name says so."""
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # a built-in may have no signature
        return False
