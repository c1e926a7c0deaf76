"""One call of `solve` from the command line: its progress, its interruption and its exit code."""

import contextlib
import itertools
import math
import signal
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
from scipy.optimize import NonlinearConstraint

import pdfo_py
from pdfo_py import EvaluationFailed, JournalError, Result
from pdfo_py.cli.exits import Exit
from pdfo_py.cli.output.progress import progress_display
from pdfo_py.formats.faults import WrongValues
from pdfo_py.formats.formulas import FormulaCondition
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import (
    InputError,
    Place,
    describe_os_error,
    printable,
    say,
    suggestion,
)
from pdfo_py.ledger.history import OutputsChanged
from pdfo_py.planning.plan import Plan, read_plan
from pdfo_py.planning.selection import MOST_GENERAL_TYPE, TAKES_CHEAP_CONSTRAINTS
from pdfo_py.programs.breakage import BreakageWatch
from pdfo_py.programs.processes import Launcher
from pdfo_py.reporting.findings import retold

MOST_THREADS = 4096  # they are started only when needed
SHOWN_VARIABLES = 6
HOW_TO_FAIL = "Where the program fails, it must print nan or exit with a status other than 0"


@dataclass(frozen=True)
class SessionResult:
    result: Result
    code: Exit

    @property
    def has_point(self) -> bool:
        return math.isfinite(self.result.fun)


@dataclass(frozen=True)
class Session:
    names: Sequence[str]
    launcher: Launcher
    workers: int | Callable[[], int]
    far: Sequence[Array] = ()  # where to try a program that seems broken
    advice: str = ""  # for one that is
    where: Callable[[Array], object] = lambda x: None  # the directory of a failed evaluation
    on_best: Callable[[Array], None] = lambda x: None  # after each evaluation
    conclude: Callable[[Result], None] = lambda result: None  # it may still run the program
    texts: Mapping[str, Callable[[float], str | None]] = field(default_factory=dict)  # of values

    def solve(self, evaluate: Callable[[Array], Any], x0: Any, **options: Any) -> SessionResult:
        """Solve, and return the best point however the run ends. No program is left running."""
        result: Any = None
        evaluate = BreakageWatch(evaluate, self.far, self._report_failure, self.advice)
        try:
            with contextlib.ExitStack() as cleanup:
                cleanup.enter_context(_warnings_as_messages())
                options |= self._threads(cleanup)
                cleanup.callback(self.launcher.stop)  # before the threads are waited for
                cleanup.enter_context(signals_as_interrupts())
                progress = cleanup.enter_context(progress_display())

                def watch(intermediate_result: Result) -> None:
                    progress(intermediate_result)
                    self.on_best(intermediate_result.x)

                # Looked up only now: --check and bad input need not wait for numba.
                result = pdfo_py.solve(evaluate, x0, callback=watch, **options)
                self.conclude(result)
                result["message"] = retold(result, [printable(name, 60) for name in self.names])
        except WrongValues:
            raise
        except OutputsChanged as error:
            return _cut_short(InputError(f"{error}. {HOW_TO_FAIL}"), getattr(error, "result", None))
        except (KeyboardInterrupt, InputError, OSError, JournalError) as error:
            return _cut_short(error, getattr(error, "result", result))
        except MemoryError as error:
            return _cut_short(_too_large(x0), getattr(error, "result", result))
        return SessionResult(result, Exit.SUCCESS if result.success else Exit.NOT_CONVERGED)

    def _threads(self, cleanup: contextlib.ExitStack) -> dict[str, Any]:
        """Return the options for a run on threads.

        The work is done in the program's processes, so a worker need only be a thread.
        """
        if self.workers == 1:
            return {}
        most = MOST_THREADS if callable(self.workers) else self.workers
        threads = cleanup.enter_context(ThreadPoolExecutor(most))
        return {"workers": threads, "max_pending": self.workers}

    def _text(self, name: str, value: float) -> str:
        text = self.texts[name](value) if name in self.texts else None
        return f"{value:.10g}" if text is None else printable(text, 60)

    def _report_failure(self, x: Array, failure: EvaluationFailed) -> None:
        pairs = (
            f"{name}={self._text(name, value)}" for name, value in zip(self.names, x, strict=True)
        )
        point = ", ".join(itertools.islice(pairs, SHOWN_VARIABLES))
        place = f" (in {directory})" if (directory := self.where(x)) else ""
        say(f"failed at {point}{', ...' * (len(x) > SHOWN_VARIABLES)}: {failure}{place}")


def _too_large(x0: Sized) -> InputError:
    return InputError(f"there is not enough memory for a problem of {len(x0):,} variables")


def _cut_short(error: BaseException, result: Result | None) -> SessionResult:
    if result is None or not math.isfinite(result.fun):
        if isinstance(error, JournalError):
            raise InputError(str(error)) from error
        raise error
    result["success"] = False
    if isinstance(error, KeyboardInterrupt):
        result["message"] = "Interrupted. This is the best point so far."
        return SessionResult(result, Exit.INTERRUPTED)
    result["message"] = "An error ended the run. This is the best point so far."
    say(f"error: {describe_os_error(error) if isinstance(error, OSError) else error}")
    return SessionResult(result, Exit.NOT_CONVERGED)


@contextlib.contextmanager
def _warnings_as_messages() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("default", RuntimeWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        yield


@contextlib.contextmanager
def signals_as_interrupts() -> Iterator[None]:
    """Let SIGTERM, a closed terminal or Ctrl-Break end the block as Ctrl-C does."""

    def interrupt(*_: object) -> NoReturn:
        raise KeyboardInterrupt

    with contextlib.ExitStack() as cleanup:
        if threading.current_thread() is threading.main_thread():
            for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
                number = getattr(signal, name, None)
                if number and signal.getsignal(number) == signal.SIG_DFL:  # nohup stays in force
                    cleanup.callback(signal.signal, number, signal.signal(number, interrupt))
        yield


def check_method(method: str | None) -> None:
    methods = list(MOST_GENERAL_TYPE)
    if method is not None and method not in methods:
        hint = suggestion(method, methods) or f"; the methods are {', '.join(methods)}"
        raise Place("--method").error(f"there is no method {method!r}{hint}")


def plan_for(x0: Any, options: dict[str, Any], place: Place) -> Plan:
    """Return the solver's plan for the problem, without an evaluation."""
    options = dict(options)
    method, bounds, constraints = [
        options.pop(name) for name in ("method", "bounds", "constraints")
    ]
    try:
        with warnings.catch_warnings(action="ignore"):  # of the cheap constraints
            return read_plan(x0, method, bounds, constraints, options)
    except ValueError as error:
        raise place.error(str(error)) from None
    except MemoryError:
        raise _too_large(x0) from None


def cheap_constraint_options(
    conditions: Sequence[FormulaCondition],
    values: Callable[[Array], Sequence[float]],
    method: str | None,
) -> dict[str, Any]:
    """Return the options of `solve` for constraints that are formulas.

    Formulas cost nothing, so the methods that can will call them freely.
    """

    def slacks(x: Array) -> list[float]:
        row = values(x)
        return [condition.slack(row) for condition in conditions]

    most = np.array([condition.most_slack for condition in conditions])
    return {
        "constraints": [NonlinearConstraint(slacks, np.zeros_like(most), most)],
        "cheap_constraints": method is None or method in TAKES_CHEAP_CONSTRAINTS,
    }
