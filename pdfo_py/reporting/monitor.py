"""What the user watches: the callback, printed lines and the progress bar."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ..ledger.history import Record
from ..run import Run
from ..status import Status
from .answer import answer


class Monitor:
    def __init__(self, run: Run) -> None:
        options = run.plan.options
        self.follow(run)
        self._callback = options.callback
        self._wants_result = self._callback is not None and _wants_result(self._callback)
        self._printing = not options.quiet
        self._resolution = math.inf
        self._shown: bytes | None = None
        self._bar: Any = None
        if options.progress:
            from tqdm.auto import tqdm

            done = len(run.history.records)
            # A count with no total: most runs converge long before their budget is spent.
            self._bar = tqdm(initial=done, unit=" evaluations", desc=run.plan.method)

    def follow(self, run: Run) -> None:
        """Watch a run that has taken the place of the first."""
        self._run = run
        self._failures = sum(record[3] for record in run.history.records)

    def evaluated(self, record: Record) -> None:
        run = self._run
        self._failures += record[3]
        if (incumbent := answer(run)) is None:
            return
        if self._bar is not None:
            self._bar.set_postfix_str(self._standing(incumbent[1]), refresh=False)
            self._bar.update()
        if self._printing and run.core and run.core.resolution != self._resolution:
            self._resolution = run.core.resolution
            count, radius = len(run.history.records), run.core.shortest_moves.max()
            self._print(f"nfev {count:6}  radius {radius:.1e}  {self._standing(incumbent[1])}")
        if run.status != Status.CALLBACK:
            self._call_back(*incumbent)

    def finish(self, message: str) -> None:
        """The last call of the callback shows the point that is returned."""
        self.close()
        run = self._run
        incumbent = answer(run)
        if incumbent is not None and incumbent[0] != self._shown:
            self._call_back(*incumbent)
        if self._printing:
            standing = "" if incumbent is None else self._standing(incumbent[1])
            self._print(f"nfev {len(run.history.records):6}  {standing}\n{message}")
            self._printing = False

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def _value(self, record: Record) -> float:
        return 0.0 - record[0] if self._run.plan.options.maximize else record[0]

    def _standing(self, record: Record) -> str:
        violation = f"  maxcv {record[2]:.1e}" if self._run.plan.problem.given else ""
        return f"best {self._value(record):.10g}{violation}  failed {self._failures}"

    def _print(self, line: str) -> None:
        if self._bar is None:
            print(line, flush=True)
        else:
            self._bar.write(line)

    def _call_back(self, key: bytes, record: Record) -> None:
        if self._callback is None:
            return
        run, x = self._run, np.frombuffer(key).copy()
        self._shown = key
        try:
            if self._wants_result:
                so_far = OptimizeResult(
                    x=x,
                    fun=self._value(record),
                    maxcv=record[2],
                    nfev=len(run.history.records),
                    nfail=self._failures,
                    nit=run.iterations,
                )
                self._callback(intermediate_result=so_far)
            else:
                self._callback(x)
        except StopIteration:
            run.stop(Status.CALLBACK)


def _wants_result(callback: Callable[..., Any]) -> bool:
    """SciPy's convention: the name of the only parameter says what the callback is given."""
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except (TypeError, ValueError):  # a built-in may have no signature
        return False
